//! The properties' windows, under a horizon that an option may have changed.

use reach_core::{NonlinearProperty, PropertyKind};
use reach_formats::problem::{AnyProblem, When, periods_in};

use crate::error::StudyError;
use crate::notes::Note;
use crate::time::Time;

/// The properties, each with its window cut to the horizon, unless it is endless. The problem had `own_steps` when it was stated.
pub(crate) fn within_horizon(
    problem: &AnyProblem,
    own_steps: usize,
    notes: &mut Vec<Note>,
) -> Result<Vec<NonlinearProperty>, StudyError> {
    problem.properties().iter().map(|property| fit(problem, property, own_steps, notes)).collect()
}

fn fit(
    problem: &AnyProblem,
    property: &NonlinearProperty,
    own_steps: usize,
    notes: &mut Vec<Note>,
) -> Result<NonlinearProperty, StudyError> {
    if property.is_endless() {
        return Ok(property.clone());
    }
    let (name, steps) = (property.name().to_owned(), problem.steps());
    let period = problem.system().sample_time().unwrap_or(1.0);
    let in_periods = |time| match time {
        Time::Step(step) => step as f64,
        Time::Seconds(seconds) => periods_in(seconds, period),
    };
    let ([start, end, horizon], cut) = match problem.when(property) {
        When::Samples(window) => {
            let (first, last) = window.into_inner();
            ([first, last, steps].map(Time::Step), property.clone().during(first..=last.min(steps)))
        }
        // The analysis refuses instants of a map, and a window that is missing follows the horizon by itself.
        When::Instants(_) if problem.system().sample_time().is_none() || property.times().is_none() => {
            return Ok(property.clone());
        }
        When::Instants(window) => {
            let ((first, last), horizon) = (window.into_inner(), steps as f64 * period);
            let kept = if problem.reaches(last) { last } else { horizon.max(first) };
            ([first, last, horizon].map(Time::Seconds), property.clone().during_times(first..=kept))
        }
    };
    let refuse = |fault| {
        Err(StudyError::Invalid(format!("the property `{name}` {fault}, but the horizon is {horizon}")))
    };
    if in_periods(start) > steps as f64 {
        return refuse(format!("starts at {start}"));
    }
    if in_periods(end) > steps as f64 {
        // A shorter window makes a visit harder, so `unsafe` would be said of another property. One that
        // passes the problem's own horizon is a mistake in the problem.
        if property.kind() == PropertyKind::Visit || in_periods(end) > own_steps as f64 {
            return refuse(format!("lasts until {end}"));
        }
        notes.push(Note::WindowCut { property: name, end, horizon });
    } else if in_periods(end) == own_steps as f64 && own_steps < steps {
        notes.push(Note::WindowKept { property: name, end, horizon });
    }
    Ok(cut)
}
