use fastrand::Rng;
use ndarray::{Array1, ArrayView1, aview1};
use reach_bnb::Status;
use reach_polytope::{ConvexSet, Polytope};

use super::domain::Domain;
use super::inputs::Input;
use crate::monitor::Monitor;
use crate::system::Simulation;

/// A box with at most this many axes that are not points has its corners listed.
const FEW_AXES: usize = 8;
/// Of any other, this many corners are sampled, and two more for each state.
const SAMPLED_CORNERS: usize = 64;
const MOST_CLIMBS: usize = 4;
/// The shares of the way to a corner that a climb tries.
const SHARES: [f64; 4] = [1.0, 0.5, 0.2, 0.05];
/// A gradient and the trials along it cost about as much as this many simulations.
const SIMULATIONS_PER_CLIMB: usize = 16;

/// Finds inputs whose states lie far out, by simulation alone. It proves nothing.
pub(crate) struct Explorer<'a> {
    domain: &'a Domain,
    polytope: Option<&'a Polytope>,
    simulation: Box<dyn Simulation>,
    states: usize,
    monitor: &'a Monitor,
    work_of_a_step: usize,
    /// What its finds take, with the states that were kept of them.
    bytes: usize,
}

impl<'a> Explorer<'a> {
    /// `domain` must be that of `initial`.
    pub(crate) fn new(domain: &'a Domain, initial: &'a ConvexSet, monitor: &'a Monitor) -> Self {
        let polytope = if let ConvexSet::Polytope(polytope) = initial { Some(polytope) } else { None };
        let (simulation, work_of_a_step) = (domain.system().simulation(), domain.system().work_of_a_step());
        Self { domain, polytope, simulation, states: initial.dim(), monitor, work_of_a_step, bytes: 0 }
    }

    /// Goes on under other limits.
    pub(crate) fn held_to(self, monitor: &'a Monitor) -> Self {
        Self { monitor, ..self }
    }

    /// Counts `steps` simulated steps and `bytes` more that are kept, and gives the limit that is reached.
    pub(crate) fn spend(&mut self, steps: usize, bytes: usize) -> Result<(), Status> {
        self.bytes += bytes;
        self.monitor.check(steps * self.work_of_a_step, self.bytes)
    }

    /// Whether the [seeds](Self::seeds) hold every corner of the domain.
    pub(crate) fn lists_corners(&self) -> bool {
        self.polytope.is_none() && self.free_axes().len() <= FEW_AXES
    }

    /// The centre of the domain, and then all of its corners or a sample of them.
    pub(crate) fn seeds(&self) -> Vec<Input> {
        let (center, axes, mut rng) = (self.domain.center(), self.free_axes(), Rng::with_seed(0));
        let listed = self.lists_corners();
        let count = if listed { 1 << axes.len() } else { SAMPLED_CORNERS + 2 * self.states };
        let corners = (0..count).map(|number| {
            let mut slopes = Array1::zeros(center.len());
            for (bit, &axis) in axes.iter().enumerate() {
                slopes[axis] = if listed { (number >> bit & 1) as f64 } else { rng.f64() } - 0.5;
            }
            self.corner(slopes.view(), &center).into()
        });
        [center.clone().into()].into_iter().chain(corners).collect()
    }

    /// Simulates `input` for `steps` steps.
    pub(crate) fn run(&mut self, input: &[f64], steps: usize) -> &dyn Simulation {
        self.simulation.run(input, steps);
        &*self.simulation
    }

    /// An input at which `normal` times the state at `step` is greater than at `start` by more than
    /// `enough`, if moving towards the corners that the gradient points to finds one within the limits.
    pub(crate) fn climb(
        &mut self,
        step: usize,
        normal: ArrayView1<f64>,
        start: &[f64],
        enough: f64,
    ) -> Option<Input> {
        let height =
            |explorer: &mut Self, input: &[f64]| normal.dot(&aview1(explorer.run(input, step).state(step)));
        self.spend(step, 0).ok()?;
        let (mut input, mut level) = (start.to_vec(), height(self, start));
        for _ in 0..MOST_CLIMBS {
            self.spend(SIMULATIONS_PER_CLIMB * step, 0).ok()?;
            let slopes = self.simulation.gradient(&input, step, normal.to_owned());
            let corner = self.corner(slopes.view(), &input);
            let promise = slopes.dot(&(&aview1(&corner) - &aview1(&input)));
            let mut shares = SHARES.into_iter().filter(|share| share * promise > enough);
            let better = shares.find_map(|share| {
                let between = |(&from, &to): (&f64, &f64)| {
                    (to + (1.0 - share) * (from - to)).max(from.min(to)).min(from.max(to))
                };
                let mut trial: Vec<_> = input.iter().zip(&corner).map(between).collect();
                self.domain.pull_in(&mut trial);
                Some(height(self, &trial)).filter(|&new| new > level + enough).map(|new| (trial, new))
            });
            let Some(better) = better else { break };
            (input, level) = better;
        }
        let found = (input != start).then_some(input)?;
        self.bytes += size_of_val(&*found);
        Some(found.into())
    }

    fn free_axes(&self) -> Vec<usize> {
        let (lower, upper) = (self.domain.lower(), self.domain.upper());
        (0..lower.len()).filter(|&axis| lower[axis] < upper[axis]).collect()
    }

    /// The input that is furthest along `slopes`. An axis of the box with no slope stays as in `input`.
    fn corner(&self, slopes: ArrayView1<f64>, input: &[f64]) -> Vec<f64> {
        let (lower, upper) = (self.domain.lower(), self.domain.upper());
        let end = |(axis, &slope): (usize, &f64)| match slope.partial_cmp(&0.0) {
            Some(std::cmp::Ordering::Greater) => upper[axis],
            Some(std::cmp::Ordering::Less) => lower[axis],
            _ => input[axis],
        };
        let mut corner: Vec<_> = slopes.iter().enumerate().map(end).collect();
        let vertex =
            self.polytope.and_then(|set| set.extreme_point(slopes.slice(ndarray::s![..set.dim()])).ok());
        for (axis, x) in vertex.into_iter().flatten().enumerate() {
            corner[axis] = x.clamp(lower[axis], upper[axis]);
        }
        self.domain.pull_in(&mut corner);
        corner
    }
}
