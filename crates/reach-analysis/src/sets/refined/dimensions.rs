//! The numbers of states at which the refinement changes its methods.

/// In this many dimensions, every vertex of a polytope is examined and the distance is proved.
pub(super) const FEW_STATES: usize = 3;
/// With more states than this, a linear program or a nearest point is dear, and fewer are made.
pub(super) const MANY_STATES: usize = 16;
