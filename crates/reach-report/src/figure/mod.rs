mod axis;
mod builder;
mod palette;
mod series;
mod svg;

pub(crate) use axis::Interval;
pub use builder::Figure;
pub(crate) use palette::{AMBER, BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, TEAL};
pub use series::Series;
