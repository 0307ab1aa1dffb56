use reach_polytope::ConvexSet;

use crate::AnalysisError;
use crate::exact::{InputSet, Variable, constraints_of};
use crate::monitor::Monitor;

/// The inputs within `ranges` whose first coordinates give a state of `initial`. `inside` is one, or nearly so.
pub(super) fn exact_inputs(
    initial: &ConvexSet,
    ranges: Vec<(f64, f64)>,
    inside: &[f64],
    monitor: &Monitor,
) -> Result<InputSet, AnalysisError> {
    let cuts = match initial {
        ConvexSet::Polytope(set) => constraints_of(Variable::Input, set.as_polyhedron()),
        _ => Vec::new(),
    };
    // Every property of an empty set holds, which is not what its author wants to hear.
    InputSet::from_floats(ranges, cuts, inside, monitor).ok_or_else(|| {
        let message =
            "the initial polytope is empty: its half-spaces miss each other by a rounding error; widen it";
        AnalysisError::Invalid(message.into())
    })
}
