use std::ops::{Index, IndexMut};

/// Rows are padded to a whole number of the widest vectors.
pub const LANES: usize = 8;

/// Consecutive entries of a padded row. Loops over whole blocks compile to vector instructions with no
/// special case for a short row or for its end.
pub(crate) type Block = [f64; LANES];

/// A reusable row-major matrix whose padded rows start on cache lines.
#[derive(Debug, Default)]
pub struct Matrix {
    buffer: Vec<f64>,
    /// Where the entries lie in the buffer.
    start: usize,
    end: usize,
    rows: usize,
    stride: usize,
}

impl Matrix {
    pub(crate) fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self::spaced(rows, (columns, columns), entry)
    }

    /// The same, with zeros after the `columns` up to at least `spacing`.
    pub(crate) fn spaced(
        rows: usize,
        (columns, spacing): (usize, usize),
        entry: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut matrix = Self::default();
        matrix.allocate(rows * spacing.next_multiple_of(LANES) + LANES);
        matrix.reshape(rows, spacing);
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
            self.allocate(needed + needed / 2);
        }
        self.end = self.start + rows * self.stride;
    }

    /// Changes the shape, and makes every entry zero.
    #[inline]
    pub fn zeros(&mut self, rows: usize, columns: usize) {
        self.reshape(rows, columns);
        self.tail_mut(0).fill(0.0);
    }

    #[inline]
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.reshape(other.rows, other.stride);
        self.tail_mut(0).copy_from_slice(other.tail(0));
    }

    /// Adds rows of zeros until there are `rows`.
    pub(crate) fn grow(&mut self, rows: usize) {
        let (old, kept) = (self.start..self.end, self.rows);
        if self.buffer.len() < rows * self.stride + LANES {
            let buffer = std::mem::take(&mut self.buffer);
            self.reshape(rows, self.stride);
            self.tail_mut(0)[..old.len()].copy_from_slice(&buffer[old]);
        }
        self.reshape(rows, self.stride);
        self.tail_mut(kept).fill(0.0);
    }

    /// Becomes `other` with `extra` more rows, of zeros.
    pub(crate) fn extend_from(&mut self, other: &Self, extra: usize) {
        self.reshape(other.rows + extra, other.stride);
        let (kept, added) = self.tail_mut(0).split_at_mut(other.tail(0).len());
        kept.copy_from_slice(other.tail(0));
        added.fill(0.0);
    }

    /// The number of rows.
    #[inline(always)]
    pub fn rows(&self) -> usize {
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
        &self.buffer[self.start + row * self.stride..self.end]
    }

    #[inline(always)]
    pub(crate) fn tail_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.buffer[self.start + row * self.stride..self.end]
    }

    /// The entries of a column, from `row` on.
    #[inline(always)]
    pub(crate) fn column(&self, column: usize, row: usize) -> impl Iterator<Item = f64> + Clone {
        let entries = self.tail(row);
        (0..self.rows - row).map(move |i| entries[i * self.stride + column])
    }

    /// Copies a column of `other`, which has the same rows.
    #[inline(always)]
    pub(crate) fn copy_column(&mut self, to: usize, other: &Self, from: usize) {
        let (stride, (mut to, mut from)) = (self.stride, (to, from));
        let (entries, others) = (self.tail_mut(0), other.tail(0));
        while let (Some(entry), Some(&found)) = (entries.get_mut(to), others.get(from)) {
            *entry = found;
            (to, from) = (to + stride, from + other.stride);
        }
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

    /// Each column's sum of magnitudes over the rows from `row` on, in one block of columns.
    #[inline(always)]
    pub(crate) fn column_norms(&self, block: usize, row: usize) -> Block {
        let (entries, mut place) = (blocks(self.tail(row)), block);
        let mut sums = [0.0; LANES];
        while let Some(entries) = entries.get(place) {
            sums = lanes(|k| sums[k] + entries[k].abs());
            place += self.stride / LANES;
        }
        sums
    }

    /// Multiplies each column in one block of columns by its factor.
    #[inline(always)]
    pub(crate) fn scale_columns(&mut self, block: usize, factors: Block) {
        let (step, mut place) = (self.stride / LANES, block);
        let entries = blocks_mut(self.tail_mut(0));
        while let Some(entries) = entries.get_mut(place) {
            *entries = lanes(|k| factors[k] * entries[k]);
            place += step;
        }
    }

    #[cold]
    fn allocate(&mut self, len: usize) {
        self.buffer = vec![0.0; len];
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

#[inline(always)]
pub(crate) fn blocks(row: &[f64]) -> &[Block] {
    row.as_chunks().0
}

#[inline(always)]
pub(crate) fn blocks_mut(row: &mut [f64]) -> &mut [Block] {
    row.as_chunks_mut().0
}

/// The block that has `entry(k)` in lane `k`.
#[inline(always)]
pub(crate) fn lanes<T: Copy + Default>(entry: impl Fn(usize) -> T) -> [T; LANES] {
    let mut block = [T::default(); LANES];
    for (k, place) in block.iter_mut().enumerate() {
        *place = entry(k);
    }
    block
}

/// Makes `list` at least `len` long, and leaves its contents unspecified.
#[inline(always)]
pub(crate) fn make_room(list: &mut Vec<f64>, len: usize) {
    if list.len() < len {
        list.resize(len, 0.0);
    }
}

/// Adds `factor` times a padded row to another.
#[inline(always)]
pub(crate) fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    for (sums, &terms) in blocks_mut(sums).iter_mut().zip(blocks(terms)) {
        *sums = lanes(|k| sums[k] + factor * terms[k]);
    }
}

/// The sum of the magnitudes in a padded row, each times its weight.
#[inline(always)]
pub(crate) fn weighted_norm(row: &[f64], weights: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (entries, weights) in blocks(row).iter().zip(blocks(weights)) {
        sums = lanes(|k| sums[k] + weights[k] * entries[k].abs());
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}
