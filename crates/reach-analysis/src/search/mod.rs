//! The one search behind both sets and verdicts, of linear and nonlinear loops.

mod best_values;
mod disturbances;
mod division;
mod domain;
mod exclusion;
mod explorer;
mod extremes;
mod floor;
mod inputs;
mod point_bounds;
mod restart;
mod route;
mod settings;
mod shortcut;
mod starts;
mod stats;
mod tree;
mod trim;
mod trouble;
mod witness_source;

pub(crate) use division::divide;
pub(crate) use domain::{Domain, check_sizes, coordinate_ranges, entry};
pub(crate) use exclusion::{CELLS_BETWEEN_TURNS, Exclusion, Exclusions, Forbidden, SideStages, exclude};
pub(crate) use explorer::Explorer;
pub(crate) use extremes::{Extreme, Extremes, Goals};
pub(crate) use inputs::{Input, by_input};
pub(crate) use point_bounds::PointBounds;
pub(crate) use restart::Shape;
pub(crate) use settings::{Settings, Setup, settings_methods};
pub use stats::Stats;
pub(crate) use trouble::Trouble;
