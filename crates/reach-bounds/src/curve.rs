//! The curved activations, with proved errors.

use std::sync::LazyLock;

use reach_network::Activation;
use reach_numeric::elementary::rounded_exp;

use crate::rounding::TINY;

/// Bounds the relative error of everything in a [`Sample`].
///
/// [`rounded_exp`] is off by under `3 u`. The logistic function and its derivatives are products of at most
/// four such factors with a few more roundings, which stays under `512 u`. Below -700 it gives 0, which is right
/// to within `TINY` even when multiplied by `x`.
const ERROR: f64 = 256.0 * f64::EPSILON;

/// Past this distance from zero, each curve is within `41 e^-40` of its asymptote, times its scale.
const REACH: f64 = 40.0;
const TAIL: f64 = 1.8e-16;

/// The spacing of the grid near zero, and the widest interval that is taken in one piece.
pub(crate) const FINE: f64 = 0.125;

/// What is known of a curve at one point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sample {
    pub(crate) x: f64,
    pub(crate) value: f64,
    /// Bounds the error of `value`.
    pub(crate) error: f64,
    /// The second derivative.
    curvature: f64,
    /// Bounds the second and fourth derivatives here and at every point further from zero on this side.
    envelope: f64,
}

/// A point of the real line with `e^-|x|` and `e^-2|x|`.
type Knot = [f64; 3];

static GRID: LazyLock<Vec<Knot>> = LazyLock::new(|| {
    let spacing = |x: f64| {
        if x < 4.0 {
            FINE
        } else if x < 10.0 {
            0.5
        } else {
            2.0
        }
    };
    let right: Vec<_> = std::iter::successors(Some(0.0), |&x| (x < REACH).then(|| x + spacing(x))).collect();
    let left = right[1..].iter().rev().map(|x| -x);
    left.chain(right.iter().copied())
        .map(|x| [x, rounded_exp(-x.abs()), rounded_exp(-2.0 * x.abs())])
        .collect()
});

impl Sample {
    /// `curve` must be one of the curved activations.
    #[inline]
    pub(crate) fn at(curve: Activation, x: f64) -> Self {
        let rate = if curve == Activation::Tanh { 2.0 } else { 1.0 };
        Self::from_decay(curve, x, rounded_exp(-rate * x.abs()))
    }

    /// With `s` the logistic function: `s' = s (1 - s)`, `s'' = s' (1 - 2 s)`, `s''' = s' (1 - 6 s')`
    /// and `s'''' = s'' (1 - 12 s')`. As `s' <= 1/4`, these are at most `s'`, `s'` and `2 s'` in size.
    #[inline]
    fn from_decay(curve: Activation, x: f64, decay: f64) -> Self {
        let large = 1.0 / (1.0 + decay);
        let small = decay * large;
        let (logistic, slope) = (if x < 0.0 { small } else { large }, small * large);
        let bend = slope * (small - large) * x.signum();
        let (value, size, curvature, envelope) = match curve {
            // tanh(x) = 2 s(2 x) - 1.
            Activation::Tanh => (2.0 * logistic - 1.0, 2.0, 8.0 * bend, 64.0 * slope),
            Activation::Sigmoid => (logistic, logistic, bend, 2.0 * slope),
            // The fourth derivative is 4 s''' + x s'''', and (4 + 2 |x|) e^-|x| falls with |x|.
            Activation::Silu => {
                let value = x * logistic;
                (value, value.abs(), 2.0 * slope + x * bend, 2.0 * decay * (2.0 + x.abs()))
            }
            Activation::Elu(scale) if x <= 0.0 => {
                (scale * (decay - 1.0), scale.abs(), scale * decay, scale.abs() * decay)
            }
            Activation::Elu(_) => (x, 0.0, 0.0, 0.0),
            // A curve that is not known here has no bound.
            _ => (f64::NAN, f64::NAN, f64::NAN, f64::NAN),
        };
        Self { x, value, error: ERROR * size + TINY, curvature, envelope }
    }
}

/// Calls `visit` with the ends of pieces that cover `first..last`, and with how far the curve can
/// fall below and rise above its chord on each.
#[inline]
pub(crate) fn for_each_piece(
    curve: Activation,
    first: Sample,
    last: Sample,
    mut visit: impl FnMut(&Sample, &Sample, (f64, f64)),
) {
    let mut left = first;
    if last.x - first.x > FINE || (first.x < 0.0 && last.x > 0.0) {
        let start = GRID.partition_point(|knot| knot[0] <= first.x);
        for &[x, once, twice] in GRID[start..].iter().take_while(|knot| knot[0] < last.x) {
            let right = Sample::from_decay(curve, x, if curve == Activation::Tanh { twice } else { once });
            visit(&left, &right, bulge(curve, &left, &right));
            left = right;
        }
    }
    visit(&left, &last, bulge(curve, &left, &last));
}

/// A function is off its chord by `-f''(t) (x - a) (b - x) / 2` for some `t`, so by at most
/// `f'' h^2 / 8`. The same fact bounds `f''` from its ends and the fourth derivative. The piece lies
/// on one side of zero.
#[inline]
fn bulge(curve: Activation, left: &Sample, right: &Sample) -> (f64, f64) {
    let scale = match curve {
        Activation::Elu(_) if left.x >= 0.0 => return (0.0, 0.0),
        Activation::Elu(scale) => scale.abs(),
        _ => 1.0,
    };
    if left.x >= REACH || right.x <= -REACH {
        return (2.0 * TAIL * scale, 2.0 * TAIL * scale);
    }
    // Covered twice: the factors `1 + ERROR` and `1 + 2 ERROR` pay for the roundings and the envelope's error.
    // In units of `envelope * spread`, those take under `16 u` and `ERROR spread <= 256 u`, as no piece is
    // wider than 2. The term `2 ERROR` has `512 u` to spare beside the curvature's error.
    let spread = (right.x - left.x).powi(2) / 8.0 * (1.0 + ERROR);
    let doubt = left.envelope.max(right.envelope) * (spread + 2.0 * ERROR) * (1.0 + 2.0 * ERROR);
    let most = left.curvature.max(right.curvature) + doubt;
    let least = left.curvature.min(right.curvature) - doubt;
    (most.max(0.0) * spread, (-least).max(0.0) * spread)
}

#[cfg(test)]
mod tests;
