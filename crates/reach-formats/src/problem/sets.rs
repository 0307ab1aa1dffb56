//! The initial set, and the regions of `[[avoid]]` and `[[require]]`.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use ndarray::{Array1, Array2};
use reach_analysis::Property;
use reach_polytope::{ConvexSet, Hyperrectangle, Polyhedron, Polytope, Zonotope};

use super::arrays::Size;
use super::document::Entry;
use super::keys;
use crate::FormatError;

const BOX: [&str; 2] = ["lower", "upper"];
const ZONOTOPE: [&str; 2] = ["center", "generators"];
const HALF_SPACES: [&str; 2] = ["normals", "offsets"];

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

/// The properties, in the order of the file.
pub(super) fn properties(root: &Entry, states: Size, horizon: usize) -> Result<Vec<Property>, FormatError> {
    let numbered = |kind| {
        (1..).zip(root.get(kind).into_iter().flat_map(|list| list.items())).map(move |item| (kind, item))
    };
    let mut entries: Vec<_> = numbered("avoid").chain(numbered("require")).collect();
    entries.sort_by_key(|(_, (_, entry))| entry.position());

    let (mut properties, mut names) = (Vec::new(), HashSet::new());
    for (kind, (number, entry)) in entries {
        let table = entry.table(keys::PROPERTY)?;
        let name =
            table.optional("name", |entry| entry.name())?.unwrap_or_else(|| format!("{kind} {number}"));
        if !names.insert(name.clone()) {
            return Err(
                table.error(format!("an earlier property is also named {name:?}; give each its own name"))
            );
        }
        let region = if form(&table, &[BOX, HALF_SPACES])? == BOX {
            let (lower, upper) = table.bounds(states)?;
            Polyhedron::from_bounds(lower, upper)
        } else {
            let (normals, offsets) = half_spaces(&table, states)?;
            Polyhedron::new(normals, offsets)
        };
        let region = region.map_err(|error| set_error(&table, &error))?;
        let steps = table.optional("steps", |entry| step_range(&entry, horizon))?;
        let property =
            if kind == "avoid" { Property::avoid(name, region) } else { Property::require(name, region) };
        properties.push(steps.into_iter().fold(property, Property::during));
    }
    Ok(properties)
}

/// The one pair of keys, among `forms`, that the table uses.
fn form(table: &Entry, forms: &[[&'static str; 2]]) -> Result<[&'static str; 2], FormatError> {
    let used: Vec<_> = forms.iter().filter(|keys| keys.iter().any(|key| table.get(key).is_some())).collect();
    let choices: Vec<_> = forms.iter().map(|[first, second]| format!("`{first}` and `{second}`")).collect();
    match used[..] {
        [form] => Ok(*form),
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

fn step_range(entry: &Entry, horizon: usize) -> Result<RangeInclusive<usize>, FormatError> {
    let [first, last] = &entry.items()[..] else {
        return Err(entry.mismatch("the first and the last step, as in [1, 6], or [6, 6] for one"));
    };
    match (first.whole_number()?, last.whole_number()?) {
        (first, last) if first > last => Err(entry.mismatch("in order, the first step and then the last")),
        (_, last) if last > horizon => Err(entry.mismatch(&format!("within the horizon of {horizon} steps"))),
        (first, last) => Ok(first..=last),
    }
}
