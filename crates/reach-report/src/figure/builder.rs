use std::ops::RangeInclusive;

use super::axis::Interval;
use super::series::Series;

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
    pub(super) labels: [String; 2],
    pub(super) title: Option<String>,
    pub(super) series: Vec<Series>,
    pub(super) window: Option<[Interval; 2]>,
    pub(super) least_horizontal_spacing: f64,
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

    pub(crate) fn whole_horizontal_ticks(self) -> Self {
        Self { least_horizontal_spacing: 1.0, ..self }
    }
}
