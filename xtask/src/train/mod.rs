//! `cargo xtask train`: fits the demos' controllers to a model-predictive controller, as the paper does.
//!
//! Every random choice is seeded, so one machine always writes the same files. Another processor
//! may round the matrix products differently and end with other weights of the same quality.

mod demo;
mod fit;
mod mpc;
#[cfg(test)]
mod tests;

use anyhow::{Context, Result};
use fastrand::Rng;
use reach_formats::model::write_safetensors;

use self::demo::Demo;

const SEED: u64 = 2023;
const EXAMPLES: usize = 10_000;

/// Trains both controllers and writes them beside their problem files.
pub(crate) fn run() -> Result<()> {
    for demo in [Demo::double_integrator()?, Demo::quadrotor()?] {
        let mut rng = Rng::with_seed(SEED);
        let training = demo.examples(&mut rng, EXAMPLES)?;
        let held_out = demo.examples(&mut rng, EXAMPLES / 10)?;
        let controller = fit::fit(&training, &demo.schedule, &mut rng)?;
        let path = demo.file("safetensors");
        std::fs::write(&path, write_safetensors(&controller)?)
            .with_context(|| format!("cannot write {}", path.display()))?;
        println!(
            "{}: on {} unseen states, the error is {:.3}% of the control limit (root mean square)",
            demo.name,
            held_out.states.nrows(),
            100.0 * held_out.error_of(&controller)?
        );
    }
    Ok(())
}
