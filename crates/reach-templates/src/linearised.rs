use ndarray::{Array1, Array2, Axis, s};
use reach_polytope::{ConvexSet, Zonotope};

use crate::directions::{axes, bounding, normalised, work_of_bounding};
use crate::linalg::{Inverse, rescaled};
use crate::transport::Transport;
use crate::{Context, Template, TemplateError};

/// A map that shrinks one direction by this much more than another counts as flattening it.
/// Beyond that, the faces of the image are too nearly parallel to bound a set.
const FLATTENED: f64 = 1e-11;
/// A zonotope with more pairs of faces than this gets one pair for each generator instead.
const MAX_FACE_PAIRS: f64 = 256.0;

/// The faces of the initial set, carried through the Jacobian of the loop along the trajectory of
/// the set's centre, with any noise at its centre too.
///
/// While the loop is affine and invertible on the set, these are exactly the faces of the reachable
/// set. Where the Jacobian flattens the set, the normals of its plane are added. From a step at
/// which the Jacobian overflows, the directions are the axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Linearised;

impl Template for Linearised {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        let (system, states) = (context.system(), context.system().states());
        let faces = faces(context.checked_initial()?)?;
        let network = system.network();
        let noise = context.noise_bounds().map(|(lower, upper)| lower.midpoint(upper));
        let mut input: Array1<_> = context.initial().center().into_iter().chain(noise).collect();
        let mut jacobian = Array2::eye(states);
        let mut steps = Vec::new();
        let work = states * context.work_of_a_step() + faces.len() * faces.nrows() + work_of_bounding(&faces);
        while steps.len() < context.steps() {
            context.checkpoint(work, steps.len() * faces.nrows())?;
            jacobian = rescaled(network.jacobian(input.view())?.slice(s![.., ..states]).dot(&jacobian));
            if !jacobian.iter().all(|entry| entry.is_finite()) {
                break;
            }
            let transport = Transport::from(Inverse::with_tolerance(jacobian.view(), FLATTENED)?);
            steps.push(bounding(without_repeats(&transport.apply(&faces))));
            let Ok(next) = network.evaluate(input.view()) else { break };
            input.slice_mut(s![..states]).assign(&next);
        }
        steps.resize(context.steps(), axes(states));
        Ok(steps)
    }

    fn kind_name(&self) -> Option<&str> {
        Some("linearised")
    }
}

/// The faces of a thin set are closer than a cosine can tell, so this compares the entries.
fn without_repeats(rows: &Array2<f64>) -> Array2<f64> {
    let same = |a: usize, b: usize| rows.row(a).iter().zip(rows.row(b)).all(|(x, y)| (x - y).abs() <= 1e-14);
    let first: Vec<_> =
        (0..rows.nrows()).filter(|&row| !(0..row).any(|earlier| same(earlier, row))).collect();
    rows.select(Axis(0), &first)
}

/// The unit normals of the set's faces.
fn faces(set: &ConvexSet) -> Result<Array2<f64>, TemplateError> {
    match set {
        ConvexSet::Zonotope(zonotope) => zonotope_faces(normalised(zonotope.generators(), 0.0)),
        ConvexSet::Polytope(polytope) => Ok(normalised(polytope.without_redundancy()?.normals(), 0.0)),
        _ => Ok(axes(set.dim())),
    }
}

/// The faces of the zonotope with these unit `generators`.
fn zonotope_faces(generators: Array2<f64>) -> Result<Array2<f64>, TemplateError> {
    let (count, dim) = generators.dim();
    if count == 0 {
        return Ok(axes(dim));
    }
    let inverse = Inverse::new(generators.t())?;
    let rank = dim - inverse.complement.nrows();
    // A pair of faces for each choice of one generator fewer than the rank.
    let pairs: f64 = (1..rank).map(|size| (count + 1 - size) as f64 / size as f64).product();
    if rank < count
        && pairs <= MAX_FACE_PAIRS
        && let Ok(polytope) = Zonotope::new(Array1::zeros(dim), generators)?.to_polytope()
    {
        return Ok(polytope.normals().to_owned());
    }
    Ok(Transport::from(inverse).apply(&axes(count)))
}
