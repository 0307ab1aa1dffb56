//! Exact half-spaces over a search's inputs and states, from and to floats.

use ndarray::{Array1, Array2, ArrayView1};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use reach_numeric::rational::{self, Indexed, exactly, nearest, up};
use reach_polytope::Polyhedron;

pub(crate) type Constraint = rational::Constraint<Variable>;

/// An entry of the search's input, or of the state at the step in question.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Variable {
    Input(usize),
    Output(usize),
}

impl Indexed for Variable {
    fn index(self) -> usize {
        let (Self::Input(index) | Self::Output(index)) = self;
        index
    }
}

/// The half-spaces of `set`, whose coordinates are the variables that `variable` names.
pub(crate) fn constraints_of(variable: fn(usize) -> Variable, set: &Polyhedron) -> Vec<Constraint> {
    let row = |(normal, &offset): (ArrayView1<f64>, _)| {
        let terms = normal.iter().enumerate().filter(|(_, c)| **c != 0.0);
        Constraint::new(terms.map(|(i, &c)| (variable(i), exactly(c))), exactly(offset), false)
    };
    set.normals().outer_iter().zip(set.offsets()).map(row).collect()
}

pub(crate) fn reads_output(constraint: &Constraint) -> bool {
    constraint.terms.iter().any(|(variable, _)| matches!(variable, Variable::Output(_)))
}

/// Half-spaces of floats, as normals and offsets, that hold wherever `constraints` do and each variable
/// is at most its `magnitude` in size. A constraint that has no such half-space is left out.
///
/// `place` gives a variable's position among the `width` entries of a normal.
pub(crate) fn relaxed<'a>(
    constraints: impl IntoIterator<Item = &'a Constraint>,
    width: usize,
    place: impl Fn(Variable) -> usize,
    magnitude: impl Fn(Variable) -> f64,
) -> (Array2<f64>, Array1<f64>) {
    let rows = constraints.into_iter().map(|constraint| relaxed_row(constraint, width, &place, &magnitude));
    let (normals, offsets): (Vec<_>, Vec<_>) = rows.filter(|(_, offset)| offset.is_finite()).unzip();
    (Array2::from_shape_fn((normals.len(), width), |(row, i)| normals[row][i]), offsets.into())
}

fn relaxed_row(
    constraint: &Constraint,
    width: usize,
    place: impl Fn(Variable) -> usize,
    magnitude: impl Fn(Variable) -> f64,
) -> (Array1<f64>, f64) {
    // Dividing by the coefficients' odd common factor and a power of two leaves them exact if any
    // scaling does: `10 x <= 1` becomes `x <= 1/10`.
    let factor = constraint.terms.iter().fold(BigInt::zero(), |g, (_, c)| g.gcd(c));
    let factor = factor.max(BigInt::one());
    let divisor = &factor << ((constraint.scale() / &factor).bits() - 1);
    let mut normal = Array1::zeros(width);
    let mut offset = Some(BigRational::new(constraint.offset.clone(), divisor.clone()));
    for (variable, coefficient) in &constraint.terms {
        let coefficient = BigRational::new(coefficient.clone(), divisor.clone());
        let rounded = nearest(&coefficient);
        normal[place(*variable)] = rounded;
        // rounded * v <= coefficient * v + |rounded - coefficient| * |v|.
        let error = (exactly(rounded) - coefficient).abs();
        if !error.is_zero() {
            let size = BigRational::from_float(magnitude(*variable));
            offset = offset.zip(size).map(|(offset, size)| offset + error * size);
        }
    }
    (normal, offset.as_ref().map_or(f64::INFINITY, up))
}

#[cfg(test)]
mod tests;
