//! What becomes of an enclosure's errors: they are traced to the axes, turned into symbols, and wrapped.

use reach_bounds::Bounds;

use super::Enclosure;
use crate::blame::{Causes, add};
use crate::settings::{
    DEPTH_TO_DOUBLE_SLACK, MOST_SLACK, MOST_SYMBOLS, NAMED_SHARE, PATIENCE_WITH_TIES, SMALL_SLACK,
};

impl Enclosure<'_> {
    /// Wraps the smaller symbols if there are many. At a sample, the controls are no longer needed.
    pub(crate) fn reduce(&mut self, is_sample: bool, bounds: &mut Bounds) {
        let width = if is_sample { self.sizes.lasting } else { self.sizes.forms() };
        let most = MOST_SYMBOLS.0 * width + MOST_SYMBOLS.1;
        let patience = if self.engine.has_ties() || !is_sample { PATIENCE_WITH_TIES } else { 1 };
        if self.engine.symbols() - self.engine.products().end > patience * most {
            self.engine.reduce((&mut self.variables, width), most / 2 - width, bounds.hints_mut());
        }
    }

    /// Whether the errors have so outgrown the set that going on is not worth its cost, in a cell that `depth`
    /// divisions made. What a disturbance adds is no error, so a disturbed plant never has.
    pub(crate) fn has_outgrown(&mut self, depth: u32) -> bool {
        let (states, first_slack) = (self.sizes.states, self.engine.products().end);
        let mut total = |rows| {
            self.sums.clear();
            self.sums.resize(self.variables.terms[0].len(), 0.0);
            self.variables.add_norms(rows, &mut self.sums, self.engine.kernel());
            self.sums[..states].iter().sum::<f64>()
        };
        let (size, width, slack) =
            (total(0..1), total(1..first_slack), total(first_slack..self.variables.terms.rows()));
        self.widest = self.widest.max(width);
        let most = MOST_SLACK * (f64::from(depth) / DEPTH_TO_DOUBLE_SLACK).exp2() * self.widest;
        self.disturbances.is_empty() && !self.basis.leading.is_empty() && slack > most + SMALL_SLACK * size
    }

    /// Blames the axes for a period that could not be enclosed.
    pub(crate) fn blame_failure(&mut self, bounds: &mut Bounds) {
        self.variables.extend_to(self.engine.symbols());
        self.engine.blame(&mut self.variables, self.sizes.states);
        for causes in &self.causes[..self.sizes.states] {
            let total: f64 = causes.iter().sum();
            for (&axis, cause) in self.basis.leading.iter().zip(causes).filter(|_| total.is_normal()) {
                bounds.hints_mut().axes_mut()[axis] += cause / total;
            }
        }
    }

    /// Finds the causes of each state's errors. One whose equation is linear gets the errors of the others.
    pub(super) fn trace_equations(&mut self) {
        self.blame.trace(&self.equations, &self.models, self.basis.leading.len());
        let (causes, mut all) = (&mut self.causes[..self.sizes.states], Causes::default());
        for (j, causes) in causes.iter_mut().enumerate() {
            *causes = *self.blame.of(self.equations.program.output(j));
            let unit = self.models.head(self.equations.place(j, 0)).spread() + causes.iter().sum::<f64>();
            add(&mut all, 1.0 / unit, causes);
        }
        causes.iter_mut().filter(|causes| **causes == Causes::default()).for_each(|causes| *causes = all);
    }

    /// Turns those errors into symbols that are large enough to matter. A symbol passes through the loop's true
    /// gain, where an error is wrapped in a box at every step.
    pub(super) fn name_errors(&mut self, columns: std::ops::Range<usize>) {
        self.basis.measure(&self.variables);
        let share = if self.is_point() { 0.0 } else { NAMED_SHARE };
        for j in columns {
            if self.variables.error[j] > share * self.basis.rest[j] {
                let error = std::mem::take(&mut self.variables.error[j]);
                self.engine.add_symbol(&mut self.variables, &self.causes[j][..self.basis.leading.len()])[j] =
                    error;
            }
        }
    }
}
