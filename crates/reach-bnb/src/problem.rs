use crate::Evaluation;

/// Bounds a numbered set of objectives over a cell.
pub trait Bound: Sync {
    /// A part of the space that is searched.
    type Cell: Send;
    /// Evidence that an objective takes a value. It is cloned for each objective that it serves.
    type Witness: Clone + Send;
    /// One thread's working memory. For repeatable results, what it held before must not matter.
    type Scratch: Send;

    /// How many objectives there are.
    fn objectives(&self) -> usize;

    /// Working memory for one more thread.
    fn scratch(&self) -> Self::Scratch;

    /// Tightens the bounds of the [open](Evaluation::open) objectives, and offers witnesses. It may
    /// note in `cell` what the children should inherit, or [shrink](Evaluation::trimmed) it.
    fn bound(&self, scratch: &mut Self::Scratch, cell: &mut Self::Cell, node: &mut Evaluation<Self::Witness>);

    /// The bytes that `cell` holds on the heap, which count against the memory limit.
    fn heap_size(&self, _cell: &Self::Cell) -> usize {
        0
    }

    /// The bytes that `scratch` has needed. A search uses no more threads than can each have as many
    /// within the memory limit.
    fn scratch_size(&self, _scratch: &Self::Scratch) -> usize {
        0
    }
}

/// Divides a cell in which some objective is still open.
pub trait Branch<B: Bound>: Sync {
    /// Pushes cells that cover `cell`. `scratch` is as [`Bound::bound`] left it for this cell.
    /// Pushing none says that the cell cannot be divided: its bounds are then final.
    fn branch(&self, scratch: &mut B::Scratch, cell: &B::Cell, children: &mut Vec<B::Cell>);
}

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
