//! The matrix product that nearly all of the work goes through, on the processor's widest vectors.

pub mod bench;
#[cfg(test)]
mod tests;
mod tile;
mod vector;

use pulp::{Arch, WithSimd};
pub(crate) use vector::{Vector, vectors, vectors_mut};

use crate::matrix::Matrix;

/// A set of vector instructions that this processor has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kernel(Arch);

/// `out[i][j] += sum over k of left(i, k) * right[k][j]`, for every padded column of `right`.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    pub(crate) rows: usize,
    /// `left(i, k)` is `left[i * steps[0] + k * steps[1]]`.
    pub(crate) left: &'a [f64],
    pub(crate) steps: [usize; 2],
    pub(crate) right: &'a [f64],
    pub(crate) columns: usize,
    pub(crate) inner: Inner<'a>,
}

/// The values of `k` in a product.
#[derive(Clone, Copy)]
pub(crate) enum Inner<'a> {
    Below(usize),
    /// Leaving out the rows of inactive neurons saves about half of a layer's work.
    Only(&'a [u32]),
}

impl<'a> Product<'a> {
    #[inline]
    pub(crate) fn new(left: &'a Matrix, right: &'a Matrix, inner: Inner<'a>) -> Self {
        let (rows, steps) = (left.rows(), [left.stride(), 1]);
        Self { rows, left: left.tail(0), steps, right: right.tail(0), columns: right.stride(), inner }
    }
}

impl Kernel {
    pub(crate) fn fastest() -> Self {
        Self(Arch::new())
    }

    /// Adds `product` to the rows of `out`, which are `stride` apart.
    #[inline]
    pub(crate) fn add_to(self, out: &mut [f64], stride: usize, product: Product) {
        self.0.dispatch(tile::Tiling::<false> { out, stride, product });
    }

    /// Adds `product` to the first rows of `out`.
    #[inline]
    pub(crate) fn add(self, out: &mut Matrix, product: Product) {
        let stride = out.stride();
        self.add_to(out.tail_mut(0), stride, product);
    }

    /// The same, with the magnitudes of the right factor's entries.
    #[inline]
    pub(crate) fn add_magnitudes(self, out: &mut Matrix, product: Product) {
        let stride = out.stride();
        self.0.dispatch(tile::Tiling::<true> { out: out.tail_mut(0), stride, product });
    }

    /// Runs plain loops, which the compiler may then put on these instructions. `loops` must be inlined.
    #[inline(always)]
    pub(crate) fn vectorize<T>(self, loops: impl FnOnce() -> T) -> T {
        self.0.dispatch(loops)
    }

    /// Runs code that is written for any vectors on these.
    #[inline(always)]
    pub(crate) fn dispatch<W: WithSimd>(self, work: W) -> W::Output {
        self.0.dispatch(work)
    }

    /// Every kernel that this processor can run, with its name. The portable one is first.
    pub(crate) fn all() -> Vec<(&'static str, Self)> {
        let mut all = vec![("portable", Some(Arch::Scalar))];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        all.extend([
            ("AVX2", pulp::x86::V3::try_new().map(Arch::V3)),
            ("AVX-512", pulp::x86::V4::try_new().map(Arch::V4)),
        ]);
        #[cfg(target_arch = "aarch64")]
        all.push(("NEON", pulp::aarch64::Neon::try_new().map(Arch::Neon)));
        all.drain(..).filter_map(|(name, arch)| Some((name, Self(arch?)))).collect()
    }
}
