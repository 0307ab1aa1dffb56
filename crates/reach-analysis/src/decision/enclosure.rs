//! Encloses a trajectory, or a bundle of them, in time and memory linear in its length.
//!
//! A propagator keeps a symbol for each step's noise, so one pass over a long horizon is quadratic. The
//! horizon is therefore cut into segments. Each ends in a box whose edges turn with the loop, and the next
//! starts from that box (Lohner's QR method). A box along the axes would grow by a factor at each segment
//! of a loop that merely turns.

use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate, s};
use num_rational::BigRational;
use reach_bounds::rounding::{above, inflate};
use reach_bounds::{Cell, Objectives, Propagator};
use reach_network::{Simulator, Unrolled};
use reach_numeric::rational::{down, up};
use reach_polytope::Hyperrectangle;

use super::question::Question;

/// The steps of a segment: enough to repay setting it up.
pub(super) const SEGMENT: usize = 32;
/// A direction that is this near to the span of the earlier ones adds nothing to a basis.
const DEPENDENT: f64 = 1e-8;

/// The lower and the upper corner of a box.
pub(super) type Corners = [Array1<f64>; 2];

/// Bounds on the state at `step`, over the inputs from `lower` to `upper`. `None` after an overflow, or if
/// the clock stops.
pub(super) fn enclosure(
    question: Question,
    step: usize,
    lower: &[BigRational],
    upper: &[BigRational],
) -> Option<Corners> {
    let Question { unrolled, propagator, monitor, .. } = question;
    let (coordinates, noise) = (unrolled.coordinates(), unrolled.noise());
    let floats = |from: usize, to: usize| -> Corners {
        [lower[from..to].iter().map(down).collect(), upper[from..to].iter().map(up).collect()]
    };
    let axes = Array2::eye(unrolled.width(step));
    if unrolled.steps() <= 1 {
        return ranges(propagator, unrolled, step, &floats(0, unrolled.inputs()), &axes);
    }

    let mut entry = unrolled.entry().map(|(center, generators)| (center.to_owned(), generators.to_owned()));
    let (mut start, mut first) = (floats(0, coordinates), 0);
    loop {
        let steps = SEGMENT.min(step - first);
        let mut segment = Unrolled::new(unrolled.network().clone(), steps).ok()?;
        if let Some((center, generators)) = entry {
            segment = segment.with_entry(center, generators).ok()?;
        }
        let drawn = floats(coordinates + first * noise, coordinates + (first + steps) * noise);
        let inputs = [0, 1].map(|side| concatenate![Axis(0), start[side], drawn[side]]);
        first += steps;
        if first == step {
            return ranges(propagator, &segment, steps, &inputs, &axes);
        }
        if monitor.is_interrupted() {
            return None;
        }

        // With the basis as the rows of Q, x = Q^T (Q x) + (I - Q^T Q) x. Both parts become generators.
        let (states, basis) = (axes.nrows(), turned_basis(&segment, &inputs));
        let generators = concatenate![Axis(0), basis, axes];
        start = ranges(propagator, &segment, steps, &inputs, &generators)?;
        let magnitudes = Array1::from_iter((states..2 * states).map(|i| start[1][i].max(-start[0][i])));
        let residual = residual(&basis, magnitudes.view());
        start[0].slice_mut(s![states..]).assign(&-&residual);
        start[1].slice_mut(s![states..]).assign(&residual);
        entry = Some((Array1::zeros(states), generators));
    }
}

/// The range of each of `normals` times the state at `step`.
fn ranges(
    propagator: &dyn Propagator,
    unrolled: &Unrolled,
    step: usize,
    [lower, upper]: &Corners,
    normals: &Array2<f64>,
) -> Option<Corners> {
    let mut objectives = Objectives::new(unrolled);
    for normal in (-normals).rows().into_iter().chain(normals.rows()) {
        objectives.push(step, normal).ok()?;
    }
    let cell = Cell::new(&Hyperrectangle::new(lower.clone(), upper.clone()).ok()?);
    let bounds = propagator.upper_bounds(unrolled, &cell, &objectives).ok()?;
    let (below, above) = bounds.view().split_at(Axis(0), normals.nrows());
    Some([-&below, above.to_owned()])
}

/// Nearly orthonormal rows: the first along the image of the segment's first input, the second towards that
/// of the second, and so on. Keeping this order from segment to segment is what keeps the boxes from growing
/// faster than the loop stretches them. No bound depends on the accuracy.
fn turned_basis(segment: &Unrolled, [lower, upper]: &Corners) -> Array2<f64> {
    let (steps, axes) = (segment.steps(), Array2::eye(segment.width(1)));
    let center = (lower / 2.0 + upper / 2.0).to_vec();
    let mut simulator = Simulator::new(segment);
    simulator.run(&center, steps);
    let mut images = Array2::zeros((center.len(), axes.nrows()));
    for (mut column, axis) in images.columns_mut().into_iter().zip(axes.rows()) {
        column.assign(&segment.gradient(&simulator, &center, steps, axis.to_owned()));
    }

    // Gram-Schmidt, completed by the axes. The second projection removes what cancellation left of the first.
    let (mut basis, mut found) = (Array2::zeros(axes.dim()), 0);
    let length = |vector: &Array1<f64>| vector.dot(vector).sqrt();
    for image in images.outer_iter().take(axes.nrows()).chain(axes.outer_iter()).map(|image| image.to_owned())
    {
        let rest = (0..2).fold(image.clone(), |rest, _| &rest - basis.dot(&rest).dot(&basis));
        if found < axes.nrows() && length(&rest) > DEPENDENT * length(&image) {
            basis.row_mut(found).assign(&(&rest / length(&rest)));
            found += 1;
        }
    }
    basis
}

/// A bound on each entry of `(I - Q^T Q) x`, where `basis` is `Q` and `|x| <= magnitudes`.
fn residual(basis: &Array2<f64>, magnitudes: ArrayView1<f64>) -> Array1<f64> {
    let states = basis.ncols();
    let entry = |i: usize, j: usize| {
        let identity = f64::from(i == j);
        let products = basis.rows().into_iter().map(|row| row[i] * row[j]);
        let (sum, size) = products.fold((-identity, identity), |(sum, size), x| (sum + x, size + x.abs()));
        above(sum.abs(), size, states + 1)
    };
    let row = |i| inflate((0..states).map(|j| entry(i, j) * magnitudes[j]).sum(), states);
    (0..states).map(row).collect()
}

#[cfg(test)]
mod tests;
