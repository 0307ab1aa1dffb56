//! How the cost of a nonlinear loop changes with the threads and with the horizon.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use toml::{Table, Value};

use super::targets::{Findings, HORIZON_GROWTH, TWO_THREADS_RATIO};
use crate::bench::program::{Job, Question, Reach, Runs};
use crate::table::number;

const THREADS_INSTANCE: &str = "cartpole";
const HORIZON_INSTANCE: &str = "tora-remain";

pub(super) fn threads(reach: &Reach, folder: &Path, cap: f64, findings: &mut Findings) {
    let name = THREADS_INSTANCE;
    Runs::start_table("Threads", &format!("The verdict of `{name}`, capped at {cap} s."));
    let job = reach.job(Question::Verdict, folder.join(format!("{name}.toml")), cap);
    let jobs = [1, 2].map(|threads| Job { threads, ..job.clone() });
    let runs = compare(reach, jobs, ["One thread".into(), "Two threads".into()], findings);
    let ratio = runs.map(|[one, two]| one.solve_seconds / two.solve_seconds);
    let target = format!("Two threads {TWO_THREADS_RATIO} times as fast as one, on `{name}`");
    let measured = ratio.map_or("a run did not finish".into(), number);
    findings.target(target, measured, ratio.map(|ratio| ratio >= TWO_THREADS_RATIO));
}

pub(super) fn horizon(reach: &Reach, folder: &Path, cap: f64, findings: &mut Findings) -> Result<()> {
    let name = HORIZON_INSTANCE;
    let method = format!("`{name}` from the centre of its initial set, on {} threads.", reach.threads);
    Runs::start_table("Horizon", &method);
    let problems = [write_variant(reach, folder, 1)?, write_variant(reach, folder, 10)?];
    for (question, command) in [(Question::Verdict, "verify"), (Question::Sets, "run")] {
        let jobs = problems.clone().map(|problem| reach.job(question, problem, cap));
        let labels = [format!("`{command}`"), format!("`{command}`, ten times the horizon")];
        let growth = compare(reach, jobs, labels, findings).map(|[short, long]| {
            [long.solve_seconds / short.solve_seconds, long.peak_bytes as f64 / short.peak_bytes as f64]
        });
        let target = format!(
            "Ten times the horizon of `{name}` in {HORIZON_GROWTH} times the search time and memory, for `{command}`"
        );
        let measured =
            growth.map_or("a run did not finish".into(), |growth| growth.map(number).join(" and "));
        let met = growth.is_some_and(|growth| growth.iter().all(|&factor| factor <= HORIZON_GROWTH));
        findings.target(target, measured, Some(met));
    }
    Ok(())
}

/// Prints a row for each job, and gives their runs if both finished.
fn compare(reach: &Reach, jobs: [Job; 2], labels: [String; 2], findings: &mut Findings) -> Option<[Runs; 2]> {
    let runs = findings.record(&jobs[1].name(), reach.repeat(jobs))?;
    runs.iter().zip(&labels).for_each(|(runs, label)| runs.print(label));
    runs.iter().all(|runs| runs.result.finished()).then_some(runs)
}

/// Writes the problem from one point, with `factor` times the horizon, and gives its path.
fn write_variant(reach: &Reach, folder: &Path, factor: i32) -> Result<PathBuf> {
    let source = folder.join(format!("{HORIZON_INSTANCE}.toml"));
    let text = fs::read_to_string(&source).with_context(|| format!("cannot read {}", source.display()))?;
    let problem = variant(text.parse()?, folder, factor).with_context(|| {
        format!(
            "{} needs steps, a controller's path, an initial box and regions to require",
            source.display()
        )
    })?;
    let file = reach.results.join(format!("{HORIZON_INSTANCE}-point-{factor}x.toml"));
    fs::write(&file, problem.to_string())?;
    Ok(file)
}

fn variant(mut problem: Table, folder: &Path, factor: i32) -> Option<Table> {
    let steps = problem.get_mut("steps")?;
    *steps = (steps.as_integer()? * i64::from(factor)).into();
    let path = problem.get_mut("controller")?.get_mut("path")?;
    *path = folder.join(path.as_str()?).to_str()?.into();
    let initial = problem.get_mut("initial")?;
    let [lower, upper] = ["lower", "upper"].map(|key| initial.get(key)?.clone().try_into::<Vec<f64>>().ok());
    let center: Vec<_> = lower?.iter().zip(upper?).map(|(lower, upper)| lower.midpoint(upper)).collect();
    (initial["lower"], initial["upper"]) = (center.clone().into(), center.into());
    for region in problem.get_mut("require")?.as_array_mut()? {
        let times = region.get_mut("times")?;
        let [first, last]: [f64; 2] = times.clone().try_into().ok()?;
        *times = Value::from(vec![first, last * f64::from(factor)]);
    }
    Some(problem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_longer_horizon_stretches_the_property_too() {
        let problem = "steps = 4\ncontroller.path = 'net.onnx'\ninitial = {lower = [0, 1.0], upper = [1, 2.0]}\n\
                       require = [{times = [1, 2]}]";
        let expected = "steps = 40\ncontroller.path = 'in/net.onnx'\n\
                        initial = {lower = [0.5, 1.5], upper = [0.5, 1.5]}\nrequire = [{times = [1.0, 20.0]}]";
        assert_eq!(variant(problem.parse().unwrap(), Path::new("in"), 10), Some(expected.parse().unwrap()));
    }
}
