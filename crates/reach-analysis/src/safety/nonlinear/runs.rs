//! Simulations for the falsifier. A target reads a run at the moment that is deepest within its sides.

use ndarray::Array1;
use reach_dynamics::{Moment, Peak, Simulator};

use super::span::Span;
use super::target::{Side, Target};
use super::tuning::BEFORE_A_FAULT;
use crate::falsifier::{Gauge, Row, Runs};
use crate::faulty_run::FaultyRun;
use crate::safety::property::PropertyKind;
use crate::search::Domain;
use crate::system::NonlinearSystem;

pub(super) struct LoopRuns<'a> {
    /// It holds the disturbances.
    held: &'a Domain<NonlinearSystem>,
    targets: &'a [Target],
    /// For each target, the depth within each of its sides, as a constant and a normal.
    depths: Vec<Vec<(f64, Vec<f64>)>>,
    pub(super) simulator: Simulator,
    /// The last moment of the last run that can be read, if that had a fault.
    broke_off: Option<Moment>,
    /// For each target that has read the last run, the moment that it read, if it found one.
    deepest: Vec<Option<Option<Moment>>>,
    /// The first fault of any run, and that run's input.
    pub(super) fault: Option<(FaultyRun, Vec<f64>)>,
    undefined: Vec<f64>,
}

impl<'a> LoopRuns<'a> {
    pub(super) fn new(
        held: &'a Domain<NonlinearSystem>,
        targets: &'a [Target],
        simulator: Simulator,
    ) -> Self {
        let width = held.system().unrolled().observed();
        let depth = |side: &Side| (side.offset, side.opposite().normal);
        Self {
            held,
            targets,
            depths: targets.iter().map(|target| target.sides.iter().map(depth).collect()).collect(),
            simulator,
            broke_off: None,
            deepest: vec![None; targets.len()],
            fault: None,
            undefined: vec![f64::NAN; width],
        }
    }

    pub(super) fn gauge(target: &Target) -> Gauge {
        let gauge = Gauge::new(
            target.sides.iter().map(|side| Row::on_state(side.normal.iter().copied(), side.offset)),
        );
        if target.kind == PropertyKind::Visit { gauge.outside() } else { gauge }
    }

    /// The moments of the last run at which it can be seen to meet a target.
    pub(super) fn span(&self, target: usize) -> Option<Span> {
        let Target { kind, extent, .. } = self.targets[target];
        match (kind, self.broke_off) {
            (PropertyKind::Visit, _) => Some(extent.outer),
            (_, None) => Some(extent.inner.unwrap_or(extent.outer)),
            (_, Some(end)) => extent.inner.unwrap_or(extent.outer).until(end),
        }
    }

    /// How deep the last run gets within a target's sides during `span`, and when, if it lasted that long.
    pub(super) fn peak(&mut self, target: usize, span: Span) -> Option<Peak> {
        let rows = self.depths[target].iter().map(|(constant, normal)| (*constant, normal.as_slice()));
        Some(self.simulator.greatest(span.as_visit(), rows)).filter(|peak| !peak.value.is_nan())
    }

    fn deepest(&mut self, target: usize) -> Option<Moment> {
        if self.deepest[target].is_none() {
            self.deepest[target] =
                Some(self.span(target).and_then(|span| self.peak(target, span)).map(|peak| peak.moment));
        }
        self.deepest[target].flatten()
    }
}

impl Runs for LoopRuns<'_> {
    fn run(&mut self, input: &mut [f64], steps: usize) {
        self.held.pull_in(input);
        self.deepest.fill(None);
        self.broke_off = self.simulator.run(input, steps).err().map(|fault| {
            self.fault.get_or_insert_with(|| (self.held.faulty_run(input, &fault), input.to_vec()));
            Moment { phase: BEFORE_A_FAULT * fault.moment().phase, ..fault.moment() }
        });
    }

    fn observed(&mut self, target: usize, _: usize) -> &[f64] {
        match self.deepest(target) {
            Some(moment) => self.simulator.observe(moment),
            None => &self.undefined,
        }
    }

    fn gradient(&mut self, input: &[f64], target: usize, _: usize, weights: Array1<f64>) -> Array1<f64> {
        let mut gradient = vec![0.0; input.len()];
        if let Some(moment) = self.deepest(target) {
            self.simulator.gradient(moment, &weights.to_vec(), &mut gradient);
        }
        gradient.into()
    }
}
