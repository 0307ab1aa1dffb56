//! A result's properties as regions to draw, and its invariants.

use ndarray::Array2;
use reach_core::{Condition, Expr, Polyhedron, Polytope};
use reach_formats::result::{self, Property, PropertyKind, ResultFile};
use reach_report::{Conditions, Invariant, Region, Verdict};

use crate::error::StudyError;

pub(crate) fn region(result: &ResultFile, property: &Property) -> Result<Region, StudyError> {
    let name = &property.name;
    let region = if property.conditions.is_empty() {
        let normals = matrix(&property.normals, result.state_names.len())?;
        let set =
            Polyhedron::new(normals, property.offsets.clone().into()).map_err(StudyError::in_scene(name))?;
        match property.kind {
            PropertyKind::Avoid => Region::avoid(name, set),
            PropertyKind::Visit => Region::visit(name, set),
            _ => Region::require(name, set),
        }
    } else {
        let conditions = conditions(result, property)?;
        match property.kind {
            PropertyKind::Avoid => Region::avoid_where(name, conditions),
            PropertyKind::Visit => Region::visit_where(name, conditions),
            _ => Region::require_where(name, conditions),
        }
    };
    let region = match property.times {
        Some([first, last]) => region.during_times(first..=last),
        None => region.during(property.steps[0]..=property.steps[1]),
    };
    let region = if property.is_endless() { region.for_all_time() } else { region };
    let found = property.verdict.map(|found| verdict(found, property.reason.as_deref()));
    Ok(found.into_iter().fold(region, Region::verdict))
}

pub(crate) fn invariant(result: &ResultFile, record: &result::Invariant) -> Result<Invariant, StudyError> {
    let set =
        Polytope::new(matrix(&record.normals, result.state_names.len())?, record.offsets.clone().into());
    let set = set.map_err(StudyError::in_scene("an invariant"))?;
    Ok(Invariant::new(set, record.entry, record.period).keeps(&record.properties, record.delay))
}

pub(crate) fn verdict(verdict: result::Verdict, reason: Option<&str>) -> Verdict {
    match verdict {
        result::Verdict::Safe => Verdict::Safe,
        result::Verdict::Unsafe => Verdict::Unsafe,
        result::Verdict::Unknown => Verdict::Unknown(reason.unwrap_or_default().to_owned()),
    }
}

pub(crate) fn matrix(rows: &[Vec<f64>], columns: usize) -> Result<Array2<f64>, StudyError> {
    Array2::from_shape_vec((rows.len(), columns), rows.concat())
        .map_err(StudyError::in_scene("a list of states"))
}

/// A region that depends on the parameters is drawn at the counterexample's, or else at their middles.
fn conditions(result: &ResultFile, property: &Property) -> Result<Conditions, StudyError> {
    let parsed: Result<Vec<_>, _> = property.conditions.iter().map(|text| Condition::parse(text)).collect();
    let mut conditions = Conditions::new(parsed.map_err(StudyError::in_scene(&property.name))?);
    let Some(plant) = &result.plant else { return Ok(conditions) };
    for constant in &plant.constants {
        conditions = conditions.define(&constant.name, constant.value);
    }
    let found =
        result.counterexample.as_ref().and_then(|found| found.parameters.as_deref()).unwrap_or_default();
    for (i, range) in plant.parameters.iter().enumerate() {
        conditions = conditions
            .parameter(&range.name, found.get(i).copied().unwrap_or(range.lower.midpoint(range.upper)));
    }
    for definition in &plant.definitions {
        let value = Expr::parse(&definition.expression).map_err(StudyError::in_scene(&definition.name))?;
        conditions = conditions.define(&definition.name, value);
    }
    Ok(conditions)
}
