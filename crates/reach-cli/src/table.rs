//! The sets as a table for people.

use reach_core::{Facet, HullDistance, Stats, Status, Step, Tube, UnboundedStep};
use reach_study::{AnyProblem, Time, duration_text};

use crate::console::count;

/// As many states as fit beside the other columns.
const STATES_SHOWN: usize = 3;

/// A row for each step, with the range of the first states, and a summary. Without `has_time`, the ranges that
/// take a linear program are left out, except in the last row.
pub(crate) fn sets(tube: &Tube, problem: &AnyProblem, has_time: impl Fn() -> bool) -> String {
    let names = problem.state_names();
    // Sets that cover every instant are read by the clock as well as by the step.
    let period =
        problem.system().sample_time().filter(|_| tube.steps().iter().all(|step| step.between().is_some()));
    let shown = &names[..names.len().min(STATES_SHOWN)];
    let mut header = ["step", "facets", "gap"].map(String::from).to_vec();
    if period.is_some() {
        header.insert(1, "time".into());
    }
    let has_distances = tube.steps().iter().any(|step| step.hull_distance().is_some());
    if has_distances {
        header.push("to inner set".into());
    }
    header.extend_from_slice(shown);
    let first_cells = |index: usize, facets: &[Facet], gap: String| {
        let time = period.map(|period| Time::Seconds(index as f64 * period).to_string());
        [index.to_string()].into_iter().chain(time).chain([facets.len().to_string(), gap]).collect::<Vec<_>>()
    };
    let row = |step: &Step| {
        let mut cells = first_cells(step.index(), step.facets(), format!("{:.1e}", step.gap()));
        cells.extend(has_distances.then(|| step.hull_distance().map_or("not measured".into(), distance)));
        let may_solve = step.index() == tube.steps().len() || has_time();
        let interval = |[lower, upper]: [f64; 2]| match may_solve || (lower.is_finite() && upper.is_finite())
        {
            true => range_text([lower, upper]),
            false => "not computed".into(),
        };
        cells.extend(ranges(step, shown.len(), may_solve).into_iter().map(interval));
        cells
    };
    let unbounded_row = |step: &UnboundedStep| {
        let mut cells = first_cells(step.index(), step.facets(), "unbounded".into());
        cells.extend(has_distances.then(|| "not measured".into()));
        cells.extend(axis_ranges(step.facets(), shown.len()).into_iter().map(range_text));
        cells
    };
    let rows = tube.steps().iter().map(row).chain(tube.unbounded_steps().iter().map(unbounded_row));
    let table = aligned([header].into_iter().chain(rows).collect(), flush_right);

    let facets = count(tube.steps().iter().map(|step| step.facets().len()).sum(), "facet");
    let (status, gap, tolerance) = (tube.status(), tube.gap(), tube.tolerance());
    let (search, total) = (cost(tube.stats()), duration_text(tube.stats().total_time().as_secs_f64()));
    let summary = format!(
        "{status}: {facets}, widest gap {gap:.2e} (tolerance {tolerance:e}), {search} ({total} in all)"
    );
    let is_loose = |step: &Step| step.hull_distance().is_some_and(|found| found.value() > tolerance);
    let caveat = match status {
        Status::Converged if tube.steps().iter().any(is_loose) => {
            "Every offset meets the tolerance, but some steps need more facets to come as near to the inner set."
        }
        Status::Converged => "",
        _ if !tube.unbounded_steps().is_empty() => {
            "The bounds are sound, but the steps marked unbounded have no set."
        }
        Status::PrecisionLimit => {
            "The sets are sound, but rounding keeps them from the tolerance; choose a larger one."
        }
        _ => "The sets are sound, but the search stopped before they met the tolerance.",
    };
    let reason = tube.reason().map(|reason| format!("\nThe cause: {reason}.")).unwrap_or_default();
    format!("{table}\n{summary}\n{caveat}{reason}")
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

pub(crate) fn flush_right(cell: &str, width: usize) -> String {
    format!("{cell:>width$}")
}

pub(crate) fn cost(stats: Stats) -> String {
    let restarts =
        (stats.restarts() > 0).then(|| format!(" and {}", count(stats.restarts() as usize, "restart")));
    format!(
        "{}{} in {}",
        count(stats.nodes() as usize, "node"),
        restarts.unwrap_or_default(),
        duration_text(stats.solve_time().as_secs_f64())
    )
}

fn distance(found: HullDistance) -> String {
    let label = if found.is_proved() { "proved" } else { "estimated" };
    format!("{} {label}", outward(found.value(), 1.0))
}

fn range_text([lower, upper]: [f64; 2]) -> String {
    format!("[{}, {}]", outward(lower, -1.0), outward(upper, 1.0))
}

/// What the facets along the axes say of the first `count` states. That needs no linear program.
fn axis_ranges(facets: &[Facet], count: usize) -> Vec<[f64; 2]> {
    let mut ranges = vec![[f64::NEG_INFINITY, f64::INFINITY]; count];
    for facet in facets {
        let mut entries = facet.normal().into_iter().enumerate().filter(|(_, entry)| **entry != 0.0);
        match (entries.next(), entries.next()) {
            (Some((state, &-1.0)), None) if state < count => ranges[state][0] = -facet.offset(),
            (Some((state, &1.0)), None) if state < count => ranges[state][1] = facet.offset(),
            _ => {}
        }
    }
    ranges
}

/// Proved bounds on each of the first `count` states over the step's polytope.
fn ranges(step: &Step, count: usize, may_solve: bool) -> Vec<[f64; 2]> {
    let mut ranges = axis_ranges(step.facets(), count);
    let open: Vec<_> =
        (0..count).filter(|&state| ranges[state].iter().any(|end| end.is_infinite())).collect();
    if may_solve && !open.is_empty() {
        for (&state, [lower, upper]) in
            open.iter().zip(step.polytope().quick_ranges(&open).unwrap_or_default())
        {
            ranges[state] = [ranges[state][0].max(lower), ranges[state][1].min(upper)];
        }
    }
    ranges
}

/// Five significant digits, rounded towards `side` so that a bound stays one.
fn outward(value: f64, side: f64) -> String {
    if value.is_subnormal() {
        return outward(if value * side > 0.0 { side * f64::MIN_POSITIVE } else { 0.0 }, side);
    }
    if !value.is_normal() {
        return format!("{:?}", value + 0.0);
    }
    let exponent = value.abs().log10().floor() as i32;
    let print = |value: f64| match exponent {
        -3..=4 => format!("{value:.*}", (4 - exponent) as usize),
        _ => format!("{value:.4e}"),
    };
    let nearest = print(value);
    let printed: f64 = nearest.parse().unwrap_or(value);
    // Text that reads back as the value may still lie on either side of it, as 0.1 does.
    let is_outside = if printed == value { has_five_digits(value) } else { side * (printed - value) > 0.0 };
    if is_outside { nearest } else { print(value + side * 10_f64.powf(f64::from(exponent - 4))) }
}

/// Whether five significant digits give `value` exactly.
fn has_five_digits(value: f64) -> bool {
    /// No `f64` has more digits than this after its first.
    const ALL_DIGITS: usize = 766;
    let text = format!("{:.ALL_DIGITS$e}", value.abs());
    text.bytes().skip("1.2345".len()).take_while(|&digit| digit != b'e').all(|digit| digit == b'0')
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use reach_core::{Activation, ClosedLoop, Custom, Hyperrectangle, Network, Plant, Reachability};
    use reach_study::AnyProblem;
    use reach_testkit::Exact;

    use super::{outward, sets};

    #[test]
    fn a_table_that_is_out_of_time_solves_only_for_its_last_row() {
        let controller = Network::sequential([(array![[0.0, 0.0]], array![0.0], Activation::Identity)]);
        let plant = Plant::new(array![[1.0, 0.0], [0.0, 1.0]], array![[0.0], [0.0]]).unwrap();
        let system = ClosedLoop::new(plant, controller.unwrap()).unwrap();
        let square = Hyperrectangle::new(array![0.0, 0.0], array![1.0, 1.0]).unwrap();
        // Only the first state has facets of its own.
        let template = Custom::new(array![[1.0, 0.0], [-1.0, 0.0], [1.0, 1.0], [-1.0, -1.0]]).unwrap();
        let tube = Reachability::new(&system, &square).template(template).run(3).unwrap();
        let problem = AnyProblem::new(system, square, 3, 0.01).unwrap();
        let left_out = |has_time| -> Vec<_> {
            let table = sets(&tube, &problem, || has_time);
            table.lines().skip(1).take(3).map(|row| row.matches("not computed").count()).collect()
        };
        assert_eq!([left_out(true), left_out(false)], [[0, 0, 0], [1, 1, 0]]);
    }

    /// The decimal `text` less `value`, exactly, times a power of ten that makes the decimal whole.
    fn scaled_difference(text: &str, value: f64) -> Exact {
        let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
        let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
        let power = exponent.parse::<i32>().unwrap() - decimals;
        let scaled = |number: f64, power: i32| {
            (0..power).fold(Exact::from(number), |scaled, _| Exact::dot(&[10.0], &[scaled]))
        };
        let digits = mantissa.replace('.', "").parse().unwrap();
        Exact::dot(&[1.0, -1.0], &[scaled(digits, power), scaled(value, -power)])
    }

    #[test]
    fn printed_bounds_enclose_their_value_exactly_and_closely() {
        let mut rng = fastrand::Rng::with_seed(1);
        let random = (0..2000).map(|_| (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-30..30)));
        let edges =
            [0.0, 1.0, 0.1, 0.3, 9.99999, 1.000001, 99999.9, 1e23, 1e-310, 5e-324, 3e-308, 1.79766e308];
        for value in random.chain(edges).flat_map(|value| [value, -value]) {
            let [lower, upper] = [-1.0, 1.0].map(|side| outward(value, side));
            for (text, side) in
                [(&lower, -1.0), (&upper, 1.0)].into_iter().filter(|end| !end.0.ends_with("inf"))
            {
                let inside = Exact::dot(&[-side], &[scaled_difference(text, value)]);
                assert!(inside <= 0.0, "{value:e} is outside [{lower}, {upper}]");
            }
            let [lower, upper] =
                [lower, upper].map(|text| text.parse::<f64>().unwrap().clamp(f64::MIN, f64::MAX));
            assert!(
                upper - lower <= 3e-4 * value.abs() + 3e-308,
                "[{lower}, {upper}] is wide around {value}"
            );
        }
        assert_eq!([outward(0.375, -1.0), outward(0.375, 1.0)], ["0.37500"; 2]);
    }
}
