//! `cargo xtask train`: fits the demos' controllers. The linear plants' imitate a model-predictive controller, as
//! the paper's do, and the pendulum's imitates a computed-torque law.
//!
//! Every random choice is seeded, so one machine always writes the same files. Another processor
//! may round the matrix products differently and end with other weights of the same quality.

mod demo;
mod fit;
mod mpc;
mod pendulum;
#[cfg(test)]
mod tests;

use anyhow::{Context, Result};
use fastrand::Rng;
use reach_formats::model::write_safetensors;

use self::demo::{Demo, file};
use self::fit::{Examples, Schedule};

const SEED: u64 = 2023;
const EXAMPLES: usize = 10_000;

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// The demos to train [default: all]
    #[arg(value_parser = ["double-integrator", "quadrotor", pendulum::NAME])]
    demos: Vec<String>,
}

/// Trains the controllers and writes them beside their problem files.
pub(crate) fn run(options: &Options) -> Result<()> {
    let is_chosen = |name: &str| options.demos.is_empty() || options.demos.iter().any(|demo| demo == name);
    for demo in [Demo::double_integrator()?, Demo::quadrotor()?] {
        if is_chosen(demo.name) {
            train(demo.name, &demo.schedule, |rng, count| demo.examples(rng, count))?;
        }
    }
    if is_chosen(pendulum::NAME) {
        train(pendulum::NAME, &pendulum::SCHEDULE, |rng, count| Ok(pendulum::examples(rng, count)))?;
    }
    Ok(())
}

fn train(
    name: &str,
    schedule: &Schedule,
    examples: impl Fn(&mut Rng, usize) -> Result<Examples>,
) -> Result<()> {
    let mut rng = Rng::with_seed(SEED);
    let training = examples(&mut rng, EXAMPLES)?;
    let held_out = examples(&mut rng, EXAMPLES / 10)?;
    let controller = fit::fit(&training, schedule, &mut rng)?;
    let path = file(name, "safetensors");
    std::fs::write(&path, write_safetensors(&controller)?)
        .with_context(|| format!("cannot write {}", path.display()))?;
    println!(
        "{name}: on {} unseen states, the error is {:.3}% of the control limit (root mean square)",
        held_out.states.nrows(),
        100.0 * held_out.error_of(&controller)?
    );
    Ok(())
}
