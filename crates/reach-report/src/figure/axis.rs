//! The range of an axis, and its ticks.

/// The least and greatest value along an axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Interval {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Interval {
    pub(crate) const EMPTY: Self = Self { lower: f64::INFINITY, upper: f64::NEG_INFINITY };

    pub(crate) fn including(self, values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(self, |Self { lower, upper }, value| Self {
            lower: lower.min(value),
            upper: upper.max(value),
        })
    }

    /// Longer on each side by `share` of its length. One too short to tell its ends apart first
    /// becomes an interval around its value.
    pub(crate) fn padded(self, share: f64) -> Self {
        let Self { lower, upper } =
            if self.lower <= self.upper { self } else { Self { lower: 0.0, upper: 1.0 } };
        let size = lower.abs().max(upper.abs());
        let pad = match upper - lower {
            _ if size < 1e-290 => 1.0 + 2.0 * share,
            length if length <= 1e-12 * size => 0.1 * size * (1.0 + 2.0 * share),
            length => share * length,
        };
        Self { lower: lower - pad, upper: upper + pad }
    }

    pub(crate) fn with_margin(self) -> Self {
        self.padded(0.05)
    }

    /// Where `value` lies, from 0 at the lower end to 1 at the upper.
    pub(crate) fn share(self, value: f64) -> f64 {
        (value - self.lower) / (self.upper - self.lower)
    }

    /// At most `most` labelled values, spaced by 1, 2 or 5 times a power of ten, and by `least` or more.
    pub(super) fn ticks(self, most: f64, least: f64) -> Vec<(f64, String)> {
        let wanted = ((self.upper - self.lower) / most).max(least);
        let below = wanted.log10().floor();
        let (factor, power) = [(1.0, below), (2.0, below), (5.0, below)]
            .into_iter()
            .find(|(factor, power)| factor * 10_f64.powf(*power) >= wanted)
            .unwrap_or((1.0, below + 1.0));
        let spacing = factor * 10_f64.powf(power);
        let magnitude = self.lower.abs().max(self.upper.abs()).log10().floor();
        let label = |value: f64| match value {
            0.0 => "0".into(),
            _ if (-3.0..6.0).contains(&magnitude) => format!("{value:.*}", (-power) as usize),
            _ => format!("{value:.*e}", (magnitude - power) as usize),
        };
        let first = (self.lower / spacing).ceil();
        (0..=most as u32)
            .map(|index| (first + f64::from(index)) * spacing)
            .take_while(|&value| value <= self.upper)
            .map(|value| (value, label(value).replace('-', "−")))
            .collect()
    }
}
