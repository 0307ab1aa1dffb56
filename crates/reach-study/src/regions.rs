//! A result's properties as regions to draw.

use ndarray::Array2;
use reach_core::{Polyhedron};
use reach_formats::result::{self, Property, PropertyKind, ResultFile};
use reach_report::{Region, Verdict};

use crate::error::StudyError;

pub(crate) fn region(result: &ResultFile, property: &Property) -> Result<Region, StudyError> {
    let name = &property.name;
    let region = if property.conditions.is_empty() {
        let normals = matrix(&property.normals, result.state_names.len())?;
        let set =
            Polyhedron::new(normals, property.offsets.clone().into()).map_err(StudyError::in_scene(name))?;
        match property.kind {
            PropertyKind::Avoid => Region::avoid(name, set),
            PropertyKind::Visit => return Err(StudyError::Invalid("this build analyses only linear plants, at their samples".into())),
            _ => Region::require(name, set),
        }
    } else {
return Err(StudyError::Invalid("this build analyses only linear plants, at their samples".into()));
    };
    let region = match property.times {
        Some(_) => return Err(StudyError::Invalid("this build analyses only linear plants, at their samples".into())),
        None => region.during(property.steps[0]..=property.steps[1]),
    };
    let found = property.verdict.map(|found| verdict(found, property.reason.as_deref()));
    Ok(found.into_iter().fold(region, Region::verdict))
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

