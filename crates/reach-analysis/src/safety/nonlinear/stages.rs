//! What runs beside the search: the falsifier, and the check that a proof is still possible.

use std::sync::{Mutex, MutexGuard, PoisonError};

use reach_bounds::{Bounder, Request};

use super::confirm::Confirmation;
use super::falsify::{Falsifying, Progress};
use super::plan::Plan;
use super::runs::LoopRuns;
use super::tuning::{CELLS_WITHOUT_HOPE, FIRST_TURN, LAST_SIMULATIONS, SAMPLES};
use crate::falsifier::{Falsifier, simulations_allowed};
use crate::faulty_run::FaultyRun;
use crate::search::{CELLS_BETWEEN_TURNS, PointBounds, Setup, SideStages};

pub(super) struct Stages<'a> {
    plan: &'a Plan,
    setup: Setup<'a>,
    confirmation: &'a Confirmation<'a>,
    state: Mutex<State<'a>>,
}

struct State<'a> {
    progress: Vec<Progress>,
    /// These two are made when first needed, which they are not if the first few cells settle everything.
    falsifier: Option<Falsifier<'a, LoopRuns<'a>>>,
    bounder: Option<Box<dyn Bounder + 'a>>,
}

impl<'a> Stages<'a> {
    pub(super) fn new(plan: &'a Plan, setup: Setup<'a>, confirmation: &'a Confirmation<'a>) -> Self {
        let mut progress: Vec<_> = confirmation.properties.iter().map(|_| Progress::default()).collect();
        for (target, coordinates) in &plan.met_at_the_start {
            let progress = &mut progress[plan.targets[*target].property];
            progress.counterexample.get_or_insert_with(|| confirmation.at_the_start(*target, coordinates));
            progress.is_finished = true;
        }
        Self {
            plan,
            setup,
            confirmation,
            state: Mutex::new(State { progress, falsifier: None, bounder: None }),
        }
    }

    /// Falsifies the properties for which `is_open` holds a last time, from the search's `suspect` input too.
    pub(super) fn conclude(
        self,
        is_open: impl Fn(usize) -> bool,
        suspect: Option<&[f64]>,
    ) -> (Vec<Progress>, Option<FaultyRun>) {
        let mut state = self.lock();
        let suspect =
            suspect.map(|input| self.with_disturbances(input)).or_else(|| Some(state.fault()?.1.clone()));
        for (property, progress) in state.progress.iter_mut().enumerate() {
            progress.is_finished = progress.counterexample.is_some() || !is_open(property);
        }
        if state.progress.iter().any(|progress| !progress.is_finished) {
            let mut falsifying = self.falsifying(&mut state);
            for (target, input) in falsifying.wanted().into_iter().zip(suspect.iter().cycle()) {
                falsifying.pursue(target, input, true);
            }
            // Simulations that end in a fault can each take long.
            let simulations = if suspect.is_some() { SAMPLES.1 } else { LAST_SIMULATIONS };
            falsifying.sample_until(falsifying.falsifier.spent + simulations);
        }
        let fault = state.fault().map(|(run, _)| run.clone());
        (std::mem::take(&mut state.progress), fault)
    }

    fn lock(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn falsifying<'s>(&self, state: &'s mut State<'a>) -> Falsifying<'s, 'a> {
        let Confirmation { held, targets, monitor, .. } = *self.confirmation;
        let falsifier = state.falsifier.get_or_insert_with(|| {
            let gauged = targets
                .iter()
                .map(|target| (LoopRuns::gauge(target), [target.extent.outer.to.steps_needed()].into()));
            Falsifier::new(
                LoopRuns::new(held, targets, held.system().simulator()),
                held.ranges(),
                held.center(),
                gauged,
                monitor,
            )
        });
        Falsifying { confirmation: self.confirmation, falsifier, progress: &mut state.progress }
    }

    fn finished(&self, state: &State) -> Vec<usize> {
        let is_all_over =
            state.fault().is_some() || state.progress.iter().all(|progress| progress.is_finished);
        let is_finished = |&target: &usize| state.progress[self.plan.targets[target].property].is_finished;
        (0..self.plan.regions.len())
            .filter(|&region| is_all_over || self.plan.target_of.get(region).is_some_and(is_finished))
            .collect()
    }

    /// The input of the falsifier that stands for one of the search.
    fn with_disturbances(&self, input: &[f64]) -> Vec<f64> {
        self.confirmation.held.converted(input, self.setup.domain.layout())
    }

    /// Whether the bound at the single `input` is finite, and does not exclude `region`. No cell around it is bounded
    /// any better, so the region will never be excluded.
    fn is_unprovable(&self, state: &mut State<'a>, region: usize, input: &[f64]) -> bool {
        let (region, mut objectives) = (&self.plan.regions[region], self.setup.domain.system().objectives());
        if objectives.push_least(region.window, (-&region.normals).view(), region.offsets.view()).is_err() {
            return false;
        }
        let (threshold, monitor) = ([0.0_f64.next_down()], self.confirmation.monitor);
        let request = Request::new(&objectives, &[0]).with_thresholds(&threshold);
        let bounder = state.bounder.get_or_insert_with(|| self.setup.bounders.bounder());
        let mut bounds = PointBounds::default();
        let bounds = bounds.at(input, &mut monitor.watch(&mut **bounder), &request);
        bounds.is_some_and(|bounds| (0.0..f64::INFINITY).contains(&bounds.upper(0)))
            && monitor.stopped().is_none()
    }
}

impl SideStages for Stages<'_> {
    fn confirm(&self, region: usize, input: &[f64]) -> Vec<usize> {
        let (Some(&target), mut state) = (self.plan.target_of.get(region), self.lock()) else {
            return Vec::new();
        };
        let mut falsifying = self.falsifying(&mut state);
        let start = falsifying.measure(target, &self.with_disturbances(input));
        if falsifying.is_worth_confirming(&start) {
            let end = falsifying.descend(start);
            falsifying.confirm(&end);
        }
        self.finished(&state)
    }

    fn take_turn(&self, region: usize, input: &[f64], cells: u64) -> Vec<usize> {
        // A thread that would have to wait is better off bounding cells.
        let Ok(mut state) = self.state.try_lock() else { return Vec::new() };
        let (target, allowed) = (self.plan.target_of.get(region).copied(), simulations_allowed(cells));
        let mut falsifying = self.falsifying(&mut state);
        if falsifying.falsifier.spent < allowed {
            if let Some(target) = target.filter(|_| cells >= CELLS_BETWEEN_TURNS) {
                falsifying.pursue(target, &self.with_disturbances(input), false);
            }
            falsifying.sample_until(allowed.max(falsifying.falsifier.spent + 1));
        }
        if let Some(target) = target
            && let property = self.plan.targets[target].property
            && cells >= CELLS_BETWEEN_TURNS
            && state.progress[property].unprovable_since.is_none()
            && self.is_unprovable(&mut state, region, input)
        {
            state.progress[property].unprovable_since = Some(cells);
            // If there is a violation, it is likely to be here.
            self.falsifying(&mut state).pursue(target, &self.with_disturbances(input), true);
        }
        for progress in &mut state.progress {
            progress.is_finished |=
                progress.unprovable_since.is_some_and(|since| cells >= 2 * since + CELLS_WITHOUT_HOPE);
        }
        self.finished(&state)
    }

    fn withdrawn_at_once(&self) -> Vec<usize> {
        self.finished(&self.lock())
    }

    fn ends_hopeless_regions(&self) -> bool {
        true
    }

    fn wants_turn(&self, cells: u64) -> bool {
        cells == FIRST_TURN || cells.is_multiple_of(CELLS_BETWEEN_TURNS)
    }
}

impl State<'_> {
    fn fault(&self) -> Option<&(FaultyRun, Vec<f64>)> {
        self.falsifier.as_ref()?.runs.fault.as_ref()
    }
}
