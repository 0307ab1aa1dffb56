use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};
use reach_templates::linalg::Cholesky;

/// A width below this share of the coordinates is their rounding, and so is a variance below this share of its
/// axis's own. Adding both keeps the covariance of a flat set positive definite.
const ROUNDING: f64 = 1e-12;

/// Coordinates in which some points have no mean and unit covariance, so that their hull is round.
///
/// A distance in them is a share of the set's own width. That is what volume depends on, and it keeps the
/// linear programs of a thin set well conditioned.
pub(super) struct Metric {
    center: Array1<f64>,
    /// A state is `center + axes * round`. This is the Cholesky factor of the covariance.
    axes: Array2<f64>,
    inverse: Array2<f64>,
}

impl Metric {
    /// No direction counts as thinner than `least`. Points that are too large or small to square get the
    /// plain coordinates.
    pub(super) fn new(points: ArrayView2<f64>, least: f64) -> Self {
        let (count, dim) = (points.nrows() as f64, points.ncols());
        let center = (&points / count).sum_axis(Axis(0));
        let spread = &points - &center;
        let mut covariance = spread.t().dot(&spread) / count;
        let size = points.fold(0.0, |size: f64, x| size.max(x.abs()));
        let floor = (least + ROUNDING * size).powi(2);
        covariance.diag_mut().mapv_inplace(|variance| variance + ROUNDING * variance + floor);
        let (axes, inverse) = match Cholesky::new(covariance.view()) {
            Some(cholesky) => (cholesky.factor, cholesky.inverse),
            None => (Array2::eye(dim), Array2::eye(dim)),
        };
        Self { center, axes, inverse }
    }

    pub(super) fn center(&self) -> ArrayView1<'_, f64> {
        self.center.view()
    }

    /// The round coordinates of `states`, one in each row.
    pub(super) fn round_points(&self, states: ArrayView2<f64>) -> Array2<f64> {
        (&states - &self.center).dot(&self.inverse.t())
    }

    pub(super) fn round_point(&self, state: ArrayView1<f64>) -> Array1<f64> {
        self.inverse.dot(&(&state - &self.center))
    }

    pub(super) fn state(&self, round: ArrayView1<f64>) -> Array1<f64> {
        self.axes.dot(&round) + &self.center
    }

    /// The slopes, in round coordinates, of `normal` times the state.
    pub(super) fn round_normal(&self, normal: ArrayView1<f64>) -> Array1<f64> {
        normal.dot(&self.axes)
    }

    /// The unit normal of the planes that have `round` as their normal in round coordinates.
    pub(super) fn normal(&self, round: ArrayView1<f64>) -> Array1<f64> {
        unit(round.dot(&self.inverse))
    }
}

/// An array's product is vectorised, but on a handful of states setting it up costs more than that saves.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() > 16 { aview1(a).dot(&aview1(b)) } else { a.iter().zip(b).map(|(a, b)| a * b).sum() }
}

pub(super) fn length(vector: ArrayView1<f64>) -> f64 {
    vector.fold(0.0, |length: f64, &entry| length.hypot(entry))
}

pub(super) fn unit(vector: Array1<f64>) -> Array1<f64> {
    let length = length(vector.view());
    vector / length
}
