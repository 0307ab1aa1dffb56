use ndarray::{Array1, Array2, Axis, s};
use reach_polytope::{ConvexSet, Zonotope};

use crate::centre::CentreTrajectory;
use crate::context::Task;
use crate::directions::{axes, bounding, normalised, work_of_bounding};
use crate::linalg::{Inverse, rescaled};
use crate::transport::Transport;
use crate::{Context, NonlinearContext, Template, TemplateError};

/// A map that shrinks one direction by this much more than another counts as flattening it.
/// Beyond that, the faces of the image are too nearly parallel to bound a set.
const FLATTENED: f64 = 1e-11;
/// A zonotope with more pairs of faces than this gets one pair for each generator instead.
const MAX_FACE_PAIRS: f64 = 256.0;

/// The faces of the initial set, carried through the Jacobian of the loop along the trajectory of
/// the set's centre, with any noise, parameters and disturbances at their centres too.
///
/// While the loop is affine and invertible on the set, these are exactly the faces of the reachable
/// set. Where the Jacobian flattens the set, the normals of its plane are added. From a step at
/// which the Jacobian overflows or the trajectory has a fault, the directions are the axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Linearised;

impl Template for Linearised {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        let (network, states) = (context.system().network(), context.system().states());
        let noise = context.noise_bounds().map(|(lower, upper)| lower.midpoint(upper));
        let mut input: Array1<_> =
            context.task.checked_initial()?.center().into_iter().chain(noise).collect();
        let work = states * context.work_of_a_step();
        carried_faces(context.task, || {
            let jacobian = network.jacobian(input.view()).ok()?.slice_move(s![.., ..states]);
            let next = network.evaluate(input.view()).ok()?;
            input.slice_mut(s![..states]).assign(&next);
            Some((jacobian, work))
        })
    }

    fn nonlinear_directions(&self, context: &NonlinearContext) -> Result<Vec<Array2<f64>>, TemplateError> {
        let mut centre = CentreTrajectory::new(context)?;
        carried_faces(context.task, || {
            centre.advance().map(|(jacobians, work)| (jacobians.closed_loop, work))
        })
    }

    fn kind_name(&self) -> Option<&str> {
        Some("linearised")
    }
}

/// `advance` gives the Jacobian of each step in turn with the work that it took, while there is one.
fn carried_faces(
    task: Task,
    mut advance: impl FnMut() -> Option<(Array2<f64>, usize)>,
) -> Result<Vec<Array2<f64>>, TemplateError> {
    let faces = faces(task.checked_initial()?)?;
    let work_on_faces = faces.len() * faces.nrows() + work_of_bounding(&faces);
    let (mut jacobian, mut steps) = (Array2::eye(task.states), Vec::new());
    while steps.len() < task.steps {
        let Some((of_step, work)) = advance() else { break };
        task.checkpoint(work + work_on_faces, steps.len() * faces.nrows())?;
        jacobian = rescaled(of_step.dot(&jacobian));
        if !jacobian.iter().all(|entry| entry.is_finite()) {
            break;
        }
        let transport = Transport::from(Inverse::with_tolerance(jacobian.view(), FLATTENED)?);
        steps.push(bounding(without_repeats(&transport.apply(&faces))));
    }
    steps.resize(task.steps, axes(task.states));
    Ok(steps)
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
