//! Chooses the normals of the steps' sets, from the witnesses of a first search along the axes.

use ndarray::{Array1, Array2, Axis, aview1};
use reach_numeric::vector::dot;
use reach_polytope::Hull;
use reach_templates::linalg::principal_axes;

use super::examine::Examiner;
use super::leaf::Proved;
use super::tuning::{ALIKE, FACES_PER_STATE};

pub(super) type Normals = Vec<Vec<f64>>;

/// `e_1` to `e_n`, and then their opposites.
pub(super) fn axes(states: usize) -> Normals {
    let axis = |row: usize| {
        (0..states).map(move |i| {
            if i != row % states {
                0.0
            } else if row < states {
                1.0
            } else {
                -1.0
            }
        })
    };
    (0..2 * states).map(|row| axis(row).collect()).collect()
}

/// The faces of the violated regions, carried back through the loop's Jacobian along each witness. While the loop is
/// affine, these are exactly the faces of the states that violate.
pub(super) fn carried_back(examiner: &mut Examiner, witnesses: &[Proved]) -> Normals {
    let (subject, mut faces) = (examiner.subject, Vec::new());
    for witness in witnesses {
        let gradients =
            examiner.simulator.gradients(subject.violation(witness.violation).depth, &witness.input);
        let outward = |gradient: &Array1<f64>| {
            unit(gradient.iter().take(subject.states()).map(|slope| 0.0 - slope).collect())
        };
        faces.extend(gradients.iter().filter_map(outward).enumerate());
    }
    // The faces that the witnesses are nearest to come first.
    faces.sort_by_key(|face| face.0);
    let (mut chosen, most) = (axes(subject.states()), (2 + FACES_PER_STATE) * subject.states());
    for (_, face) in faces {
        if chosen.len() < most && likeness(&face, &chosen) <= ALIKE {
            chosen.push(face);
        }
    }
    chosen
}

/// The principal axes of some `states` that violate, and their opposites.
pub(super) fn principal(states: &[&[f64]], dim: usize) -> Normals {
    let mut spread = Array2::zeros((states.len().max(dim), dim));
    let mean = states.iter().fold(Array1::zeros(dim), |sum: Array1<f64>, state| sum + aview1(state))
        / states.len().max(1) as f64;
    spread
        .axis_iter_mut(Axis(0))
        .zip(states)
        .for_each(|(mut row, state)| row.assign(&(&aview1(state) - &mean)));
    let found = principal_axes(spread).unwrap_or_default();
    found.outer_iter().flat_map(|axis| [axis.to_vec(), (0.0 - &axis).to_vec()]).collect()
}

/// The normals of the hull of some `states`, unless it cannot be found.
pub(super) fn of_hull(states: &[&[f64]]) -> Option<Normals> {
    let points = Array2::from_shape_vec((states.len(), states.first()?.len()), states.concat()).ok()?;
    Some(
        Hull::new(points.view())
            .ok()?
            .normals()
            .outer_iter()
            .filter_map(|normal| unit(normal.to_vec()))
            .collect(),
    )
}

/// Adds `candidates` to `normals` until there are `most`, each time the one that is least like those so far, and none
/// whose cosine to one of those is above `same`.
pub(super) fn extend(normals: &mut Normals, candidates: Normals, most: usize, same: f64) {
    let mut waiting: Vec<_> =
        candidates.into_iter().map(|normal| (likeness(&normal, normals), normal)).collect();
    while normals.len() < most {
        waiting.retain(|entry| entry.0 <= same);
        let Some(next) = (0..waiting.len()).min_by(|&a, &b| waiting[a].0.total_cmp(&waiting[b].0)) else {
            return;
        };
        let (_, normal) = waiting.swap_remove(next);
        waiting.iter_mut().for_each(|entry| entry.0 = entry.0.max(dot(&entry.1, &normal)));
        normals.push(normal);
    }
}

/// The greatest cosine of `normal` to one of `others`.
fn likeness(normal: &[f64], others: &Normals) -> f64 {
    others.iter().map(|other| dot(normal, other)).fold(-1.0, f64::max)
}

fn unit(mut vector: Vec<f64>) -> Option<Vec<f64>> {
    let length = Some(dot(&vector, &vector).sqrt()).filter(|length| length.is_normal())?;
    vector.iter_mut().for_each(|entry| *entry /= length);
    Some(vector)
}
