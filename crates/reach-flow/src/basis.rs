//! Between the cell's many symbols and a step's few.

use std::ops::Range;

use reach_bounds::Frame;
use reach_deeppoly::engine::{Engine, Forms, Kernel, Matrix};
use reach_numeric::Ball;
use reach_numeric::rounding::{TINY, gamma, inflate};

use crate::models::Models;
use crate::settings::{MOST_AXES_WITH_PRODUCTS, MOST_LEADING_AXES};

/// No variable's own symbol has a smaller coefficient, so that products of two stay clear of underflow.
const LEAST_REACH: f64 = 1e-120;

/// The symbols of a step. It *carries* the cell's leading axes and their products. Then each variable has one
/// symbol of its own, for all the rest of its form and its error. The last symbol is for a stretch of time.
///
/// Only the nonlinear terms see that rest as a box. What is linear in it is mapped back exactly.
#[derive(Debug)]
pub(crate) struct Basis {
    kernel: Kernel,
    variables: usize,
    pub(crate) leading: Vec<usize>,
    /// The cell's other axes that are not points.
    pub(crate) trailing: Vec<usize>,
    /// The cell's symbol for each one that is carried, and the runs of its other symbols before the last run.
    carried: Vec<usize>,
    runs: Vec<Range<usize>>,
    last_run: usize,
    /// For each variable, the sum of the magnitudes of its coefficients that are not carried.
    pub(crate) rest: Vec<f64>,
    /// The coefficient of each variable's own symbol.
    reach: Vec<f64>,
    gains: Matrix,
}

impl Basis {
    pub(crate) fn new(variables: usize, kernel: Kernel) -> Self {
        let (leading, trailing, carried, runs) = Default::default();
        let (rest, reach, gains) = Default::default();
        Self { kernel, variables, leading, trailing, carried, runs, last_run: 0, rest, reach, gains }
    }

    /// Chooses the leading axes of a cell whose first axes are `coordinates`, and says whether they get products.
    /// The later axes are noise, which leads only if there is little of it.
    pub(crate) fn choose_axes(&mut self, frame: &Frame, coordinates: usize) -> bool {
        self.trailing.clear();
        self.trailing.extend((0..frame.dim()).filter(|&axis| frame.radius()[axis] > 0.0));
        let count = match self.trailing.len() {
            few @ ..=MOST_AXES_WITH_PRODUCTS => few,
            _ => self.trailing.partition_point(|&axis| axis < coordinates).min(MOST_LEADING_AXES),
        };
        self.leading.clear();
        self.leading.extend(self.trailing.drain(..count));
        count <= MOST_AXES_WITH_PRODUCTS
    }

    /// Lays out `models` for the symbols with which `engine` began.
    pub(crate) fn begin(&mut self, engine: &Engine, models: &mut Models) {
        self.carried.clear();
        self.carried.extend(self.leading.iter().map(|axis| 1 + axis).chain(engine.products()));
        self.runs.clear();
        for &axis in &self.trailing {
            match self.runs.last_mut() {
                Some(run) if run.end == 1 + axis => run.end += 1,
                _ => self.runs.push(1 + axis..2 + axis),
            }
        }
        self.last_run = engine.products().end;
        let axes = if engine.products().is_empty() { 0 } else { self.leading.len() };
        models.begin(axes, self.time_symbol() + 1);
    }

    /// The step's symbol for a stretch of time.
    pub(crate) fn time_symbol(&self) -> usize {
        self.carried.len() + self.variables
    }

    /// Finds the [rest](Self::rest) of each of `forms`.
    pub(crate) fn measure(&mut self, forms: &Forms) {
        self.rest.clear();
        self.rest.resize(forms.terms[0].len(), 0.0);
        for run in self.runs.iter().cloned().chain(std::iter::once(self.last_run..forms.terms.rows())) {
            forms.add_norms(run, &mut self.rest, self.kernel);
        }
    }

    /// Writes the variables in `forms` as models, in the places from `first` on.
    pub(crate) fn load(&mut self, forms: &Forms, models: &mut Models, first: usize) {
        self.measure(forms);
        self.reach.clear();
        for j in 0..self.variables {
            let reach = inflate(self.rest[j] + forms.error[j], forms.terms.rows()) + LEAST_REACH;
            self.reach.push(reach);
            models.write(first + j, Ball::point(forms.terms[0][j]), |coefficients| {
                coefficients
                    .iter_mut()
                    .zip(&self.carried)
                    .for_each(|(to, &symbol)| *to = forms.terms[symbol][j]);
                coefficients[self.carried.len() + j] = reach;
            });
        }
    }

    /// Writes the models in `places` as forms over the cell's symbols. `forms` must be those that were last loaded.
    /// If `keeps_others`, the variables after the new forms are copied.
    ///
    /// An own symbol is its variable's rest over its reach, so a multiple `m` of it is `m / reach` times that rest.
    pub(crate) fn expand(
        &mut self,
        (models, places): (&Models, Range<usize>),
        forms: &Forms,
        keeps_others: bool,
        out: &mut Forms,
    ) {
        let (count, own) = (places.len(), self.carried.len()..self.time_symbol());
        let others = count..if keeps_others { self.variables } else { count };
        self.gains.zeros(self.variables, others.end);
        for (k, place) in places.clone().enumerate() {
            for (j, (multiple, reach)) in
                models.coefficients(place)[own.clone()].iter().zip(&self.reach).enumerate()
            {
                self.gains[j][k] = multiple / reach;
            }
        }
        others.clone().for_each(|j| self.gains[j][j] = 1.0);
        out.assign_product(forms, self.variables, &self.gains, self.kernel);
        out.error[..out.terms[0].len()].fill(0.0);
        others.for_each(|j| out.error[j] = forms.error[j]);

        let relative = gamma(self.variables + 1);
        for (k, place) in places.enumerate() {
            let (head, coefficients) = (models.head(place), models.coefficients(place));
            out.terms[0][k] = head.center;
            self.carried.iter().zip(coefficients).for_each(|(&symbol, &term)| out.terms[symbol][k] = term);
            // `TINY` covers a gain that underflows.
            let passed =
                |j: usize| (self.gains[j][k].abs() + TINY) * (forms.error[j] + relative * self.reach[j]);
            let error =
                head.error + coefficients[own.end].abs() + (0..self.variables).map(passed).sum::<f64>();
            out.error[k] = inflate(error, self.variables + 5);
        }
    }
}

#[cfg(test)]
mod tests;
