use ndarray::{ArrayView1, ArrayView2};
use reach_network::Unrolled;

use crate::BoundError;
use crate::error::{require_finite, require_size};

/// The functions to bound from above, numbered from 0 in the order of their steps.
///
/// Each is the least of some affine functions of one step's state. One function is a facet's normal.
/// Several say how deep the state is inside a polyhedron, which is negative outside it.
#[derive(Debug, Clone, PartialEq)]
pub struct Objectives {
    /// The size of the state at step 0, and at the later steps.
    widths: [usize; 2],
    horizon: usize,
    /// Each objective's step, and where its rows start and end in `rows`.
    entries: Vec<[usize; 3]>,
    rows: Vec<f64>,
}

impl Objectives {
    /// No objectives yet, on the states of `unrolled`.
    pub fn new(unrolled: &Unrolled) -> Self {
        let widths = [unrolled.width(0), unrolled.width(1)];
        Self { widths, horizon: unrolled.steps(), entries: Vec::new(), rows: Vec::new() }
    }

    /// No objectives yet, on vectors of size `width` at the steps from 0 to `horizon`.
    pub fn with_shape(width: usize, horizon: usize) -> Self {
        Self { widths: [width; 2], horizon, entries: Vec::new(), rows: Vec::new() }
    }

    /// Checks that the objectives have [this shape](Self::with_shape).
    ///
    /// # Errors
    /// If they have not.
    pub fn require_shape(&self, width: usize, horizon: usize) -> Result<(), BoundError> {
        self.widths.iter().try_for_each(|&own| require_size("the objectives' vector", own, width))?;
        require_size("the objectives' horizon", self.horizon, horizon)
    }

    /// Adds `normal` times the state at `step`.
    ///
    /// # Errors
    /// As [`Self::push_least`].
    pub fn push(&mut self, step: usize, normal: ArrayView1<f64>) -> Result<(), BoundError> {
        self.admit(step, normal.len())?;
        self.append(step, [(0.0, normal)])
    }

    /// Adds the least entry of `normals` times the state at `step`, plus `constants`.
    ///
    /// # Errors
    /// If `step` is before the last objective's or past the horizon, there is no row, a shape does
    /// not fit, or an entry is not finite.
    pub fn push_least(
        &mut self,
        step: usize,
        normals: ArrayView2<f64>,
        constants: ArrayView1<f64>,
    ) -> Result<(), BoundError> {
        self.admit(step, normals.ncols())?;
        require_size("an objective's list of constants", constants.len(), normals.nrows().max(1))?;
        require_size("an objective's list of normals", normals.nrows(), constants.len())?;
        self.append(step, constants.iter().copied().zip(normals.rows()))
    }

    /// How many objectives there are.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The objective with this number.
    ///
    /// # Panics
    /// If there is none.
    #[inline]
    pub fn get(&self, index: usize) -> Objective<'_> {
        let [step, start, end] = self.entries[index];
        Objective { step, width: self.widths[step.min(1)], rows: &self.rows[start..end] }
    }

    fn admit(&self, step: usize, width: usize) -> Result<(), BoundError> {
        let first = self.entries.last().map_or(0, |entry| entry[0]);
        if !(first..=self.horizon).contains(&step) {
            return Err(BoundError::Step { found: step, first, last: self.horizon });
        }
        require_size("an objective's normal", width, self.widths[step.min(1)])
    }

    /// Adds an objective with these constants and normals, or nothing if an entry is not finite.
    fn append<'a>(
        &mut self,
        step: usize,
        rows: impl IntoIterator<Item = (f64, ArrayView1<'a, f64>)>,
    ) -> Result<(), BoundError> {
        let start = self.rows.len();
        for (constant, normal) in rows {
            self.rows.push(constant);
            self.rows.extend((0..normal.len()).map(|j| normal[j]));
        }
        require_finite("an objective", &self.rows[start..]).inspect_err(|_| self.rows.truncate(start))?;
        self.entries.push([step, start, self.rows.len()]);
        Ok(())
    }

    pub(crate) fn check(&self, unrolled: &Unrolled) -> Result<(), BoundError> {
        require_size("the objectives' first state", self.widths[0], unrolled.width(0))?;
        require_size("the objectives' later state", self.widths[1], unrolled.width(1))?;
        require_size("the objectives' horizon", self.horizon, unrolled.steps())
    }
}

/// One of some [`Objectives`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Objective<'a> {
    step: usize,
    width: usize,
    rows: &'a [f64],
}

impl<'a> Objective<'a> {
    /// The step whose state it reads.
    #[inline]
    pub fn step(self) -> usize {
        self.step
    }

    /// The affine functions of which it is the least, each as its constant and its normal.
    #[inline]
    pub fn rows(self) -> impl Iterator<Item = (f64, &'a [f64])> + Clone {
        let mut rest = self.rows;
        std::iter::from_fn(move || {
            let row;
            (row, rest) = rest.split_at_checked(self.width + 1)?;
            Some((row[0], &row[1..]))
        })
    }

    /// Its value at `state`, rounded as ordinary floating point is. NaN if a row's value is.
    #[inline]
    pub fn value(self, state: &[f64]) -> f64 {
        let row = |(constant, normal): (f64, &[f64])| {
            normal.iter().zip(state).map(|(n, x)| n * x).sum::<f64>() + constant
        };
        self.rows().map(row).fold(f64::INFINITY, |least, v| if v < least || v.is_nan() { v } else { least })
    }
}
