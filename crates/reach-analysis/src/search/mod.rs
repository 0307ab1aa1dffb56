//! The one search behind both sets and verdicts, of linear and nonlinear loops.

mod domain;
mod exclusion;
mod explorer;
mod extremes;
mod floor;
mod inputs;
mod settings;
mod starts;
mod stats;
mod tree;
mod trim;
mod witness;
mod witness_source;

pub(crate) use domain::Domain;
pub(crate) use exclusion::{Exclusion, Region, SideStages, exclude};
pub(crate) use explorer::Explorer;
pub(crate) use extremes::{Extreme, Extremes};
pub(crate) use inputs::{Input, by_input};
pub(crate) use settings::{Settings, Setup, settings_methods};
pub use stats::Stats;
pub use witness::Witness;
