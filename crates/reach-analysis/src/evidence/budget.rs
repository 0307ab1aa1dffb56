/// A cap on exact arithmetic, whose numbers can grow without limit. It counts operations on machine
/// words rather than time, so that the outcome is repeatable; a unit is about a nanosecond.
#[derive(Debug)]
pub(crate) struct Budget(u64);

/// The budget ran out before the answer was known.
#[derive(Debug)]
pub(crate) struct GaveUp;

impl Budget {
    /// For an attempt that has other ways to fall back on.
    pub(crate) fn small() -> Self {
        Self(1 << 25)
    }

    /// For an attempt that may be repeated, and would decide a case.
    pub(crate) fn medium() -> Self {
        Self(1 << 28)
    }

    /// For the only way to an answer.
    pub(crate) fn large() -> Self {
        Self(1 << 32)
    }

    /// Pays for `count` operations on `words` words each, and for allocating their results.
    pub(super) fn spend(&mut self, count: usize, words: u64) -> Result<(), GaveUp> {
        let left = self.0.checked_sub((count as u64).saturating_mul(64 + 2 * words));
        self.0 = left.unwrap_or(0);
        left.map(drop).ok_or(GaveUp)
    }
}
