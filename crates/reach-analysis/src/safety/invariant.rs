use reach_polytope::Polytope;

/// A set that carries a property on for all time. These three facts are proved, under all noise, disturbances
/// and parameters:
///
/// 1. At step [`entry`](Self::entry), every trajectory is in the [set](Self::set).
/// 2. From any state of the set, the loop is back in it after [`period`](Self::period) steps.
/// 3. From any state of the set, the property holds from step [`delay`](Self::delay) to step `delay + period`.
///
/// So it holds from step `entry + delay` on. The part of its window before that is verified directly.
///
/// For an unsafe visit, the trajectories are those from the counterexample's start, and what holds is that they
/// keep out of the region.
#[derive(Debug, Clone, PartialEq)]
pub struct Invariant {
    pub(super) set: Polytope,
    pub(super) period: usize,
    pub(super) entry: usize,
    pub(super) delay: usize,
}

impl Invariant {
    /// The set. A trajectory may leave it between two returns.
    pub fn set(&self) -> &Polytope {
        &self.set
    }

    /// The steps after which every state of the set is back in it. It is at least 1.
    pub fn period(&self) -> usize {
        self.period
    }

    /// A step at which every trajectory is in the set.
    pub fn entry(&self) -> usize {
        self.entry
    }

    /// The steps from the set after which the property holds. It is 0 if the set itself meets the property.
    pub fn delay(&self) -> usize {
        self.delay
    }
}
