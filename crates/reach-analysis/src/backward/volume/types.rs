//! What the ways to measure a cell take and give.

use reach_numeric::Interval;

/// Bounds on a share, which differ only by rounding if it `is_exact`.
#[derive(Debug, Clone, Copy)]
pub(in crate::backward) struct Volume {
    pub(in crate::backward) share: Interval,
    pub(in crate::backward) is_exact: bool,
}

/// A cut on the unit cube: its excess `constant + slopes * point` is within `error` of the true one, which is at
/// most zero in the cell. No excess has a magnitude above `size`.
#[derive(Debug)]
pub(super) struct Excess {
    pub(super) constant: f64,
    pub(super) slopes: Vec<f64>,
    pub(super) size: f64,
    pub(super) error: f64,
}
