//! The functions of one argument: their ranges, and curves that follow them within a proved error.

use reach_numeric::rounding::{gamma, inflate};
use reach_numeric::{Ball, Interval};

/// A wide range is covered by this many pieces, each with its own bound.
const PIECES: usize = 8;
/// If a parabola's error is more than this share of what its slope spans, a line is tried too.
const LOOSE: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Function {
    Square,
    Reciprocal,
    Sqrt,
    /// With a constant exponent.
    Power(Interval),
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Tanh,
    Atan,
    Abs,
    /// `max(x, 0)`.
    Ramp,
}

/// `|f(center + d) - value - slope d - curvature d^2| <= error`, for every `d` in some range. A NaN among
/// them says that `f` may be undefined there.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Fit {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    pub(crate) curvature: f64,
    pub(crate) error: f64,
}

/// The part of `ball` that is not below `floor`.
pub(crate) fn range_of(ball: Ball, floor: f64) -> Interval {
    Interval::around(ball.center, ball.radius).max(Interval::new(floor, floor.max(f64::MIN)))
}

pub(crate) fn ball_of(range: Interval) -> Ball {
    let (center, radius) = range.center_and_radius();
    Ball { center, radius }
}

impl Function {
    /// An interval that holds its values over `x`.
    pub(crate) fn image(self, x: Interval) -> Interval {
        match self {
            Self::Square => x.square(),
            Self::Reciprocal => x.recip(),
            Self::Sqrt => x.sqrt(),
            Self::Power(exponent) => x.pow(exponent),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Tanh => x.tanh(),
            Self::Atan => x.atan(),
            Self::Abs => x.abs(),
            Self::Ramp => x.max(Interval::ZERO),
        }
    }

    /// A number that it is never below, when its argument is never below `floor`.
    pub(crate) fn floor(self, floor: f64) -> f64 {
        let least = self.image(Interval::new(floor, f64::INFINITY)).lower();
        match self {
            _ if !least.is_nan() => least,
            Self::Sqrt | Self::Power(_) => 0.0,
            _ => f64::NEG_INFINITY,
        }
    }

    /// Whether it is defined but not smooth at zero.
    pub(crate) fn has_kink(self) -> bool {
        matches!(self, Self::Abs | Self::Ramp | Self::Sqrt | Self::Power(_))
    }

    /// Whether a Taylor series in time can follow it while its argument stays in `range`.
    pub(crate) fn has_series_over(self, range: Interval) -> bool {
        match self {
            Self::Abs | Self::Ramp => false,
            Self::Power(exponent) if exponent.lower() <= 0.0 => true,
            Self::Sqrt | Self::Power(_) => range.lower() > range.upper() / 8.0,
            _ => true,
        }
    }

    /// A close fit around the centre of `argument`, over its part that is not below `floor`.
    pub(crate) fn fit(self, argument: Ball, floor: f64) -> Fit {
        let Ball { center, radius } = argument;
        if self == Self::Square {
            let value = ball_of(Interval::point(center).square());
            return Fit { value: value.center, slope: 2.0 * center, curvature: 1.0, error: value.radius };
        }
        let parabola = self.parabola(center, radius);
        let span = radius * (parabola.slope.abs() + radius * parabola.curvature.abs());
        if parabola.error < LOOSE * span + 1e-12 * parabola.value.abs() {
            return parabola;
        }
        let line = self.line(center, range_of(argument, floor));
        if parabola.error < line.error { parabola } else { line }
    }

    /// A fit without curvature over `range`, with the slope of the chord. `center` may be anywhere.
    pub(crate) fn line(self, center: f64, range: Interval) -> Fit {
        let (lower, upper) = (range.lower(), range.upper());
        let straight = |slope: f64| Fit { value: slope * center, slope, curvature: 0.0, error: 0.0 };
        match self {
            _ if !range.is_finite() => return straight(f64::NAN),
            Self::Abs | Self::Ramp if lower >= 0.0 => return straight(1.0),
            Self::Abs if upper <= 0.0 => return straight(-1.0),
            Self::Ramp if upper <= 0.0 => return straight(0.0),
            _ => {}
        }
        let height = |x: f64| self.image(x.into()).lower();
        let slope = Some((height(upper) - height(lower)) / (upper - lower)).filter(|slope| slope.is_finite());
        let slope = slope.unwrap_or(0.0);
        let excess = |x: Interval| self.image(x) - slope * (x - center);
        let at_ends = || excess(lower.into()).hull(excess(upper.into()));
        let excesses = if matches!(self, Self::Abs | Self::Ramp) {
            at_ends().hull(excess(Interval::ZERO))
        } else if let Some(point) = self.point_with_slope(slope, range) {
            // The function is convex or concave, so it lies between its chord and any tangent.
            let point = Interval::point(point);
            at_ends().hull(excess(point) + (self.series(point)[1] - slope) * (range - point))
        } else {
            // The width may overflow, and the pieces must still cover the range.
            let end = |i: usize| match i {
                0 => lower,
                PIECES => upper,
                _ => (lower + (upper - lower) * i as f64 / PIECES as f64).min(upper),
            };
            let pieces = (0..PIECES).map(|i| Interval::new(end(i), end(i + 1))).map(|piece| {
                // The mean value theorem, where there is a derivative.
                let middle = Interval::point(piece.lower().midpoint(piece.upper()));
                let close = excess(middle) + (self.series(piece)[1] - slope) * (piece - middle);
                if close.is_undefined() { excess(piece) } else { excess(piece).intersect(close) }
            });
            pieces.reduce(Interval::hull).unwrap_or(Interval::UNDEFINED)
        };
        // A level band is narrower where the function turns, or the pieces are wide.
        let level = self.image(range);
        let (slope, band) = if excesses.width() < level.width() { (slope, excesses) } else { (0.0, level) };
        let Ball { center: value, radius: error } = ball_of(band);
        Fit { value, slope, curvature: 0.0, error }
    }

    /// About where in `range` it has this `slope`, if it bends one way all over its domain on each side of zero.
    fn point_with_slope(self, slope: f64, range: Interval) -> Option<f64> {
        let point = match self {
            Self::Reciprocal => (-1.0 / slope).sqrt().copysign(range.lower()),
            Self::Sqrt => 0.25 / (slope * slope),
            Self::Power(exponent) => (slope / exponent.lower()).powf(1.0 / (exponent.lower() - 1.0)),
            Self::Exp => slope.ln(),
            Self::Log => 1.0 / slope,
            _ => return None,
        };
        Some(point.max(range.lower()).min(range.upper()))
    }

    /// The Taylor polynomial with Lagrange's remainder of degree 4, lowered to degree 2 by Chebyshev's
    /// polynomials: for `|d| <= r`, `|d^3 - 3 r^2 d / 4| <= r^3 / 4` and `|d^4 - r^2 d^2 + r^4 / 8| <= r^4 / 8`.
    fn parabola(self, center: f64, radius: f64) -> Fit {
        let at_center = self.series(center.into());
        let over_range = match self {
            // Their slopes are at most 1, which saves a second evaluation.
            Self::Sin | Self::Cos => (at_center[0] + Interval::new(-radius, radius)) / 24.0,
            _ => self.series(Interval::around(center, radius))[4],
        };
        let (value, slope) = (ball_of(at_center[0]), ball_of(at_center[1]));
        let (curvature, third) = (ball_of(at_center[2]), ball_of(at_center[3]));
        let fourth = ball_of(over_range);
        // A power of the radius could underflow where its product with a coefficient does not.
        let [cubic, quartic] = [third, fourth].map(|coefficient| coefficient.center * radius * radius);
        let known_to = value.radius
            + radius
                * (slope.radius
                    + radius * (curvature.radius + radius * (third.radius + radius * fourth.radius)));
        let dropped = radius * (cubic.abs() / 4.0 + radius * quartic.abs() / 8.0);
        let size = value.center.abs()
            + radius * (slope.center.abs() + radius * curvature.center.abs())
            + 9.0 * dropped;
        Fit {
            value: value.center - quartic * radius * radius / 8.0,
            slope: slope.center + 0.75 * cubic,
            curvature: curvature.center + quartic,
            error: inflate(known_to + dropped + gamma(4) * size, 12),
        }
    }

    /// Intervals that hold its Taylor coefficients of degrees 0 to 4 at every point of `x`. They are
    /// undefined or unbounded unless it is smooth there.
    fn series(self, x: Interval) -> [Interval; 5] {
        let power = |value: Interval, exponent: Interval| {
            let (inverse, mut term) = (x.recip(), value);
            [0.0, 1.0, 2.0, 3.0, 4.0].map(|degree| {
                let coefficient = term;
                term = term * inverse * ((exponent - degree) / (degree + 1.0));
                coefficient
            })
        };
        let wave =
            |value: Interval, slope: Interval| [value, slope, -0.5 * value, slope / -6.0, value / 24.0];
        // For `y' = 1 + sign y^2`.
        let tangent = |y: Interval, sign: f64| {
            let square = sign * y.square();
            let slope = 1.0 + square;
            let third = sign * slope * (1.0 + 3.0 * square) / 3.0;
            [y, slope, sign * y * slope, third, y * slope * (2.0 + 3.0 * square) / 3.0]
        };
        match self {
            Self::Square => [x.square(), 2.0 * x, Interval::ONE, Interval::ZERO, Interval::ZERO],
            Self::Reciprocal => power(x.recip(), -Interval::ONE),
            Self::Sqrt => power(x.sqrt(), 0.5.into()),
            Self::Power(exponent) => power(x.pow(exponent), exponent),
            Self::Exp => {
                let value = x.exp();
                [value, value, 0.5 * value, value / 6.0, value / 24.0]
            }
            Self::Log => {
                let [first, second, third, fourth, _] = power(x.recip(), -Interval::ONE);
                [x.ln(), first, 0.5 * second, third / 3.0, 0.25 * fourth]
            }
            Self::Sin => {
                let (sin, cos) = x.sin_cos();
                wave(sin, cos)
            }
            Self::Cos => {
                let (sin, cos) = x.sin_cos();
                wave(cos, -sin)
            }
            Self::Tan => tangent(x.tan(), 1.0),
            Self::Tanh => tangent(x.tanh(), -1.0),
            Self::Atan => {
                let (square, slope) = (x.square(), (1.0 + x.square()).recip());
                let third = (3.0 * square - 1.0) * slope.powi(3) / 3.0;
                [x.atan(), slope, -x * slope.square(), third, x * (1.0 - square) * slope.powi(4)]
            }
            Self::Abs | Self::Ramp => [Interval::UNDEFINED; 5],
        }
    }
}

#[cfg(test)]
mod tests;
