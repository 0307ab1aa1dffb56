//! The outline of a set in the plane, from a test of membership, by marching squares.

use std::collections::HashSet;

use ndarray::{Array2, aview2};

use crate::figure::Interval;

/// The grid's cells along each axis, which are about 1.5 points wide in a figure. A part of the set that holds
/// no node of the grid is missed.
const CELLS: [i32; 2] = [240, 160];

/// A point of the outline is found to a cell's width over 2 to this power.
const BISECTIONS: usize = 10;

type Node = [i32; 2];

/// The closed outlines of the part of a set that is in `window`. The set lies to the left of each, so that a hole
/// turns clockwise.
pub(super) fn outlines(
    window: [Interval; 2],
    mut contains: impl FnMut([f64; 2]) -> bool,
) -> Vec<Array2<f64>> {
    // A node beyond the grid is outside the set and lies on the window's edge, which closes every outline there.
    let point = |node: Node| {
        [0, 1].map(|axis| {
            let share = f64::from(node[axis].clamp(0, CELLS[axis])) / f64::from(CELLS[axis]);
            (1.0 - share) * window[axis].lower + share * window[axis].upper
        })
    };
    let shape = CELLS.map(|cells| cells as usize + 1);
    let grid = Array2::from_shape_fn(shape, |(i, j)| contains(point([i as i32, j as i32])));
    let is_inside = |[i, j]: Node| i >= 0 && j >= 0 && grid.get([i as usize, j as usize]) == Some(&true);

    let (mut outlines, mut passed) = (Vec::new(), HashSet::new());
    for start in (0..=CELLS[0]).flat_map(|i| (0..=CELLS[1]).map(move |j| ([i, j], [i + 1, j]))) {
        let (mut edge, mut points) = (start, Vec::new());
        while is_inside(edge.0) && !is_inside(edge.1) && passed.insert(edge) {
            extend(&mut points, crossing(point(edge.0), point(edge.1), &mut contains), window);
            edge = next_edge(edge, is_inside);
        }
        if !points.is_empty() {
            outlines.push(aview2(&points).to_owned());
        }
    }
    outlines
}

/// An edge joins a node in the set to a neighbour outside. This is the next one, with the set on the left.
fn next_edge((inner, outer): (Node, Node), is_inside: impl Fn(Node) -> bool) -> (Node, Node) {
    let ahead = |[i, j]: Node| [i - (outer[1] - inner[1]), j + (outer[0] - inner[0])];
    if is_inside(ahead(outer)) {
        (ahead(outer), outer)
    } else if is_inside(ahead(inner)) {
        (ahead(inner), ahead(outer))
    } else {
        (inner, ahead(inner))
    }
}

fn crossing(
    mut inner: [f64; 2],
    mut outer: [f64; 2],
    mut contains: impl FnMut([f64; 2]) -> bool,
) -> [f64; 2] {
    for _ in 0..BISECTIONS {
        let middle = [0, 1].map(|axis| inner[axis].midpoint(outer[axis]));
        *if contains(middle) { &mut inner } else { &mut outer } = middle;
    }
    inner
}

/// Adds `point`, in place of the last one if that lies between two others on an edge of `window`.
fn extend(points: &mut Vec<[f64; 2]>, point: [f64; 2], window: [Interval; 2]) {
    if points.last() == Some(&point) {
        return;
    }
    if let [.., before, last] = points[..] {
        let are_on = |axis: usize, edge: f64| [before, last, point].iter().all(|point| point[axis] == edge);
        if (0..2).any(|axis| are_on(axis, window[axis].lower) || are_on(axis, window[axis].upper)) {
            points.pop();
        }
    }
    points.push(point);
}
