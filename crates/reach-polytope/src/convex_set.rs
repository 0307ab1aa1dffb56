use crate::{Hyperrectangle, Polytope, Zonotope};

/// Any bounded convex set that is not empty.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum ConvexSet {
    /// A box.
    Box(Hyperrectangle),
    /// A zonotope.
    Zonotope(Zonotope),
    /// A polytope.
    Polytope(Polytope),
}

impl ConvexSet {
    /// The number of coordinates.
    pub fn dim(&self) -> usize {
        match self {
            Self::Box(set) => set.dim(),
            Self::Zonotope(set) => set.dim(),
            Self::Polytope(set) => set.dim(),
        }
    }
}

macro_rules! convert {
    ($($variant:ident($set:ty)),*) => {$(
        impl From<$set> for ConvexSet {
            fn from(set: $set) -> Self {
                Self::$variant(set)
            }
        }

        impl From<&$set> for ConvexSet {
            fn from(set: &$set) -> Self {
                Self::$variant(set.clone())
            }
        }
    )*};
}
convert!(Box(Hyperrectangle), Zonotope(Zonotope), Polytope(Polytope));

impl From<&Self> for ConvexSet {
    fn from(set: &Self) -> Self {
        set.clone()
    }
}
