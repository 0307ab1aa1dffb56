use ndarray::{Array1, Array2, Axis, s};

/// A matrix as `left^T diag(values) right`, with the values falling. A vector whose value is zero
/// may be zero itself.
#[derive(Debug)]
pub(super) struct Svd {
    pub(super) left: Array2<f64>,
    pub(super) values: Array1<f64>,
    pub(super) right: Array2<f64>,
}

impl Svd {
    /// How many values are above `tolerance` times the largest.
    pub(super) fn rank(&self, tolerance: f64) -> usize {
        self.values.iter().filter(|&&value| value > tolerance * self.values[0]).count()
    }

    /// The pseudo-inverse, and the rank.
    pub(super) fn inverse(&self, tolerance: f64) -> (Array2<f64>, usize) {
        let rank = self.rank(tolerance);
        let scaled = &self.left.slice(s![..rank, ..]) / &self.values.slice(s![..rank]).insert_axis(Axis(1));
        (self.right.slice(s![..rank, ..]).t().dot(&scaled), rank)
    }
}
