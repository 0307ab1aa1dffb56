//! Simulated trajectories. They are the same on every run of the program, and prove nothing.

use fastrand::Rng;
use ndarray::{Array1, Array2};
use reach_polytope::{ConvexSet, Hyperrectangle};

use super::finite::Verifier;
use super::tuning::{MOST_NUMBERS, RUNS, SIMULATION_WORK};
use crate::AnalysisError;
use crate::search::Domain;
use crate::system::Simulation;
use crate::witness::Witness;

/// One pair of starts in this many is from anywhere in the set, and the others are from opposite corners.
const INNER_EVERY: usize = 4;
/// The chances that a run's noise moves to another corner at a step. The runs take them in turn.
const SWITCHING: [f64; 4] = [0.0, 1.0, 0.25, 0.03];

/// A state and the plant's parameters.
#[derive(Debug, Clone)]
pub(super) struct Start {
    pub(super) state: Array1<f64>,
    pub(super) parameters: Vec<f64>,
    /// Whether the state is proved to be in its set.
    pub(super) is_admissible: bool,
}

pub(super) struct Run {
    pub(super) start: Start,
    /// A row for each step from 0, as far as they are finite.
    pub(super) states: Array2<f64>,
    /// Why it ends early, if it does.
    pub(super) fault: Option<String>,
}

/// How many trajectories of `steps` steps one round can have. `None` if that is too few to be of use.
pub(super) fn affordable_runs(verifier: &Verifier, steps: usize) -> Option<usize> {
    let states = verifier.system.states();
    let numbers = MOST_NUMBERS.min(verifier.memory() / size_of::<[f64; 2]>());
    let count = (SIMULATION_WORK / verifier.step_work).min(numbers / (states + verifier.noise)) / steps;
    (count >= RUNS.0).then_some(count.min(RUNS.1 + 2 * states))
}

/// `count` starts in `set`. The first is its middle.
pub(super) fn starts(
    verifier: &Verifier,
    set: &ConvexSet,
    count: usize,
) -> Result<Vec<Start>, AnalysisError> {
    let domain = verifier.system.domain(set, 1)?;
    let start = |number: usize| {
        let (mut input, pair) = (domain.center(), number.div_ceil(2));
        let mut rng = Rng::with_seed(pair as u64);
        for (axis, x) in input.iter_mut().enumerate().take(domain.layout().until(0)).filter(|_| number > 0) {
            // The first corners are counted off, so that a few states have all of theirs.
            let share = match pair {
                _ if pair.is_multiple_of(INNER_EVERY) => rng.f64(),
                _ if axis < 3 => ((pair - 1 - pair / INNER_EVERY) << 1 >> axis & 1) as f64,
                _ => f64::from(rng.bool()),
            };
            *x = point(&domain, axis, if number.is_multiple_of(2) { share } else { 1.0 - share });
        }
        domain.pull_in(&mut input);
        Start::from(&domain.witness(&input, 0))
    };
    Ok((0..count).map(start).collect())
}

impl From<&Witness> for Start {
    fn from(witness: &Witness) -> Self {
        Self {
            state: witness.state().to_owned(),
            parameters: witness.parameters().map(|values| values.to_vec()).unwrap_or_default(),
            is_admissible: witness.is_admissible(),
        }
    }
}

/// Simulates a loop for a fixed number of steps from any start.
pub(super) struct Runner {
    domain: Box<Domain>,
    simulation: Box<dyn Simulation>,
    pub(super) steps: usize,
}

impl Runner {
    pub(super) fn new(verifier: &Verifier, steps: usize) -> Result<Self, AnalysisError> {
        let origin = Array1::zeros(verifier.system.states());
        let anywhere = Hyperrectangle::new(origin.clone(), origin)?;
        let domain = verifier.system.domain(&anywhere.into(), steps)?;
        Ok(Self { simulation: domain.system().simulation(), domain, steps })
    }

    /// The run with this `number`, which decides its noise. That of number 0 is in the middle.
    pub(super) fn run(&mut self, start: Start, number: usize) -> Run {
        let (layout, mut input) = (self.domain.layout(), self.domain.center());
        input.iter_mut().zip(start.state.iter().chain(&start.parameters)).for_each(|(x, &value)| *x = value);
        if number > 0 && layout.drawn() > 0 {
            let pair = number.div_ceil(2);
            let (mut rng, switching) = (Rng::with_seed(pair as u64), SWITCHING[(pair - 1) % SWITCHING.len()]);
            let mut is_high = vec![false; layout.drawn()];
            for step in 0..self.steps {
                if step == 0 || rng.f64() < switching {
                    is_high.fill_with(|| rng.bool() ^ number.is_multiple_of(2));
                }
                for (axis, &is_high) in (layout.until(step)..).zip(&is_high) {
                    input[axis] = point(&self.domain, axis, f64::from(is_high));
                }
            }
        }
        self.simulation.run(&input, self.steps);
        let states = (0..=self.steps).map(|step| self.simulation.state(step));
        let finite: Vec<_> = states.take_while(|state| state.iter().all(|x| x.is_finite())).collect();
        let fault = (finite.len() <= self.steps).then(|| match self.simulation.fault() {
            Some(fault) => fault.to_string(),
            None => format!("the state overflows at step {}", finite.len()),
        });
        let states = Array2::from_shape_vec((finite.len(), start.state.len()), finite.concat());
        let states = states.expect("each state has the start's size");
        Run { start, states, fault }
    }
}

/// The value of an input at this `share` of its range.
fn point(domain: &Domain, axis: usize, share: f64) -> f64 {
    let (lower, upper) = (domain.lower()[axis], domain.upper()[axis]);
    ((1.0 - share) * lower + share * upper).clamp(lower, upper)
}
