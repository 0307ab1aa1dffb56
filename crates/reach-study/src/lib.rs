//! From a problem to its sets, its verdicts, its result file and its pictures, in one call.
//!
//! [`run`], [`verify`] and [`backward()`] do what the commands of those names do. A [`Study`] takes the same steps one at a
//! time, and also takes a problem that is built in memory.
//!
//! # Contract
//!
//! A study chooses the analysis that fits the plant and each property, and adds no claim to theirs. It
//! prints nothing. Whatever an answer rests on or leaves out is in its [`Outcome`], as [`Note`]s and as
//! [`SamplesOnly`]: show them with it.
//!
//! ```
//! use reach_core::ndarray::array;
//! use reach_core::{Activation, ClosedLoop, Hyperrectangle, Network, Plant, Polyhedron, Property, Verdict};
//! use reach_study::{AnyProblem, Options, Study};
//!
//! let controller = Network::sequential([(array![[0.5]], array![0.0], Activation::Relu)])?;
//! let system = ClosedLoop::new(Plant::new(array![[1.0]], array![[-1.0]])?, controller)?;
//! let initial = Hyperrectangle::new(array![4.0], array![5.0])?;
//! let goal = Property::require("goal", Polyhedron::from_bounds(array![0.0], array![1.0])?).during(3..=5);
//! let problem = AnyProblem::new(system, initial, 5, 0.01)?.with_properties([goal])?;
//!
//! // From a file, this is `reach_study::verify("problem.toml", &options)`.
//! let outcome = Study::new(problem, &Options::default().tolerance(1e-3))?.verdicts_and_sets()?;
//! assert_eq!(outcome.verdict(), Some(Verdict::Safe));
//! assert!(outcome.notes().is_empty());
//!
//! let folder = tempfile::tempdir()?;
//! outcome.save(folder.path().join("result.json"))?;
//! std::fs::write(folder.path().join("report.html"), outcome.scene()?.html()?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each model format is behind a feature of its name, as in `reach-models`, and all are on by default.

mod backward;
mod error;
mod map;
mod notes;
mod options;
mod outcome;
mod regions;
mod samples_only;
mod scene;
mod sets;
mod study;
mod time;
mod verdicts;
mod windows;

pub use reach_formats::problem::{AnyProblem, System, TemplateKind};
pub use reach_report::Scene;

pub use self::backward::BackwardOutcome;
pub use self::error::StudyError;
pub use self::notes::Note;
pub use self::options::{Options, Phase};
pub use self::outcome::Outcome;
pub use self::samples_only::SamplesOnly;
pub use self::scene::{scene_of, scene_of_saved};
pub use self::study::{Study, backward, run, verify};
pub use self::time::{Time, duration_text};
