//! The final widths of each instance's sets, beside those that simulation finds.

use anyhow::{Context, Result};

use super::instance::Instance;
use super::targets::{Findings, HARD_SETS, SETS_SECONDS};
use crate::bench::program::{Question, Reach};
use crate::table::{self, memory, number, time};

/// The reference's widths have six digits, and come from a simulation with an error of its own.
const RELATIVE_ERROR: f64 = 1e-5;
const ABSOLUTE_ERROR: f64 = 1e-8;

pub(super) fn run(reach: &Reach, instances: &[Instance], cap: f64, findings: &mut Findings) -> Result<()> {
    let method = format!(
        "`reach run` on {} threads, capped at {cap} s. The widths are the states' extents at the last step. \
         The simulated ones are attained, so no sound set is narrower.",
        reach.threads
    );
    let columns = ["Instance", "Status", "Gap", "Nodes", "Search", "Memory", "Widths", "Simulated widths"];
    table::start("Sets", &method, &columns);
    for instance in instances {
        let (name, reference) = (instance.name(), instance.reference_widths()?);
        let target =
            HARD_SETS.contains(&&*name).then(|| format!("The sets of `{name}` converge in {SETS_SECONDS} s"));
        let job = reach.job(Question::Sets, instance.problem.clone(), cap);
        let Some([runs]) = findings.record(&name, reach.repeat([job])) else {
            table::row(&[&format!("`{name}`"), "no result", "", "", "", "", "", &list(&reference)]);
            if let Some(target) = target {
                findings.target(target, "no result".into(), Some(false));
            }
            continue;
        };
        let result = &runs.result;
        let widths: Option<Vec<_>> = (0..reference.len()).map(|axis| result.final_width(axis)).collect();
        let widths = widths.with_context(|| format!("the last set of {name} lacks a facet along an axis"))?;
        if let Some(axis) = too_narrow(&widths, &reference) {
            let (state, ours, theirs) = (axis + 1, widths[axis], reference[axis]);
            findings
                .faults
                .push(format!("{name}: state {state} has width {ours}, but simulation finds {theirs}"));
        }
        table::row(&[
            format!("`{name}`"),
            result.status.clone(),
            list(&[result.gap()]),
            result.stats.nodes.to_string(),
            time(runs.solve_seconds),
            memory(runs.peak_bytes),
            list(&widths),
            list(&reference),
        ]);
        if let Some(target) = target {
            let cut_short = result.status == "time-limit" && cap < SETS_SECONDS;
            let met = result.converged() && runs.process_seconds <= SETS_SECONDS;
            let measured = format!("{}, after {}", result.outcome(), time(runs.process_seconds));
            findings.target(target, measured, (!cut_short).then_some(met));
        }
    }
    Ok(())
}

/// An axis along which the set is narrower than the simulated states.
fn too_narrow(widths: &[f64], reference: &[f64]) -> Option<usize> {
    let least = reference.iter().map(|width| width * (1.0 - RELATIVE_ERROR) - ABSOLUTE_ERROR);
    widths.iter().zip(least).position(|(&width, least)| width < least || width.is_nan())
}

/// Lengths of any size, separated by commas.
fn list(lengths: &[f64]) -> String {
    let cell = |&length: &f64| match length {
        0.0 => "0".into(),
        1e-3..1e4 => number(length),
        _ => format!("{length:.1e}"),
    };
    lengths.iter().map(cell).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::too_narrow;

    #[test]
    fn a_set_may_be_narrower_than_the_reference_only_by_its_rounding() {
        assert_eq!(too_narrow(&[1.000_006, 0.0, f64::INFINITY], &[1.000_01, 1e-12, 5.0]), None);
        assert_eq!(too_narrow(&[1.1, 0.9999], &[1.0, 1.0]), Some(1));
    }
}
