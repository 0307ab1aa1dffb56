//! The shadows of polyhedra, which may be unbounded, on the states that a figure shows.

use std::collections::BTreeSet;

use ndarray::{Array1, Array2, Axis};
use reach_polytope::{Hyperrectangle, Polyhedron, Polytope, SetError};

use crate::figure::Interval;
use crate::region::{Shape, limited_states};
use crate::{ReportError, Scene};

/// How far to follow the regions along the states that they limit and that are not `shown`. Only those
/// states' ranges matter, and each costs two linear programs for each step.
pub(super) fn far(scene: &Scene, shown: &[usize]) -> Result<f64, ReportError> {
    let limited = scene.regions.iter().flat_map(|region| match &region.shape {
        Shape::Flat(set) => limited_states(set).collect(),
        Shape::Curved(_) => Vec::new(),
    });
    let hidden = Vec::from_iter(limited.filter(|state| !shown.contains(state)).collect::<BTreeSet<_>>());
    Ok(scene.far(&if hidden.is_empty() { Vec::new() } else { scene.ranges(&hidden)? }))
}

pub(super) fn shadow(
    set: &Polyhedron,
    pair: [usize; 2],
    window: [Interval; 2],
    far: f64,
) -> Result<Option<Array2<f64>>, SetError> {
    within(set, &pair, &window, far)?.map(|part| Ok(part.project(0, 1)?.vertices().to_owned())).transpose()
}

/// The part of `set` in which the `shown` states, which come first, are in their windows.
pub(super) fn within(
    set: &Polyhedron,
    shown: &[usize],
    windows: &[Interval],
    far: f64,
) -> Result<Option<Polytope>, SetError> {
    let hidden = limited_states(set).filter(|state| !shown.contains(state));
    let states: Vec<usize> = shown.iter().copied().chain(hidden).collect();
    let lower = Array1::from_shape_fn(states.len(), |index| windows.get(index).map_or(-far, |w| w.lower));
    let upper = Array1::from_shape_fn(states.len(), |index| windows.get(index).map_or(far, |w| w.upper));
    let faces = Polyhedron::new(set.normals().select(Axis(1), &states), set.offsets().to_owned())?;
    match Polytope::from(&Hyperrectangle::new(lower, upper)?).intersection(&faces) {
        Err(SetError::Empty) => Ok(None),
        other => other.map(Some),
    }
}
