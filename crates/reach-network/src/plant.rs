use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

use crate::NetworkError;
use crate::error::{require_equal, require_finite};

/// The affine plant `x' = a x + b u + e`.
#[derive(Debug, Clone, PartialEq)]
pub struct Plant {
    a: Array2<f64>,
    b: Array2<f64>,
    e: Array1<f64>,
}

impl Plant {
    /// The plant `x' = a x + b u`.
    ///
    /// # Errors
    /// If `a` is empty or not square, `b` has another number of rows, or an entry is not finite.
    pub fn new(a: Array2<f64>, b: Array2<f64>) -> Result<Self, NetworkError> {
        if a.is_empty() || b.is_empty() {
            return Err(NetworkError::Shape("plant.a and plant.b each need a row and a column".into()));
        }
        require_equal(("plant.a", a.ncols(), "column"), ("it", a.nrows(), "row"))?;
        require_equal(("plant.b", b.nrows(), "row"), ("plant.a", a.nrows(), "row"))?;
        require_finite("plant.a", &a)?;
        require_finite("plant.b", &b)?;
        let e = Array1::zeros(a.nrows());
        Ok(Self { a, b, e })
    }

    /// Sets the constant term `e`.
    ///
    /// # Errors
    /// If `e` does not have one finite entry for each state.
    pub fn with_constant(self, e: Array1<f64>) -> Result<Self, NetworkError> {
        require_equal(("plant.e", e.len(), "entry"), ("plant.a", self.states(), "row"))?;
        require_finite("plant.e", &e)?;
        Ok(Self { e, ..self })
    }

    /// Reads this plant as `dx/dt = a x + b u + e`, and gives the plant that takes one sample to the
    /// next when `u` is held for `period` (a zero-order hold).
    ///
    /// The matrix exponential is computed in floating point. Bounds are proved for the matrices that
    /// this returns, not for the exact exponential.
    ///
    /// # Errors
    /// If `period` is not positive and finite, or the exponential overflows.
    pub fn sampled(&self, period: f64) -> Result<Self, NetworkError> {
        if !(period > 0.0 && period.is_finite()) {
            return Err(NetworkError::Parameter(format!(
                "plant.sample_time is {period}, but it must be positive and finite"
            )));
        }
        // exp(t [[a, b, e], [0, 0, 0]]) holds the three sampled coefficients in its first rows.
        let (n, m) = (self.states(), self.controls());
        let mut generator = Array2::zeros((n + m + 1, n + m + 1));
        generator.slice_mut(s![..n, ..n]).assign(&self.a);
        generator.slice_mut(s![..n, n..n + m]).assign(&self.b);
        generator.slice_mut(s![..n, n + m]).assign(&self.e);
        generator *= period;
        let norm =
            generator.slice(s![..n, ..n]).rows().into_iter().map(|row| row.abs().sum()).fold(0.0, f64::max);
        let held = exponential(generator, norm);
        if !held.iter().all(|v| v.is_finite()) {
            return Err(NetworkError::Parameter(format!(
                "the plant overflows within one plant.sample_time of {period}; use a shorter one"
            )));
        }
        Ok(Self {
            a: held.slice(s![..n, ..n]).to_owned(),
            b: held.slice(s![..n, n..n + m]).to_owned(),
            e: held.slice(s![..n, n + m]).to_owned(),
        })
    }

    /// The size of the state.
    pub fn states(&self) -> usize {
        self.a.nrows()
    }

    /// The size of the control.
    pub fn controls(&self) -> usize {
        self.b.ncols()
    }

    /// The state matrix.
    pub fn a(&self) -> ArrayView2<'_, f64> {
        self.a.view()
    }

    /// The control matrix.
    pub fn b(&self) -> ArrayView2<'_, f64> {
        self.b.view()
    }

    /// The constant term.
    pub fn e(&self) -> ArrayView1<'_, f64> {
        self.e.view()
    }
}

/// Scaling and squaring, where `norm` bounds the growth of the matrix's powers.
fn exponential(matrix: Array2<f64>, norm: f64) -> Array2<f64> {
    // At a norm of 1/2, the series' tail after 16 terms is below 1e-19.
    const TERMS: u32 = 16;
    let squarings = (2.0 * norm).log2().ceil().clamp(0.0, 1023.0) as i32;
    let scaled = matrix * 0.5_f64.powi(squarings);
    // Keeping exp - 1 apart from the identity saves the slow modes of a stiff plant from being rounded away.
    let mut excess = Array2::zeros(scaled.dim());
    for order in (1..=TERMS).rev() {
        excess = (scaled.dot(&excess) + &scaled) / f64::from(order);
    }
    for _ in 0..squarings {
        excess = excess.dot(&excess) + 2.0 * &excess;
    }
    excess + Array2::<f64>::eye(scaled.nrows())
}
