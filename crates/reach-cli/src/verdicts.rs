//! Verdicts and counterexamples as text for people.

use reach_core::{Counterexample, Invariant, NonlinearProperty, PropertyKind, PropertyReport, SafetyReport};
use reach_study::{AnyProblem, Time};

use crate::table::{aligned, cost, flush_right};

/// The verdict alone on the first line, then that of each property, and any counterexample.
pub(crate) fn text(report: &SafetyReport<NonlinearProperty>, problem: &AnyProblem) -> String {
    let mut text = format!("{}\n", report.verdict());
    for entry in report.properties() {
        text += &format!("  {}: {}{}\n", entry.property().name(), entry.verdict(), detail(entry));
    }
    if let Some(reason) = report.reason()
        && report.properties().iter().all(|entry| entry.reason() != Some(reason))
    {
        text += &format!("The cause: {reason}.\n");
    }
    if let Some(found) = report.counterexample() {
        text +=
            &format!("\nThis trajectory violates {}:\n{}\n", found.property(), trajectory(found, problem));
    }
    text + &cost(*report.stats())
}

fn detail(entry: &PropertyReport<NonlinearProperty>) -> String {
    match (entry.counterexample(), entry.reason()) {
        (Some(_), _) if entry.property().kind() == PropertyKind::Visit => {
            " (a trajectory never visits it)".into()
        }
        (Some(found), _) => format!(" at {}", found.time().map_or(Time::Step(found.step()), Time::Seconds)),
        (_, Some(reason)) => format!(" ({reason})"),
        _ => entry.invariant().map(proof).unwrap_or_default(),
    }
}

fn proof(invariant: &Invariant) -> String {
    let (entry, period) = (invariant.entry(), invariant.period());
    let steps = if period == 1 { "step".into() } else { format!("{period} steps") };
    format!(" for all time (from step {entry} on, the state is in an invariant set every {steps})")
}

/// Every digit is printed, so that the trajectory can be replayed.
fn trajectory(found: &Counterexample, problem: &AnyProblem) -> String {
    let (witness, states) = (found.witness(), found.states());
    let plant = problem.system().nonlinear().map(|system| system.plant());
    let period = problem.system().sample_time().filter(|_| found.curve().is_some());

    let mut header = vec!["step".to_owned()];
    header.extend(period.map(|_| "time".to_owned()));
    header.extend_from_slice(problem.state_names());
    header.extend(plant.iter().flat_map(|plant| plant.disturbances()).map(|range| range.name.clone()));
    let mut rows = vec![header];
    for (step, state) in states.outer_iter().enumerate() {
        let mut row = vec![step.to_string()];
        row.extend(period.map(|period| Time::Seconds(step as f64 * period).to_string()));
        row.extend(state.iter().map(|value| format!("{value:?}")));
        // A disturbance is held from its row's sample to the next.
        if let Some(held) = witness.disturbances().filter(|held| step < held.nrows()) {
            row.extend(held.row(step).iter().map(|value| format!("{value:?}")));
        }
        rows.push(row);
    }

    let mut text = aligned(rows, flush_right);
    if let Some((plant, values)) = plant.zip(witness.parameters()) {
        let names = plant.parameters().iter().map(|range| &range.name);
        text += &format!("Its parameters are {}.\n", assignments(names, values));
    }
    if let Some((time, (_, curve))) = found.time().zip(found.curve())
        && let Some(state) = curve.outer_iter().next_back()
    {
        text += &format!("At {time:?} s it has {}.\n", assignments(problem.state_names(), state));
    }
    text
}

fn assignments<'a, 'b>(
    names: impl IntoIterator<Item = &'a String>,
    values: impl IntoIterator<Item = &'b f64>,
) -> String {
    let pairs: Vec<_> =
        names.into_iter().zip(values).map(|(name, value)| format!("{name} = {value:?}")).collect();
    pairs.join(", ")
}
