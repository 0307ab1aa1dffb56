//! A proved bound on the distance from a polytope to the convex hull of the reachable set.
//!
//! The distance to a convex set is convex, so it is greatest at a vertex, and the vertices are found
//! exactly. Each is compared with a mix of simulated states. Any weights will do, since any mix of reached
//! states is in the hull; the propagator, or exact arithmetic, bounds how far each simulated state is from
//! a reached one.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array1, Array2, ArrayView1, aview1};
use reach_bounds::rounding::{TINY, add_up, gamma, inflate};
use reach_bounds::{Bounder, Bounds, Cell, Request};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, nearest_weights};

use super::cloud::Cloud;
use crate::monitor::Monitor;
use crate::search::Domain;
use crate::system::Bounders;

/// What one operation on the exact coordinates of a vertex costs, in multiply-adds.
const WORK_OF_A_BIG_PRODUCT: usize = 100;

pub(super) struct Prover<'a> {
    bounders: &'a dyn Bounders,
    bounder: Option<Box<dyn Bounder + 'a>>,
    bounds: Bounds,
    domain: &'a Domain,
    initial: &'a ConvexSet,
    /// An allowance for a simulation's rounding that is not worth reducing.
    negligible: f64,
    monitor: &'a Monitor,
}

impl<'a> Prover<'a> {
    pub(super) fn new(
        bounders: &'a dyn Bounders,
        domain: &'a Domain,
        initial: &'a ConvexSet,
        tolerance: f64,
        monitor: &'a Monitor,
    ) -> Self {
        Self {
            bounders,
            bounder: None,
            bounds: Bounds::default(),
            domain,
            initial,
            negligible: 0.05 * tolerance,
            monitor,
        }
    }

    /// The bound, and the states of the cloud that it rests on. `None` if no finite bound can be proved
    /// within the limits.
    pub(super) fn distance(&mut self, polytope: &Polytope, cloud: &Cloud) -> Option<(f64, BTreeSet<usize>)> {
        let facets = polytope.offsets().len();
        self.monitor.check(WORK_OF_A_BIG_PRODUCT * facets * facets * polytope.dim(), 0).ok()?;
        let (mut errors, mut greatest) = (BTreeMap::new(), 0.0_f64);
        let vertices = polytope.as_polyhedron().exact_vertices(&polytope.bounding_box().ok()?).ok()?;
        for vertex in vertices.outer_iter() {
            let mut mix = nearest_weights(cloud.states(), vertex).ok()?;
            mix.retain(|&(_, weight)| weight > 0.0);
            for &(index, _) in &mix {
                if let Entry::Vacant(entry) = errors.entry(index) {
                    entry.insert(self.error(cloud, index)?);
                }
            }
            let terms: Vec<_> =
                mix.iter().map(|&(index, weight)| (weight, cloud.state(index), &errors[&index])).collect();
            greatest = greatest.max(Some(distance_to_mix(vertex, &terms)).filter(|bound| bound.is_finite())?);
        }
        (!errors.is_empty()).then(|| (greatest, errors.into_keys().collect()))
    }

    /// Along each axis, how far a state of the cloud can be from one that is really reached.
    fn error(&mut self, cloud: &Cloud, index: usize) -> Option<Array1<f64>> {
        self.monitor.check(cloud.step() * self.domain.system().work_of_a_step(), 0).ok()?;
        // The noise of later steps has no effect, so any will do.
        let input = [cloud.input(index), &self.domain.lower()[cloud.input(index).len()..]].concat();
        let (state, inputs) = (cloud.state(index), self.around(&input)?);
        let bounded = self.enclose(&inputs, cloud.step()).and_then(|sides| furthest(state, &sides));
        let is_small = bounded.as_ref().is_some_and(|errors| errors.sum() <= self.negligible);
        if is_small || self.monitor.stopped().is_some() || inputs.lower() != inputs.upper() {
            return bounded;
        }
        // A loop that magnifies rounding makes the propagator's bounds far wider than the true error.
        let exact = self.domain.system().exact_state(&input, cloud.step());
        // Covered twice: each `x` is within `u |x|` of the exact state, and `add_up` in `furthest` allows
        // `4 u |x|`, of which its own roundings take half.
        let sides = exact.map(|exact| Vec::from_iter(exact.iter().map(|x| [x.next_down(), x.next_up()])));
        sides.and_then(|sides| furthest(state, &sides)).or(bounded)
    }

    /// The least and the greatest value that each state can have at `step`.
    fn enclose(&mut self, inputs: &Hyperrectangle, step: usize) -> Option<Vec<[f64; 2]>> {
        let (system, dim) = (self.domain.system(), self.initial.dim());
        let (mut objectives, window) = (system.objectives(), system.sample_window(step));
        for axis in Array2::<f64>::eye(dim).outer_iter() {
            objectives.push(window, (-&axis).view()).and(objectives.push(window, axis)).ok()?;
        }
        let all = Vec::from_iter(0..objectives.len() as u32);
        self.bounds.begin(&Cell::new(inputs), all.len());
        let bounder = self.bounder.get_or_insert_with(|| self.bounders.bounder());
        self.monitor.watch(&mut **bounder).bound(&Request::new(&objectives, &all), &mut self.bounds);
        Some((0..dim).map(|axis| [-self.bounds.upper(2 * axis), self.bounds.upper(2 * axis + 1)]).collect())
    }

    /// A small box around `input` that is proved to hold a true input. Only with an initial polytope that is
    /// too thin to hold an `f64` is it more than the point.
    fn around(&self, input: &[f64]) -> Option<Hyperrectangle> {
        let around = |point: &[f64], radius: f64| {
            let radii =
                Array1::from_shape_fn(
                    point.len(),
                    |axis| if axis < self.initial.dim() { radius } else { 0.0 },
                );
            Hyperrectangle::new(&aview1(point) - &radii, &aview1(point) + &radii).ok()
        };
        let ConvexSet::Polytope(initial) = self.initial else { return around(input, 0.0) };
        let state = &input[..initial.dim()];
        let size = initial.inner_point().iter().chain(state).fold(TINY, |size, x| size.max(x.abs()));
        let meets = |&radius: &f64| {
            let part =
                around(state, radius).and_then(|bounds| initial.as_polyhedron().exact_vertices(&bounds).ok());
            part.is_some_and(|vertices| !vertices.is_empty())
        };
        around(input, [0.0, 1e-13 * size, 1e-10 * size].into_iter().find(meets)?)
    }
}

/// Along each axis, a bound on the distance from `state` to any point between the `sides`, if it is finite.
fn furthest(state: &[f64], sides: &[[f64; 2]]) -> Option<Array1<f64>> {
    let along = |(&x, &[lower, upper]): (&f64, &[f64; 2])| {
        let ways = [add_up(x, -lower), add_up(upper, -x)];
        ways.iter().all(|way| way.is_finite()).then(|| ways[0].max(ways[1]))
    };
    state.iter().zip(sides).map(along).collect()
}

/// An upper bound on the distance between the point that `vertex` is rounded from and a mix of points.
/// Each term is a positive weight, a point, and how far the true point can be from it along each axis.
///
/// With `w` the sum of the weights, the difference is `sum(weight (vertex - point)) / w`.
fn distance_to_mix(vertex: ArrayView1<f64>, terms: &[(f64, &[f64], &Array1<f64>)]) -> f64 {
    let count = terms.len();
    let total: f64 = terms.iter().map(|term| term.0).sum();
    let along = |axis: usize| {
        let (mut sum, mut allowance) = (0.0, 0.0);
        for (weight, point, error) in terms {
            let difference = vertex[axis] - point[axis];
            sum += weight * difference;
            allowance += weight
                * (gamma(count + 1) * difference.abs() + f64::EPSILON * vertex[axis].abs() + error[axis]);
        }
        (sum.abs() + allowance) / total
    };
    // Only `sum` can cancel. All else is positive, so each axis errs by at most `2 count + 5` relative
    // roundings. Its square doubles them and adds one, the sum adds one for each axis, and the root's own
    // counts twice. The weights add up to about 1, so `TINY` under the root covers every underflow.
    let squares = (0..vertex.len()).map(|axis| along(axis).powi(2)).sum();
    inflate(squares, 4 * count + vertex.len() + 13).sqrt()
}

#[cfg(test)]
mod tests;
