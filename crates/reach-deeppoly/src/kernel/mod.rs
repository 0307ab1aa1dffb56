//! The matrix product, and the means to run other loops on the processor's widest vectors.

pub mod bench;
mod product;
mod subset;
#[cfg(test)]
mod tests;
mod tile;
mod vector;

pub(crate) use product::{Inner, Product};
use pulp::{Arch, WithSimd};
pub(crate) use subset::Subset;
pub(crate) use vector::{Vector, vectors, vectors_mut};

use crate::matrix::Matrix;

/// A set of vector instructions that this processor has.
#[derive(Debug, Clone, Copy)]
pub struct Kernel(Arch);

impl Kernel {
    /// The widest that this processor has.
    pub fn fastest() -> Self {
        Self(Arch::new())
    }

    /// Writes `product` in the first rows and columns of `out`.
    #[inline(always)]
    pub(crate) fn multiply(self, out: &mut Matrix, product: Product) {
        self.0.dispatch(tile::Tiling::<false> { out, product: &product });
    }

    /// The same, with the magnitudes of the right factor's entries.
    #[inline(always)]
    pub(crate) fn multiply_magnitudes(self, out: &mut Matrix, product: Product) {
        self.0.dispatch(tile::Tiling::<true> { out, product: &product });
    }

    /// Runs plain loops, which the compiler may then put on these instructions. `loops` must be inlined.
    #[inline(always)]
    pub fn vectorize<T>(self, loops: impl FnOnce() -> T) -> T {
        self.0.dispatch(loops)
    }

    /// Runs code that is written for any vectors on these.
    #[inline(always)]
    pub(crate) fn dispatch<W: WithSimd>(self, work: W) -> W::Output {
        self.0.dispatch(work)
    }

    /// Every kernel that this processor can run, with its name. The portable one is first.
    pub fn all() -> Vec<(&'static str, Self)> {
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
