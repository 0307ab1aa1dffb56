//! The initial set, and the regions of properties.

use ndarray::{Array1, Array2};
use reach_polytope::{ConvexSet, Hyperrectangle, Polyhedron, Polytope, Zonotope};

use super::arrays::Size;
use super::document::Entry;
use crate::FormatError;

/// The keys of each way to give a set.
type Form = &'static [&'static str];

const BOX: Form = &["lower", "upper"];
const ZONOTOPE: Form = &["center", "generators"];
const HALF_SPACES: Form = &["normals", "offsets"];
const CONDITIONS: Form = &["conditions"];

pub(super) fn initial(root: &Entry, states: Size) -> Result<ConvexSet, FormatError> {
    let table = root.require("initial")?;
    let set = match form(&table, &[BOX, ZONOTOPE, HALF_SPACES])? {
        BOX => {
            let (lower, upper) = table.bounds(states)?;
            Hyperrectangle::new(lower, upper).map(ConvexSet::from)
        }
        ZONOTOPE => {
            let (center, generators) =
                (table.require("center")?.vector(states)?, table.require("generators")?);
            let is_point = generators.items().is_empty();
            let generators = if is_point { Array2::zeros((1, states.1)) } else { generators.rows(states)? };
            Zonotope::new(center, generators).map(ConvexSet::from)
        }
        _ => {
            let (normals, offsets) = half_spaces(&table, states)?;
            Polytope::new(normals, offsets).map(ConvexSet::from)
        }
    };
    set.map_err(|error| set_error(&table, &error))
}

/// The box or the half-spaces of a property, or `None` if it has `conditions` instead.
pub(super) fn polyhedron(table: &Entry, states: Size) -> Result<Option<Polyhedron>, FormatError> {
    let region = match form(table, &[BOX, HALF_SPACES, CONDITIONS])? {
        BOX => {
            let (lower, upper) = table.bounds(states)?;
            Polyhedron::from_bounds(lower, upper)
        }
        HALF_SPACES => {
            let (normals, offsets) = half_spaces(table, states)?;
            Polyhedron::new(normals, offsets)
        }
        _ => return Ok(None),
    };
    region.map(Some).map_err(|error| set_error(table, &error))
}

/// The one of `forms` whose keys the table uses.
fn form(table: &Entry, forms: &[Form]) -> Result<Form, FormatError> {
    let used: Vec<_> = forms.iter().filter(|keys| keys.iter().any(|key| table.get(key).is_some())).collect();
    let choices: Vec<_> = forms.iter().map(|keys| format!("`{}`", keys.join("` and `"))).collect();
    match used[..] {
        [form] => Ok(form),
        [] => Err(table.fault(format!("holds no set; give {}", choices.join(", or ")))),
        _ => Err(table.fault(format!("mixes two kinds of set; give only {}", choices.join(", or only ")))),
    }
}

fn half_spaces(table: &Entry, states: Size) -> Result<(Array2<f64>, Array1<f64>), FormatError> {
    let entry = table.require("normals")?;
    let normals = entry.rows(states)?;
    let offsets = table.require("offsets")?.vector((entry.key(), normals.nrows(), "row"))?;
    Ok((normals, offsets))
}

/// The sets name their arguments as the file names its keys.
fn set_error(table: &Entry, error: &reach_polytope::SetError) -> FormatError {
    let message = error.to_string();
    match table.get(message.split([' ', '[']).next().unwrap_or_default()) {
        Some(entry) => entry.error(format!("{}.{message}", table.key())),
        None => table.error(message),
    }
}
