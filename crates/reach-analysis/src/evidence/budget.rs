//! What the stages outside the branch and bound may spend.

use std::time::{Duration, Instant};

use reach_bnb::{Limits, Status};

/// For an attempt that has other ways to fall back on.
pub(crate) const SMALL: u64 = 1 << 25;
/// For an attempt that may be repeated, and would decide a case.
pub(crate) const MEDIUM: u64 = 1 << 28;
/// For the only way to an answer.
pub(crate) const LARGE: u64 = 1 << 32;
/// A budget reads the clock after this many units, which take about a millisecond.
const UNITS_BETWEEN_READINGS: u64 = 1 << 20;
/// The bytes of a big number beside its digits.
const NUMBER_BYTES: u64 = 48;

/// The user's limits, and the time from which they count.
#[derive(Debug)]
pub(crate) struct Clock {
    limits: Limits,
    start: Instant,
}

impl Clock {
    pub(crate) fn start(limits: Limits) -> Self {
        Self { limits, start: Instant::now() }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// Why work must stop now, if the time or a cancellation says so.
    pub(crate) fn interruption(&self) -> Option<Status> {
        self.limits.interruption(self.start)
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.interruption().is_some()
    }

    /// A budget of this many units, which also ends when the clock stops.
    pub(crate) fn budget(&self, units: u64) -> Budget<'_> {
        Budget { clock: self, left: units, next_reading: units.saturating_sub(UNITS_BETWEEN_READINGS) }
    }
}

/// A cap on exact arithmetic, whose numbers can grow without limit. It counts operations on machine
/// words rather than time, so that the outcome is repeatable; a unit is about a nanosecond.
#[derive(Debug)]
pub(crate) struct Budget<'a> {
    clock: &'a Clock,
    left: u64,
    /// The clock is read when `left` falls below this.
    next_reading: u64,
}

/// The budget ran out before the answer was known.
#[derive(Debug)]
pub(crate) struct GaveUp;

impl Budget<'_> {
    /// Pays for `count` operations on `words` words each, and for allocating their results.
    pub(super) fn spend(&mut self, count: usize, words: u64) -> Result<(), GaveUp> {
        let mut left = self.left.checked_sub((count as u64).saturating_mul(64 + 2 * words));
        if left.is_some_and(|left| left < self.next_reading) {
            left = left.filter(|_| !self.clock.is_stopped());
            self.next_reading = left.unwrap_or(0).saturating_sub(UNITS_BETWEEN_READINGS);
        }
        self.left = left.unwrap_or(0);
        left.map(drop).ok_or(GaveUp)
    }

    /// Gives up unless `count` numbers of `words` words each fit in the memory limit.
    pub(super) fn hold(&self, count: usize, words: u64) -> Result<(), GaveUp> {
        let bytes = (count as u64).saturating_mul(NUMBER_BYTES + 8 * words);
        if bytes <= self.clock.limits.memory_bytes() as u64 { Ok(()) } else { Err(GaveUp) }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.left == 0
    }
}

#[cfg(test)]
mod tests {
    use reach_bnb::Cancellation;

    use super::*;

    #[test]
    fn a_cancellation_ends_a_large_budget_within_one_reading() {
        let cancellation = Cancellation::new();
        let clock = Clock::start(Limits::default().cancellation(cancellation.clone()));
        let mut budget = clock.budget(LARGE);
        let mut operations = |most: u64| (0..most).take_while(|_| budget.spend(1, 0).is_ok()).count() as u64;
        assert_eq!(operations(100_000), 100_000);
        cancellation.cancel();
        assert!(64 * operations(100_000) <= UNITS_BETWEEN_READINGS);
        assert!(budget.is_spent());
    }

    #[test]
    fn numbers_past_the_memory_limit_are_not_held() {
        let clock = Clock::start(Limits::default().memory(1 << 20));
        assert!(clock.budget(LARGE).hold(1000, 100).is_ok());
        assert!(clock.budget(LARGE).hold(1000, 200).is_err());
    }
}
