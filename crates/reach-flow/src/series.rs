//! The recurrences that give a program's Taylor coefficients in time, one order after another.
//!
//! With `x_k` for the coefficient of order `k`, a product has `(a b)_k = sum of a_j b_(k - j)`, and `y = f(x)` has
//! `y' = f'(x) x'`, so `y_k = sum of (j / k) x_j f'(x)_(k - j)` for `j` from 1 to `k`.

use reach_numeric::Ball;

use crate::function::Function;
use crate::program::{Operation, Program, Sum};

/// A numbered store of enclosures of real quantities. A NaN in one stands for a quantity that may be undefined.
pub(crate) trait Arithmetic {
    /// Makes the places below `len` usable.
    fn reserve(&mut self, len: usize);

    /// Writes `scale (constant + sum of multiple * quantity)`, with each term's place counted from `offset`.
    /// `scale` may be off by one rounding.
    fn combine(&mut self, out: usize, scale: f64, constant: Ball, terms: (&[(Ball, usize)], usize));

    /// Writes the sum of `weight * a * b`. Each weight is from `2^-10` to `2^10` in size, and may be off by two
    /// roundings.
    fn convolve(&mut self, out: usize, products: impl Iterator<Item = (f64, usize, usize)>);

    /// Writes a function of a quantity that is never below `floor`.
    fn apply(&mut self, out: usize, function: Function, argument: usize, floor: f64);
}

/// `slope * argument`, plus a constant at each of the orders 0 and 1, in place of a function with a kink.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line {
    pub(crate) slope: f64,
    pub(crate) constants: [Ball; 2],
}

/// A program, and where its coefficients are in an [`Arithmetic`].
#[derive(Debug)]
pub(crate) struct Series {
    pub(crate) program: Program,
    /// The place of slot 0 at order 0.
    pub(crate) base: usize,
    /// For each slot, the line that stands for its function in this step, if one does.
    pub(crate) lines: Vec<Option<Line>>,
}

impl Series {
    pub(crate) fn new(program: Program, base: usize) -> Self {
        Self { lines: vec![None; program.slots()], program, base }
    }

    /// The place of a slot's coefficient.
    #[inline]
    pub(crate) fn place(&self, slot: usize, order: usize) -> usize {
        self.base + order * self.lines.len() + slot
    }

    /// Computes the outputs, in their own slots, from the variables' values.
    pub(crate) fn evaluate(&self, store: &mut impl Arithmetic) {
        self.expand(store, 0);
        self.write_outputs(store, 0, self.place(self.program.output(0), 0), 1.0);
    }

    /// Computes each operation's coefficient of `order`, from the earlier ones and those of the variables. Past
    /// order 0, a slot that does not move is neither written nor read.
    pub(crate) fn expand(&self, store: &mut impl Arithmetic, order: usize) {
        let (program, offset) = (&self.program, self.place(0, order));
        // A line may pass below the floor of its function, and so may whatever is computed from it.
        let mut has_floors = true;
        for (slot, operation) in program.steps().filter(|&(slot, _)| order == 0 || program.moves[slot]) {
            let out = offset + slot;
            match *operation {
                Operation::Sum(ref sum) => self.write_sum(store, sum, order, out, 1.0),
                Operation::Product(a, b) => {
                    let first = if program.moves[b] { 0 } else { order };
                    store.convolve(
                        out,
                        (first..order + 1).map(|j| (1.0, self.place(a, j), self.place(b, order - j))),
                    );
                }
                Operation::Apply { function, argument, derivative, factor } => match self.lines[slot] {
                    Some(Line { slope, constants }) => {
                        has_floors = false;
                        let constant = constants.get(order).copied().unwrap_or_default();
                        store.combine(out, 1.0, constant, (&[(Ball::point(slope), argument)], offset));
                    }
                    None if order == 0 => {
                        let floor = if has_floors { program.floors[argument] } else { f64::NEG_INFINITY };
                        store.apply(out, function, offset + argument, floor);
                    }
                    None if function == Function::Square => {
                        let weight = |j: usize| if 2 * j == order { 1.0 } else { 2.0 };
                        let pair = |j| (weight(j), self.place(argument, j), self.place(argument, order - j));
                        store.convolve(out, (0..order / 2 + 1).map(pair));
                    }
                    None => {
                        let unit = factor / order as f64;
                        let pair = |j: usize| {
                            (unit * j as f64, self.place(argument, j), self.place(derivative, order - j))
                        };
                        store.convolve(out, (1..order + 1).map(pair));
                    }
                },
            }
        }
    }

    /// Writes `scale` times each output's coefficient of `order`, in the places from `first` on.
    pub(crate) fn write_outputs(&self, store: &mut impl Arithmetic, order: usize, first: usize, scale: f64) {
        for (out, sum) in (first..).zip(&self.program.outputs) {
            self.write_sum(store, sum, order, out, scale);
        }
    }

    /// For `x' = period * f(x)`, where the outputs are `f` and the first variables are `x`, computes the
    /// variables' coefficients of `order + 1`. The last variable is the time.
    pub(crate) fn integrate(&self, store: &mut impl Arithmetic, order: usize, period: f64) {
        store.reserve(self.place(0, order + 2));
        self.expand(store, order);
        self.write_outputs(store, order, self.place(0, order + 1), period / (order + 1) as f64);
        let time = self.program.variables - 1;
        for variable in (self.program.outputs.len()..=time).filter(|&variable| self.program.moves[variable]) {
            let rate = if variable == time && order == 0 { period } else { 0.0 };
            store.combine(self.place(variable, order + 1), 1.0, Ball::point(rate), (&[], 0));
        }
    }

    #[inline]
    fn write_sum(&self, store: &mut impl Arithmetic, sum: &Sum, order: usize, out: usize, scale: f64) {
        let (constant, terms) = match order {
            0 => (sum.constant, &sum.terms[..]),
            _ => (Ball::default(), &sum.terms[..sum.moving]),
        };
        store.combine(out, scale, constant, (terms, self.place(0, order)));
    }
}

#[cfg(test)]
mod tests;
