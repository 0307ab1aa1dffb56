//! The files of reach: [`model`]s, [`problem`]s, [`vnnlib`] queries and [`result`]s.
//!
//! Each model format is behind a feature of its name (`onnx`, `safetensors`, `pytorch`, `keras`, `nnet`
//! and `mat`), and all are on by default. None needs a system library.
//!
//! # Contract
//!
//! A file is read as it is meant, or refused with a [`FormatError`] that names the file and, where there
//! is one, the line and the key. Whatever it holds is used, known to have no effect, or named: in
//! [`Problem::notes`](problem::Problem::notes), [`Model::assumptions`](model::Model::assumptions) or
//! [`Specification::notes`](vnnlib::Specification::notes). No file causes a panic, and nothing in one is
//! executed. A file is written whole or not at all, through a [`Destination`].
//!
//! ```
//! # #[cfg(feature = "safetensors")] {
//! use reach_analysis::Reachability;
//! use reach_deeppoly::DeepPoly;
//! use reach_formats::problem::Problem;
//! use reach_formats::result::ResultFile;
//!
//! # let folder = tempfile::tempdir()?;
//! # let (problem_path, result_path) = ("tests/fixtures/format-1/box.toml", folder.path().join("result.json"));
//! let problem = Problem::read(problem_path)?;
//! let analysis = Reachability::<DeepPoly>::new(problem.system(), problem.initial());
//! let tube = analysis.tolerance(problem.tolerance()).run(problem.steps())?;
//! ResultFile::from_sets(&problem, &tube).write(&result_path)?;
//!
//! assert_eq!(ResultFile::read(&result_path)?.status, "converged");
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod destination;
mod matrix;
pub mod model;
mod names;
pub mod problem;
pub mod result;
pub mod vnnlib;

pub use destination::Destination;
pub use reach_models::{ErrorKind, FormatError, parse_activation};
