//! Gives each property to the analysis that can decide it.

use std::collections::HashMap;
use std::time::Instant;

use ndarray::{Array1, Array2, aview1};
use reach_core::{
    Condition, Limits, NonlinearLoop, NonlinearProperty, NonlinearVerification, Polyhedron, Property, Region,
    SafetyReport, Verification,
};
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
    let (start, observer) = (Instant::now(), options.observing(Phase::Verdicts));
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
    let expressions = problem.to_nonlinear_loop()?;
    let decide_nonlinear = |properties: Vec<NonlinearProperty>, limits| {
        let analysis = NonlinearVerification::new(&expressions, problem.initial()).properties(properties);
        analysis.limits(limits).observer(observer).run(problem.steps())
    };
    let Some(system) = problem.system().linear() else { return Ok(decide_nonlinear(properties, limits)?) };

    let (mut linear, mut others) = (Vec::new(), Vec::new());
    for property in properties {
        match as_linear(&property, &expressions) {
            Some(property) => linear.push(property),
            None => others.push(property),
        }
    }
    if linear.is_empty() {
        return Ok(decide_nonlinear(others, limits)?);
    }
    let mut report = decide_linear(system, linear)?;
    if !others.is_empty() {
        let left = limits.after(start.elapsed(), report.stats().nodes());
        report = report.merge(decide_nonlinear(others, left)?);
        let places: HashMap<_, _> =
            problem.properties().iter().map(NonlinearProperty::name).zip(0_usize..).collect();
        report.sort_by_key(|property| places[property.name()]);
    }
    Ok(report)
}

pub(crate) fn as_linear(property: &NonlinearProperty, system: &NonlinearLoop) -> Option<Property> {
    match property.region() {
        Region::Conditions(conditions) => {
            linear_property(&property.clone().with_region(polyhedron(conditions, system)?))
        }
        _ => linear_property(property),
    }
}

/// The region of `conditions`, if each is exactly a half-space with floats for its coefficients.
fn polyhedron(conditions: &[Condition], system: &NonlinearLoop) -> Option<Polyhedron> {
    let mut normals = Array2::zeros((conditions.len(), system.states()));
    let mut offsets = Array1::zeros(conditions.len());
    for (i, condition) in conditions.iter().enumerate() {
        // row x + constant >= 0 is (-row) x <= constant.
        let (row, constant) = system.plant().affine(&condition.slack())?;
        normals.row_mut(i).assign(&(0.0 - &aview1(&row)));
        offsets[i] = constant;
    }
    Polyhedron::new(normals, offsets).ok()
}
