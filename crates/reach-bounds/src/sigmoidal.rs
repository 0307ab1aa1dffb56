//! Bands around tanh and the sigmoid, from their tangents.
//!
//! Both are convex below zero and concave above it. So a curve less a line is greatest at an end or where the
//! concave side has the line's slope, and least at an end or at the mirror image of that point.

use reach_network::Activation;

use crate::curve::{FINE, Sample};
use crate::rounding::{gamma, inflate};

/// Further from zero than this, in the units of tanh, the narrowest band reaches far beyond the curve's limits.
const STEEP_PART: f64 = 3.0;

/// The rounding of a tangent's slope grows with the range, so a wider one is left to the grid and its level tails.
const WIDEST: f64 = 1024.0;

/// The curve `middle + scale tanh(scale x)`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sigmoidal {
    activation: Activation,
    middle: f64,
    scale: f64,
}

impl Sigmoidal {
    /// The curve of `activation`, if it is one and tangents suit a range of this `width`.
    pub(crate) fn of(activation: Activation, width: f64) -> Option<Self> {
        match activation {
            _ if width <= FINE || width > WIDEST => None,
            Activation::Tanh => Some(Self { activation, middle: 0.0, scale: 1.0 }),
            Activation::Sigmoid => Some(Self { activation, middle: 0.5, scale: 0.5 }),
            _ => None,
        }
    }

    /// About the slope of the narrowest band between two samples. That is the chord's, unless the line from the
    /// further end touches the curve on the other side of zero, at nearly `asinh(far) / 2`. Any slope is sound.
    pub(crate) fn slope(self, [first, last]: &[Sample; 2]) -> f64 {
        let chord = (last.value - first.value) / (last.x - first.x);
        let (near, end) = if last.x > -first.x { (-first.x, last) } else { (last.x, first) };
        let far = self.scale * end.x.abs();
        if near <= 0.0 || far > STEEP_PART {
            return chord;
        }
        let growth = far + (1.0 + far * far).sqrt();
        let touch = growth.ln() / 2.0;
        let rise = (end.value - self.middle).abs() + self.scale * (growth - 1.0) / (growth + 1.0);
        if touch < self.scale * near { self.scale * rise / (far + touch) } else { chord }
    }

    /// For each side of zero that the range reaches, calls `visit` with a point at which the curve has about this
    /// `slope`, and with how far the curve on that side can be below and above the line through that point, where the
    /// ends do not show it.
    ///
    /// The concave side is below its tangent at any `p`, so above the line by at most `(f'(p) - slope) (x - p)`.
    pub(crate) fn for_each_tangent(
        self,
        slope: f64,
        [lower, upper]: [f64; 2],
        mut visit: impl FnMut(&Sample, (f64, f64)),
    ) {
        let steepness = (slope / (self.scale * self.scale)).clamp(f64::MIN_POSITIVE, 1.0);
        let touch = ((1.0 + (1.0 - steepness).sqrt()) / steepness.sqrt()).ln() / self.scale;
        for (side, from, to) in [(1.0, lower.max(0.0), upper), (-1.0, (-upper).max(0.0), -lower)] {
            if from < to {
                let at = touch.max(from).min(to);
                let sample = Sample::at(self.activation, side * at);
                let height = sample.value - self.middle;
                let excess = self.scale * self.scale - height * height - slope;
                // `|height|` is at most 1, so its square is off by under 3 times the sample's error.
                let error = 3.0 * sample.error + gamma(3) * (1.0 + slope.abs());
                let rise = ((excess + error) * (to - at)).max((error - excess) * (at - from)).max(0.0);
                let gap = inflate(rise + sample.error, 4);
                visit(&sample, if side > 0.0 { (sample.error, gap) } else { (gap, sample.error) });
            }
        }
    }
}

#[cfg(test)]
mod tests;
