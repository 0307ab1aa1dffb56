//! From a candidate of the falsifier to a counterexample that is true as printed.

use ndarray::{Array1, Array2, aview1};
use num_rational::BigRational;
use reach_bounds::{Encloser, Objectives, Request};
use reach_dynamics::{Moment, Simulator, UnrolledLoop};
use reach_numeric::rational::nearest;

use super::runs::LoopRuns;
use super::span::Span;
use super::start::{Start, holds};
use super::target::{Side, Target};
use super::tuning::{CURVE_POINTS, HALVINGS, POINTS_PER_PERIOD, SHALLOW};
use crate::falsifier::Runs;
use crate::monitor::Monitor;
use crate::safety::nonlinear_property::NonlinearProperty;
use crate::safety::property::PropertyKind;
use crate::safety::report::Counterexample;
use crate::search::{Domain, PointBounds};
use crate::system::NonlinearSystem;

/// Proves violations by enclosing single trajectories.
pub(super) struct Confirmation<'a> {
    pub(super) properties: &'a [NonlinearProperty],
    pub(super) targets: &'a [Target],
    pub(super) start: &'a Start<'a>,
    /// The domain of the candidates, which holds the disturbances.
    pub(super) held: &'a Domain<NonlinearSystem>,
    /// The loop before an entry for its initial set.
    pub(super) from_the_state: &'a UnrolledLoop,
    pub(super) encloser: &'a dyn Encloser<UnrolledLoop>,
    pub(super) monitor: &'a Monitor,
}

impl Confirmation<'_> {
    /// The trajectory of `input`, if it is proved to meet the target with this `number`.
    pub(super) fn confirm(&self, number: usize, input: &[f64]) -> Option<Counterexample> {
        let (target, input) = (&self.targets[number], &mut input.to_vec());
        let mut runs = self.accurate_runs();
        runs.run(input, target.extent.outer.to.steps_needed());
        let span = runs.span(number)?;
        let peak = runs.peak(number, span)?;
        let is_visit = target.kind == PropertyKind::Visit;
        if (peak.value >= 0.0) == is_visit {
            return None;
        }
        let moment = if is_visit || target.extent.inner.is_none() {
            self.is_met(target, target.extent.outer, input).then_some(target.extent.outer.to)?
        } else {
            let is_met_at = |moment| self.is_met(target, Span { from: moment, to: moment, ..span }, input);
            // The deepest moment may be too late for a narrow enclosure, or too near a fault.
            let shallow = (peak.value / 2.0).min(SHALLOW * target.scale());
            Some(peak.moment).filter(|&moment| is_met_at(moment)).or_else(|| {
                let early = first_at_depth(&mut runs, number, Span { to: peak.moment, ..span }, shallow);
                (early < peak.moment && is_met_at(early)).then_some(early)
            })?
        };
        Some(self.counterexample(target, input, moment, &runs.simulator))
    }

    /// The counterexample whose start has these exact `coordinates`, at which the target is met at step 0.
    pub(super) fn at_the_start(&self, number: usize, coordinates: &[BigRational]) -> Counterexample {
        let (target, mut input, mut runs) = (&self.targets[number], self.held.center(), self.accurate_runs());
        input.iter_mut().zip(coordinates).for_each(|(x, exact)| *x = nearest(exact));
        let is_true = |input: &[f64]| {
            let (witness, strictly) = (self.held.witness(input, 0), target.kind == PropertyKind::Require);
            witness.is_admissible() && holds(&target.sides, &witness.state().to_vec(), strictly)
        };
        if !is_true(&input) {
            self.held.pull_in(&mut input);
        }
        // A run of no steps has no fault.
        _ = runs.simulator.run(&input, 0);
        let found = self.counterexample(target, &input, Moment::sample(0), &runs.simulator);
        Counterexample { is_rounded: !is_true(&input), ..found }
    }

    fn accurate_runs(&self) -> LoopRuns<'_> {
        LoopRuns::new(self.held, self.targets, Simulator::new(self.held.system().unrolled()))
    }

    /// Whether the trajectory of `input` is proved to be within the target's sides throughout `span`, or for a
    /// visit outside them.
    fn is_met(&self, target: &Target, span: Span, input: &[f64]) -> bool {
        let Some((unrolled, [lower, upper])) = self.true_input(input) else { return false };
        let windows = span.windows();
        let mut objectives = Objectives::with_shape(unrolled.observed(), windows.len() - 1);
        // Each objective is the depth within a group of sides, and must be negative.
        let groups: Vec<_> = match target.kind {
            PropertyKind::Visit => vec![target.sides.clone()],
            _ => target.sides.iter().map(|side| vec![side.opposite()]).collect(),
        };
        for (window, sides) in
            (0..windows.len()).flat_map(|window| groups.iter().map(move |sides| (window, sides)))
        {
            let (normals, offsets) = Side::stacked(sides, unrolled.observed());
            if objectives.push_least(window, (-normals).view(), offsets.view()).is_err() {
                return false;
            }
        }
        let Ok(unrolled) = unrolled.with_windows(windows) else { return false };
        let (all, thresholds) =
            (Vec::from_iter(0..objectives.len() as u32), vec![0.0_f64.next_down(); objectives.len()]);
        let request = Request::new(&objectives, &all).with_thresholds(&thresholds);
        let (mut bounder, mut bounds) = (self.encloser.prepare(&unrolled), PointBounds::default());
        let bounds = bounds.between(&lower, &upper, &mut self.monitor.watch(&mut *bounder), &request);
        bounds.is_some_and(|bounds| (0..all.len()).all(|i| bounds.upper(i) < 0.0))
    }

    /// A loop, and the corners of a box of its inputs that holds a true one. That is the witness of `input` as it
    /// is printed, if that is admissible.
    fn true_input(&self, input: &[f64]) -> Option<(UnrolledLoop, [Vec<f64>; 2])> {
        let (witness, (start, rest)) =
            (self.held.witness(input, 0), input.split_at(self.held.layout().start));
        let (unrolled, starts) = if witness.is_admissible() {
            (self.from_the_state.clone().with_held_disturbances(), [(); 2].map(|()| witness.state().to_vec()))
        } else {
            (self.held.system().unrolled().clone(), self.start.around(start)?)
        };
        Some((unrolled, starts.map(|start| [&start, rest].concat())))
    }

    /// The trajectory up to `moment`, from a `simulator` that holds the run of `input`.
    fn counterexample(
        &self,
        target: &Target,
        input: &[f64],
        moment: Moment,
        simulator: &Simulator,
    ) -> Counterexample {
        let (unrolled, property) = (self.held.system().unrolled(), &self.properties[target.property]);
        let witness = self.held.witness(input, moment.steps_needed());
        let states_at = |moments: &[Moment]| {
            let mut states = Array2::zeros((moments.len(), witness.state().len()));
            let mut state = vec![0.0; states.ncols()];
            for (mut row, &at) in states.outer_iter_mut().zip(moments) {
                simulator.state_at(
                    if at.steps_needed() > simulator.completed() && at > moment { moment } else { at },
                    &mut state,
                );
                row.assign(&aview1(&state));
            }
            states.row_mut(0).assign(&witness.state());
            states
        };
        let states = states_at(&Vec::from_iter((0..=moment.steps_needed()).map(Moment::sample)));
        let curve = unrolled.system().plant().is_continuous().then(|| {
            let moments = dense_moments(moment);
            (Array1::from_iter(moments.iter().map(|&moment| unrolled.time(moment))), states_at(&moments))
        });
        let time = (target.kind != PropertyKind::Visit && !target.extent.outer.samples_only).then(|| {
            let time = unrolled.time(moment);
            property.times().map_or(time, |times| time.clamp(*times.start(), *times.end()))
        });
        Counterexample {
            property: property.name().into(),
            states,
            is_rounded: !witness.is_admissible(),
            witness,
            time,
            curve,
        }
    }
}

/// About the first moment of `span` at which the last run is this deep within a target's sides. Its end is one.
fn first_at_depth(runs: &mut LoopRuns, target: usize, mut span: Span, depth: f64) -> Moment {
    let mut too_early = span.from.periods();
    for _ in 0..HALVINGS {
        let middle = too_early.midpoint(span.to.periods());
        let half = span.until(Moment { step: middle as usize, phase: middle.fract() });
        match half.and_then(|half| runs.peak(target, half)).filter(|peak| peak.value >= depth) {
            Some(peak) => span.to = peak.moment,
            None => too_early = middle,
        }
    }
    span.to
}

/// Evenly spaced moments from step 0, and then `end`.
fn dense_moments(end: Moment) -> Vec<Moment> {
    let parts = (CURVE_POINTS / end.steps_needed().max(1)).clamp(POINTS_PER_PERIOD.0, POINTS_PER_PERIOD.1);
    let all = (0..).map(|i: usize| Moment { step: i / parts, phase: (i % parts) as f64 / parts as f64 });
    all.take_while(|&moment| moment < end).chain([end]).collect()
}
