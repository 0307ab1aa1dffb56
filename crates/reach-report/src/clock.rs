//! The time axis of a scene, and times as text.

/// Where a step lies on the time axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Clock {
    /// Whether the axis is in seconds. Otherwise it counts steps.
    pub(crate) in_seconds: bool,
    /// By how much `t` grows at each step.
    pub(crate) period: f64,
    /// The last step.
    pub(crate) horizon: usize,
}

/// A time within this share of a period of a sample is taken for that sample.
pub(crate) const SAMPLE_SLACK: f64 = 1e-9;

impl Clock {
    pub(crate) fn label(self) -> &'static str {
        if self.in_seconds { "time (s)" } else { "step" }
    }

    /// The length of one step on the axis.
    pub(crate) fn stride(self) -> f64 {
        if self.in_seconds { self.period } else { 1.0 }
    }

    /// The place of a step on the axis.
    pub(crate) fn place(self, step: usize) -> f64 {
        step as f64 * self.stride()
    }

    /// The value of `t` at a place on the axis.
    pub(crate) fn time_at(self, place: f64) -> f64 {
        if self.in_seconds { place } else { place * self.period }
    }

    /// The step that ends the period that holds `time`.
    pub(crate) fn step_holding(self, time: f64) -> usize {
        (time / self.period - SAMPLE_SLACK).ceil() as usize
    }

    /// The places from half a step before the first to half a step after the last.
    pub(crate) fn extent(self) -> [f64; 2] {
        [-0.5 * self.stride(), self.place(self.horizon) + 0.5 * self.stride()]
    }
}

/// A time to 12 digits, which hides the rounding of a step's number times the period.
pub(crate) fn seconds(time: f64) -> String {
    significant(time, 12)
}

/// `value` to at most this many significant digits.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-4..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}
