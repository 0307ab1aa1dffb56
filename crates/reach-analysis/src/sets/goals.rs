//! The objectives whose bounds are a tube's offsets, each with a first witness.

use ndarray::ArrayView2;
use reach_polytope::ConvexSet;

use crate::AnalysisError;
use crate::monitor::Monitor;
use crate::search::{Domain, Explorer, Goals, Input};

/// An offset between the samples may exceed what is swept by a second tolerance, and this share of the swept width.
const SHARE_OF_WIDTH: f64 = 0.05;
/// The swept widths are estimated from about this many corners of the domain.
const CORNERS: usize = 16;

/// Which of a step's sets are sought.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sought {
    /// The one at the sample, after the one over its period if the system has that.
    Both,
    OnlyPeriods,
}

/// A few trajectories: the centre's, and those of some corners if there are sets between the samples.
pub(super) struct Seeds<'a> {
    domain: &'a Domain,
    /// Each input, with its states from step 0 on, end to end.
    runs: Vec<(Input, Vec<f64>)>,
    states: usize,
}

impl<'a> Seeds<'a> {
    /// The corners are simulated as far as the limits of `monitor` allow.
    pub(super) fn new(
        domain: &'a Domain,
        initial: &'a ConvexSet,
        steps: usize,
        monitor: &'a Monitor,
    ) -> Result<Self, AnalysisError> {
        let (mut explorer, mut inputs) =
            (Explorer::new(domain, initial, monitor), vec![Input::from(domain.center())]);
        if domain.system().period_window(1).is_some() {
            let seeds = explorer.seeds();
            // An odd stride through listed corners varies every axis.
            inputs.extend(seeds.iter().skip(1).step_by((seeds.len() / CORNERS) | 1).cloned());
        }
        let mut runs = Vec::new();
        for input in inputs {
            if !runs.is_empty() && explorer.spend(steps, size_of::<f64>() * steps * initial.dim()).is_err() {
                break;
            }
            let simulation = explorer.run(&input, steps);
            if let Some(fault) = simulation.fault() {
                return Err(AnalysisError::Fault(Box::new(domain.faulty_run(&input, fault))));
            }
            runs.push((input, (0..=steps).flat_map(|step| simulation.state(step)).copied().collect()));
        }
        Ok(Self { domain, runs, states: initial.dim() })
    }

    /// A state that is reached at `step`.
    pub(super) fn member(&self, step: usize) -> &[f64] {
        self.state(0, step)
    }

    /// An objective for each of each step's `normals` and each set that is `sought`, in that order.
    pub(super) fn goals<'n>(
        &self,
        normals: impl Iterator<Item = ArrayView2<'n, f64>>,
        sought: Sought,
        tolerance: f64,
    ) -> Result<Goals, AnalysisError> {
        let (system, mut goals) = (self.domain.system(), Goals::new(self.domain));
        for (step, normals) in (1..).zip(normals) {
            let period = system.period_window(step).map(|window| (window, step - 1));
            let sample = (sought == Sought::Both).then(|| (system.sample_window(step), step));
            for (window, first) in period.into_iter().chain(sample) {
                for normal in normals.rows() {
                    goals.objectives.push(window, normal)?;
                    let objective = goals.objectives.get(goals.known.len());
                    let values =
                        (0..self.runs.len()).flat_map(|run| (first..=step).map(move |step| (run, step)));
                    let (mut least, mut best) = (f64::INFINITY, (f64::NEG_INFINITY, 0));
                    for (run, step) in values {
                        let value = objective.value(self.state(run, step));
                        (least, best) = (least.min(value), if value > best.0 { (value, run) } else { best });
                    }
                    if first < step {
                        goals.allowances.resize(goals.known.len(), 0.0);
                        goals.allowances.push(tolerance + SHARE_OF_WIDTH * (best.0 - least));
                    }
                    goals.known.push((best.0, self.runs[best.1].0.clone()));
                }
            }
        }
        Ok(goals)
    }

    fn state(&self, run: usize, step: usize) -> &[f64] {
        &self.runs[run].1[step * self.states..][..self.states]
    }
}
