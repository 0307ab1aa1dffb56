use reach_bounds::rounding::{gamma, inflate};

use crate::forms::Forms;
use crate::kernel::{Inner, Kernel, Product, Subset};
use crate::matrix::{LANES, Matrix, add_multiple, blocks, blocks_mut, lanes, make_room};
use crate::stage::{Pieces, Stage};

/// The input of a step, or one of its layers: first the weighted sums, and then the outputs.
#[derive(Debug, Default)]
pub(crate) struct Value {
    /// Over the step's own symbols.
    pub(crate) forms: Forms,
    /// The symbols that follow the rows of `forms`. Each is in one neuron only, with this coefficient.
    pub(crate) own_symbols: Vec<(u32, f64)>,
    /// The neurons that are not zero all over the cell.
    pub(crate) active: Subset,
    /// The outputs' errors and magnitudes, as two rows. An output's form may be off by two more
    /// roundings of its magnitude, which its readers pay for.
    pub(crate) sizes: Matrix,
    /// The line that stands for each activation. The slopes are left empty if the sums are the outputs.
    pub(crate) slope: Vec<f64>,
    pub(crate) shift: Vec<f64>,
    /// The error that arose in each sum, and in each activation, beside what was passed on to it.
    pub(crate) sum_error: Vec<f64>,
    pub(crate) activation_error: Vec<f64>,
    /// Whether the sums' errors are large enough to matter, and whether they were traced to their origins.
    pub(crate) drifts: bool,
    pub(crate) traced: bool,
}

impl Value {
    /// Computes the weighted sums of `stage`, over the first `rows` of the step's symbols.
    pub(crate) fn add_up(&mut self, stage: &Stage, earlier: &[Self], rows: usize, kernel: Kernel) {
        let width = stage.bias.len();
        self.forms.reshape(rows, width);
        self.sizes.reshape(2, width);
        make_room(&mut self.sum_error, width);
        self.own_symbols.clear();
        // The first source's product replaces what its rows held.
        let written = stage.terms.first().map_or(0, |&(source, _)| earlier[source].forms.terms.rows());
        if written < rows {
            self.forms.terms.tail_mut(written).fill(0.0);
        }
        if stage.terms.is_empty() {
            self.sizes.zeros(2, width);
        }
        for (i, (source, weight)) in stage.terms.iter().enumerate() {
            let source = &earlier[*source];
            let product =
                |left| Product::new(left, weight, Inner::Only(&source.active)).up_to(width).adding(i > 0);
            kernel.multiply(&mut self.forms.terms, product(&source.forms.terms));
            kernel.multiply_magnitudes(&mut self.sizes, product(&source.sizes));
        }
        kernel.vectorize(
            #[inline(always)]
            || {
                for (source, weight) in &stage.terms {
                    let source = &earlier[*source];
                    for (row, &(neuron, factor)) in (source.forms.terms.rows()..).zip(&source.own_symbols) {
                        add_multiple(&mut self.forms.terms[row], factor, &weight[neuron as usize]);
                    }
                }
                self.add_biases_and_errors(stage);
            },
        );
    }

    /// Takes each activation for the line that it follows over the sum's range, and lists the neurons
    /// that have no such line.
    pub(crate) fn straighten(&mut self, stage: &Stage, doubtful: &mut Subset, kernel: Kernel) {
        for list in [&mut self.slope, &mut self.shift, &mut self.activation_error] {
            make_room(list, stage.bias.len());
        }
        kernel.vectorize(
            #[inline(always)]
            || {
                doubtful.begin(stage.width());
                for (block, &floor) in blocks(&stage.floor).iter().enumerate() {
                    let (ceiling, leak) = (blocks(&stage.ceiling)[block], blocks(&stage.leak)[block]);
                    let (lower, upper) = (blocks(&self.forms.lower)[block], blocks(&self.forms.upper)[block]);
                    let pieces = |k: usize| Pieces { floor: floor[k], ceiling: ceiling[k], leak: leak[k] };
                    blocks_mut(&mut self.slope)[block] = lanes(|k| pieces(k).line(lower[k], upper[k]).0);
                    blocks_mut(&mut self.shift)[block] = lanes(|k| pieces(k).line(lower[k], upper[k]).1);
                    blocks_mut(&mut self.activation_error)[block] = [0.0; LANES];
                    doubtful.add(block, lanes(|k| !pieces(k).is_straight(lower[k], upper[k])));
                }
            },
        );
    }

    /// Replaces each sum `x` by `slope * x + shift`, give or take its `activation_error` and its own symbol.
    pub(crate) fn activate(&mut self, width: usize, kernel: Kernel) {
        kernel.vectorize(
            #[inline(always)]
            || {
                let forms = &mut self.forms;
                self.active.begin(width);
                for block in 0..width.div_ceil(LANES) {
                    let (slope, shift) = (blocks(&self.slope)[block], blocks(&self.shift)[block]);
                    let (error, magnitude) = (blocks(&forms.error)[block], blocks(&forms.magnitude)[block]);
                    let added = blocks(&self.activation_error)[block];
                    forms.terms.scale_columns(block, slope);
                    let center = &mut blocks_mut(&mut forms.terms[0])[block];
                    *center = lanes(|k| center[k] + shift[k]);
                    blocks_mut(&mut self.sizes[0])[block] =
                        lanes(|k| inflate(slope[k].abs() * error[k] + added[k], 2));
                    blocks_mut(&mut self.sizes[1])[block] =
                        lanes(|k| inflate(slope[k].abs() * magnitude[k] + shift[k].abs(), 2));
                    self.active.add(block, lanes(|k| slope[k].abs() + shift[k].abs() + added[k] != 0.0));
                }
            },
        );
        for &(neuron, factor) in &self.own_symbols {
            let magnitude = &mut self.sizes[1][neuron as usize];
            *magnitude = inflate(*magnitude + factor.abs(), 0);
        }
    }

    /// Takes the measured forms as the outputs.
    pub(crate) fn pass_through(&mut self, width: usize) {
        self.sizes.reshape(2, width);
        for block in 0..width.div_ceil(LANES) {
            blocks_mut(&mut self.sizes[0])[block] = blocks(&self.forms.error)[block];
            blocks_mut(&mut self.sizes[1])[block] = blocks(&self.forms.magnitude)[block];
        }
        self.slope.clear();
        self.active.fill(width);
    }

    /// `sizes` must hold the sources' errors and magnitudes through the weights' magnitudes.
    #[inline(always)]
    fn add_biases_and_errors(&mut self, stage: &Stage) {
        let n = stage.roundings;
        let (relative, traced) =
            (gamma(n + 2) + stage.layer.relative_error(), gamma(stage.backward_roundings));
        for (block, &bias) in blocks(&stage.bias).iter().enumerate() {
            let (passed, size) = (blocks(&self.sizes[0])[block], blocks(&self.sizes[1])[block]);
            let own = lanes(|k| {
                inflate(relative * (size[k] + passed[k] + bias[k].abs()) + traced * passed[k], n + 5)
            });
            let center = &mut blocks_mut(&mut self.forms.terms[0])[block];
            *center = lanes(|k| center[k] + bias[k]);
            blocks_mut(&mut self.sum_error)[block] = own;
            // Covered twice: this `inflate` pays `(n + 1) u passed + u own`. But `own` holds
            // `gamma(n + 2) passed = (2 n + 8) u passed` for nothing else, and is inflated itself.
            blocks_mut(&mut self.forms.error)[block] = lanes(|k| inflate(passed[k] + own[k], n));
        }
    }
}

#[cfg(test)]
mod tests;
