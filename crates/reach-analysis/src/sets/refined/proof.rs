//! A proved bound on the distance from a polytope to the convex hull of the reachable set.
//!
//! The distance to a convex set is convex, so it is greatest at a vertex, and the vertices are found
//! exactly. Each is compared with a mix of simulated states. Any weights will do, since any mix of reached
//! states is in the hull; the propagator bounds how far each simulated state is from a reached one.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array1, Array2, ArrayView1, aview1};
use reach_bounds::rounding::{TINY, add_up, gamma, inflate};
use reach_bounds::{Bounder, Bounds, Cell, Objectives, Propagator, Request};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, nearest_weights};

use super::cloud::Cloud;
use super::vertices::vertices;
use crate::search::Domain;

pub(super) struct Prover<'a> {
    propagator: &'a dyn Propagator,
    bounder: Option<Box<dyn Bounder + 'a>>,
    bounds: Bounds,
    domain: &'a Domain,
    initial: &'a ConvexSet,
}

impl<'a> Prover<'a> {
    pub(super) fn new(propagator: &'a dyn Propagator, domain: &'a Domain, initial: &'a ConvexSet) -> Self {
        Self { propagator, bounder: None, bounds: Bounds::default(), domain, initial }
    }

    /// The bound, and the states of the cloud that it rests on. `None` if no finite bound can be proved.
    pub(super) fn distance(&mut self, polytope: &Polytope, cloud: &Cloud) -> Option<(f64, BTreeSet<usize>)> {
        let (mut errors, mut greatest) = (BTreeMap::new(), 0.0_f64);
        for vertex in vertices(&polytope.bounding_box().ok()?, polytope.as_polyhedron())? {
            let mut mix = nearest_weights(cloud.states(), vertex.view()).ok()?;
            mix.retain(|&(_, weight)| weight > 0.0);
            for &(index, _) in &mix {
                if !errors.contains_key(&index) {
                    errors.insert(index, self.error(cloud, index)?);
                }
            }
            let terms: Vec<_> =
                mix.iter().map(|&(index, weight)| (weight, cloud.state(index), &errors[&index])).collect();
            greatest =
                greatest.max(Some(distance_to_mix(vertex.view(), &terms)).filter(|bound| bound.is_finite())?);
        }
        (!errors.is_empty()).then(|| (greatest, errors.into_keys().collect()))
    }

    /// Along each axis, how far a state of the cloud can be from one that is really reached.
    fn error(&mut self, cloud: &Cloud, index: usize) -> Option<Array1<f64>> {
        let (unrolled, state) = (self.domain.unrolled(), cloud.state(index));
        let mut objectives = Objectives::new(unrolled);
        for axis in Array2::eye(state.len()).outer_iter() {
            objectives.push(cloud.step(), axis).and(objectives.push(cloud.step(), (-&axis).view())).ok()?;
        }
        let all = Vec::from_iter(0..objectives.len() as u32);
        self.bounds.begin(&Cell::new(&self.around(cloud.input(index))?), all.len());
        let bounder = self.bounder.get_or_insert_with(|| self.propagator.prepare(unrolled));
        bounder.bound(&Request::new(&objectives, &all), &mut self.bounds);
        let error = |(axis, &x): (usize, &f64)| {
            let sides = [add_up(self.bounds.upper(2 * axis), -x), add_up(self.bounds.upper(2 * axis + 1), x)];
            sides.iter().all(|side| side.is_finite()).then(|| sides[0].max(sides[1]).max(0.0))
        };
        state.iter().enumerate().map(error).collect()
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
            let part = around(state, radius).and_then(|bounds| vertices(&bounds, initial.as_polyhedron()));
            part.is_some_and(|vertices| !vertices.is_empty())
        };
        around(input, [0.0, 1e-13 * size, 1e-10 * size].into_iter().find(meets)?)
    }
}

/// An upper bound on the distance between the point that `vertex` is rounded from and a mix of points.
/// Each term is a positive weight, a point, and how far the true point can be from it along each axis.
///
/// With `w` the sum of the weights, the difference is `sum(weight (vertex - point)) / w`.
fn distance_to_mix(vertex: ArrayView1<f64>, terms: &[(f64, &[f64], &Array1<f64>)]) -> f64 {
    let count = terms.len();
    let total = terms.iter().map(|term| term.0).sum::<f64>() * (1.0 - gamma(count));
    let along = |axis: usize| {
        let (mut sum, mut doubt) = (0.0, 0.0);
        for (weight, point, error) in terms {
            let difference = vertex[axis] - point[axis];
            sum += weight * difference;
            doubt += weight
                * (gamma(count + 1) * difference.abs() + f64::EPSILON * vertex[axis].abs() + error[axis]);
        }
        inflate((sum.abs() + doubt) / total, 3 * count + 4)
    };
    // Squares below `TINY` are covered by it, and the root is correctly rounded.
    inflate((0..vertex.len()).map(|axis| along(axis).powi(2)).sum(), vertex.len()).sqrt().next_up()
}
