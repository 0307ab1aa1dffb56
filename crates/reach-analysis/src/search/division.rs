use ndarray::aview1;
use reach_bounds::{Cell, Frame, Hints};

use crate::branching::{BranchingRule, Split};

/// The two parts into which `rule` divides `cell`, or failing that its halves across the longest edge.
pub(crate) fn divide(
    cell: &Cell,
    rule: &dyn BranchingRule,
    frame: &mut Frame,
    hints: &Hints,
) -> Option<[Cell; 2]> {
    let (lower, upper) = (cell.lower(), cell.upper());
    let halve = |axis: usize| cell.split(axis, lower.get(axis)?.midpoint(upper[axis]));
    let chosen = match rule.split(frame, hints) {
        Some(Split::Axis(axis)) => halve(axis),
        Some(Split::Plane(constant, slopes)) => cut(cell, frame, constant, slopes),
        None => None,
    };
    chosen.or_else(|| {
        let divisible = (0..cell.dim()).filter(|&axis| lower[axis].next_up() < upper[axis]);
        halve(divisible.max_by(|&a, &b| (upper[a] - lower[a]).total_cmp(&(upper[b] - lower[b])))?)
    })
}

/// The two sides of a plane of the frame. Rounding moves the plane, but both sides share the moved one.
fn cut(cell: &Cell, frame: &Frame, constant: f64, mut normal: Vec<f64>) -> Option<[Cell; 2]> {
    let mut offset = -constant;
    for ((slope, center), &radius) in normal.iter_mut().zip(frame.center()).zip(frame.radius()) {
        *slope = if radius > 0.0 { *slope / radius } else { 0.0 };
        offset += *slope * center;
    }
    let below = cell.cut(aview1(&normal), offset).ok()?;
    normal.iter_mut().for_each(|slope| *slope = -*slope);
    Some([below, cell.cut(aview1(&normal), -offset).ok()?])
}
