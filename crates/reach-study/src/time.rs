//! Times as people read them.

use std::fmt;

/// A time in a run. It prints as `step 3` or `0.15 s`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Time {
    /// The sample with this number.
    Step(usize),
    /// An instant. It prints to twelve digits, so that `3 * 0.05` is `0.15 s`.
    Seconds(f64),
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Step(step) => write!(f, "step {step}"),
            Self::Seconds(seconds) => write!(f, "{} s", format!("{seconds:.11e}").parse().unwrap_or(seconds)),
        }
    }
}

/// The wall time of a search, such as `12.50 ms` or `3.20 s`.
pub fn duration_text(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.2} ms", 1e3 * seconds) } else { format!("{seconds:.2} s") }
}
