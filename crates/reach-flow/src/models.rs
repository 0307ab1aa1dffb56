//! Taylor models of the second order in a step's own few symbols.

use reach_deeppoly::engine::{Kernel, LANES};
use reach_numeric::Ball;
use reach_numeric::rounding::{TINY, above, gamma, inflate};

use crate::function::{Fit, Function};
use crate::series::Arithmetic;

type Block = [f64; LANES];

/// The place in which a product gathers its terms of the second order. Callers use the later ones.
const SCRATCH: usize = 0;
pub(crate) const FIRST_PLACE: usize = 1;

/// What is known of a model beside its coefficients.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Head {
    pub(crate) center: f64,
    /// Bounds the sum of the magnitudes of its coefficients: those of the axes whose products are symbols, and all.
    pub(crate) linear: f64,
    pub(crate) radius: f64,
    pub(crate) error: f64,
}

impl Head {
    /// How far the true quantity can be from the centre, rounded to nearest.
    #[inline(always)]
    pub(crate) fn spread(self) -> f64 {
        self.radius + self.error
    }

    #[inline(always)]
    pub(crate) fn magnitude(self) -> f64 {
        self.center.abs() + self.spread()
    }

    /// An upper bound on the true quantity. It is infinite if that may be undefined.
    #[inline]
    pub(crate) fn upper(self) -> f64 {
        above(self.center + self.spread(), self.magnitude(), 2).min(f64::INFINITY)
    }

    /// The part of the spread that is not linear in the axes with products.
    #[inline(always)]
    fn rest(self) -> f64 {
        self.radius - self.linear + self.error
    }
}

/// A store of models. Each is an affine form over symbols from -1 to 1, with an error. If there are products, the
/// first symbols are the axes `x_i`, and the next are their products, in the order of
/// [DeepPoly's engine](reach_deeppoly::engine).
#[derive(Debug)]
pub(crate) struct Models {
    kernel: Kernel,
    /// The axes with products, and the blocks of one model's coefficients.
    axes: usize,
    blocks: usize,
    heads: Vec<Head>,
    coefficients: Vec<Block>,
    /// The multiples and the places of the sum that is being made.
    plan: Vec<(f64, usize)>,
    /// The weights and the places of the products whose linear parts are being multiplied.
    pairs: Vec<(f64, usize, usize)>,
}

impl Models {
    pub(crate) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            axes: 0,
            blocks: 0,
            heads: Vec::new(),
            coefficients: Vec::new(),
            plan: Vec::new(),
            pairs: Vec::new(),
        }
    }

    /// Forgets every model. The first `axes` of the `symbols` have products, and are at most a block.
    pub(crate) fn begin(&mut self, axes: usize, symbols: usize) {
        (self.axes, self.blocks) = (axes, symbols.div_ceil(LANES));
        self.reserve(self.heads.len().max(FIRST_PLACE));
        self.coefficients_mut(SCRATCH).fill(0.0);
    }

    #[inline(always)]
    pub(crate) fn head(&self, place: usize) -> Head {
        self.heads[place]
    }

    #[inline(always)]
    pub(crate) fn coefficients(&self, place: usize) -> &[f64] {
        self.coefficients[place * self.blocks..][..self.blocks].as_flattened()
    }

    /// Writes a model whose coefficients are zero but for those that `fill` writes.
    #[inline]
    pub(crate) fn write(&mut self, place: usize, ball: Ball, fill: impl FnOnce(&mut [f64])) {
        let coefficients = self.coefficients_mut(place);
        coefficients.fill(0.0);
        fill(coefficients);
        self.plan.clear();
        self.plan.push((1.0, place));
        self.accumulate(place, ball.center, ball.radius);
    }

    /// Sets a coefficient that was zero, and not of an axis, and adds to the model's error.
    pub(crate) fn extend(&mut self, place: usize, (symbol, coefficient): (usize, f64), error: f64) {
        self.coefficients_mut(place)[symbol] = coefficient;
        let head = &mut self.heads[place];
        (head.radius, head.error) =
            (inflate(head.radius + coefficient.abs(), 0), inflate(head.error + error, 0));
    }

    #[inline(always)]
    fn coefficients_mut(&mut self, place: usize) -> &mut [f64] {
        self.coefficients[place * self.blocks..][..self.blocks].as_flattened_mut()
    }

    /// Writes the sum in the plan as the coefficients of `out`.
    #[inline(never)]
    fn accumulate(&mut self, out: usize, center: f64, error: f64) {
        let Self { kernel, axes, blocks, coefficients, plan, heads, .. } = self;
        let (axes, blocks) = (*axes, *blocks);
        kernel.vectorize(
            #[inline(always)]
            || {
                let mut norms = [0.0; LANES];
                for block in 0..blocks {
                    let mut sum = [0.0; LANES];
                    for &(multiple, place) in &*plan {
                        let term = &coefficients[place * blocks + block];
                        (0..LANES).for_each(|k| sum[k] += multiple * term[k]);
                    }
                    coefficients[out * blocks + block] = sum;
                    (0..LANES).for_each(|k| norms[k] += sum[k].abs());
                }
                let first = &coefficients[out * blocks];
                let linear = total(std::array::from_fn(|k| if k < axes { first[k].abs() } else { 0.0 }));
                // `radius - linear` must bound the other coefficients too, so `linear` is not rounded up as far.
                let (linear, radius) = (inflate(linear, 2), inflate(total(norms), blocks + 12));
                heads[out] = Head { center, linear, radius, error };
            },
        );
    }

    /// Writes a function of `argument`, from its `fit` around the centre.
    ///
    /// The argument is `center + L + r`, and `(L + r)^2` is within `2 |L| |r| + r^2 / 2` of `L^2 + r^2 / 2`, with
    /// each of `L` and `r` at its greatest.
    fn follow(&mut self, out: usize, fit: Fit, argument: usize) {
        let x = self.heads[argument];
        let (reach, rest) = (x.spread(), x.rest());
        let Fit { value, slope, curvature, error } = fit;
        self.plan.clear();
        self.plan.push((slope, argument));
        let mut center = value + curvature * rest * rest / 2.0;
        if self.axes > 0 {
            self.pairs.clear();
            self.pairs.push((curvature, argument, argument));
            center += self.multiply_linear_parts();
        }
        let cross = curvature.abs() * rest * (2.0 * x.linear + rest / 2.0);
        let size = value.abs() + reach * (slope.abs() + reach * curvature.abs());
        let error = error + slope.abs() * x.error + cross + gamma(self.axes + 8) * size;
        self.accumulate(out, center, inflate(error, 10));
    }

    /// Adds to the plan the sum of the products of the linear parts of the pairs, and gives its constant.
    ///
    /// With `m_ij` for the coefficient of `x_i x_j`, that is `m_ii / 2` times `1 + (2 x_i^2 - 1)`, and
    /// `m_ij + m_ji` times `x_i x_j`.
    #[inline(never)]
    fn multiply_linear_parts(&mut self) -> f64 {
        let Self { kernel, axes, blocks, coefficients, pairs, plan, .. } = self;
        let (axes, blocks) = ((*axes).min(LANES), *blocks);
        plan.push((1.0, SCRATCH));
        kernel.vectorize(
            #[inline(always)]
            || {
                let mut outer = [[0.0; LANES]; LANES];
                for (i, row) in outer[..axes].iter_mut().enumerate() {
                    let mut sum = [0.0; LANES];
                    for &(weight, a, b) in &*pairs {
                        let (multiple, term) =
                            (weight * coefficients[a * blocks][i], &coefficients[b * blocks]);
                        (0..LANES).for_each(|k| sum[k] += multiple * term[k]);
                    }
                    *row = sum;
                }
                let (mut products, mut constant) =
                    (&mut coefficients[..blocks].as_flattened_mut()[axes..], 0.0);
                for (i, row) in outer[..axes].iter().enumerate() {
                    let own;
                    (own, products) = products.split_at_mut(axes - i);
                    own[0] = row[i] / 2.0;
                    constant += own[0];
                    (i + 1..axes).zip(&mut own[1..]).for_each(|(j, product)| *product = row[j] + outer[j][i]);
                }
                constant
            },
        )
    }
}

impl Arithmetic for Models {
    #[inline]
    fn reserve(&mut self, len: usize) {
        if self.heads.len() < len {
            self.heads.resize(len, Head::default());
        }
        if self.coefficients.len() < len * self.blocks {
            self.coefficients.resize(len * self.blocks, [0.0; LANES]);
        }
    }

    #[inline]
    fn combine(
        &mut self,
        out: usize,
        scale: f64,
        constant: Ball,
        (terms, offset): (&[(Ball, usize)], usize),
    ) {
        let (mut center, mut error, mut size) = (constant.center, constant.radius, constant.center.abs());
        let mut magnitudes = 0.0;
        self.plan.clear();
        for &(multiple, slot) in terms {
            let term = self.heads[offset + slot];
            center += multiple.center * term.center;
            error += multiple.center.abs() * term.error + multiple.radius * term.magnitude();
            size += multiple.center.abs() * term.magnitude();
            magnitudes += term.magnitude();
            self.plan.push((scale * multiple.center, offset + slot));
        }
        let error = inflate(error + gamma(terms.len() + 2) * size, 2 * terms.len() + 4);
        // `TINY` covers a scaled multiple that underflows.
        self.accumulate(out, scale * center, inflate(scale.abs() * error + TINY * magnitudes, 3));
    }

    /// With `a = center + L + r` and the same for `b`, where `L` is linear in the axes with products, only
    /// `L_a r_b + r_a L_b + r_a r_b` and the centres times the errors are not kept exactly.
    #[inline]
    fn convolve(&mut self, out: usize, products: impl Iterator<Item = (f64, usize, usize)>) {
        let (mut center, mut error, mut size) = (0.0, 0.0, 0.0);
        self.plan.clear();
        self.pairs.clear();
        for (weight, first, second) in products {
            let (a, b) = (self.heads[first], self.heads[second]);
            center += weight * a.center * b.center;
            let passed = a.center.abs() * b.error + b.center.abs() * a.error;
            error += weight.abs() * (passed + a.linear * b.rest() + a.rest() * b.spread());
            size += weight.abs() * a.magnitude() * b.magnitude();
            self.plan.extend([(weight * a.center, second), (weight * b.center, first)]);
            if a.linear > NEGLIGIBLE && b.linear > NEGLIGIBLE {
                self.pairs.push((weight, first, second));
            } else {
                error += weight.abs() * a.linear * b.linear;
            }
        }
        if !self.pairs.is_empty() {
            center += self.multiply_linear_parts();
        }
        let roundings = self.plan.len() + self.axes + 5;
        self.accumulate(out, center, inflate(error + gamma(roundings) * size, roundings + 6));
    }

    fn apply(&mut self, out: usize, function: Function, argument: usize, floor: f64) {
        let x = self.heads[argument];
        let range = Ball { center: x.center, radius: inflate(x.spread(), 0) };
        self.follow(out, function.fit(range, floor), argument);
    }
}

/// A linear part that is no larger than this is zero but for its allowance.
const NEGLIGIBLE: f64 = 2.0 * TINY;

#[inline(always)]
fn total(block: Block) -> f64 {
    ((block[0] + block[4]) + (block[2] + block[6])) + ((block[1] + block[5]) + (block[3] + block[7]))
}

#[cfg(test)]
pub(crate) mod oracle;
#[cfg(test)]
mod tests;
