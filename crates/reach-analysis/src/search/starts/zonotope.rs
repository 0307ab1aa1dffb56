//! Floats in a zonotope, whose state `center + sum of weight * generator` has to be rounded.
//!
//! The states fall into blocks that share no generator. Where a block's generators span it, a rounding error
//! is itself a small combination of them, so it is enough to keep the weights a little short of -1 and 1.
//! In a flat block, only a sum that needs no rounding is known to stay in the set.

use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate, s};
use reach_bounds::rounding::{above, gamma};
use reach_polytope::Zonotope;

use super::floats::{LARGEST_MOVE, largest, on_grid};

/// From this magnitude on, a fused multiply-add gives the rounding error of a product exactly.
const NO_UNDERFLOW: f64 = 1e-290;

#[derive(Debug)]
pub(in crate::search) struct ZonotopeStarts {
    center: Array1<f64>,
    /// One in each row.
    generators: Array2<f64>,
    blocks: Vec<Block>,
}

/// Some states, and all the generators that move them. Those move no other state.
#[derive(Debug)]
struct Block {
    states: Vec<usize>,
    generators: Vec<usize>,
    /// The largest magnitude of each generator's weight that leaves room for rounding. `None` if it is flat.
    limits: Option<Vec<f64>>,
    /// How far each weight may move for the sake of rounding.
    largest_moves: Vec<f64>,
}

impl ZonotopeStarts {
    pub(super) fn new(set: &Zonotope) -> Self {
        let (center, generators) = (set.center().to_owned(), set.generators().to_owned());
        let block = |(states, own): (Vec<usize>, Vec<usize>)| {
            let matrix = generators.select(Axis(0), &own).select(Axis(1), &states);
            let magnitudes = center.select(Axis(0), &states).abs() + matrix.abs().sum_axis(Axis(0));
            let largest_move =
                |generator: ArrayView1<f64>| LARGEST_MOVE / largest(&(&generator / &magnitudes));
            let largest_moves: Vec<_> = matrix.outer_iter().map(largest_move).collect();
            // This is over twice a state's rounding error. The excess covers the rounding of `1 - room`,
            // since `room` is at least `gamma`, and any underflow, since the magnitudes are far above that.
            let errors = &magnitudes * gamma(own.len() + 1);
            let is_small =
                |room: &Vec<f64>| room.iter().zip(&largest_moves).all(|(&by, most)| by <= most.min(0.5));
            let room = weights_of_errors(&matrix, errors.view()).filter(is_small);
            let room = room.filter(|_| magnitudes.iter().all(|&magnitude| magnitude >= NO_UNDERFLOW));
            let limits = room.map(|room| room.into_iter().map(|room| 1.0 - room).collect());
            Block { states, generators: own, limits, largest_moves }
        };
        let blocks = blocks(&generators).into_iter().map(block).collect();
        Self { center, generators, blocks }
    }

    pub(super) fn state(&self, weights: &[f64]) -> Array1<f64> {
        let mut state = self.center.clone();
        for block in &self.blocks {
            block.states.iter().for_each(|&i| state[i] = self.entry(block, i, weights).0);
        }
        state
    }

    pub(super) fn admits(&self, weights: &[f64]) -> bool {
        self.blocks.iter().all(|block| {
            let has_room = |limits: &Vec<f64>| {
                block.generators.iter().zip(limits).all(|(&j, &most)| weights[j].abs() <= most)
            };
            block.limits.as_ref().is_some_and(has_room) || self.is_exact(block, weights)
        })
    }

    pub(super) fn pull_in(&self, weights: &mut [f64]) {
        for block in &self.blocks {
            match &block.limits {
                Some(limits) => {
                    block
                        .generators
                        .iter()
                        .zip(limits)
                        .for_each(|(&j, &most)| weights[j] = weights[j].clamp(-most, most));
                }
                None => self.make_exact(block, weights),
            }
        }
    }

    /// Rounds the weights of a flat block ever more coarsely, until its sums are exact. If they never are,
    /// the weights stay as they were.
    fn make_exact(&self, block: &Block, weights: &mut [f64]) {
        let before: Vec<_> = block.generators.iter().map(|&j| weights[j]).collect();
        let grids = std::iter::successors(Some(f64::EPSILON), |grid| (*grid < 4.0).then_some(8.0 * grid));
        for grid in grids {
            if self.is_exact(block, weights) {
                return;
            }
            for ((&j, &weight), &most) in block.generators.iter().zip(&before).zip(&block.largest_moves) {
                if grid <= most {
                    weights[j] = on_grid(weight, grid);
                }
            }
        }
        if !self.is_exact(block, weights) {
            block.generators.iter().zip(before).for_each(|(&j, weight)| weights[j] = weight);
        }
    }

    fn is_exact(&self, block: &Block, weights: &[f64]) -> bool {
        block.states.iter().all(|&i| self.entry(block, i, weights).1)
    }

    /// Entry `i` of the state, and whether it was computed without any rounding.
    fn entry(&self, block: &Block, i: usize, weights: &[f64]) -> (f64, bool) {
        let terms = block.generators.iter().map(|&j| (weights[j], self.generators[[j, i]]));
        terms.filter(|&(a, b)| a != 0.0 && b != 0.0).fold(
            (self.center[i], true),
            |(sum, is_exact), (a, b)| {
                let product = a * b;
                let next = sum + product;
                // Of the two differences, the one that takes away the larger term is exact (Dekker).
                let sum_is_exact = next - sum == product && next - product == sum;
                (
                    next,
                    is_exact
                        && sum_is_exact
                        && product.abs() >= NO_UNDERFLOW
                        && a.mul_add(b, -product) == 0.0,
                )
            },
        )
    }
}

/// The states and the generators of each block. A state that no generator moves is in none.
fn blocks(generators: &Array2<f64>) -> Vec<(Vec<usize>, Vec<usize>)> {
    let (mut has_state, mut has_generator) =
        (vec![false; generators.ncols()], vec![false; generators.nrows()]);
    let mut blocks = Vec::new();
    for first in 0..generators.ncols() {
        if std::mem::replace(&mut has_state[first], true) {
            continue;
        }
        let (mut states, mut own, mut visited) = (vec![first], Vec::new(), 0);
        while let Some(&state) = states.get(visited) {
            visited += 1;
            for (j, generator) in generators.outer_iter().enumerate().filter(|(_, g)| g[state] != 0.0) {
                if !std::mem::replace(&mut has_generator[j], true) {
                    own.push(j);
                    let moved = (0..generator.len()).filter(|&i| generator[i] != 0.0);
                    states.extend(moved.filter(|&i| !std::mem::replace(&mut has_state[i], true)));
                }
            }
        }
        blocks.extend((!own.is_empty()).then_some((states, own)));
    }
    blocks
}

/// Bounds on weights that combine the `generators` into any vector within `errors` of zero, if they are
/// proved to span the space.
///
/// Let `M` have a basis among them as its columns, and let `R` be near its inverse. The weights `w` of an
/// error `d` satisfy `w = R d + (I - R M) w`. If no row of `I - R M` has a norm above 1/2, then `M` is
/// regular, `max |w| <= 2 max |R d|`, and `|w_j| <= |R d|_j + (norm of row j) max |w|`.
fn weights_of_errors(generators: &Array2<f64>, errors: ArrayView1<f64>) -> Option<Vec<f64>> {
    let (basis, inverse) = basis_and_inverse(generators)?;
    let n = basis.len();
    let direct = inverse.abs().dot(&errors);
    let columns = generators.select(Axis(0), &basis).reversed_axes();
    let defects = (inverse.dot(&columns) - Array2::<f64>::eye(n)).abs().sum_axis(Axis(1));
    let sizes = inverse.abs().dot(&columns.abs().sum_axis(Axis(1)));
    let norms: Vec<_> =
        defects.iter().zip(&sizes).map(|(&defect, &size)| above(defect, size + 1.0, 2 * n)).collect();
    if !(norms.iter().all(|&norm| norm <= 0.5) && direct.iter().all(|bound| bound.is_finite())) {
        return None;
    }
    let (mut weights, most) = (vec![0.0; generators.nrows()], 2.0 * largest(&direct));
    for ((&j, direct), norm) in basis.iter().zip(&direct).zip(norms) {
        // Half of the norm's allowance is spare, at least `2 n u`. Times `most`, that covers the rounding of
        // `direct` and of this line.
        weights[j] = direct + norm * most;
    }
    Some(weights)
}

/// Generators that seem to be a basis, and about the inverse of the matrix that has them as its columns,
/// by Gauss-Jordan elimination with the largest entry of each row as its pivot.
fn basis_and_inverse(generators: &Array2<f64>) -> Option<(Vec<usize>, Array2<f64>)> {
    let (count, n) = generators.dim();
    if count < n {
        return None;
    }
    let mut rows = concatenate![Axis(1), generators.t(), Array2::eye(n)].as_standard_layout().into_owned();
    let mut basis = Vec::with_capacity(n);
    for i in 0..n {
        let pivot = (0..count).max_by(|&a, &b| rows[[i, a]].abs().total_cmp(&rows[[i, b]].abs()))?;
        let divisor = Some(rows[[i, pivot]]).filter(|divisor| divisor.is_normal())?;
        let row = &rows.row(i) / divisor;
        for mut other in rows.rows_mut() {
            let factor = other[pivot];
            other.scaled_add(-factor, &row);
        }
        rows.row_mut(i).assign(&row);
        basis.push(pivot);
    }
    Some((basis, rows.slice_move(s![.., count..])))
}

#[cfg(test)]
mod tests;
