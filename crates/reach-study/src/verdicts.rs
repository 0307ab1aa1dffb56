//! Gives each property to the analysis that can decide it.

use std::collections::{BTreeMap, HashMap};
use std::time::Instant;

use ndarray::{Array1, Array2, aview1};
use reach_core::{
    Condition, EndlessVerification, Limits, NonlinearLoop, NonlinearProperty, NonlinearVerification,
    Polyhedron, Region, SafetyReport, Verification,
};
use reach_formats::problem::AnyProblem;

use crate::error::StudyError;
use crate::options::{Options, Phase};

type Report = SafetyReport<NonlinearProperty>;

/// One report on all `properties`, in their order. A linear plant keeps those that the linear analysis can
/// state, which is faster and decides in exact arithmetic; the others get what is left of the limits. Those
/// for all time come last.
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
    let (start, mut groups, mut expressions) = (Instant::now(), BTreeMap::<_, Vec<_>>::new(), None);
    for mut property in properties {
        let is_linear = |property: &NonlinearProperty| {
            problem.system().linear().is_some()
                && property.times().is_none()
                && property.clone().during(0..=0).to_linear().is_some()
        };
        // Writing a large plant as expressions has a cost, so it waits until a property needs it.
        if !is_linear(&property) && expressions.is_none() {
            expressions = Some(problem.to_nonlinear_loop()?);
        }
        if let (Region::Conditions(conditions), Some(system)) = (property.region(), &expressions) {
            let flat = polyhedron(conditions, system).map(|region| property.clone().with_region(region));
            property = flat.filter(is_linear).unwrap_or(property);
        }
        groups.entry((property.is_endless(), !is_linear(&property))).or_default().push(property);
    }

    let (initial, observer) = (problem.initial(), options.observing(Phase::Verdicts));
    let mut reports: Vec<Report> = Vec::new();
    for ((is_endless, is_nonlinear), properties) in groups {
        let limits = limits.after(start.elapsed(), reports.iter().map(|report| report.stats().nodes()).sum());
        // The builders have the same methods, and no trait in common.
        macro_rules! prepared {
            ($analysis:expr, $properties:expr) => {
                $analysis.properties($properties).limits(limits).observer(observer)
            };
        }
        let (linear, steps) = (problem.system().linear().filter(|_| !is_nonlinear), problem.steps());
        reports.push(match (linear, &expressions, is_endless) {
            (Some(system), _, false) => {
                let properties = properties.iter().filter_map(NonlinearProperty::to_linear);
                prepared!(Verification::new(system, initial), properties).run(steps)?.into()
            }
            (Some(system), _, true) => {
                prepared!(EndlessVerification::linear(system, initial), properties).run()?
            }
            (_, Some(system), false) => {
                prepared!(NonlinearVerification::new(system, initial), properties).run(steps)?
            }
            (_, Some(system), true) => {
                prepared!(EndlessVerification::nonlinear(system, initial), properties).run()?
            }
            (None, None, _) => unreachable!("a property that is not linear has made the expressions"),
        });
    }
    let mut report = reports.into_iter().reduce(Report::merge).expect("there is a property");
    let places: HashMap<_, _> =
        problem.properties().iter().map(NonlinearProperty::name).zip(0_usize..).collect();
    report.sort_by_key(|property| places[property.name()]);
    Ok(report)
}

/// The region of `conditions`, if each is exactly a half-space with floats for its coefficients.
pub(crate) fn polyhedron(conditions: &[Condition], system: &NonlinearLoop) -> Option<Polyhedron> {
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
