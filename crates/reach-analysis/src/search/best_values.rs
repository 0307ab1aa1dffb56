//! The witnesses of a search for extremes.

use std::sync::atomic::{AtomicBool, Ordering};

use reach_bnb::{Evaluation, Status};
use reach_bounds::Request;

use super::domain::Domain;
use super::inputs::{HeldInputs, Input};
use super::witness_source::{Ending, Trial, WitnessSource};
use crate::monitor::Monitor;

/// With more inputs than this, one objective's corner is seldom another's. So after this many trials in a
/// cell, an input is offered only to the objective that suggested it.
const MANY_INPUTS: usize = 16;
const SHARED_TRIALS: usize = 8;

/// The bound at a point is raised by this share of itself, since no cell is bounded to within its rounding.
const ROUNDING: f64 = 1e-10;

/// Offers every input to the open objectives.
pub(super) struct BestValues<'a> {
    domain: &'a Domain,
    /// What is added to each objective's values, if to any.
    allowances: &'a [f64],
    /// Whether an input's value is the bound at that point, rather than what its simulation attains.
    by_bounds: bool,
    held: HeldInputs,
    is_full: AtomicBool,
}

impl<'a> BestValues<'a> {
    pub(super) fn new(domain: &'a Domain, allowances: &'a [f64], by_bounds: bool) -> Self {
        Self { domain, allowances, by_bounds, held: HeldInputs::default(), is_full: false.into() }
    }

    fn allowance(&self, objective: u32) -> f64 {
        self.allowances.get(objective as usize).copied().unwrap_or(0.0)
    }
}

impl WitnessSource for BestValues<'_> {
    fn assess(&self, trial: Trial, node: &mut Evaluation<Input>) -> bool {
        let Trial { objectives, simulation, bounder, point_bounds, input, aim, attempt, last } = trial;
        let alone = attempt >= SHARED_TRIALS && input.len() > MANY_INPUTS;
        let count = if alone { 1 } else { node.open().partition_point(|&number| number <= last).max(1) };
        let number = |node: &Evaluation<Input>, i: usize| if alone { aim } else { node.open()[i] };
        let last_step =
            self.domain.system().steps_for(objectives.get(number(node, count - 1) as usize).step());
        let bounds = self
            .by_bounds
            .then(|| {
                let chosen: Vec<_> = (0..count).map(|i| number(node, i)).collect();
                let to_beat: Vec<_> =
                    chosen.iter().map(|&number| node.best(number) - self.allowance(number)).collect();
                point_bounds.at(input, bounder, &Request::new(objectives, &chosen).with_thresholds(&to_beat))
            })
            .flatten();
        // Where a point has no bound, a simulation may show why.
        if bounds.is_none_or(|bounds| bounds.upper(count - 1) == f64::INFINITY) {
            simulation.run(input, last_step);
        }
        let mut shared: Option<Input> = None;
        for i in 0..count {
            let number = number(node, i);
            let value = self.allowance(number)
                + match bounds {
                    Some(bounds) => bounds.upper(i) + ROUNDING * (1.0 + bounds.upper(i).abs()),
                    None => simulation.value(objectives.get(number as usize)),
                };
            if value > node.best(number) && value.is_finite() {
                let witness =
                    shared.get_or_insert_with(|| input[..self.domain.layout().until(last_step)].into());
                node.offer(number, value, witness);
            }
        }
        if shared.as_ref().is_some_and(|input| !self.held.admit(input, || Monitor::memory(&node.limits()))) {
            self.is_full.store(true, Ordering::Relaxed);
            node.stop(Status::MemoryLimit);
        }
        shared.is_some()
    }

    fn is_full(&self) -> bool {
        self.is_full.load(Ordering::Relaxed)
    }

    fn ending(&self) -> Ending {
        if self.by_bounds { Ending::WhenStalled } else { Ending::AtTheFloor }
    }

    fn level(&self, node: &Evaluation<Input>, objective: u32) -> f64 {
        node.best(objective)
    }
}
