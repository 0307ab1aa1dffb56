//! Answers as text for people.

use ndarray::Array1;
use reach_core::{Counterexample, HullDistance, SafetyReport, Stats, Status, Step, Tube};

use crate::console::count;

/// As many states as fit beside the other columns.
const STATES_SHOWN: usize = 3;

/// A row for each step, with the range of the first states, and a summary.
pub(crate) fn sets(tube: &Tube, names: &[String]) -> String {
    let shown = &names[..names.len().min(STATES_SHOWN)];
    let mut header = ["step", "facets", "gap"].map(String::from).to_vec();
    if tube.steps().iter().any(|step| step.hull_distance().is_some()) {
        header.push("to inner set".into());
    }
    header.extend_from_slice(shown);
    let row = |step: &Step| {
        let mut cells =
            vec![step.index().to_string(), step.facets().len().to_string(), format!("{:.1e}", step.gap())];
        cells.extend(step.hull_distance().map(distance));
        cells.extend((0..shown.len()).map(|state| range(step, state, names.len())));
        cells
    };
    let table = aligned([header].into_iter().chain(tube.steps().iter().map(row)).collect(), flush_right);

    let facets = count(tube.steps().iter().map(|step| step.facets().len()).sum(), "facet");
    let (status, gap, tolerance) = (tube.status(), tube.gap(), tube.tolerance());
    let summary =
        format!("{status}: {facets}, widest gap {gap:.2e} (tolerance {tolerance:e}), {}", cost(tube.stats()));
    let is_loose = |step: &Step| step.hull_distance().is_some_and(|found| found.value() > tolerance);
    let caveat = match status {
        Status::Converged if tube.steps().iter().any(is_loose) => {
            "Every offset meets the tolerance, but some steps need more facets to come as near to the inner set."
        }
        Status::Converged => "",
        Status::PrecisionLimit => {
            "The sets are sound, but rounding keeps them from the tolerance; choose a larger one."
        }
        _ => "The sets are sound, but the search stopped before they met the tolerance.",
    };
    format!("{table}\n{summary}\n{caveat}")
}

/// The verdict alone on the first line, then that of each property, and any counterexample.
pub(crate) fn verdicts(report: &SafetyReport, names: &[String]) -> String {
    let mut text = format!("{}\n", report.verdict());
    for entry in report.properties() {
        let detail = match (entry.counterexample(), entry.verdict().reason()) {
            (Some(found), _) => format!(" at step {}", found.step()),
            (_, Some(reason)) => format!(" ({reason})"),
            _ => String::new(),
        };
        text += &format!("  {}: {}{detail}\n", entry.property().name(), entry.verdict());
    }
    if let Some(found) = report.counterexample() {
        text += &format!("\nThis trajectory violates {}:\n{}\n", found.property(), trajectory(found, names));
    }
    text + &cost(*report.stats())
}

pub(crate) fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.2} ms", 1e3 * seconds) } else { format!("{seconds:.2} s") }
}

/// Pads each column to its widest cell.
pub(crate) fn aligned(rows: Vec<Vec<String>>, pad: fn(&str, usize) -> String) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> = row.iter().zip(&widths).map(|(cell, &width)| pad(cell, width)).collect();
        format!("{}\n", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

fn flush_right(cell: &str, width: usize) -> String {
    format!("{cell:>width$}")
}

fn cost(stats: Stats) -> String {
    format!("{} in {}", count(stats.nodes() as usize, "node"), duration(stats.solve_time().as_secs_f64()))
}

/// Every digit is printed, so that the trajectory can be replayed.
fn trajectory(found: &Counterexample, names: &[String]) -> String {
    let header = ["step".to_owned()].into_iter().chain(names.iter().cloned()).collect();
    let states = found.states();
    let rows = states.outer_iter().enumerate().map(|(step, state)| {
        [step.to_string()].into_iter().chain(state.iter().map(|value| format!("{value:?}"))).collect()
    });
    aligned([header].into_iter().chain(rows).collect(), flush_right)
}

fn distance(found: HullDistance) -> String {
    let label = if found.is_proved() { "proved" } else { "estimated" };
    format!("{} {label}", outward(found.value(), 1.0))
}

/// Proved bounds on one state over the step's polytope.
fn range(step: &Step, state: usize, states: usize) -> String {
    let extent = |sign: f64| {
        let axis = Array1::from_shape_fn(states, |i| if i == state { sign } else { 0.0 });
        let facet = step.facets().iter().find(|facet| facet.normal() == axis);
        facet.map_or_else(
            || step.polytope().support(axis.view()).unwrap_or(f64::INFINITY),
            |facet| facet.offset(),
        )
    };
    format!("[{}, {}]", outward(-extent(-1.0), -1.0), outward(extent(1.0), 1.0))
}

/// Five significant digits, rounded towards `side` so that a bound stays one.
fn outward(value: f64, side: f64) -> String {
    if value == 0.0 || !value.is_normal() {
        return format!("{:?}", value + 0.0);
    }
    let exponent = value.abs().log10().floor() as i32;
    let print = |value: f64| match exponent {
        -3..=4 => format!("{value:.*}", (4 - exponent) as usize),
        _ => format!("{value:.4e}"),
    };
    let nearest = print(value);
    let printed: f64 = nearest.parse().unwrap_or(value);
    if side * (printed - value) >= 0.0 { nearest } else { print(printed + side * 10_f64.powi(exponent - 4)) }
}

#[cfg(test)]
mod tests {
    use super::outward;

    #[test]
    fn printed_bounds_enclose_their_value_closely() {
        let mut rng = fastrand::Rng::with_seed(1);
        let random = (0..10_000).map(|_| (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-30..30)));
        for value in random.chain([0.0, 1.0, 9.99999, -9.99999, 1.000001, 99999.9, 1e-310]) {
            let [lower, upper]: [f64; 2] = [-1.0, 1.0].map(|side| outward(value, side).parse().unwrap());
            assert!(lower <= value && value <= upper, "{value} is outside [{lower}, {upper}]");
            assert!(upper - lower <= 2e-4 * value.abs(), "[{lower}, {upper}] is wide around {value}");
        }
    }
}
