use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, aview1};
use reach_network::Simulator;
use reach_polytope::ConvexSet;

use crate::directions::{axes, both_signs};
use crate::linalg::principal_axes;
use crate::{Context, Template, TemplateError};

/// Rotated boxes along the principal axes of simulated states, as in Entesari, Sharifi and
/// Fazlyab's ReachLipBnB. Each axis is followed by its opposite, the widest first.
///
/// From a step at which a simulation overflows, the directions are the coordinate axes.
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

    /// The seed of the initial states and the noise, 0 by default.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

impl Default for Pca {
    fn default() -> Self {
        Self { samples: 1000, seed: 0 }
    }
}

impl Template for Pca {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        let dim = context.system().states();
        let mut rng = Rng::with_seed(self.seed);
        let mut states = sample(context, self.samples.max(dim + 1), &mut rng)?;
        let mut simulator = Simulator::new(&context.system().unroll(1));
        let (mut steps, work) = (Vec::new(), context.work_of_a_step());
        while steps.len() < context.steps() {
            for mut state in states.outer_iter_mut() {
                context.checkpoint(work, 2 * dim * steps.len())?;
                let noise = context.noise_bounds().map(|(lower, upper)| between(lower, upper, &mut rng));
                simulator.run(&state.iter().copied().chain(noise).collect::<Vec<_>>(), 1);
                state.assign(&aview1(simulator.state(1)));
            }
            // Moving to the first state first leaves a coordinate that does not vary exactly zero.
            let mut spread = &states - &states.row(0);
            spread -= &(spread.sum_axis(Axis(0)) / states.nrows() as f64);
            if !spread.iter().all(|entry| entry.is_finite()) {
                break;
            }
            steps.push(both_signs(principal_axes(spread)?.view()));
        }
        steps.resize(context.steps(), axes(dim));
        Ok(steps)
    }

    fn kind_name(&self) -> Option<&str> {
        Some("pca")
    }
}

/// Points of the initial set, one in each row: uniform in a box or in a zonotope's weights, and random
/// mixes of the extreme points of a polytope.
fn sample(context: &Context, count: usize, rng: &mut Rng) -> Result<Array2<f64>, TemplateError> {
    let set = context.checked_initial()?;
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
                context.checkpoint(directions.len() * dim, 0)?;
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
