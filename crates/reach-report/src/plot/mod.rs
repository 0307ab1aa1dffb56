//! A scene as a figure for print.

mod map;
mod marks;
mod over_time;
mod plane;
mod shadow;

pub(crate) use map::map;
pub(crate) use over_time::over_time;
pub(crate) use plane::plane;
