use ndarray::{Array2, AsArray, Ix2};

use super::Interval;
use crate::ReportError;

/// Shapes that share a style and an entry in the legend.
///
/// A shape is a matrix with a point in each row, such as the vertices of a polygon in order. A series
/// with an empty name or no point has no entry in the legend.
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    pub(super) name: String,
    pub(super) mark: Mark,
    pub(super) shapes: Vec<Array2<f64>>,
    pub(super) color: Option<[u8; 3]>,
    /// The lengths of a dash and of a gap.
    pub(super) dashes: Option<&'static str>,
    /// Whether a polygon that turns against the one around it is a hole.
    pub(super) has_holes: bool,
    pub(super) line_width: f64,
}

impl Series {
    /// Polygons with a translucent fill, which is no darker where they overlap.
    pub fn areas<'a>(
        name: impl Into<String>,
        polygons: impl IntoIterator<Item = impl AsArray<'a, f64, Ix2>>,
    ) -> Self {
        let shapes = polygons.into_iter().map(|shape| shape.into().to_owned());
        Self {
            name: name.into(),
            mark: Mark::Area { opacity: 0.2 },
            shapes: shapes.filter(|shape| shape.nrows() > 0).collect(),
            color: None,
            dashes: None,
            has_holes: false,
            line_width: 0.9,
        }
    }

    /// Polygons with no fill.
    pub fn outlines<'a>(
        name: impl Into<String>,
        polygons: impl IntoIterator<Item = impl AsArray<'a, f64, Ix2>>,
    ) -> Self {
        Self { mark: Mark::Area { opacity: 0.0 }, ..Self::areas(name, polygons) }
    }

    /// Open paths.
    pub fn lines<'a>(
        name: impl Into<String>,
        paths: impl IntoIterator<Item = impl AsArray<'a, f64, Ix2>>,
    ) -> Self {
        Self { mark: Mark::Line, line_width: 1.2, ..Self::areas(name, paths) }
    }

    /// Dots, which shrink as they grow in number.
    pub fn points<'a>(name: impl Into<String>, points: impl AsArray<'a, f64, Ix2>) -> Self {
        let series = Self::areas(name, [points]);
        let count = series.shapes.first().map_or(1, |shape| shape.nrows());
        Self { mark: Mark::Dots, line_width: (5.0 / (count as f64).powf(0.25)).max(1.0), ..series }
    }

    /// Red, green and blue. By default each series takes the next colour of a palette.
    #[must_use]
    pub fn color(self, color: [u8; 3]) -> Self {
        Self { color: Some(color), ..self }
    }

    /// Dashes the lines, which tells series apart in grey print too.
    #[must_use]
    pub fn dashed(self) -> Self {
        Self { dashes: Some("3 2.4"), ..self }
    }

    pub(crate) fn dotted(self) -> Self {
        Self { dashes: Some("0.1 2.4"), line_width: 1.3, ..self }
    }

    pub(crate) fn unbordered(self) -> Self {
        Self { mark: Mark::Area { opacity: 0.14 }, line_width: 0.0, ..self }
    }

    pub(crate) fn solid(self) -> Self {
        Self { mark: Mark::Area { opacity: 1.0 }, line_width: 0.0, ..self }
    }

    pub(crate) fn with_holes(self) -> Self {
        Self { has_holes: true, ..self }
    }

    pub(crate) fn thin(self) -> Self {
        Self { line_width: 0.3, ..self }
    }

    pub(crate) fn faint(self) -> Self {
        Self { mark: Mark::Area { opacity: 0.08 }, ..self }
    }

    pub(crate) fn hatched(self) -> Self {
        Self { mark: Mark::Hatched, ..self }
    }

    /// The range of all points along each axis.
    pub(crate) fn extent(all: &[Self]) -> Result<[Interval; 2], ReportError> {
        const LARGEST: f64 = 1e305;
        let mut extent = [Interval::EMPTY; 2];
        for Self { name, shapes, .. } in all {
            for shape in shapes {
                if shape.ncols() != 2 {
                    let found = shape.ncols();
                    return Err(ReportError::Shape(format!(
                        "the points of `{name}` have {found} coordinates, but a figure needs 2"
                    )));
                }
                if let Some(value) = shape.iter().find(|value| !(-LARGEST..=LARGEST).contains(*value)) {
                    return Err(ReportError::Value(format!(
                        "`{name}` has the coordinate {value:e}, but a figure needs numbers within ±{LARGEST:e}"
                    )));
                }
                extent = [0, 1].map(|axis| extent[axis].including(shape.column(axis).iter().copied()));
            }
        }
        Ok(extent)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Area { opacity: f64 },
    Hatched,
    Line,
    Dots,
}
