//! A product, cut into tiles whose sums stay in registers.
#![expect(unsafe_code, reason = "a bounds check on each load would halve the speed of the inner loop")]

use std::hint::black_box;

use pulp::{Simd, WithSimd};

use super::product::{Inner, Product};
use crate::matrix::Matrix;

pub(super) struct Tiling<'a, const MAGNITUDES: bool> {
    pub(super) out: &'a mut Matrix,
    pub(super) product: &'a Product<'a>,
}

impl<const MAGNITUDES: bool> WithSimd for Tiling<'_, MAGNITUDES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Product { left, right, skipped, inner, adds, columns } = *self.product;
        let (count, list) = match inner {
            Inner::Below(count) => (count, None),
            Inner::Only(subset) => (subset.limit(), Some(&**subset)),
        };
        let (rows, stride) = (left.rows(), self.out.stride());
        // Every access of `Tile::run` is within these sizes. A padded row is a whole number of vectors.
        assert!(count <= left.stride() && skipped <= right.rows() && count <= right.rows() - skipped);
        assert!(rows <= self.out.rows() && columns <= stride && columns <= right.stride());
        let factors = Factors {
            left: left.tail(0),
            step: left.stride(),
            right: right.tail(skipped),
            spacing: right.stride(),
            count,
            list,
        };
        let out = self.out.tail_mut(0);

        // A tile's sums, one row of the right factor and one left entry must all fit the registers.
        let widest = if MAGNITUDES || S::REGISTER_COUNT >= 32 { 4 } else { 2 };
        let tallest = if MAGNITUDES { 2 } else { 6 };
        let (mut column, mut vectors_left) = (0, columns / S::F64_LANES);
        while vectors_left > 0 {
            let vectors = share(vectors_left, widest);
            let mut row = 0;
            while row < rows {
                let height = share(rows - row, tallest);
                let mut tile = Tile { out: &mut *out, stride, adds, factors: &factors, row, column };
                macro_rules! run {
                    ($($h:literal)*) => {
                        match (height, vectors) {
                            $(
                                ($h, 1) if $h <= tallest => tile.run::<S, MAGNITUDES, $h, 1>(simd),
                                ($h, 2) if $h <= tallest => tile.run::<S, MAGNITUDES, $h, 2>(simd),
                                ($h, 3) if $h <= tallest && widest > 2 => tile.run::<S, MAGNITUDES, $h, 3>(simd),
                                ($h, 4) if $h <= tallest && widest > 2 => tile.run::<S, MAGNITUDES, $h, 4>(simd),
                            )*
                            _ => unreachable!("`share` keeps a tile within its limits"),
                        }
                    };
                }
                // SAFETY: the tile lies within `rows` by `columns`, whose sizes were checked above.
                unsafe { run!(1 2 3 4 5 6) };
                row += height;
            }
            column += vectors * S::F64_LANES;
            vectors_left -= vectors;
        }
    }
}

/// How much of `left` the next tile takes. The last two share evenly, so that neither is thin.
#[inline(always)]
fn share(left: usize, most: usize) -> usize {
    if left > most && left < 2 * most { left.div_ceil(2) } else { left.min(most) }
}

#[derive(Clone, Copy)]
struct Factors<'a> {
    left: &'a [f64],
    step: usize,
    right: &'a [f64],
    spacing: usize,
    /// The inner indices are below `count`: all of those, unless there is a list.
    count: usize,
    list: Option<&'a [u32]>,
}

struct Tile<'a> {
    out: &'a mut [f64],
    stride: usize,
    adds: bool,
    factors: &'a Factors<'a>,
    row: usize,
    column: usize,
}

impl Tile<'_> {
    /// # Safety
    /// `HEIGHT` rows and `VECTORS` vectors from the tile's corner must lie within `out`, those rows
    /// within the left factor and those vectors within the right, for every inner index.
    // Inlined, the shapes would all prepare their addresses at the start of every product.
    #[inline(never)]
    unsafe fn run<S: Simd, const MAGNITUDES: bool, const HEIGHT: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
    ) {
        simd.vectorize(Shaped::<MAGNITUDES, HEIGHT, VECTORS>(self));
    }
}

/// A tile that is known to lie within its product. Only [`Tile::run`] makes one.
struct Shaped<'a, 'b, const MAGNITUDES: bool, const HEIGHT: usize, const VECTORS: usize>(&'a mut Tile<'b>);

impl<const MAGNITUDES: bool, const HEIGHT: usize, const VECTORS: usize> WithSimd
    for Shaped<'_, '_, MAGNITUDES, HEIGHT, VECTORS>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let tile = self.0;
        let Factors { left, step, right, spacing, count, list } = *tile.factors;
        // SAFETY: the caller of `Tile::run` vouches for every offset. A vector is plain `f64`s, read without alignment.
        unsafe {
            let out = tile.out.as_mut_ptr().add(tile.row * tile.stride + tile.column);
            let stride = tile.stride;
            let place = |i: usize, j: usize| out.add(i * stride).cast::<S::f64s>().add(j);
            let (left, right) = (left.as_ptr().add(tile.row * step), right.as_ptr().add(tile.column));
            // Hiding how the rows are spaced keeps their addresses in registers, and sums out of the loop.
            let lefts: [_; HEIGHT] = black_box(std::array::from_fn(|i| left.add(i * step)));
            let mut sums = [[simd.splat_f64s(0.0); VECTORS]; HEIGHT];
            macro_rules! accumulate {
                ($k:expr) => {{
                    let mut vectors = right.add($k * spacing).cast::<[S::f64s; VECTORS]>().read_unaligned();
                    if MAGNITUDES {
                        for vector in &mut vectors {
                            *vector = simd.abs_f64s(*vector);
                        }
                    }
                    for (i, sums) in sums.iter_mut().enumerate() {
                        let factor = simd.splat_f64s(*lefts[i].add($k));
                        for (sum, &vector) in sums.iter_mut().zip(&vectors) {
                            *sum = simd.mul_add_e_f64s(factor, vector, *sum);
                        }
                    }
                }};
            }
            match list {
                None => {
                    for k in 0..count {
                        accumulate!(k);
                    }
                }
                Some(list) => {
                    for &k in list {
                        accumulate!(k as usize);
                    }
                }
            }
            if tile.adds {
                for (i, sums) in sums.iter_mut().enumerate() {
                    for (j, sum) in sums.iter_mut().enumerate() {
                        *sum = simd.add_f64s(place(i, j).read_unaligned(), *sum);
                    }
                }
            }
            for (i, sums) in sums.iter().enumerate() {
                for (j, &sum) in sums.iter().enumerate() {
                    place(i, j).write_unaligned(sum);
                }
            }
        }
    }
}
