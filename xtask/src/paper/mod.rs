//! The experiments of Entesari and Fazlyab (2023), with our own implementations of the paper's rivals.

mod affine;
mod figure;
mod method;
mod reach_lp;
mod samples;
mod sets;
mod stepwise;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::Args;
use fastrand::Rng;
use ndarray::Array2;
use reach_core::{Polytope, Status};
use reach_formats::problem::Problem;
use reach_report::Figure;

use self::method::Method;
use self::samples::{SAMPLES, simulate};
use self::sets::Sets;
use crate::table;
use crate::workspace::{corpus, root};

/// Each problem, and the tolerance that the paper gives ReachLipBnB on it.
const EXPERIMENTS: [(&str, f64); 2] = [("double-integrator", 0.01), ("quadrotor", 0.001)];
const DEMOS: &str = "crates/reach-cli/demos";
/// A time is the least of this many runs, or of as many as start within a second.
const REPEATS: usize = 20;

/// The options of `paper`.
#[derive(Debug, Args)]
pub(crate) struct Paper {
    /// The folder for the figures [default: target/paper]
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

pub(crate) fn run(options: &Paper) -> Result<()> {
    let (problems, source) = match std::env::var_os("REACH_CORPUS").filter(|folder| !folder.is_empty()) {
        Some(_) => (corpus()?.join("problems"), "the authors' controllers"),
        None => (root().join(DEMOS), "the demos' controllers, since REACH_CORPUS is not set"),
    };
    let output = options.output.clone().unwrap_or_else(|| root().join("target/paper"));
    fs::create_dir_all(&output).with_context(|| format!("cannot create {}", output.display()))?;
    for (figure, number) in affine::figures()?.iter().zip(1..) {
        write(&output, &format!("affine-{number}"), figure)?;
    }

    for (name, lipschitz_tolerance) in EXPERIMENTS {
        let problem = Problem::read(problems.join(format!("{name}.toml")))?;
        let samples = simulate(&problem, SAMPLES, &mut Rng::with_seed(1))?;
        let hull = last_volume(&Method::Hull.run(&problem)?)?;
        table::start(
            name,
            &format!(
                "With {source}, on one thread. The rivals are our implementations, not their authors' programs. \
                 Volumes are at step {}. The refined template at 1e-8 stands for the hull, with {hull:.3e}.",
                problem.steps()
            ),
            &["Method", "Directions", "Run time", "Per direction", "Volume", "Times the hull's"],
        );
        let mut results = Vec::new();
        for method in Method::compared(lipschitz_tolerance) {
            let (sets, seconds) = timed(|| method.run(&problem))?;
            require_enclosed(&sets.polytopes, &samples).with_context(|| format!("{method} is unsound"))?;
            let directions: usize = sets.polytopes.iter().map(|polytope| polytope.offsets().len()).sum();
            let volume = last_volume(&sets)?;
            table::row(&[
                match sets.status {
                    Status::Converged => method.to_string(),
                    status => format!("{method}, stopped at the {status}"),
                },
                directions.to_string(),
                table::time(seconds),
                table::time(seconds / directions as f64),
                format!("{volume:.3e}"),
                if volume < 1e4 * hull {
                    table::number(volume / hull)
                } else {
                    format!("{:.2e}", volume / hull)
                },
            ]);
            results.push((method, sets));
        }
        let [all, last] = figure::comparison(&problem, &results, &samples)?;
        write(&output, name, &all)?;
        write(&output, &format!("{name}-last-step"), &last)?;
    }
    println!("\nThe figures are in {}.", output.display());
    Ok(())
}

/// `polytopes` start at step 1 and `samples` at step 0.
fn require_enclosed(polytopes: &[Polytope], samples: &[Array2<f64>]) -> Result<()> {
    /// Far more than the rounding of a simulation.
    const ROUNDING: f64 = 1e-11;
    ensure!(polytopes.len() + 1 == samples.len(), "a step is missing");
    for (step, (polytope, states)) in (1..).zip(polytopes.iter().zip(&samples[1..])) {
        let excesses = states.dot(&polytope.normals().t()) - polytope.offsets();
        ensure!(
            excesses.iter().all(|&excess| excess <= ROUNDING),
            "a trajectory leaves the set of step {step}"
        );
    }
    Ok(())
}

fn last_volume(sets: &Sets) -> Result<f64> {
    Ok(sets.polytopes.last().context("there is no step")?.volume()?)
}

fn timed<T>(job: impl Fn() -> Result<T>) -> Result<(T, f64)> {
    let begin = Instant::now();
    let result = job()?;
    let mut least = begin.elapsed();
    for _ in (1..REPEATS).take_while(|_| begin.elapsed().as_secs() == 0) {
        let start = Instant::now();
        job()?;
        least = least.min(start.elapsed());
    }
    Ok((result, least.as_secs_f64()))
}

fn write(folder: &Path, name: &str, figure: &Figure) -> Result<()> {
    let path = folder.join(format!("{name}.svg"));
    fs::write(&path, figure.svg()?).with_context(|| format!("cannot write {}", path.display()))
}
