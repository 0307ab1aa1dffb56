mod axis;
mod series;
mod svg;

use std::ops::RangeInclusive;

pub(crate) use axis::Interval;
pub use series::Series;

use crate::ReportError;

/// A plot in the plane with axes and a legend, sized for a page of a paper.
///
/// ```
/// use ndarray::array;
/// use reach_report::{Figure, Series};
///
/// let square = array![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
/// let triangle = array![[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]];
/// let svg = Figure::new("position", "velocity")
///     .series(Series::outlines("box", [&square]).dashed())
///     .series(Series::areas("polytope", [&triangle]))
///     .svg()?;
/// assert!(svg.contains(">polytope</text>"));
/// # Ok::<(), reach_report::ReportError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Figure {
    labels: [String; 2],
    title: Option<String>,
    series: Vec<Series>,
    window: Option<[Interval; 2]>,
    least_horizontal_spacing: f64,
}

impl Figure {
    /// An empty figure with these labels on its axes.
    pub fn new(horizontal: impl Into<String>, vertical: impl Into<String>) -> Self {
        Self {
            labels: [horizontal.into(), vertical.into()],
            title: None,
            series: Vec::new(),
            window: None,
            least_horizontal_spacing: 0.0,
        }
    }

    /// A line of text above the plot.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Draws `series` over those so far.
    #[must_use]
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Shows only these ranges. By default the figure fits its series.
    #[must_use]
    pub fn window(self, horizontal: RangeInclusive<f64>, vertical: RangeInclusive<f64>) -> Self {
        let window =
            [horizontal, vertical].map(|range| Interval { lower: *range.start(), upper: *range.end() });
        Self { window: Some(window), ..self }
    }

    /// The figure as an SVG file, with its text as text and no script or style sheet.
    ///
    /// # Errors
    /// If a shape does not have two columns, a coordinate is NaN or near overflow, or a range of the
    /// window is empty or not finite.
    pub fn svg(&self) -> Result<String, ReportError> {
        let extent = Series::extent(&self.series)?;
        let window = self.window.unwrap_or(extent.map(Interval::with_margin));
        for Interval { lower, upper } in window {
            if !(lower < upper && (upper - lower).is_normal()) {
                return Err(ReportError::Value(format!(
                    "the window runs from {lower:?} to {upper:?}, but its length must be positive and finite"
                )));
            }
        }
        Ok(svg::render(self, window))
    }

    pub(crate) fn whole_horizontal_ticks(self) -> Self {
        Self { least_horizontal_spacing: 1.0, ..self }
    }
}

pub(crate) const BLUE: [u8; 3] = [0x1c, 0x63, 0xc4];
pub(crate) const ORANGE: [u8; 3] = [0xd9, 0x7a, 0x00];
pub(crate) const GREEN: [u8; 3] = [0x0b, 0x85, 0x5c];
pub(crate) const RED: [u8; 3] = [0xcc, 0x33, 0x2b];
pub(crate) const PURPLE: [u8; 3] = [0xa3, 0x2c, 0xb5];
pub(crate) const INK: [u8; 3] = [0x22, 0x27, 0x30];
pub(crate) const GREY: [u8; 3] = [0xa4, 0xab, 0xb6];
const PALETTE: [[u8; 3]; 6] = [BLUE, ORANGE, GREEN, RED, PURPLE, INK];
