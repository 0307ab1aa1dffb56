use std::ops::Range;

use reach_bounds::Frame;
use reach_bounds::rounding::{gamma, inflate};
use reach_network::Unrolled;

use crate::forms::Forms;
use crate::kernel::{Inner, Kernel, Product};
use crate::matrix::{LANES, Matrix, blocks, blocks_mut, lanes};
use crate::symbols::{Symbols, Tie};
use crate::value::Value;

/// A later step with at most this many inputs always takes symbols of its own.
const MOST_EXPANDED_INPUTS: usize = 32;
/// Errors become symbols once they have grown by this factor.
const ERROR_GROWTH: f64 = 64.0;

/// The state at one step, over all of the cell's symbols.
///
/// A step need not carry all those symbols through its layers. It can take one symbol of its own for each
/// entry of the state, and [expand](Self::expand) only the forms that need a closer look.
#[derive(Debug, Default)]
pub(crate) struct State {
    pub(crate) forms: Forms,
    /// If the step has symbols of its own, their forms. They have no constants.
    basis: Forms,
    own_basis: bool,
    /// The cell's symbols that a step with symbols of its own has too.
    carried: Range<usize>,
    /// The size of a step's input, and how many symbols the cell had when the step began.
    inputs: usize,
    symbols_before: usize,
    /// The largest error of the first state after errors last became symbols.
    fresh_error: Option<f64>,
    next: Forms,
}

impl State {
    /// The state at step 0.
    pub(crate) fn enter(&mut self, unrolled: &Unrolled, frame: &Frame, kernel: Kernel) {
        self.inputs = unrolled.network().inputs();
        self.fresh_error = None;
        let shape = (1 + frame.dim(), self.inputs);
        self.forms.enter(shape, frame, unrolled.coordinates(), unrolled.entry());
        self.forms.measure(kernel);
    }

    /// Takes the first `inputs` of `forms` as the state, and writes them as the input of a step that has
    /// symbols of its own. The cell's symbols in `carried` follow those, for the step to add to.
    pub(crate) fn load(
        &mut self,
        (forms, inputs): (&Forms, usize),
        carried: Range<usize>,
        input: &mut Value,
        kernel: Kernel,
    ) {
        self.forms.copy_from(forms);
        self.forms.measure(kernel);
        (self.inputs, self.carried, self.own_basis) = (inputs, carried, true);
        self.write_input(input, kernel);
    }

    /// Writes the input of `step`, which is this state and the step's noise, over the step's symbols.
    pub(crate) fn begin_step(
        &mut self,
        unrolled: &Unrolled,
        step: usize,
        frame: &Frame,
        input: &mut Value,
        kernel: Kernel,
    ) {
        let (n, rows) = (self.inputs, self.forms.terms.rows());
        if unrolled.noise() > 0 {
            let first = unrolled.coordinates() + step * unrolled.noise();
            for (axis, column) in (first..).zip(unrolled.width(0)..n) {
                self.forms.terms[0][column] = frame.center()[axis];
                self.forms.terms[1 + axis][column] = frame.radius()[axis];
            }
            self.forms.measure(kernel);
        }
        // Expanding a large state costs more than carrying its symbols would.
        self.own_basis = rows > 2 * n + 1 || (step > 0 && n <= MOST_EXPANDED_INPUTS);
        self.write_input(input, kernel);
    }

    fn write_input(&mut self, input: &mut Value, kernel: Kernel) {
        let (n, rows) = (self.inputs, self.forms.terms.rows());
        self.symbols_before = rows;
        input.own_symbols.clear();
        let (state, width) = (&self.forms, self.forms.terms.stride());
        if !self.own_basis {
            input.forms.reshape(rows, width);
            input.forms.terms.copy_from(&state.terms);
            input.forms.error[..width].copy_from_slice(&state.error[..width]);
            input.forms.magnitude[..width].copy_from_slice(&state.magnitude[..width]);
            return input.pass_through(n);
        }

        input.forms.reshape(1, width);
        self.basis.reshape(rows, width);
        self.basis.terms.copy_from(&state.terms);
        kernel.vectorize(
            #[inline(always)]
            || {
                for (block, &center) in blocks(&state.terms[0]).iter().enumerate() {
                    let (radius, error) = (blocks(&state.radius)[block], blocks(&state.error)[block]);
                    let reach = lanes(|k| inflate(radius[k] + error[k], rows));
                    input.own_symbols.extend((block * LANES..n).map(|j| j as u32).zip(reach));
                    blocks_mut(&mut input.forms.terms[0])[block] = center;
                    blocks_mut(&mut input.forms.error)[block] = [0.0; LANES];
                    blocks_mut(&mut input.forms.magnitude)[block] =
                        lanes(|k| inflate(center[k].abs() + reach[k], 0));
                    self.basis.terms.scale_columns(block, lanes(|k| 1.0 / reach[k]));
                    blocks_mut(&mut self.basis.terms[0])[block] = [0.0; LANES];
                    // A basis form's magnitude is at most 1, and `gamma` covers its scaling and its use in a sum.
                    // Covered twice: `inflate` pays `2 u` for the quotient, which is at most 1, and the
                    // addition. But `gamma` is `(2 n + 12) u`, and needs at most `(n + 5) u`.
                    blocks_mut(&mut self.basis.error)[block] =
                        lanes(|k| inflate(error[k] / reach[k] + gamma(n + 4), 1));
                }
            },
        );
        input.pass_through(n);
    }

    /// How many symbols the step has, with the constant, when the cell has `symbols`.
    #[inline]
    pub(crate) fn step_rows(&self, symbols: &Symbols) -> usize {
        if self.own_basis {
            self.carried_rows().end + symbols.len() - self.symbols_before
        } else {
            symbols.len()
        }
    }

    /// The rows of the step's forms that stand for the carried symbols.
    #[inline]
    pub(crate) fn carried_rows(&self) -> Range<usize> {
        1 + self.inputs..1 + self.inputs + self.carried.len()
    }

    /// Rewrites forms over the step's symbols as measured forms over the cell's, `width` or more wide.
    /// It may leave anything in `forms`.
    pub(crate) fn expand(&self, forms: &mut Forms, width: usize, out: &mut Forms, kernel: Kernel) {
        let stride = forms.terms.stride();
        if self.own_basis {
            let (n, carried) = (self.inputs, self.carried_rows());
            let own = forms.terms.rows() - carried.end;
            if stride < width {
                out.zeros(self.symbols_before + own, width);
            } else {
                out.reshape(self.symbols_before + own, stride);
            }
            let product = Product::new(&self.basis.terms, &forms.terms, Inner::Below(n));
            kernel.multiply(&mut out.terms, product.skipping(1));
            kernel.vectorize(
                #[inline(always)]
                || {
                    for (block, &center) in blocks(&forms.terms[0]).iter().enumerate() {
                        let row = |row: usize| blocks(&forms.terms[row])[block];
                        let mut sums = blocks(&forms.error)[block];
                        for (j, &error) in self.basis.error[..n].iter().enumerate() {
                            let factors = row(1 + j);
                            sums = lanes(|k| sums[k] + error * factors[k].abs());
                        }
                        for (from, to) in carried.clone().zip(self.carried.clone()) {
                            let (added, sum) = (row(from), &mut blocks_mut(&mut out.terms[to])[block]);
                            *sum = lanes(|k| sum[k] + added[k]);
                            sums = lanes(|k| sums[k] + f64::EPSILON * sum[k].abs());
                        }
                        blocks_mut(&mut out.error)[block] = lanes(|k| inflate(sums[k], carried.end));
                        blocks_mut(&mut out.terms[0])[block] = center;
                        for i in 0..own {
                            blocks_mut(&mut out.terms[self.symbols_before + i])[block] = row(carried.end + i);
                        }
                    }
                },
            );
        } else if stride >= width {
            std::mem::swap(forms, out);
        } else {
            out.zeros(forms.terms.rows(), width);
            out.terms
                .for_rows(0..forms.terms.rows(), |i, row| row[..stride].copy_from_slice(&forms.terms[i]));
            out.error[..stride].copy_from_slice(&forms.error[..stride]);
        }
        out.measure(kernel);
    }

    /// Takes the last layer's outputs as the next state. It may leave anything in `output`.
    pub(crate) fn end_step(&mut self, output: &mut Value, width: usize, kernel: Kernel) {
        let Value { forms, own_symbols, sizes, .. } = output;
        if !own_symbols.is_empty() {
            let rows = forms.terms.rows();
            self.next.terms.extend_from(&forms.terms, own_symbols.len());
            for (row, &(neuron, factor)) in (rows..).zip(&*own_symbols) {
                self.next.terms[row][neuron as usize] = factor;
            }
            std::mem::swap(&mut forms.terms, &mut self.next.terms);
        }
        forms.error[..forms.terms.stride()].fill(0.0);
        for j in 0..width {
            forms.error[j] = inflate(sizes[0][j] + gamma(0) * sizes[1][j], 2);
        }
        let mut state = std::mem::take(&mut self.forms);
        self.expand(forms, self.inputs, &mut state, kernel);
        self.forms = state;
    }

    /// Turns each entry's error into a symbol if the errors have grown, or if they hold the slack of curved
    /// neurons, whose `causes` are given over the cell's symbols. A symbol passes through the loop's true
    /// gain, where an error is wrapped in a box at every step.
    pub(crate) fn name_errors(
        &mut self,
        width: usize,
        causes: Option<&Matrix>,
        symbols: &mut Symbols,
        kernel: Kernel,
    ) {
        let largest = self.forms.error[..width].iter().copied().fold(0.0, f64::max);
        if causes.is_none() && largest <= ERROR_GROWTH * *self.fresh_error.get_or_insert(largest) {
            return;
        }
        self.fresh_error = None;
        let rows = self.forms.terms.rows();
        self.next.terms.extend_from(&self.forms.terms, width);
        (0..width).for_each(|j| self.next.terms[rows + j][j] = std::mem::take(&mut self.forms.error[j]));
        std::mem::swap(&mut self.forms.terms, &mut self.next.terms);
        self.forms.measure(kernel);
        match causes {
            Some(causes) => (0..width).for_each(|_| symbols.add(Tie::default(), causes, 0, 0.0)),
            None => symbols.add_free(width),
        }
    }

    /// Keeps the `kept` largest of the symbols after the inputs, without their ties, and wraps the others
    /// in one new symbol for each entry. This holds the cost of a step within bounds on a long horizon.
    pub(crate) fn compact(&mut self, width: usize, kept: usize, symbols: &mut Symbols, kernel: Kernel) {
        let (first, rows) = (symbols.first_slack(), symbols.len());
        let Forms { terms, radius, .. } = &self.forms;
        let share = |row: usize| -> f64 {
            terms[row][..width]
                .iter()
                .zip(radius)
                .map(|(term, radius)| term.abs() / radius.max(f64::MIN_POSITIVE))
                .sum()
        };
        let mut order: Vec<_> = (first..rows).map(|row| (share(row), row)).collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));

        self.next.zeros(first + kept + width, terms.stride());
        self.next.error[..width].copy_from_slice(&self.forms.error[..width]);
        for (to, from) in (0..first).chain(order[..kept].iter().map(|entry| entry.1)).enumerate() {
            self.next.terms[to].copy_from_slice(&terms[from]);
        }
        for j in 0..width {
            let wrapped = order[kept..].iter().map(|&(_, row)| terms[row][j].abs()).sum();
            self.next.terms[first + kept + j][j] = inflate(wrapped, rows);
        }
        std::mem::swap(&mut self.forms, &mut self.next);
        self.forms.measure(kernel);
        symbols.begin(first - 1);
        symbols.add_free(kept + width);
    }
}

#[cfg(test)]
mod tests;
