use reach_bounds::rounding::{gamma, inflate};
use reach_bounds::{Band, Frame};

use crate::forms::Forms;
use crate::kernel::{Kernel, Subset};
use crate::ranges::{Found, Inherited};
use crate::slopes::Slopes;
use crate::stage::{Pieces, Stage};
use crate::state::State;
use crate::substitution::{BATCH, Effort, Lane, Substitution};
use crate::symbols::{Symbols, Tie};
use crate::value::Value;

/// From this depth on, each range gets this many steps of gradient descent.
const DESCENT_DEPTH: u32 = 14;
const DESCENTS: usize = 2;
/// A band within this many times the error of its sum is an error too, and gets no symbol.
const SLIVER: f64 = 32.0;

/// What bounding needs of the cell, beside the forms to bound.
pub(crate) struct Context<'a> {
    pub(crate) state: &'a State,
    pub(crate) symbols: &'a mut Symbols,
    pub(crate) substitution: &'a mut Substitution,
    pub(crate) slopes: Slopes,
    pub(crate) kernel: Kernel,
}

/// Finds the range of each neuron of a layer, and replaces its activation by a line or a band.
///
/// Most neurons are straight over a small cell, and a cheap test shows it. Each costlier test sees only
/// those that are left: the step's own forms, the inherited ranges, the expanded forms, back-substitution.
#[derive(Debug, Default)]
pub(crate) struct Neurons {
    /// The neurons that the first test leaves in doubt, and those of them that are expanded.
    doubtful: Subset,
    expanded: Vec<usize>,
    gathered: Forms,
    forms: Forms,
    lanes: Vec<Lane>,
    /// The steps of gradient descent for each range.
    descents: usize,
    pub(crate) found: Found,
    /// How much of the slack of this step's curved neurons is due to each of the cell's symbols.
    pub(crate) causes: Vec<f64>,
}

impl Neurons {
    /// Starts on a cell that `depth` divisions made. Only in a deep search do better ranges repay their cost.
    pub(crate) fn begin(&mut self, slopes: Slopes, depth: u32) {
        self.found.clear();
        self.descents = if slopes != Slopes::Classic && depth >= DESCENT_DEPTH { DESCENTS } else { 0 };
    }

    /// Narrows the measured ranges of the sums in `value`, whose first neuron has the number `first`.
    pub(crate) fn narrow(
        &mut self,
        (stage, first): (&Stage, usize),
        value: &mut Value,
        inherited: &mut Inherited,
        frame: &mut Frame,
        context: &mut Context,
    ) {
        let classic = context.slopes == Slopes::Classic;
        if classic {
            value.forms.lower.fill(f64::NEG_INFINITY);
            value.forms.upper.fill(f64::INFINITY);
        }
        value.straighten(stage, &mut self.doubtful, context.kernel);
        let Forms { terms, error, lower, upper, .. } = &mut value.forms;
        self.expanded.clear();
        for j in self.doubtful.iter().map(|&j| j as usize) {
            inherited.narrow(first + j, &mut lower[j], &mut upper[j]);
            if !stage.pieces(j).is_straight(lower[j], upper[j]) {
                self.expanded.push(j);
            }
        }

        if !self.expanded.is_empty() {
            self.gathered.zeros(terms.rows(), self.expanded.len());
            for (column, &j) in self.expanded.iter().enumerate() {
                self.gathered.terms.copy_column(column, terms, j);
                self.gathered.error[column] = error[j];
            }
            context.state.expand(&mut self.gathered, 0, &mut self.forms, context.kernel);

            self.lanes.clear();
            let substitutes = classic || frame.has_cuts() || context.symbols.has_lines();
            for (column, &j) in self.expanded.iter().enumerate() {
                if !classic {
                    (lower[j], upper[j]) =
                        (lower[j].max(self.forms.lower[column]), upper[j].min(self.forms.upper[column]));
                }
                let pieces @ Pieces { floor, ceiling, .. } = stage.pieces(j);
                if substitutes && !pieces.is_straight(lower[j], upper[j]) {
                    let enough = [
                        if lower[j] < floor { floor } else { ceiling },
                        -if upper[j] > ceiling { ceiling } else { floor },
                    ];
                    let lane =
                        |(sign, enough): (f64, f64)| Lane { column, sign, enough: enough.max(f64::MIN) };
                    self.lanes.extend([(1.0, enough[0]), (-1.0, enough[1])].map(lane));
                }
            }
            let effort = Effort { descents: self.descents, paired: true };
            for lanes in self.lanes.chunks(BATCH) {
                context.substitution.run(
                    (&self.forms, lanes),
                    effort,
                    context.symbols,
                    frame,
                    context.kernel,
                );
                for (pair, lane) in lanes.iter().step_by(2).enumerate() {
                    let j = self.expanded[lane.column];
                    upper[j] = upper[j].min(context.substitution.upper(2 * pair));
                    lower[j] = lower[j].max(-context.substitution.upper(2 * pair + 1));
                }
            }
        }
        for j in self.doubtful.iter().map(|&j| j as usize) {
            (value.slope[j], value.shift[j]) = stage.pieces(j).line(lower[j], upper[j]);
            if !classic && !stage.is_curved {
                self.found.push(first + j, lower[j], upper[j]);
            }
        }
    }

    /// Turns the narrowed sums into outputs. Returns `None` if a number overflowed.
    pub(crate) fn relax(&mut self, stage: &Stage, value: &mut Value, context: &mut Context) -> Option<()> {
        for (column, &j) in self.expanded.iter().enumerate() {
            let (lower, upper) = (value.forms.lower[j], value.forms.upper[j]);
            if stage.pieces(j).is_straight(lower, upper) {
                continue;
            }
            let activation = stage.layer.activations()[j];
            // Ranges that cross show an empty cell, where any band will do.
            let band = Band::over(activation, lower.min(upper), upper).filter(|_| !lower.is_nan())?;
            (value.slope[j], value.shift[j]) = (band.slope(), band.offset());
            // A cut along a kink leaves a sliver of the other side, no thicker than the rounding.
            if !activation.is_piecewise_linear() || band.radius() <= SLIVER * self.forms.error[column] {
                value.activation_error[j] = band.radius();
                continue;
            }
            let (tie, kink, factor) = self.tie(stage, (j, column), (lower, upper), band);
            context.symbols.add(tie, &self.forms.terms, column, kink);
            value.own_symbols.push((j as u32, factor));
            // Keeps the neuron among the active ones, even if its band is level and centred on zero.
            value.activation_error[j] = f64::MIN_POSITIVE;
        }
        if stage.is_curved {
            self.note_causes(value, context);
        }
        value.activate(stage.width(), context.kernel);
        Some(())
    }

    /// The tie of a switching neuron's symbol, where it switches, and the symbol's coefficient.
    fn tie(
        &self,
        stage: &Stage,
        (j, column): (usize, usize),
        (lower, upper): (f64, f64),
        band: Band,
    ) -> (Tie, f64, f64) {
        let Pieces { floor, ceiling, leak } = stage.pieces(j);
        let (kink, left, right) = if lower < floor { (floor, leak, 1.0) } else { (ceiling, 1.0, 0.0) };
        // At a concave kink the symbol runs the other way, so that its lines are still lower ones.
        let factor = if right >= left { band.radius() } else { -band.radius() };
        // Shrunk, so that no rounding of a lower slope or of its multiple leaves the range of true ones.
        let [least, most] = [left, right].map(|slope| (slope - band.slope()) / factor * (1.0 - gamma(4)));
        let one_kink = !(lower < floor && upper > ceiling);
        let usable = one_kink && least.is_normal() && most.is_normal() && least < 0.0 && most > 0.0;
        let classic = if upper - kink > kink - lower { most } else { least };
        let magnitude = inflate(self.forms.magnitude[column] + kink.abs(), 0);
        let tie = Tie {
            lower_slopes: if usable { [least, classic, most] } else { [0.0; 3] },
            error: inflate(self.forms.error[column] + gamma(0) * magnitude, 2),
            magnitude,
            width: upper - lower,
        };
        (tie, kink, factor)
    }

    /// Shares each curved neuron's slack among the symbols, by their parts in its range.
    fn note_causes(&mut self, value: &Value, context: &Context) {
        let Forms { terms, radius, lower: shares, .. } = &mut self.forms;
        shares.fill(0.0);
        for (column, &j) in self.expanded.iter().enumerate() {
            shares[column] = value.activation_error[j] / radius[column].max(f64::MIN_POSITIVE);
        }
        self.causes.resize(terms.rows(), 0.0);
        context.kernel.vectorize(
            #[inline(always)]
            || {
                for (symbol, cause) in self.causes.iter_mut().enumerate().skip(1) {
                    *cause += crate::matrix::weighted_norm(&terms[symbol], shares);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests;
