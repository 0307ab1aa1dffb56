use reach_bounds::rounding::{gamma, inflate};

use crate::forms::Forms;
use crate::kernel::{Inner, Kernel, Product};
use crate::matrix::Matrix;
use crate::stage::Stage;

/// The input of a step, or one of its layers: first the weighted sums, and then the outputs.
#[derive(Debug, Default)]
pub(crate) struct Value {
    /// Over the step's own symbols.
    pub(crate) forms: Forms,
    /// The symbols that follow the rows of `forms`. Each is in one neuron only, with this coefficient.
    pub(crate) own_symbols: Vec<(u32, f64)>,
    /// The neurons that are not zero all over the cell.
    pub(crate) active: Vec<u32>,
    /// The outputs' errors and magnitudes, as two rows. An output's form may be off by two more
    /// roundings of its magnitude, which its readers pay for.
    pub(crate) sizes: Matrix,
    /// The slope by which each sum was multiplied.
    pub(crate) slope: Vec<f64>,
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
        let width = stage.width();
        self.forms.zeros(rows, width);
        self.forms.terms[0][..width].copy_from_slice(&stage.bias);
        self.sizes.zeros(2, width);
        self.own_symbols.clear();
        for (source, weight) in &stage.terms {
            let source = &earlier[*source];
            let inner = Inner::Only(&source.active);
            kernel.add(&mut self.forms.terms, Product::new(&source.forms.terms, weight, inner));
            kernel.add_magnitudes(&mut self.sizes, Product::new(&source.sizes, weight, inner));
            kernel.vectorize(
                #[inline(always)]
                || {
                    for (row, &(neuron, factor)) in (source.forms.terms.rows()..).zip(&source.own_symbols) {
                        add_multiple(&mut self.forms.terms[row], factor, &weight[neuron as usize]);
                    }
                },
            );
        }

        self.sum_error.resize(width, 0.0);
        let (passed, size) = (&self.sizes[0][..width], &self.sizes[1][..width]);
        kernel.vectorize(
            #[inline(always)]
            || sum_errors(stage, passed, size, &mut self.sum_error, &mut self.forms.error),
        );
    }

    /// Replaces each sum `x` by `slope * x + shift`, give or take its `activation_error` and its own symbol.
    pub(crate) fn activate(&mut self, shift: &[f64], kernel: Kernel) {
        let (width, rows) = (shift.len(), self.forms.terms.rows());
        let Self { forms, sizes, slope, activation_error, .. } = self;
        kernel.vectorize(
            #[inline(always)]
            || {
                for row in 0..rows {
                    multiply(&mut forms.terms[row], slope);
                }
                add_multiple(&mut forms.terms[0][..width], 1.0, shift);
                scale_size(&mut sizes[0][..width], &forms.error, slope, activation_error);
                scale_size(&mut sizes[1][..width], &forms.magnitude, slope, shift);
            },
        );
        for &(neuron, factor) in &self.own_symbols {
            let magnitude = &mut self.sizes[1][neuron as usize];
            *magnitude = inflate(*magnitude + factor.abs(), 0);
        }

        self.active.resize(width, 0);
        let mut count = 0;
        for (neuron, ((&slope, &shift), &error)) in
            slope.iter().zip(shift).zip(&*activation_error).enumerate()
        {
            self.active[count] = neuron as u32;
            count += usize::from((slope != 0.0) | (shift != 0.0) | (error != 0.0));
        }
        self.active.truncate(count);
    }

    /// Takes the measured forms as the outputs.
    pub(crate) fn pass_through(&mut self, width: usize) {
        self.sizes.zeros(2, width);
        self.sizes[0][..width].copy_from_slice(&self.forms.error[..width]);
        self.sizes[1][..width].copy_from_slice(&self.forms.magnitude[..width]);
        self.slope.clear();
        self.activation_error.clear();
        if self.active.len() != width {
            self.active.clear();
            self.active.extend(0..width as u32);
        }
    }
}

/// `passed` and `size` are the sources' errors and magnitudes through the weights' magnitudes.
#[inline(always)]
fn sum_errors(stage: &Stage, passed: &[f64], size: &[f64], own: &mut [f64], total: &mut [f64]) {
    let n = stage.roundings;
    let (relative, traced) = (gamma(n + 2) + stage.layer.relative_error(), gamma(stage.backward_roundings));
    for ((((own, total), passed), size), bias) in
        own.iter_mut().zip(total).zip(passed).zip(size).zip(&stage.bias)
    {
        *own = inflate(relative * (size + passed + bias.abs()) + traced * passed, n + 5);
        *total = inflate(passed + *own, n);
    }
}

#[inline(always)]
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

#[inline(always)]
pub(crate) fn multiply(row: &mut [f64], factors: &[f64]) {
    row.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
}

#[inline(always)]
fn scale_size(out: &mut [f64], size: &[f64], slope: &[f64], added: &[f64]) {
    for (((out, size), slope), added) in out.iter_mut().zip(size).zip(slope).zip(added) {
        *out = inflate(slope.abs() * size + added.abs(), 2);
    }
}
