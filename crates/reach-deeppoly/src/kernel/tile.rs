//! A product, cut into tiles whose sums stay in registers.
#![expect(unsafe_code, reason = "a bounds check on each load would halve the speed of the inner loop")]

use pulp::{Simd, WithSimd};

use super::{Inner, Product};

pub(super) struct Tiling<'a, const MAGNITUDES: bool> {
    pub(super) out: &'a mut [f64],
    pub(super) stride: usize,
    pub(super) product: Product<'a>,
}

impl<const MAGNITUDES: bool> WithSimd for Tiling<'_, MAGNITUDES> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, stride, product } = self;
        let Product { rows, left, steps, right, columns, inner } = product;
        let last = match inner {
            Inner::Below(count) => count.checked_sub(1),
            Inner::Only(list) => list.iter().copied().max().map(|k| k as usize),
        };
        let (Some(last), Some(last_row)) = (last, rows.checked_sub(1)) else { return };
        // Every access of `Tile::run` is within these corners.
        assert!(last_row * steps[0] + last * steps[1] < left.len() && (last + 1) * columns <= right.len());
        assert!(last_row * stride + columns <= out.len() && columns <= stride && columns % S::F64_LANES == 0);

        // A tile's sums, one row of the right factor and one left entry must all fit the registers.
        let widest = if S::REGISTER_COUNT >= 32 { 4 } else { 2 };
        let tallest = if MAGNITUDES { 2 } else { 6 };
        let (mut column, mut vectors_left) = (0, columns / S::F64_LANES);
        while vectors_left > 0 {
            let vectors = share(vectors_left, widest);
            let mut row = 0;
            while row < rows {
                let height = share(rows - row, tallest);
                let tile = Tile { out: &mut *out, stride, product: &product, row, column };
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
                // SAFETY: the tile lies within `rows` by `columns`, whose corners were checked above.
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

struct Tile<'a> {
    out: &'a mut [f64],
    stride: usize,
    product: &'a Product<'a>,
    row: usize,
    column: usize,
}

impl Tile<'_> {
    /// # Safety
    /// `HEIGHT` rows and `VECTORS` vectors from the tile's corner must lie within `out`, those rows
    /// within the left factor and those vectors within the right, for every inner index.
    #[inline(always)]
    unsafe fn run<S: Simd, const MAGNITUDES: bool, const HEIGHT: usize, const VECTORS: usize>(self, simd: S) {
        let Product { left, steps, right, columns, inner, .. } = *self.product;
        // SAFETY: the caller vouches for every offset. A vector is plain `f64`s, read without alignment.
        unsafe {
            let out = self.out.as_mut_ptr().add(self.row * self.stride + self.column);
            let place = |i: usize, j: usize| out.add(i * self.stride).cast::<S::f64s>().add(j);
            let (left, right) = (left.as_ptr().add(self.row * steps[0]), right.as_ptr().add(self.column));
            let mut sums = [[simd.splat_f64s(0.0); VECTORS]; HEIGHT];
            macro_rules! accumulate {
                ($k:expr) => {{
                    let mut vectors = right.add($k * columns).cast::<[S::f64s; VECTORS]>().read_unaligned();
                    if MAGNITUDES {
                        for vector in &mut vectors {
                            *vector = simd.abs_f64s(*vector);
                        }
                    }
                    for (i, sums) in sums.iter_mut().enumerate() {
                        let factor = simd.splat_f64s(*left.add(i * steps[0] + $k * steps[1]));
                        for (sum, &vector) in sums.iter_mut().zip(&vectors) {
                            *sum = simd.mul_add_e_f64s(factor, vector, *sum);
                        }
                    }
                }};
            }
            match inner {
                Inner::Below(count) => {
                    for k in 0..count {
                        accumulate!(k);
                    }
                }
                Inner::Only(list) => {
                    for &k in list {
                        accumulate!(k as usize);
                    }
                }
            }
            for (i, sums) in sums.iter().enumerate() {
                for (j, &sum) in sums.iter().enumerate() {
                    place(i, j).write_unaligned(simd.add_f64s(place(i, j).read_unaligned(), sum));
                }
            }
        }
    }
}
