use std::ops::{Index, IndexMut};

/// Rows are padded to a whole number of the widest vectors.
pub(crate) const LANES: usize = 8;

/// A reusable row-major matrix whose padded rows start on cache lines.
#[derive(Debug, Default)]
pub(crate) struct Matrix {
    buffer: Vec<f64>,
    start: usize,
    rows: usize,
    stride: usize,
}

impl Matrix {
    pub(crate) fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::default();
        matrix.zeros(rows, columns);
        for row in 0..rows {
            matrix[row][..columns].iter_mut().enumerate().for_each(|(column, x)| *x = entry(row, column));
        }
        matrix
    }

    /// Changes the shape, and leaves the contents unspecified.
    #[inline]
    pub(crate) fn reshape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.stride) = (rows, columns.next_multiple_of(LANES));
        let needed = rows * self.stride + LANES;
        if self.buffer.len() < needed {
            self.grow(needed);
        }
    }

    #[inline]
    pub(crate) fn zeros(&mut self, rows: usize, columns: usize) {
        self.reshape(rows, columns);
        self.tail_mut(0).fill(0.0);
    }

    #[inline]
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.reshape(other.rows, other.stride);
        self.tail_mut(0).copy_from_slice(other.tail(0));
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    /// The padded length of a row.
    #[inline(always)]
    pub(crate) fn stride(&self) -> usize {
        self.stride
    }

    /// The rows from `row` on, end to end.
    #[inline(always)]
    pub(crate) fn tail(&self, row: usize) -> &[f64] {
        &self.buffer[self.start + row * self.stride..self.start + self.rows * self.stride]
    }

    #[inline(always)]
    pub(crate) fn tail_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.buffer[self.start + row * self.stride..self.start + self.rows * self.stride]
    }

    /// The entries of a column, from `row` on.
    #[inline(always)]
    pub(crate) fn column(&self, column: usize, row: usize) -> impl Iterator<Item = f64> + Clone {
        let entries = self.tail(row);
        (0..self.rows - row).map(move |i| entries[i * self.stride + column])
    }

    /// Calls `visit` on each row in `rows`.
    #[inline(always)]
    pub(crate) fn for_rows(
        &mut self,
        rows: std::ops::Range<usize>,
        mut visit: impl FnMut(usize, &mut [f64]),
    ) {
        for row in rows {
            visit(row, &mut self[row]);
        }
    }

    /// Sets `sums` to each column's sum of magnitudes over the rows in `rows`.
    #[inline(always)]
    pub(crate) fn column_norms(&self, rows: std::ops::Range<usize>, sums: &mut [f64]) {
        for (i, sums) in sums[..self.stride].as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            // Two sums in turn halve the chain of additions.
            let mut halves = [[0.0; LANES]; 2];
            for row in rows.clone() {
                let entries = &self[row][i * LANES..][..LANES];
                halves = [halves[1], std::array::from_fn(|k| halves[0][k] + entries[k].abs())];
            }
            *sums = std::array::from_fn(|k| halves[0][k] + halves[1][k]);
        }
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        self.buffer = vec![0.0; needed + needed / 2];
        self.start = self.buffer.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
    }
}

impl Index<usize> for Matrix {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, row: usize) -> &[f64] {
        debug_assert!(row < self.rows);
        &self.buffer[self.start + row * self.stride..][..self.stride]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        debug_assert!(row < self.rows);
        &mut self.buffer[self.start + row * self.stride..][..self.stride]
    }
}

/// The sum of the magnitudes in a padded row, each times its weight.
#[inline(always)]
pub(crate) fn weighted_norm(row: &[f64], weights: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (entries, weights) in row.as_chunks::<LANES>().0.iter().zip(weights.as_chunks::<LANES>().0) {
        sums = std::array::from_fn(|k| sums[k] + weights[k] * entries[k].abs());
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}
