//! Gives each property to the analysis that can decide it.

use reach_core::{Limits, NonlinearProperty, Property, SafetyReport, Verification};
use reach_formats::problem::{AnyProblem, linear_property};

use crate::error::StudyError;
use crate::options::{Options, Phase};

type Report = SafetyReport<NonlinearProperty>;

/// One report on all `properties`, in their order. A linear plant keeps those that the linear analysis can
/// state, which is faster and decides in exact arithmetic; the others get what is left of the limits.
pub(crate) fn search(
    problem: &AnyProblem,
    properties: Vec<NonlinearProperty>,
    options: &Options,
    limits: Limits,
) -> Result<Report, StudyError> {
    if properties.is_empty() {
        return Err(StudyError::Invalid(
            "there is nothing to verify; add an [[avoid]], a [[require]] or a [[visit]] table".into(),
        ));
    }
    let observer = options.observing(Phase::Verdicts);
    let decide_linear = |system, properties: Vec<Property>| {
        let analysis = Verification::new(system, problem.initial()).properties(properties);
        analysis.limits(limits.clone()).observer(observer).run(problem.steps()).map(Report::from)
    };
    // Writing a large plant as expressions has a cost, so it waits until a property needs it.
    if let Some(system) = problem.system().linear()
        && let Some(all) = properties.iter().map(linear_property).collect()
    {
        return Ok(decide_linear(system, all)?);
    }
Err(StudyError::Invalid("this build analyses only linear plants, at their samples".into()))
}
