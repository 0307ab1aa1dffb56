use ndarray::{ArrayView1, ArrayView2};

/// Why a set could not be built, or a question about one answered.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SetError {
    /// Two sizes that must agree do not.
    #[error("{0}")]
    Shape(String),
    /// A number is NaN or infinite.
    #[error("{0}")]
    NotFinite(String),
    /// A lower bound lies above its upper bound.
    #[error("{0}")]
    Bounds(String),
    /// No point lies in all the half-spaces.
    #[error("the polytope is empty: no point satisfies all of `normals x <= offsets`")]
    Empty,
    /// The half-spaces leave a direction open.
    #[error("the polytope is unbounded: `normals x <= offsets` must limit every direction")]
    Unbounded,
    /// The answer lies beyond the range or the precision of `f64`.
    #[error("{0} cannot be computed in 64-bit floating point; rescale the coordinates")]
    Precision(&'static str),
    /// The answer would take too much time or memory.
    #[error("{0}")]
    TooLarge(String),
}

/// A name, a count, and the singular of what is counted.
pub(crate) type Size<'a> = (&'a str, usize, &'a str);

pub(crate) fn require_equal(left: Size, right: Size) -> Result<(), SetError> {
    let phrase = |(name, count, unit): Size| match (count, unit) {
        (1, _) => format!("{name} has 1 {unit}"),
        (_, "entry") => format!("{name} has {count} entries"),
        _ => format!("{name} has {count} {unit}s"),
    };
    if left.1 == right.1 {
        return Ok(());
    }
    Err(SetError::Shape(format!("{}, but {}", phrase(left), phrase(right))))
}

pub(crate) fn require_dimensions(name: &str, dim: usize) -> Result<(), SetError> {
    if dim == 0 {
        return Err(SetError::Shape(format!("{name} is empty, but a set needs at least one dimension")));
    }
    Ok(())
}

pub(crate) fn require_finite(name: &str, vector: ArrayView1<f64>) -> Result<(), SetError> {
    match vector.iter().position(|v| !v.is_finite()) {
        Some(i) => Err(SetError::NotFinite(format!("{name}[{i}] is {}, but must be finite", vector[i]))),
        None => Ok(()),
    }
}

pub(crate) fn require_finite_rows(name: &str, matrix: ArrayView2<f64>) -> Result<(), SetError> {
    match matrix.outer_iter().position(|row| row.iter().any(|v| !v.is_finite())) {
        Some(i) => require_finite(&format!("{name}[{i}]"), matrix.row(i)),
        None => Ok(()),
    }
}

/// Checks a point or a direction against a set of dimension `dim`.
pub(crate) fn require_vector(name: &str, vector: ArrayView1<f64>, dim: usize) -> Result<(), SetError> {
    require_equal((name, vector.len(), "entry"), ("the set", dim, "dimension"))?;
    require_finite(name, vector)
}

/// Checks that each pair of bounds holds a finite number.
pub(crate) fn require_ordered(lower: ArrayView1<f64>, upper: ArrayView1<f64>) -> Result<(), SetError> {
    require_equal(("lower", lower.len(), "entry"), ("upper", upper.len(), "entry"))?;
    require_dimensions("lower", lower.len())?;
    for (i, (&low, &high)) in lower.iter().zip(upper).enumerate() {
        let found = || format!("lower[{i}] is {low} and upper[{i}] is {high}");
        if low.is_nan() || high.is_nan() || low == f64::INFINITY || high == f64::NEG_INFINITY {
            return Err(SetError::NotFinite(format!(
                "{}, but a finite number must lie between them",
                found()
            )));
        }
        if low > high {
            return Err(SetError::Bounds(format!("{}, but lower must not be above upper", found())));
        }
    }
    Ok(())
}

pub(crate) fn finite(name: &'static str, value: f64) -> Result<f64, SetError> {
    if value.is_finite() { Ok(value) } else { Err(SetError::Precision(name)) }
}

/// Checks points that are given one in each row.
pub(crate) fn require_points(points: ArrayView2<f64>) -> Result<(), SetError> {
    if points.nrows() == 0 {
        return Err(SetError::Shape("there are no points, but a convex hull needs at least one".into()));
    }
    require_dimensions("each point", points.ncols())?;
    require_finite_rows("points", points)
}

pub(crate) fn require_coordinates(axes: [usize; 2], dim: usize) -> Result<(), SetError> {
    match axes.iter().find(|&&axis| axis >= dim) {
        Some(axis) => {
            Err(SetError::Shape(format!("there is no coordinate {axis}: the set has 0 to {}", dim - 1)))
        }
        None => Ok(()),
    }
}
