use std::sync::Arc;

use reach_bounds::{Frame, Hints};

/// Chooses how to divide a cell in which an objective is still open.
pub trait BranchingRule: Send + Sync {
    /// `frame` is the cell, and `hints` is what the propagator blames for its loose bounds. If this gives
    /// no split, or one that cannot be made, the longest edge is halved.
    fn split(&self, frame: &mut Frame, hints: &Hints) -> Option<Split>;
}

/// A way to divide a cell in two.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Split {
    /// Halve the box along this axis.
    Axis(usize),
    /// Cut where this constant plus these slopes times the point of the frame is zero. The plane should
    /// pass through the cell: a part that is the whole cell again makes no progress.
    Plane(f64, Vec<f64>),
}

// For `Box<T>` and `&T` in general, an implementation here would clash with a user's own for their `T`.
macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl BranchingRule for $pointer {
            fn split(&self, frame: &mut Frame, hints: &Hints) -> Option<Split> {
                (**self).split(frame, hints)
            }
        }
    )*};
}
forward!(&(dyn BranchingRule + '_), Box<dyn BranchingRule + '_>, Arc<dyn BranchingRule + '_>);
