//! `[[avoid]]`, `[[require]]` and `[[visit]]`.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use reach_analysis::{NonlinearProperty, PropertyKind, Region};
use reach_dynamics::NonlinearLoop;

use super::any::AnyProblem;
use super::document::Entry;
use super::{keys, sets};
use crate::FormatError;

const KINDS: [(&str, PropertyKind); 3] =
    [("avoid", PropertyKind::Avoid), ("require", PropertyKind::Require), ("visit", PropertyKind::Visit)];

/// The tables of all properties in the order of the file, each with its kind and its number among that kind.
pub(super) fn tables<'a>(root: &Entry<'a>) -> Vec<(Entry<'a>, PropertyKind, usize)> {
    let of_kind = |(key, kind)| {
        let items = root.get(key).into_iter().flat_map(|list| list.items());
        items.zip(1..).map(move |(table, number)| (table, kind, number))
    };
    let mut tables: Vec<_> = KINDS.into_iter().flat_map(of_kind).collect();
    tables.sort_by_key(|(table, ..)| table.position());
    tables
}

pub(super) fn read(root: &Entry, problem: &AnyProblem) -> Result<Vec<NonlinearProperty>, FormatError> {
    let (mut properties, mut names, mut as_expressions) = (Vec::new(), HashSet::new(), None);
    for (table, kind, number) in tables(root) {
        let table = table.table(keys::PROPERTY)?;
        let name =
            table.optional("name", |entry| entry.name())?.unwrap_or_else(|| format!("{kind} {number}"));
        if !names.insert(name.clone()) {
            return Err(
                table.error(format!("an earlier property is also named {name:?}; give each its own name"))
            );
        }
        let region = match sets::polyhedron(&table, ("the plant", problem.system().states(), "state"))? {
            Some(polyhedron) => polyhedron.into(),
            None => {
                let system = as_expressions.get_or_insert_with(|| problem.to_nonlinear_loop());
                conditions(&table.require("conditions")?, system.as_ref().map_err(Clone::clone)?)?
            }
        };
        let property = match kind {
            PropertyKind::Avoid => NonlinearProperty::avoid(name, region),
            PropertyKind::Require => NonlinearProperty::require(name, region),
            _ => NonlinearProperty::visit(name, region),
        };
        properties.push(match (table.get("steps"), table.get("times")) {
            (None, None) => property,
            (Some(steps), None) => property.during(step_range(&steps, problem.steps())?),
            (None, Some(times)) => property.during_times(time_range(&times, problem)?),
            (Some(_), Some(times)) => {
                return Err(times.fault(
                    "is given beside `steps`; keep `times` for every instant, or `steps` for the samples",
                ));
            }
        });
    }
    Ok(properties)
}

fn conditions(list: &Entry, system: &NonlinearLoop) -> Result<Region, FormatError> {
    let items = list.items();
    if items.is_empty() {
        return Err(list.mismatch("at least one condition, as in [\"x <= 1\"]"));
    }
    let conditions: Result<Vec<_>, _> = items.iter().map(|item| item.condition(system.plant())).collect();
    conditions.map(Region::from)
}

fn step_range(entry: &Entry, horizon: usize) -> Result<RangeInclusive<usize>, FormatError> {
    let [first, last] = window_ends(entry, "the first and the last step, as in [1, 6], or [6, 6] for one")?;
    if is_endless(entry) {
        return Ok(first.whole_number()?..=usize::MAX);
    }
    match (first.whole_number()?, last.whole_number()?) {
        (first, last) if first > last => Err(entry.mismatch("in order, the first step and then the last")),
        (_, last) if last > horizon => {
            Err(entry.mismatch(&format!("within the horizon of {horizon} steps, or end at inf")))
        }
        (first, last) => Ok(first..=last),
    }
}

fn time_range(entry: &Entry, problem: &AnyProblem) -> Result<RangeInclusive<f64>, FormatError> {
    let Some(period) = problem.system().sample_time() else {
        return Err(entry.fault(
            "needs a continuous-time plant, which has [plant.derivatives], or `a` and `b` with a `sample_time`; \
             for a map, give `steps`",
        ));
    };
    let [first, last] = window_ends(entry, "the first and the last instant in seconds, as in [0.5, 1]")?;
    match (first.number()?, last.number()?) {
        (first, _) if first < 0.0 => Err(entry.mismatch("from time 0 on")),
        (first, last) if first > last => Err(entry.mismatch("in order, the first instant and then the last")),
        (f64::INFINITY, _) => Err(entry.mismatch("from a finite time on")),
        (first, f64::INFINITY) => Ok(first..=f64::INFINITY),
        (_, last) if !problem.reaches(last) => Err(entry.mismatch(&format!(
            "within the horizon of {} steps of {period} s, or end at inf",
            problem.steps()
        ))),
        (first, last) => Ok(first..=last),
    }
}

fn window_ends<'a>(entry: &Entry<'a>, form: &str) -> Result<[Entry<'a>; 2], FormatError> {
    entry.items().try_into().map_err(|_| entry.mismatch(form))
}

/// Whether a window ends at `inf`.
pub(super) fn is_endless(window: &Entry) -> bool {
    window.items().last().is_some_and(|end| end.number() == Ok(f64::INFINITY))
}
