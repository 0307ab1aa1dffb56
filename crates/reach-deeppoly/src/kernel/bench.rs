//! Work for the workspace's benchmarks to time. This is no part of the crate's interface.

use std::hint::black_box;

use pulp::{Simd, WithSimd};

use super::{Inner, Kernel, Product, Subset};
use crate::matrix::Matrix;

/// One of this processor's kernels.
#[derive(Debug, Clone, Copy)]
pub struct Subject(&'static str, Kernel);

impl Subject {
    /// All of them, from the portable one to the fastest.
    pub fn all() -> Vec<Self> {
        Kernel::all().into_iter().map(|(name, kernel)| Self(name, kernel)).collect()
    }

    /// The name of its instructions.
    pub fn name(self) -> &'static str {
        self.0
    }

    /// A job that multiplies a `rows` by `inner` matrix into an `inner` by `columns` one, as a layer does.
    pub fn product(self, rows: usize, inner: usize, columns: usize) -> impl FnMut() {
        let filled = |rows, columns| Matrix::from_fn(rows, columns, |i, j| ((i + 2 * j) % 7) as f64 - 3.0);
        let (left, right, mut out) = (filled(rows, inner), filled(inner, columns), filled(rows, columns));
        let mut active = Subset::default();
        active.fill(inner);
        move || self.1.multiply(black_box(&mut out), Product::new(&left, &right, Inner::Only(&active)))
    }

    /// Does nothing but independent multiply-adds in registers, and returns how many.
    pub fn peak(self) -> usize {
        self.1.0.dispatch(Peak)
    }
}

struct Peak;

impl WithSimd for Peak {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const ROUNDS: usize = 4096;
        let (factor, term) = (simd.splat_f64s(black_box(0.5)), simd.splat_f64s(black_box(1.0)));
        let mut sums = black_box([term; 12]);
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, factor, term);
            }
        }
        black_box(sums).len() * ROUNDS * S::F64_LANES
    }
}
