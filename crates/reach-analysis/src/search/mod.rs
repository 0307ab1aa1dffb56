//! The one search behind both sets and verdicts.

mod domain;
mod exclusion;
mod explorer;
mod extremes;
mod floor;
mod inputs;
mod monitor;
mod settings;
mod starts;
mod stats;
mod tree;
mod trim;

pub(crate) use domain::Domain;
pub use domain::Witness;
pub(crate) use exclusion::{Exclusion, Judge, Region, exclude};
pub(crate) use explorer::Explorer;
pub(crate) use extremes::{Extreme, Extremes};
pub(crate) use inputs::{by_input, work_of_a_step};
pub(crate) use monitor::Monitor;
pub(crate) use settings::{Settings, settings_methods};
pub use stats::Stats;

/// A point of a [`Domain`], shared by the objectives that it is a witness for. It may lack the noise
/// that comes after their last step.
pub(crate) type Input = std::sync::Arc<[f64]>;
