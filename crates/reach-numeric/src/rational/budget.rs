//! A cap on exact arithmetic.

use std::fmt::Debug;

/// A budget reads the clock after this many units, which take about a millisecond.
const UNITS_BETWEEN_READINGS: u64 = 1 << 20;
/// What an operation costs beside its digits.
const UNITS_OF_AN_OPERATION: u64 = 64;
/// The bytes of a big number beside its digits.
const NUMBER_BYTES: u64 = 48;

/// The limits on time and memory, which a [`Budget`] heeds beside its own.
pub trait ResourceLimits: Debug {
    /// Whether the time is up, or the work is cancelled.
    fn is_interrupted(&self) -> bool;

    /// The bytes that exact numbers may take.
    fn memory_bytes(&self) -> usize;
}

/// A cap on exact arithmetic, whose numbers can grow without limit. It counts operations on machine
/// words rather than time, so that the outcome is repeatable; a unit is about a nanosecond.
#[derive(Debug)]
pub struct Budget<'a> {
    limits: &'a dyn ResourceLimits,
    left: u64,
    /// The clock is read when `left` falls below this.
    next_reading: u64,
}

/// The budget ran out before the answer was known.
#[derive(Debug)]
pub struct GaveUp;

impl<'a> Budget<'a> {
    /// A budget of this many units, which also ends when the `limits` interrupt it.
    pub fn new(units: u64, limits: &'a dyn ResourceLimits) -> Self {
        Self { limits, left: units, next_reading: units.saturating_sub(UNITS_BETWEEN_READINGS) }
    }

    /// Pays for `count` operations on `words` words each, and for allocating their results.
    ///
    /// # Errors
    /// If the budget is spent, or the work is interrupted.
    pub fn spend(&mut self, count: usize, words: u64) -> Result<(), GaveUp> {
        let mut left =
            self.left.checked_sub((count as u64).saturating_mul(UNITS_OF_AN_OPERATION + 2 * words));
        if left.is_some_and(|left| left < self.next_reading) {
            left = left.filter(|_| !self.limits.is_interrupted());
            self.next_reading = left.unwrap_or(0).saturating_sub(UNITS_BETWEEN_READINGS);
        }
        self.left = left.unwrap_or(0);
        left.map(drop).ok_or(GaveUp)
    }

    /// Asks for room for `count` numbers of `words` words each.
    ///
    /// # Errors
    /// If they do not fit in the memory limit.
    pub fn hold(&self, count: usize, words: u64) -> Result<(), GaveUp> {
        let bytes = (count as u64).saturating_mul(NUMBER_BYTES + 8 * words);
        if bytes <= self.limits.memory_bytes() as u64 { Ok(()) } else { Err(GaveUp) }
    }

    /// Whether nothing is left.
    pub fn is_spent(&self) -> bool {
        self.left == 0
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    /// A mebibyte, and a switch that interrupts.
    impl ResourceLimits for Cell<bool> {
        fn is_interrupted(&self) -> bool {
            self.get()
        }

        fn memory_bytes(&self) -> usize {
            1 << 20
        }
    }

    #[test]
    fn an_interruption_ends_a_large_budget_within_one_reading() {
        let is_interrupted = Cell::new(false);
        let mut budget = Budget::new(1 << 32, &is_interrupted);
        let mut operations = |most: u64| (0..most).take_while(|_| budget.spend(1, 0).is_ok()).count() as u64;
        assert_eq!(operations(100_000), 100_000);
        is_interrupted.set(true);
        assert!(UNITS_OF_AN_OPERATION * operations(100_000) <= UNITS_BETWEEN_READINGS);
        assert!(budget.is_spent());
    }

    #[test]
    fn numbers_past_the_memory_limit_are_not_held() {
        let limits = Cell::new(false);
        assert!(Budget::new(1 << 32, &limits).hold(1000, 100).is_ok());
        assert!(Budget::new(1 << 32, &limits).hold(1000, 200).is_err());
    }
}
