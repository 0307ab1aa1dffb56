//! Every step's normals, chosen and checked within the limits.

use std::panic::RefUnwindSafe;
use std::time::Instant;

use ndarray::{Array1, Array2};
use reach_bnb::{Limits, Status};
use reach_polytope::Polytope;
use reach_templates::{Template, TemplateError};

use crate::AnalysisError;
use crate::monitor::Monitor;

/// The share of the time limit in which the directions must be ready. The rest is for a search on boxes.
const SHARE_OF_TIME: f64 = 0.75;
/// How many copies of its normal a facet needs at once: the polytope's, the search's and the template's.
const COPIES_OF_A_NORMAL: usize = 3;
/// About how many bytes a facet takes beside its normal, in the search and in the result.
const BYTES_OF_A_FACET: usize = 300;

/// The limits on choosing directions.
pub(super) fn monitor(limits: &Limits, job_start: Instant) -> Monitor {
    let shortened = limits.time_limit().map(|time| limits.clone().time(time.mul_f64(SHARE_OF_TIME)));
    Monitor::new(shortened.unwrap_or_else(|| limits.clone()), job_start)
}

/// Says whether a template must stop, from its work and its number of directions.
pub(crate) type MustStop<'a> = dyn Fn(usize, usize) -> bool + Sync + RefUnwindSafe + 'a;

/// Asks a template for its directions for one problem.
pub(crate) type Ask<'a> = dyn Fn(&dyn Template, &MustStop) -> Result<Vec<Array2<f64>>, TemplateError> + 'a;

/// The template's normals, which may be anyone's, checked and of unit length.
///
/// A limit gives [`TemplateError::Stopped`], and `monitor` knows which.
pub(crate) fn normals(
    template: &dyn Template,
    ask: &Ask,
    (states, steps): (usize, usize),
    monitor: &Monitor,
) -> Result<Vec<Array2<f64>>, AnalysisError> {
    let bytes = COPIES_OF_A_NORMAL * size_of::<f64>() * states + BYTES_OF_A_FACET;
    let must_stop = |work, directions: usize| monitor.check(work, directions.saturating_mul(bytes)).is_err();
    let mut normals = ask(template, &must_stop)?;
    if normals.len() != steps {
        let message = format!("the template gave normals for {} steps, but there are {steps}", normals.len());
        return Err(AnalysisError::Invalid(message));
    }
    for mut normal in normals.iter_mut().flat_map(|normals| normals.rows_mut()) {
        if normal.len() != states {
            let found = normal.len();
            let message =
                format!("the template gave a normal of size {found}, but it must have size {states}");
            return Err(AnalysisError::Invalid(message));
        }
        let length = normal.dot(&normal).sqrt();
        if !length.is_normal() {
            return Err(AnalysisError::Invalid(format!("the template gave a normal of length {length}")));
        }
        if (length - 1.0).abs() > 1e-12 {
            normal /= length;
        }
    }
    Ok(normals)
}

/// For each step a polytope with its normals, which wants only its offsets. Showing that normals bound a
/// set can take a linear program, so it is done here, where a limit still leaves time for boxes.
pub(super) fn shapes(normals: Vec<Array2<f64>>, monitor: &Monitor) -> Result<Vec<Polytope>, AnalysisError> {
    let mut shapes: Vec<Polytope> = Vec::with_capacity(normals.len());
    for normals in normals {
        if let Some(same) = shapes.last().filter(|last| last.normals() == normals) {
            shapes.push(same.clone());
            continue;
        }
        let (count, states) = normals.dim();
        if !shapes.is_empty() && monitor.check(count * states * states, 0).is_err() {
            return Err(TemplateError::Stopped.into());
        }
        shapes.push(Polytope::with_member(normals, Array1::ones(count), Array1::zeros(states).view())?);
    }
    Ok(shapes)
}

/// The limit that stopped the choice of directions, or else the error, which is of another kind.
pub(crate) fn limit_behind(error: AnalysisError, monitor: &Monitor) -> Result<Status, AnalysisError> {
    monitor.stopped().filter(|_| error == TemplateError::Stopped.into()).ok_or(error)
}
