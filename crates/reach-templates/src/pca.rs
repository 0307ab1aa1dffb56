use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayViewMut1, Axis, aview1};
use reach_network::Simulator;
use reach_polytope::ConvexSet;

use crate::context::Task;
use crate::directions::{axes, both_signs, with_axes};
use crate::linalg::principal_axes;
use crate::{Context, NonlinearContext, Template, TemplateError};

/// The relative error of a nonlinear plant's simulations, which only have to show the shape of the set.
const ACCURACY: f64 = 1e-7;

/// Rotated boxes along the principal axes of simulated states, as in Entesari, Sharifi and
/// Fazlyab's ReachLipBnB. Each axis is followed by its opposite, the widest first. For a nonlinear loop the
/// coordinate axes come after them, since a rotated box around a curved set can reach far beyond its box.
///
/// From a step at which a simulation overflows or has a fault, the directions are the coordinate axes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Pca {
    samples: usize,
    seed: u64,
}

impl Pca {
    /// The number of trajectories, 1,000 by default. It is raised to one more than the number of states.
    #[must_use]
    pub fn samples(self, samples: usize) -> Self {
        Self { samples, ..self }
    }

    /// The seed of the initial states, the noise, the parameters and the disturbances, 0 by default.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    fn initial_states(&self, task: Task, rng: &mut Rng) -> Result<Array2<f64>, TemplateError> {
        sample(task, self.samples.max(task.states + 1), rng)
    }
}

impl Default for Pca {
    fn default() -> Self {
        Self { samples: 1000, seed: 0 }
    }
}

impl Template for Pca {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        let mut rng = Rng::with_seed(self.seed);
        let states = self.initial_states(context.task, &mut rng)?;
        let mut simulator = Simulator::new(&context.system().unroll(1));
        let work = context.work_of_a_step();
        principal_boxes(context.task, states, |_, _, state| {
            let noise = context.noise_bounds().map(|(lower, upper)| between(lower, upper, &mut rng));
            simulator.run(&state.iter().copied().chain(noise).collect::<Vec<_>>(), 1);
            state.assign(&aview1(simulator.state(1)));
            Some(work)
        })
    }

    fn nonlinear_directions(&self, context: &NonlinearContext) -> Result<Vec<Array2<f64>>, TemplateError> {
        let mut rng = Rng::with_seed(self.seed);
        let states = self.initial_states(context.task, &mut rng)?;
        let ranges = context.system().plant().parameters();
        let parameters = Array2::from_shape_fn((states.nrows(), ranges.len()), |(_, i)| {
            between(ranges[i].lower, ranges[i].upper, &mut rng)
        });
        let unrolled = context.system().unroll(1).with_held_disturbances();
        let mut simulator = reach_dynamics::Simulator::new(&unrolled).with_accuracy(ACCURACY);
        let (lower, upper) = unrolled.noise_bounds();
        let boxes = principal_boxes(context.task, states, |step, sample, state| {
            let noise = lower.iter().zip(&upper).map(|(&lower, &upper)| between(lower, upper, &mut rng));
            let input: Vec<_> = state.iter().chain(parameters.row(sample)).copied().chain(noise).collect();
            simulator.start_at(step);
            simulator.run(&input, 1).ok()?;
            state.assign(&aview1(simulator.state(1)));
            Some(simulator.work())
        })?;
        Ok(boxes.into_iter().map(with_axes).collect())
    }

    fn kind_name(&self) -> Option<&str> {
        Some("pca")
    }
}

/// `advance` takes the step, the number of a sample and its state. It moves that to the next step and
/// gives the work, or `None` on a fault.
fn principal_boxes(
    task: Task,
    mut states: Array2<f64>,
    mut advance: impl FnMut(usize, usize, &mut ArrayViewMut1<f64>) -> Option<usize>,
) -> Result<Vec<Array2<f64>>, TemplateError> {
    let mut steps = Vec::new();
    'steps: while steps.len() < task.steps {
        for (sample, mut state) in states.outer_iter_mut().enumerate() {
            let Some(work) = advance(steps.len(), sample, &mut state) else { break 'steps };
            task.checkpoint(work, 2 * task.states * steps.len())?;
        }
        // Moving to the first state first leaves a coordinate that does not vary exactly zero.
        let mut spread = &states - &states.row(0);
        spread -= &(spread.sum_axis(Axis(0)) / states.nrows() as f64);
        if !spread.iter().all(|entry| entry.is_finite()) {
            break;
        }
        steps.push(both_signs(principal_axes(spread)?.view()));
    }
    steps.resize(task.steps, axes(task.states));
    Ok(steps)
}

/// Points of the initial set, one in each row: uniform in a box or in a zonotope's weights, and random
/// mixes of the extreme points of a polytope.
fn sample(task: Task, count: usize, rng: &mut Rng) -> Result<Array2<f64>, TemplateError> {
    let set = task.checked_initial()?;
    let dim = set.dim();
    let mut signed = |shape| Array2::from_shape_simple_fn(shape, || between(-1.0, 1.0, rng));
    match set {
        ConvexSet::Box(set) => Ok(Array2::from_shape_fn((count, dim), |(_, axis)| {
            between(set.lower()[axis], set.upper()[axis], rng)
        })),
        ConvexSet::Zonotope(set) => {
            Ok(signed((count, set.generators().nrows())).dot(&set.generators()) + set.center())
        }
        _ => {
            let directions = signed((2 * dim + 16, dim));
            let extremes = directions.outer_iter().map(|direction| {
                task.checkpoint(directions.len() * dim, 0)?;
                Ok(set.extreme_point(direction)?)
            });
            let extremes = extremes.collect::<Result<Vec<Array1<_>>, TemplateError>>()?;
            let mut points = Array2::zeros((count, dim));
            for mut point in points.outer_iter_mut() {
                for mixed in 0..=dim {
                    let share = if mixed == 0 { 1.0 } else { 2.0 * rng.f64() / (mixed + 1) as f64 };
                    let step = &extremes[rng.u32(..extremes.len() as u32) as usize] - &point;
                    point.scaled_add(share, &step);
                }
            }
            Ok(points)
        }
    }
}

fn between(lower: f64, upper: f64, rng: &mut Rng) -> f64 {
    lower.midpoint(upper) + (upper / 2.0 - lower / 2.0) * (2.0 * rng.f64() - 1.0)
}
