//! A layer of tanh or sigmoid neurons, each replaced by a parabola in its sum.

use reach_bounds::Band;
use reach_bounds::rounding::{TINY, gamma, inflate};
use reach_network::Activation;
use reach_numeric::elementary::rounded_exp;

use crate::forms::Forms;
use crate::matrix::{LANES, blocks, blocks_mut, lanes, make_room, weighted_norm};
use crate::neurons::Context;
use crate::value::Value;

/// Bounds the error of each Taylor coefficient of tanh below, and of what is made of them.
///
/// `decay` is within `3 u` of its size, so `t` is within `5 u` and `s` within `11 u`. The coefficients are
/// `s` times polynomials in `t` that are at most 1 in size and have slopes of at most 7/3, which makes under
/// `32 u` with their own roundings. Combining them takes under `12 u` more.
const COEFFICIENT_ERROR: f64 = 32.0 * f64::EPSILON;
/// If tanh is further than this from its parabola, a band is tried too.
const LOOSE: f64 = 0.02;

/// `|f(center + d) - value - slope d - curvature d^2| <= error`, for `|d|` up to some reach.
#[derive(Debug, Clone, Copy, Default)]
struct Parabola {
    value: f64,
    slope: f64,
    curvature: f64,
    error: f64,
}

impl Parabola {
    /// The Taylor polynomial of degree 6, less its parts along Chebyshev's polynomials `T_3` to `T_6` of `d / reach`,
    /// which are at most 1 in size. With `x` for that quotient,
    ///
    /// `4 x^3 = 3 x + T_3`, `16 x^5 = 10 x + 5 T_3 + T_5`, `8 x^4 = 8 x^2 - 1 + T_4` and
    /// `32 x^6 = 30 x^2 - 5 + 6 T_4 + T_6`.
    ///
    /// With `t = tanh` and `s = 1 - t^2`, the coefficient of degree 7 is `s (t^6 - 5 t^4 / 3 + 11 t^2 / 15 - 17 / 315)`,
    /// which is at most `17 s / 315` in size, and `s <= 4 e^(-2 |x|)`.
    #[inline(always)]
    fn of_tanh(center: f64, reach: f64) -> Self {
        let decay = rounded_exp(-2.0 * center.abs());
        let inverse = 1.0 / (1.0 + decay);
        let (t, s) = (((1.0 - decay) * inverse).copysign(center), 4.0 * decay * inverse * inverse);
        let (q, square) = (t * t, reach * reach);
        // The coefficients of degrees 3 and 4 times `reach^2`, and those of degrees 5 and 6 times `reach^4`.
        let (third, fourth) = (s * (q - 1.0 / 3.0) * square, s * t * (2.0 / 3.0 - q) * square);
        let fifth = s * (q * (q - 1.0) + 2.0 / 15.0) * (square * square);
        let sixth = s * t * (q * (4.0 / 3.0 - q) - 17.0 / 45.0) * (square * square);
        // Covered twice: this factor, `TINY` and `inflate` pay for under `3 u (1 + reach + ... + reach^7)`, and
        // `rounding` has `20 u` times that sum to spare.
        let nearest = (center.abs() - reach) * (1.0 - f64::EPSILON);
        let greatest_s = 4.0 * rounded_exp(if nearest > 0.0 { -2.0 * nearest } else { 0.0 }) + TINY;
        let greatest_s = if greatest_s > 1.0 { 1.0 } else { greatest_s };

        let odd = (third / 4.0 + fifth * (5.0 / 16.0)).abs() + fifth.abs() / 16.0;
        let even = (fourth / 8.0 + sixth * (3.0 / 16.0)).abs() + sixth.abs() / 32.0;
        let dropped = reach * odd + square * even;
        let truncated = square * square * square * reach * greatest_s * (17.0 / 315.0);
        let rounding = COEFFICIENT_ERROR * (1.0 + reach) * (1.0 + square * (1.0 + square * (1.0 + square)));
        Self {
            value: t - (fourth / 8.0 + sixth * (5.0 / 32.0)) * square,
            slope: s + (0.75 * third + 0.625 * fifth),
            curvature: fourth + sixth * (15.0 / 16.0) - t * s,
            error: inflate(dropped + truncated + rounding, 12),
        }
    }

    /// `sigmoid(x) = (1 + tanh(x / 2)) / 2`. Any other curve is taken for tanh.
    #[inline(always)]
    fn of(curve: Activation, center: f64, reach: f64) -> Self {
        let (scale, offset) = if curve == Activation::Sigmoid { (0.5, 0.5) } else { (1.0, 0.0) };
        let Self { value, slope, curvature, error } = Self::of_tanh(scale * center, scale * reach);
        let square = scale * scale;
        Self {
            value: offset + scale * value,
            slope: square * slope,
            curvature: square * scale * curvature,
            error: scale * error,
        }
    }
}

/// Relaxes such layers. The square of the part of a sum that is linear in the leading axes is kept exactly, in
/// the symbols of their products, so the error is of the third order in the cell's size.
#[derive(Debug, Default)]
pub(crate) struct Parabolas {
    /// The sums, over the cell's symbols.
    sums: Forms,
    curvature: Vec<f64>,
    /// For each neuron, the magnitude of what is added to its products, and then its error per unit of its sum.
    weights: Vec<f64>,
}

impl Parabolas {
    /// Turns the measured sums in `value` into outputs, and adds to `causes` each leading axis's part in
    /// their errors. The step must have symbols of its own. Returns `None` if a number overflowed.
    pub(crate) fn apply(
        &mut self,
        (curve, width): (Activation, usize),
        value: &mut Value,
        context: &Context,
        causes: &mut Vec<f64>,
    ) -> Option<()> {
        let (kernel, stride) = (context.kernel, value.forms.terms.stride());
        context.state.expand(&mut value.forms, 0, &mut self.sums, kernel);
        let Value { slope, shift, activation_error, .. } = value;
        for list in [slope, shift, activation_error, &mut self.curvature, &mut self.weights] {
            make_room(list, stride);
        }
        kernel.vectorize(
            #[inline(always)]
            || {
                for block in 0..stride / LANES {
                    self.fit(curve, block, value, context);
                }
            },
        );
        for j in 0..width {
            let error = value.activation_error[j];
            if error.is_nan() || error > LOOSE {
                let band = Band::over(curve, self.sums.lower[j], self.sums.upper[j])?;
                if error.is_nan() || band.radius() < error {
                    (value.slope[j], value.shift[j]) = (band.slope(), band.offset());
                    (value.activation_error[j], self.curvature[j], self.weights[j]) =
                        (band.radius(), 0.0, 0.0);
                }
            }
        }
        value.activate(width, kernel);
        causes.resize(causes.len().max(context.symbols.first_slack()), 0.0);
        kernel.vectorize(
            #[inline(always)]
            || {
                self.add_products(value, context);
                self.note_causes(width, value, context, causes);
            },
        );
        Some(())
    }

    /// A sum is `center + L + e`, where `L` is linear in the leading axes, `|L| <= linear` and `|e| <= rest`.
    /// Then `(L + e)^2` is within `2 linear rest + rest^2 / 2` of `L^2 + rest^2 / 2`.
    #[inline(always)]
    fn fit(&mut self, curve: Activation, block: usize, value: &mut Value, context: &Context) {
        let (sums, products) = (&self.sums, &context.symbols.products);
        let (mut linear, mut squares) = ([0.0; LANES], [0.0; LANES]);
        for axis in products.axes().iter().filter(|_| !products.factors().is_empty()) {
            let slopes = blocks(&sums.terms[1 + axis])[block];
            linear = lanes(|k| linear[k] + slopes[k].abs());
            squares = lanes(|k| squares[k] + slopes[k] * slopes[k]);
        }
        let (center, rows) = (blocks(&sums.terms[0])[block], sums.terms.rows());
        let (radius, error) = (blocks(&sums.radius)[block], blocks(&sums.error)[block]);
        let reach = lanes(|k| inflate(radius[k] + error[k], rows));
        let mut fits = [[0.0; LANES]; 5];
        for k in 0..LANES {
            let Parabola { value, slope, curvature, error } = Parabola::of(curve, center[k], reach[k]);
            let rest = reach[k] - linear[k];
            let cross = curvature.abs() * rest * (2.0 * linear[k] + rest / 2.0);
            let size = value.abs() + (slope * center[k]).abs() + curvature.abs() * reach[k] * reach[k];
            fits[0][k] = slope;
            fits[1][k] = value - slope * center[k] + curvature * (squares[k] + rest * rest) / 2.0;
            fits[2][k] = inflate(error + cross + gamma(2 * products.axes().len() + 6) * size, 6);
            fits[3][k] = curvature;
            fits[4][k] = curvature.abs() * linear[k] * linear[k];
        }
        let Value { slope, shift, activation_error, .. } = value;
        let lists = [slope, shift, activation_error, &mut self.curvature, &mut self.weights];
        lists.into_iter().zip(fits).for_each(|(list, fit)| blocks_mut(list)[block] = fit);
    }

    /// `L^2` less its constant is the sum of `a_i^2 / 2` times `2 x_i^2 - 1`, and of `2 a_i a_j` times `x_i x_j`.
    #[inline(always)]
    fn add_products(&self, value: &mut Value, context: &Context) {
        let factors = context.symbols.products.factors();
        for (row, &[i, j]) in context.state.carried_rows().zip(factors) {
            let multiple = if i == j { 0.5 } else { 2.0 };
            let slopes = blocks(&self.sums.terms[i]).iter().zip(blocks(&self.sums.terms[j]));
            let entries = blocks_mut(&mut value.forms.terms[row]).iter_mut().zip(blocks(&self.curvature));
            for ((entries, curvature), (a, b)) in entries.zip(slopes) {
                *entries = lanes(|k| entries[k] + multiple * curvature[k] * a[k] * b[k]);
            }
        }
        // Covered twice: `size` was inflated by `8 u`, and needed `2 u`. The products' magnitudes add up to less than
        // `added` by half the sum of the squares `a_i^2`, which is at least `linear^2 / (2 axes)`.
        for (size, added) in blocks_mut(&mut value.sizes[1]).iter_mut().zip(blocks(&self.weights)) {
            *size = lanes(|k| inflate(size[k] + added[k], factors.len() + 4));
        }
    }

    #[inline(always)]
    fn note_causes(&mut self, width: usize, value: &Value, context: &Context, causes: &mut [f64]) {
        let errors = value.activation_error.iter().zip(&self.sums.radius);
        self.weights
            .iter_mut()
            .zip(errors)
            .for_each(|(weight, (error, radius))| *weight = error / (radius + TINY));
        self.weights[width..].fill(0.0);
        for axis in context.symbols.products.axes() {
            causes[1 + axis] += weighted_norm(&self.sums.terms[1 + axis], &self.weights);
        }
    }
}

#[cfg(test)]
mod tests;
