use num_rational::BigRational;
use reach_numeric::rational::nearest;

use crate::exact::{Constraint, Variable};

/// A target and the cuts of the input set in floats. It guides the falsifier,
/// and proves nothing.
pub(crate) struct Gauge {
    pub(super) rows: Vec<Row>,
    /// Whether the target is all that is outside the polyhedron.
    pub(super) is_outside: bool,
}

/// The half-space `sum of coefficient * variable <= offset`.
pub(crate) struct Row {
    pub(super) terms: Vec<(Variable, f64)>,
    offset: f64,
}

impl Gauge {
    pub(crate) fn new(rows: impl IntoIterator<Item = Row>) -> Self {
        Self { rows: rows.into_iter().collect(), is_outside: false }
    }

    /// The target that is all that this one is not.
    pub(crate) fn outside(self) -> Self {
        Self { is_outside: !self.is_outside, ..self }
    }

    /// The largest excess of a row, negated for an outside: negative in the target, and infinite if one is NaN.
    pub(crate) fn distance(&self, input: &[f64], state: &[f64]) -> f64 {
        let excesses = self.rows.iter().map(|row| row.excess(input, state));
        let largest = excesses
            .map(|excess| if excess.is_nan() { f64::INFINITY } else { excess })
            .fold(f64::MIN, f64::max);
        if self.is_outside && largest.is_finite() { -largest } else { largest }
    }

    /// The distance that cannot be told from zero, when the state's entries are known to within `widths`.
    pub(crate) fn resolution(&self, widths: &[f64]) -> f64 {
        let width = |&(variable, c): &(Variable, f64)| match variable {
            Variable::Input(_) => 0.0,
            Variable::Output(i) => c.abs() * widths[i],
        };
        let errors = self.rows.iter().map(|row| row.terms.iter().map(width).sum());
        2.0 * errors.fold(f64::EPSILON * self.scale(), f64::max)
    }

    /// The size of the numbers in play, against which a distance counts as small.
    pub(crate) fn scale(&self) -> f64 {
        self.rows.iter().map(|row| row.offset.abs()).filter(|offset| offset.is_finite()).fold(1.0, f64::max)
    }
}

impl Row {
    /// The half-space `normal * state <= offset`, as it is.
    pub(crate) fn on_state(normal: impl IntoIterator<Item = f64>, offset: f64) -> Self {
        let terms = normal.into_iter().enumerate().filter(|&(_, c)| c != 0.0);
        Self { terms: terms.map(|(i, c)| (Variable::Output(i), c)).collect(), offset }
    }

    /// The same half-space with a normal of unit length.
    pub(crate) fn new(constraint: &Constraint) -> Self {
        let scale = constraint.scale();
        let float = |number: &_| nearest(&BigRational::new_raw(Clone::clone(number), scale.clone()));
        let mut terms: Vec<_> = constraint.terms.iter().map(|(variable, c)| (*variable, float(c))).collect();
        let length = terms.iter().map(|(_, c)| c * c).sum::<f64>().sqrt().max(1.0);
        terms.iter_mut().for_each(|(_, c)| *c /= length);
        Self { terms, offset: float(&constraint.offset) / length }
    }

    /// About how far a point is outside the half-space; negative inside it.
    pub(crate) fn excess(&self, input: &[f64], state: &[f64]) -> f64 {
        let term = |&(variable, c): &(Variable, f64)| match variable {
            Variable::Input(i) => c * input[i],
            Variable::Output(i) => c * state[i],
        };
        self.terms.iter().map(term).sum::<f64>() - self.offset
    }
}
