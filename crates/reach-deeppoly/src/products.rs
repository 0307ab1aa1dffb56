use std::ops::Range;

use reach_bounds::Hints;
use reach_bounds::rounding::{gamma, inflate};

use crate::forms::Forms;
use crate::kernel::Kernel;
use crate::matrix::{LANES, blocks, blocks_mut, lanes};

/// Most of a product's coefficient is a true part of a bound, so only this share of it counts as slack.
const SHARE_OF_SLACK: f64 = 0.25;
/// A slope keeps at least this share of itself, so that its sign still says where the form is greatest.
const KEPT_SLOPE: f64 = 1e-3;

/// The leading axes of a cell, and the symbols for their products: `2 x_i^2 - 1` and `x_i x_j`.
#[derive(Debug, Default)]
pub(crate) struct Products {
    axes: Vec<usize>,
    first: usize,
    /// For each product, the symbols of its two axes.
    factors: Vec<[usize; 2]>,
}

impl Products {
    /// The products follow the `dim` axes of the cell.
    pub(crate) fn begin(&mut self, dim: usize, leading: &[usize], has_products: bool) {
        self.first = 1 + dim;
        self.axes.clear();
        self.axes.extend(leading);
        self.factors.clear();
        for (i, first) in leading.iter().enumerate().filter(|_| has_products) {
            self.factors.extend(leading[i..].iter().map(|second| [1 + first, 1 + second]));
        }
    }

    pub(crate) fn axes(&self) -> &[usize] {
        &self.axes
    }

    pub(crate) fn symbols(&self) -> Range<usize> {
        self.first..self.first + self.factors.len()
    }

    pub(crate) fn factors(&self) -> &[[usize; 2]] {
        &self.factors
    }

    /// Adds each product's blame to that of its axes.
    pub(crate) fn pass_on(&self, blames: &[f64], hints: &mut Hints) {
        for (factors, blame) in self.factors.iter().zip(blames.iter().skip(self.first)) {
            factors.iter().for_each(|symbol| hints.axes_mut()[symbol - 1] += SHARE_OF_SLACK * blame / 2.0);
        }
    }

    /// Replaces each of the measured `forms` by one that is nowhere lower, and whose upper bound is.
    ///
    /// Taken as a free symbol, a product is at its best whatever its axes are. But the form is greatest near
    /// the corner `y = 1`, where `y_i` is `x_i` times the sign of its slope. So a product that is low there is
    /// replaced, as far as the slopes keep their signs, by a plane that touches it:
    ///
    /// `-y_i y_j <= 1 - y_i - y_j` and `-(2 y^2 - 1) <= 1 + 2 p^2 - 4 p y`, for any `p`.
    pub(crate) fn linearise(&self, forms: &mut Forms, kernel: Kernel) {
        if self.factors.is_empty() {
            return;
        }
        kernel.vectorize(
            #[inline(always)]
            || {
                for block in 0..forms.terms.stride() / LANES {
                    self.linearise_block(forms, block);
                    // No entry exceeds three times the magnitude, and each product changes four of them.
                    let (magnitude, error) =
                        (blocks(&forms.magnitude)[block], &mut blocks_mut(&mut forms.error)[block]);
                    let relative = 4.0 * gamma(2 * self.factors.len());
                    *error = lanes(|k| inflate(error[k] + relative * magnitude[k], 2));
                }
            },
        );
        forms.measure(kernel);
    }

    #[inline(always)]
    fn linearise_block(&self, forms: &mut Forms, block: usize) {
        let terms = &mut forms.terms;
        let spare = |slope: f64| (1.0 - KEPT_SLOPE) * slope.abs();
        // A NaN in `b` gives `a`, so that a NaN stays in the entry that had it.
        let lesser = |a: f64, b: f64| if b < a { b } else { a };
        let mut constant = blocks(&terms[0])[block];
        for (symbol, &[i, j]) in self.symbols().zip(&self.factors).filter(|(_, pair)| pair[0] != pair[1]) {
            let (product, first, second) =
                (blocks(&terms[symbol])[block], blocks(&terms[i])[block], blocks(&terms[j])[block]);
            let sign = lanes(|k| first[k].signum() * second[k].signum());
            let moved = lanes(|k| {
                let low = if product[k] * sign[k] < 0.0 { product[k].abs() } else { 0.0 };
                lesser(lesser(low, spare(first[k])), spare(second[k]))
            });
            constant = lanes(|k| constant[k] + moved[k]);
            blocks_mut(&mut terms[symbol])[block] = lanes(|k| product[k] - moved[k].copysign(product[k]));
            blocks_mut(&mut terms[i])[block] = lanes(|k| first[k] - moved[k].copysign(first[k]));
            blocks_mut(&mut terms[j])[block] = lanes(|k| second[k] - moved[k].copysign(second[k]));
        }
        for (symbol, &[i, _]) in self.symbols().zip(&self.factors).filter(|(_, pair)| pair[0] == pair[1]) {
            let (square, slope) = (blocks(&terms[symbol])[block], blocks(&terms[i])[block]);
            let moved = lanes(|k| if square[k] < 0.0 { -square[k] } else { 0.0 });
            let peak = lanes(|k| lesser(1.0, spare(slope[k]) / (4.0 * moved[k])));
            constant = lanes(|k| constant[k] + moved[k] * (1.0 + 2.0 * peak[k] * peak[k]));
            blocks_mut(&mut terms[symbol])[block] = lanes(|k| square[k] + moved[k]);
            blocks_mut(&mut terms[i])[block] =
                lanes(|k| slope[k] - (4.0 * moved[k] * peak[k]).copysign(slope[k]));
        }
        blocks_mut(&mut terms[0])[block] = constant;
    }
}

#[cfg(test)]
mod tests;
