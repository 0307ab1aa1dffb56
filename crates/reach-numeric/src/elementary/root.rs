//! The square root.

use crate::directed::square_is_exact;
use crate::interval::Interval;

/// The square root. It is undefined unless `x >= 0`.
#[inline]
pub fn sqrt(x: f64) -> Interval {
    let root = x.sqrt();
    if square_is_exact(root) && root * root == x {
        Interval::point(root)
    } else {
        Interval::new(root.next_down(), root.next_up())
    }
}
