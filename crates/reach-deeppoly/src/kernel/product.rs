use super::subset::Subset;
use crate::matrix::Matrix;

/// The sum over `k` of `left[i][k] * right[k][j]`, for every padded column of `right`.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub(super) left: &'a Matrix,
    pub(super) right: &'a Matrix,
    /// How many rows of `right` come before that of `k = 0`.
    pub(super) skipped: usize,
    pub(super) inner: Inner<'a>,
    pub(super) adds: bool,
    /// How many padded columns of `right` there are, not counting any that only space its rows.
    pub(super) columns: usize,
}

/// The values of `k` in a product.
#[derive(Clone, Copy)]
pub(crate) enum Inner<'a> {
    Below(usize),
    /// Leaving out the rows of inactive neurons saves about half of a layer's work.
    Only(&'a Subset),
}

impl<'a> Product<'a> {
    #[inline(always)]
    pub(crate) fn new(left: &'a Matrix, right: &'a Matrix, inner: Inner<'a>) -> Self {
        Self { left, right, skipped: 0, inner, adds: false, columns: right.stride() }
    }

    /// Leaves out the first rows of the right factor.
    #[inline(always)]
    pub(crate) fn skipping(self, skipped: usize) -> Self {
        Self { skipped, ..self }
    }

    /// Leaves out the right factor's columns from `columns` on, which is a whole number of blocks.
    #[inline(always)]
    pub(crate) fn up_to(self, columns: usize) -> Self {
        Self { columns, ..self }
    }

    /// Says whether the product is added to the entries that it would replace.
    #[inline(always)]
    pub(crate) fn adding(self, adds: bool) -> Self {
        Self { adds, ..self }
    }
}
