use reach_network::Activation;

use crate::curve::{Sample, for_each_piece};
use crate::rounding::{add_up, cover, gamma, inflate};
use crate::sigmoidal::Sigmoidal;

/// Two parallel lines that hold an activation between them over an interval:
/// `|f(x) - slope * x - offset| <= radius`, for every real `x` in it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Band {
    slope: f64,
    offset: f64,
    radius: f64,
}

impl Band {
    /// A narrow band around `activation` from `lower` to `upper`, or `None` if that is no finite
    /// interval or a number overflows. Across one kink, one of its lines is the chord.
    #[inline]
    pub fn over(activation: Activation, lower: f64, upper: f64) -> Option<Self> {
        if !(lower <= upper && (upper - lower).is_finite()) {
            return None;
        }
        let chord = |rise: f64| if upper > lower { rise / (upper - lower) } else { 0.0 };
        let mut range = (f64::INFINITY, f64::NEG_INFINITY);
        let mut finite = true;
        // Widens the range of f(x) - slope * x.
        let mut include = |slope: f64, x: f64, value: f64, (below, above): (f64, f64)| {
            let (excess, error) = (value - slope * x, gamma(2) * (value.abs() + (slope * x).abs()));
            // Covered twice: one `add_up` could be a plain sum. With `m = |value| + |slope x|`, the roundings
            // take `3 u m + 2 u below`, where `error` is `8 u m` and `below` has `3 u below` to spare, as does
            // `above`. The other `add_up` makes the radius at least `TINY / 2`, and rounding that up outweighs
            // an underflow.
            let (least, most) = (-add_up(-excess, error + below), add_up(excess, error + above));
            finite &= (most - least).is_finite();
            range = (range.0.min(least), range.1.max(most));
        };

        let slope;
        if activation.is_piecewise_linear() {
            let kinks = match activation {
                Activation::Clip(floor, ceiling) => [floor, ceiling].map(|kink| kink.clamp(lower, upper)),
                _ => [0.0_f64.clamp(lower, upper); 2],
            };
            let rise = activation.apply(upper) - activation.apply(lower);
            let both = lower < kinks[0] && kinks[0] < kinks[1] && kinks[1] < upper;
            slope = if both { across_a_clip(lower, kinks, upper) } else { chord(rise) };
            for x in [lower, kinks[0], kinks[1], upper] {
                include(slope, x, activation.apply(x), (0.0, 0.0));
            }
        } else if let Some(curve) = Sigmoidal::of(activation, upper - lower) {
            let ends = [lower, upper].map(|x| Sample::at(activation, x));
            slope = curve.slope(&ends);
            ends.iter().for_each(|end| include(slope, end.x, end.value, (end.error, end.error)));
            curve.for_each_tangent(slope, [lower, upper], |at, gaps| include(slope, at.x, at.value, gaps));
        } else {
            let (first, last) = (Sample::at(activation, lower), Sample::at(activation, upper));
            // Over a very short interval the chord is all rounding, and the tangent serves.
            let short = upper - lower < 1e-6;
            slope = if short { activation.derivative(lower) } else { chord(last.value - first.value) };
            for_each_piece(activation, first, last, |left, right, (below, above)| {
                for end in [left, right] {
                    include(slope, end.x, end.value, (below + end.error, above + end.error));
                }
            });
        }
        let (offset, radius) = cover(range.0, range.1);
        (finite && radius.is_finite()).then_some(Self { slope, offset, radius })
    }

    /// The slope of both lines.
    pub fn slope(self) -> f64 {
        self.slope
    }

    /// The height at zero of the line midway between them.
    pub fn offset(self) -> f64 {
        self.offset
    }

    /// Half the vertical distance between them.
    pub fn radius(self) -> f64 {
        self.radius
    }
}

/// The slope for an interval that spans both limits of a clip. The narrowest band reaches far beyond those
/// limits at its ends, so a level one is taken unless that would be over twice as wide.
fn across_a_clip(lower: f64, [floor, ceiling]: [f64; 2], upper: f64) -> f64 {
    let narrowest = (ceiling - floor) / (upper - floor).max(ceiling - lower);
    if narrowest < 0.5 { 0.0 } else { narrowest }
}

/// An interval that holds every value of `activation` from `lower` to `upper`. A NaN gives a NaN.
pub(crate) fn image(activation: Activation, lower: f64, upper: f64) -> (f64, f64) {
    // SiLU's one minimum is -0.278464... at -1.278464...
    const DIP: f64 = -0.278_465;
    if lower.is_nan() || upper.is_nan() {
        return (f64::NAN, f64::NAN);
    }
    let mut range = (f64::INFINITY, f64::NEG_INFINITY);
    // Each of the others is monotone on either side of zero.
    for x in [lower, 0.0_f64.max(lower).min(upper), upper] {
        let (value, error) = if activation.is_piecewise_linear() {
            (activation.apply(x), inflate(gamma(0) * activation.apply(x).abs(), 0))
        } else {
            let sample = Sample::at(activation, x);
            (sample.value, sample.error)
        };
        if !(value + error).is_finite() {
            return (f64::NAN, f64::NAN);
        }
        // Covered twice: a straight piece's `error` and each `add_up` both allow `4 u |value| + TINY`, and a
        // leaky slope and the sum take `2 u |value|` together. A curve's value is off by under a quarter of
        // its `error`.
        range = (range.0.min(-add_up(-value, error)), range.1.max(add_up(value, error)));
    }
    if activation == Activation::Silu && lower < -1.278 && upper > -1.279 {
        range.0 = range.0.min(DIP);
    }
    range
}

/// An interval that holds the slope of every chord of `activation` between `lower` and `upper`.
pub(crate) fn slopes(activation: Activation, lower: f64, upper: f64) -> (f64, f64) {
    let sides = |left: (f64, f64)| match (lower >= 0.0, upper <= 0.0) {
        (true, _) => (1.0, 1.0),
        (_, true) => left,
        _ => (left.0.min(1.0), left.1.max(1.0)),
    };
    match activation {
        Activation::Identity => (1.0, 1.0),
        Activation::Relu => sides((0.0, 0.0)),
        Activation::LeakyRelu(slope) => sides((slope, slope)),
        Activation::Elu(scale) => sides((scale.min(0.0), scale.max(0.0))),
        Activation::Clip(floor, ceiling) if floor <= lower && upper <= ceiling => (1.0, 1.0),
        Activation::Clip(floor, ceiling) if upper <= floor || ceiling <= lower => (0.0, 0.0),
        Activation::Clip(..) | Activation::Tanh => (0.0, 1.0),
        Activation::Sigmoid => (0.0, 0.25),
        // The extremes are -0.0998... and 1.0998...
        Activation::Silu => (-0.1, 1.1),
        _ => (f64::NAN, f64::NAN),
    }
}

#[cfg(test)]
mod tests;
