use std::fmt;

/// A moment of a run: `step` whole periods, and then `phase` of the next.
///
/// Phase 0 is the sample, after its process noise. Moments compare in the order of time.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Moment {
    /// The number of whole periods.
    pub step: usize,
    /// The part of the next period, with `0 <= phase < 1`.
    pub phase: f64,
}

/// When an objective reads the trajectory.
///
/// An objective has rows, which are affine in the observed vector `y(t)`. Let `d(t)` be its least row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Window {
    /// The value is `d` at that moment.
    At(Moment),
    /// The value is the greatest `d(t)` for `from <= t <= to`, within one period.
    During {
        /// The first moment.
        from: Moment,
        /// The last moment, which may be the sample that ends the period.
        to: Moment,
    },
    /// The value is minus the greatest `d(t)` for `from <= t <= to`, over any stretch. It is at most
    /// zero exactly if the region `d >= 0` is visited.
    Visit {
        /// The first moment.
        from: Moment,
        /// The last moment.
        to: Moment,
        /// Whether only the samples count.
        samples_only: bool,
    },
}

impl Moment {
    /// The sample at `step`.
    pub fn sample(step: usize) -> Self {
        Self { step, phase: 0.0 }
    }

    /// Whether it is a sample.
    pub fn is_sample(self) -> bool {
        self.phase == 0.0
    }

    /// The first sample that is not before it, which is how many steps a run needs to reach it.
    pub fn steps_needed(self) -> usize {
        self.step.saturating_add(usize::from(!self.is_sample()))
    }

    /// The time since step 0 in periods, rounded.
    pub fn periods(self) -> f64 {
        self.step as f64 + self.phase
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "step {}", self.step)?;
        if self.is_sample() { Ok(()) } else { write!(f, " + {}", self.phase) }
    }
}

impl Window {
    /// Its first moment.
    pub fn start(self) -> Moment {
        match self {
            Self::At(from) | Self::During { from, .. } | Self::Visit { from, .. } => from,
        }
    }

    /// Its last moment.
    pub fn end(self) -> Moment {
        match self {
            Self::At(to) | Self::During { to, .. } | Self::Visit { to, .. } => to,
        }
    }
}
