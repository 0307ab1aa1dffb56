//! From exact numbers to floats, in a stated direction.

use ndarray::{Array1, Array2};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::constraint::{Constraint, Variable, exactly};

/// The nearest float, which is infinite past the range of `f64`.
pub(crate) fn nearest(value: &BigRational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// The least float that is at least `value`.
pub(super) fn up(value: &BigRational) -> f64 {
    let near = nearest(value);
    let below = if near.is_finite() { exactly(near) < *value } else { near < 0.0 };
    if below { near.next_up() } else { near }
}

/// The greatest float that is at most `value`.
pub(super) fn down(value: &BigRational) -> f64 {
    -up(&-value) + 0.0
}

/// Half-spaces of floats, as normals and offsets, that hold wherever `constraints` do and each variable
/// is at most its `magnitude` in size. A constraint that has no such half-space is left out.
///
/// `place` gives a variable's position among the `width` entries of a normal.
pub(super) fn relaxed<'a>(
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
