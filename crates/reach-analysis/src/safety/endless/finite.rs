//! Ordinary verifications over finite horizons, under one set of limits.

use std::cell::Cell;

use reach_bnb::{Progress, Status};
use reach_bounds::{Encloser, Propagator};
use reach_dynamics::{Node, NonlinearLoop, Tape, UnrolledLoop};
use reach_network::ClosedLoop;
use reach_polytope::ConvexSet;

use super::tuning::{ACCURACY, CELLS, LEAST_CHARGE, NOISE_TO_DOUBLE, STEP_OVERHEAD, VERIFICATION_WORK};
use crate::AnalysisError;
use crate::monitor::Monitor;
use crate::safety::nonlinear;
use crate::safety::nonlinear_property::NonlinearProperty;
use crate::safety::report::{PropertyReport, SafetyReport, Verdict};
use crate::safety::verification::Verification;
use crate::search::{Domain, Settings, Stats};

pub(super) type Entry = PropertyReport<NonlinearProperty>;

/// A loop of either kind.
#[derive(Debug, Clone, Copy)]
pub(super) enum Loop<'a> {
    Linear(&'a ClosedLoop),
    Nonlinear(&'a NonlinearLoop),
}

impl Loop<'_> {
    pub(super) fn states(self) -> usize {
        match self {
            Self::Linear(system) => system.states(),
            Self::Nonlinear(system) => system.states(),
        }
    }

    /// Whether one step may differ from another, because the plant or the measurement reads the time.
    pub(super) fn reads_the_time(self) -> bool {
        let Self::Nonlinear(system) = self else { return false };
        let unrolled = system.unroll(1);
        reads_the_time(unrolled.equations()) || unrolled.measurement().is_some_and(reads_the_time)
    }

    /// The inputs of simulations. Disturbances are held over each period.
    pub(super) fn domain(self, initial: &ConvexSet, steps: usize) -> Result<Box<Domain>, AnalysisError> {
        Ok(match self {
            Self::Linear(system) => Box::new(Domain::closed_loop(system, initial, steps)?),
            Self::Nonlinear(system) => {
                let unrolled = system.unroll(steps).with_held_disturbances();
                Box::new(Domain::nonlinear(unrolled, initial, Some(ACCURACY))?)
            }
        })
    }
}

/// The time is a tape's last variable.
pub(super) fn reads_the_time(tape: &Tape) -> bool {
    tape.nodes().iter().any(|node| matches!(*node, Node::Variable(i) if i as usize + 1 == tape.variables()))
}

/// Runs verifications of one loop, and counts what they spend.
pub(super) struct Verifier<'a> {
    pub(super) system: Loop<'a>,
    pub(super) monitor: Monitor,
    /// The work of simulating one step.
    pub(super) step_work: usize,
    /// How many inputs each step draws.
    pub(super) noise: usize,
    propagator: &'a dyn Propagator,
    encloser: &'a dyn Encloser<UnrolledLoop>,
    settings: &'a Settings<'a>,
    stats: Cell<Stats>,
    work: Cell<u64>,
    is_out_of_memory: Cell<bool>,
}

impl<'a> Verifier<'a> {
    pub(super) fn new(
        (system, initial): (Loop<'a>, &ConvexSet),
        propagator: &'a dyn Propagator,
        encloser: &'a dyn Encloser<UnrolledLoop>,
        settings: &'a Settings<'a>,
    ) -> Result<Self, AnalysisError> {
        let monitor = Monitor::start(settings.limits.clone());
        let domain = system.domain(initial, 1)?;
        Ok(Self {
            system,
            monitor,
            step_work: domain.system().work_of_a_step() + STEP_OVERHEAD,
            noise: domain.layout().drawn(),
            propagator,
            encloser,
            settings,
            stats: Cell::default(),
            work: Cell::new(0),
            is_out_of_memory: Cell::new(false),
        })
    }

    /// The verdicts from `initial` over `steps`, with at most the cells that `effort` allows.
    pub(super) fn verify(
        &self,
        initial: &ConvexSet,
        properties: Vec<NonlinearProperty>,
        steps: usize,
        effort: u64,
    ) -> Result<Vec<Entry>, AnalysisError> {
        if properties.is_empty() {
            return Ok(Vec::new());
        }
        let cells = self.affordable_cells(steps).clamp(CELLS.0, CELLS.1).saturating_mul(effort);
        let left = self.settings.limits.after(self.monitor.elapsed(), self.stats.get().nodes());
        let observer = self.settings.observer.as_deref();
        let settings = Settings {
            rule: Box::new(&*self.settings.rule),
            limits: left.clone().nodes(cells.min(left.node_limit())),
            observer: observer
                .map(|observer| Box::new(move |progress: &Progress| observer(progress)) as Box<_>),
        };
        let report: SafetyReport<NonlinearProperty> = match self.system {
            Loop::Linear(system) => {
                let properties = properties.iter().map(NonlinearProperty::to_linear).collect::<Option<_>>();
                let properties = properties.expect("a loop stays linear only if all its properties are");
                let (initial, propagator) = (initial.clone(), self.propagator);
                Verification { system, initial, properties, propagator, settings }.run(steps)?.into()
            }
            Loop::Nonlinear(system) => {
                nonlinear::run((system, initial, steps), &properties, self.encloser, &settings)?
            }
        };
        let charge = report.stats.nodes().max(LEAST_CHARGE).saturating_mul(self.cell_work(steps));
        self.work.set(self.work.get().saturating_add(charge / effort));
        self.stats.set(self.stats.get().plus(report.stats));
        if report.properties.iter().any(|entry| entry.verdict == Verdict::Unknown(Status::MemoryLimit)) {
            self.is_out_of_memory.set(true);
        }
        Ok(report.properties)
    }

    /// How many cells over `steps` the work of one verification pays for.
    pub(super) fn affordable_cells(&self, steps: usize) -> u64 {
        VERIFICATION_WORK / self.cell_work(steps)
    }

    /// The work of all verifications so far, each divided by its effort.
    pub(super) fn work(&self) -> u64 {
        self.work.get()
    }

    /// The caller's limit that is reached, if one is.
    pub(super) fn limit(&self) -> Option<Status> {
        let is_out_of_nodes = self.stats.get().nodes() >= self.settings.limits.node_limit();
        (self.monitor.interruption())
            .or(is_out_of_nodes.then_some(Status::NodeLimit))
            .or(self.is_out_of_memory.get().then_some(Status::MemoryLimit))
    }

    /// Whether the caller has said when to stop.
    pub(super) fn has_a_limit(&self) -> bool {
        self.settings.limits.time_limit().is_some() || self.settings.limits.node_limit() < u64::MAX
    }

    pub(super) fn memory(&self) -> usize {
        Monitor::memory(&self.settings.limits)
    }

    pub(super) fn stats(&self) -> Stats {
        self.stats.get().with_time(self.monitor.elapsed())
    }

    fn cell_work(&self, steps: usize) -> u64 {
        let steps = steps.max(1);
        let of_a_step = self.step_work.saturating_mul(1 + steps.saturating_mul(self.noise) / NOISE_TO_DOUBLE);
        of_a_step.saturating_mul(steps) as u64
    }
}

/// Whether more cells might decide it.
pub(super) fn needs_more_cells(entry: &Entry) -> bool {
    entry.verdict == Verdict::Unknown(Status::NodeLimit)
}
