//! The backward sets as text for people.

use reach_core::ndarray::Array1;
use reach_core::{BackwardSets, BackwardStep, CellVerdict, Polytope, Status};
use reach_study::AnyProblem;

use crate::console::count;
use crate::table::{STATES_SHOWN, aligned, cost, flush_right, outward};

/// The unsafe share, a row for each step with the range of the first states in its set, and a summary.
pub(crate) fn text(sets: &BackwardSets, problem: &AnyProblem) -> String {
    let shown = &problem.state_names()[..problem.state_names().len().min(STATES_SHOWN)];
    let header =
        ["step", "facets", "gap"].map(String::from).into_iter().chain(shown.iter().cloned()).collect();
    let row = |step: &BackwardStep| {
        let mut cells = vec![step.index().to_string()];
        if step.is_empty() {
            cells.push("empty".into());
            return cells;
        }
        let gap = if step.gap().is_finite() { format!("{:.1e}", step.gap()) } else { "no witness".into() };
        cells.extend([step.facets().len().to_string(), gap]);
        let range = |state| {
            format!(
                "[{}, {}]",
                outward(-support(step, state, -1.0), -1.0),
                outward(support(step, state, 1.0), 1.0)
            )
        };
        cells.extend((0..shown.len()).map(range));
        cells
    };
    let table = aligned([header].into_iter().chain(sets.steps().iter().map(row)).collect(), flush_right);

    let [least, most] = sets.unsafe_share();
    let unsafe_cells = sets.cells().iter().filter(|cell| cell.verdict() == CellVerdict::Unsafe).count();
    let (undecided, share_gap) =
        (sets.cells().len() - unsafe_cells, if most > 0.0 { (most - least) / most } else { 0.0 });
    let mut lines = vec![
        format!("unsafe share: [{}, {}]\n\n{table}", outward(least, -1.0), outward(most, 1.0)),
        format!(
            "{}: {} and {undecided} undecided, share gap {share_gap:.2e} (goal {:e}), {}",
            sets.status(),
            count(unsafe_cells, "unsafe cell"),
            sets.share_gap(),
            cost(sets.stats())
        ),
    ];
    if sets.status() != Status::Converged {
        lines.push(
            "The map and the sets are sound, but the search stopped before they were as tight as asked for."
                .into(),
        );
    }
    lines.extend(sets.reason().map(|reason| format!("The cause: {reason}.")));
    lines.join("\n")
}

/// A proved bound on `sign` times a state in the set of `step`. A facet along the axis spares a linear program.
fn support(step: &BackwardStep, state: usize, sign: f64) -> f64 {
    let axis =
        Array1::from_shape_fn(step.facets()[0].normal().len(), |i| if i == state { sign } else { 0.0 });
    let solved = || {
        let set = step.polyhedron()?;
        Polytope::new(set.normals().to_owned(), set.offsets().to_owned()).ok()?.support(axis.view()).ok()
    };
    let own = step.facets().iter().find(|facet| facet.normal() == axis).map(|facet| facet.offset());
    own.or_else(solved).unwrap_or(f64::INFINITY)
}
