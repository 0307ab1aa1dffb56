//! What the tests of several crates share: seeds, random networks, exact evaluation, and the corpus.
//!
//! Depend on it by path alone, as `reach-testkit.workspace = true` under `[dev-dependencies]`.

pub mod elementary;
mod exact;
mod oracle;
mod random;
mod rounding;

use std::path::{Path, PathBuf};

use fastrand::Rng;
use libtest_mimic::{Arguments, Trial};
use ndarray::{Array, Dimension, ShapeBuilder};
use proptest::test_runner::{Config, RngSeed};

pub use exact::Exact;
pub use oracle::{activate, evaluate, trajectory};
pub use random::{Activations, Numbers, Recipe, point_between};
pub use rounding::{any_number, any_size, assert_at_most, dual_bound, lost_in_a_sum};

/// The same `cases` on every run, for `#![proptest_config(seeded(..))]`.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2023), failure_persistence: None, ..Config::default() }
}

/// An array whose entries are uniform between -1 and 1.
pub fn uniform<D: Dimension>(rng: &mut Rng, shape: impl ShapeBuilder<Dim = D>) -> Array<f64, D> {
    Array::from_shape_simple_fn(shape, || 2.0 * rng.f64() - 1.0)
}

/// The folder that `REACH_CORPUS` names. A relative path starts at the workspace's root.
pub fn corpus() -> Option<PathBuf> {
    let folder = std::env::var_os("REACH_CORPUS").filter(|folder| !folder.is_empty())?;
    Some(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder))
}

/// Tests that read the corpus, for a target with `harness = false`. Without a corpus they are
/// reported as ignored.
///
/// ```no_run
/// reach_testkit::CorpusTests::default()
///     .with("the_corpus_has_problems", |corpus| assert!(corpus.join("problems").is_dir()))
///     .run();
/// ```
#[derive(Debug, Default)]
pub struct CorpusTests(Vec<Trial>);

impl CorpusTests {
    /// Adds a test, which is given the corpus's folder and fails by panicking.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, test: impl FnOnce(&Path) + Send + 'static) -> Self {
        let trial = Trial::test(name, || {
            test(&corpus().ok_or("REACH_CORPUS is not set")?);
            Ok(())
        });
        self.0.push(trial.with_ignored_flag(corpus().is_none()));
        self
    }

    /// Runs the tests that the command line selects, and exits.
    pub fn run(self) -> ! {
        libtest_mimic::run(&Arguments::from_args(), self.0).exit()
    }
}
