use std::ops::Range;

use reach_bounds::rounding::{gamma, inflate};
use reach_bounds::{Bounds, Request};

use crate::forms::Forms;
use crate::kernel::{Inner, Kernel, Product};
use crate::matrix::{Matrix, add_multiple};
use crate::neurons::Context;
use crate::slopes::Slopes;
use crate::substitution::{BATCH, Effort, Lane};

/// The most steps of gradient descent for an objective's bound.
const DESCENTS: usize = 6;

/// Bounds the objectives of one step, from its state.
#[derive(Debug, Default)]
pub(crate) struct Targets {
    /// A column for each row of each objective.
    normals: Matrix,
    constants: Matrix,
    forms: Forms,
    errors: Matrix,
    unit_errors: Matrix,
    /// The rows that need back-substitution, and their objectives.
    lanes: Vec<Lane>,
    owners: Vec<usize>,
    /// The planes above the rows of one objective, their weights, and the weighted mean of those rows.
    planes: Vec<f64>,
    weights: Vec<f64>,
    mean: Forms,
}

impl Targets {
    /// Bounds the `chosen` objectives on the first `width` forms of the measured `state`.
    pub(crate) fn bound(
        &mut self,
        (request, chosen): (&Request, Range<usize>),
        (state, width): (&Forms, usize),
        bounds: &mut Bounds,
        context: &mut Context,
    ) {
        self.project(request, chosen.clone(), (state, width), context.kernel);
        let objectives = chosen.map(|i| (i, request.objective(i).rows().count(), request.threshold(i)));
        self.bound_columns(objectives, bounds, context);
    }

    /// Bounds entry `i` of `bounds`, which is the least of the first `count` of `rows`.
    pub(crate) fn bound_rows(
        &mut self,
        (i, enough): (usize, f64),
        (rows, count): (&Forms, usize),
        bounds: &mut Bounds,
        context: &mut Context,
    ) {
        self.forms.copy_from(rows);
        self.forms.measure(context.kernel);
        self.bound_columns(std::iter::once((i, count, enough)), bounds, context);
    }

    /// Each objective comes as its entry in `bounds`, its number of columns, and a bound that is good enough.
    fn bound_columns(
        &mut self,
        objectives: impl Iterator<Item = (usize, usize, f64)>,
        bounds: &mut Bounds,
        context: &mut Context,
    ) {
        context.symbols.products.linearise(&mut self.forms, context.kernel);
        self.lanes.clear();
        self.owners.clear();
        let mut first = 0;
        for (i, count, enough) in objectives {
            let columns = first..first + count;
            first = columns.end;
            if context.slopes != Slopes::Classic {
                columns.clone().for_each(|column| bounds.tighten(i, self.forms.upper[column]));
            }
            if bounds.upper(i) <= enough {
            } else if columns.len() == 1 {
                self.lanes.push(Lane { column: columns.start, sign: 1.0, enough });
                self.owners.push(i);
            } else {
                self.bound_least(i, columns, enough, bounds, context);
            }
        }
        for (lanes, owners) in self.lanes.chunks(BATCH).zip(self.owners.chunks(BATCH)) {
            settle((&self.forms, lanes), owners, bounds, context);
        }
    }

    /// Writes each row's form over the cell's symbols.
    fn project(
        &mut self,
        request: &Request,
        chosen: Range<usize>,
        (state, n): (&Forms, usize),
        kernel: Kernel,
    ) {
        let rows = chosen.flat_map(|i| request.objective(i).rows());
        let count = rows.clone().count();
        self.normals.zeros(n, count);
        self.constants.zeros(1, count);
        let (stride, normals) = (self.normals.stride(), self.normals.tail_mut(0));
        for (column, (constant, normal)) in rows.enumerate() {
            self.constants[0][column] = constant;
            normal[..n].iter().enumerate().for_each(|(j, &entry)| normals[j * stride + column] = entry);
        }
        self.unit_errors.reshape(1, n);
        (0..n).for_each(|j| self.unit_errors[0][j] = state.error_in_sum(j, n + 1));
        self.forms.reshape(state.terms.rows(), count);
        self.errors.reshape(1, count);
        kernel.multiply(&mut self.forms.terms, Product::new(&state.terms, &self.normals, Inner::Below(n)));
        kernel.multiply_magnitudes(
            &mut self.errors,
            Product::new(&self.unit_errors, &self.normals, Inner::Below(n)),
        );
        add_multiple(&mut self.forms.terms[0], 1.0, &self.constants[0]);
        for ((error, sum), constant) in
            self.forms.error.iter_mut().zip(&self.errors[0]).zip(&self.constants[0])
        {
            *error = inflate(sum + gamma(0) * constant.abs(), n + 3);
        }
        self.forms.measure(kernel);
    }

    /// The least of some rows is at most any mean of them. Their planes show which mean is lowest, and
    /// substituting through that mean lets the rows' slacks cancel.
    fn bound_least(
        &mut self,
        i: usize,
        columns: Range<usize>,
        enough: f64,
        bounds: &mut Bounds,
        context: &mut Context,
    ) {
        let others = self.lanes.len();
        self.lanes.extend(columns.clone().map(|column| Lane { column, sign: 1.0, enough }));
        self.planes.clear();
        for lanes in self.lanes[others..].chunks(BATCH) {
            let effort = Effort { descents: 0, paired: false };
            context.substitution.run(
                (&self.forms, lanes),
                effort,
                context.symbols,
                bounds.frame_mut(),
                context.kernel,
            );
            for lane in 0..lanes.len() {
                bounds.tighten(i, context.substitution.upper(lane));
                if let Some((constant, slopes, _)) = context.substitution.plane(lane) {
                    bounds.add_plane(i, constant, slopes);
                    self.planes.extend([constant].iter().chain(slopes));
                }
            }
        }
        self.lanes.truncate(others);
        let size = bounds.frame().dim() + 1;
        if bounds.upper(i) <= enough || self.planes.len() != columns.len() * size {
            return;
        }

        let frame = bounds.frame_mut();
        frame.balance(self.planes.chunks_exact(size).map(|plane| (plane[0], &plane[1..])), &mut self.weights);
        self.planes.clear();
        self.planes.extend(frame.point());
        self.mean.zeros(self.forms.terms.rows(), 1);
        self.mean.terms.for_rows(0..self.forms.terms.rows(), |symbol, row| {
            row[0] =
                self.forms.terms[symbol][columns.clone()].iter().zip(&self.weights).map(|(a, w)| a * w).sum();
        });
        let errors = columns
            .clone()
            .zip(&self.weights)
            .map(|(column, w)| w * self.forms.error_in_sum(column, columns.len()));
        self.mean.error[0] = inflate(errors.sum(), columns.len() + 2);
        self.mean.measure(context.kernel);
        bounds.tighten(i, self.mean.upper[0]);
        settle((&self.mean, &[Lane { column: 0, sign: 1.0, enough }]), &[i], bounds, context);
        bounds.suggest(i, self.planes.iter().copied());
    }
}

/// Bounds each lane's owner. For those that stay open it gives a plane and a point, and lays the blame.
fn settle((forms, lanes): (&Forms, &[Lane]), owners: &[usize], bounds: &mut Bounds, context: &mut Context) {
    // Near the root of a search, most cells are divided however well they are bounded.
    let in_search = lanes.iter().all(|lane| lane.enough.is_finite());
    let worthwhile = if in_search { bounds.hints().depth() as usize / 2 } else { DESCENTS };
    let descents = if context.slopes == Slopes::Classic { 0 } else { worthwhile.min(DESCENTS) };
    let Context { substitution, symbols, kernel, .. } = context;
    substitution.run(
        (forms, lanes),
        Effort { descents, paired: false },
        symbols,
        bounds.frame_mut(),
        *kernel,
    );
    for (k, (lane, &i)) in lanes.iter().zip(owners).enumerate() {
        bounds.tighten(i, substitution.upper(k));
        if let Some((constant, slopes, point)) =
            substitution.plane(k).filter(|_| bounds.upper(i) > lane.enough)
        {
            bounds.add_plane(i, constant, slopes);
            bounds.suggest(i, point.iter().copied());
            substitution.blame(k, symbols);
        }
    }
}

#[cfg(test)]
mod tests;
