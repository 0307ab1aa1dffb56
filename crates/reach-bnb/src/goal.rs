/// When an objective is settled.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// When its bound exceeds its best witness by at most this much.
    Gap(f64),
    /// When its bound is below this level, or a witness reaches the level.
    Below(f64),
}

impl Goal {
    /// The largest bound that settles an objective whose best witness has the value `best`.
    #[inline]
    pub(crate) fn threshold(self, best: f64) -> f64 {
        match self {
            Self::Gap(gap) if gap > 0.0 => (best + gap).next_down().max(best),
            Self::Gap(_) => best,
            Self::Below(level) if best >= level => f64::INFINITY,
            Self::Below(level) => level.next_down(),
        }
    }

    /// How far `upper` is from the best witness, or from the level.
    pub(crate) fn distance(self, upper: f64, best: f64) -> f64 {
        match self {
            Self::Gap(_) => upper - best,
            Self::Below(level) => upper - level,
        }
    }
}

#[cfg(test)]
mod tests {
    use reach_testkit::Exact;

    use super::Goal;

    #[test]
    fn a_bound_that_settles_is_exactly_within_the_gap() {
        // The float sum of these is above the exact one.
        let (best, gap) = (0.1, 0.2);
        assert!(Exact::from(best) + gap.into() >= Goal::Gap(gap).threshold(best));
    }

    #[test]
    fn a_bound_at_the_level_is_not_below_it() {
        assert!(Goal::Below(0.0).threshold(-1.0) < 0.0);
    }
}
