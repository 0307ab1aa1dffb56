//! What noise and disturbances add to the bounds, which samples do not show and divisions hardly remove.

use ndarray::Array1;
use reach_bounds::Request;

use super::samples::Samples;
use super::shape::Shape;
use super::turn::Turn;
use crate::search::point_bounds::PointBounds;
use crate::search::route::{push_facet, width};
use crate::search::settings::Setup;

/// For each of `steps` and each normal of its shape, by how much the bound from the central start and parameters of
/// `setup` exceeds the central trajectory, which is the first of `samples`. It may be infinite.
pub(super) fn excesses(
    turn: &Turn,
    setup: Setup,
    steps: &[usize],
    shapes: &[Shape],
    samples: &Samples,
) -> Option<Vec<Array1<f64>>> {
    let (domain, width) = (setup.domain, width(turn.objectives.get(0)));
    let mut objectives = domain.system().objectives();
    for (&step, shape) in steps.iter().zip(shapes) {
        for normal in shape.normals().rows() {
            push_facet(&mut objectives, domain.system().sample_window(step), normal, width).ok()?;
        }
    }
    let (center, fixed) = (domain.center(), domain.layout().until(0));
    let [lower, upper] =
        [domain.lower(), domain.upper()].map(|ends| [&center[..fixed], &ends[fixed..]].concat());
    let (all, monitor): (Vec<_>, _) = ((0..objectives.len() as u32).collect(), turn.monitor());
    let (mut bounder, mut bounds) = (setup.bounders.bounder(), PointBounds::as_roots());
    let request = Request::new(&objectives, &all);
    let bounds = bounds.between(&lower, &upper, &mut monitor.watch(&mut *bounder), &request)?;

    let mut uppers = (0..all.len()).map(|i| bounds.upper(i));
    let of_a_step = shapes.iter().zip(&samples.clouds).map(|(shape, cloud)| {
        let central = shape.normals().dot(&cloud.row(0));
        central.iter().zip(uppers.by_ref()).map(|(central, upper)| (upper - central).max(0.0)).collect()
    });
    Some(of_a_step.collect())
}
