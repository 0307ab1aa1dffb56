//! A shortcut past the simplex method, whose every pivot costs the square of the number of variables.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::budget::{Budget, GaveUp};
use super::constraint::{Constraint, Indexed};
use super::rounding::exactly;

/// With this many variables in a constraint, or fewer, the simplex method is cheap enough.
const FEW_VARIABLES: usize = 8;
const MAX_MOVES: usize = 16;

/// Tries to move `point` into each violated constraint in turn, and says whether it then satisfies all of
/// them. No entry passes its `end` in the direction in which it moves: upwards, for `true`.
///
/// # Errors
/// If the budget runs out.
pub fn repair<'a, V: Indexed>(
    point: &mut [BigRational],
    constraints: &[&Constraint<V>],
    end: impl Fn(usize, bool) -> Option<&'a BigRational>,
    budget: &mut Budget,
) -> Result<bool, GaveUp> {
    for turn in 0..MAX_MOVES {
        let Some(violated) = constraints.iter().find(|constraint| !constraint.holds_at(point)) else {
            return Ok(true);
        };
        if violated.terms.len() <= FEW_VARIABLES {
            break;
        }
        // Each term costs some greatest common divisors, which go bit by bit.
        let bits = |(variable, c): &(V, BigInt)| c.bits() + point[variable.index()].denom().bits();
        let bits = violated.terms.iter().map(bits).max().unwrap_or(0);
        budget.spend(violated.terms.len() * (1 + bits as usize), bits / 64)?;

        let values = violated.terms.iter().map(|(variable, c)| &point[variable.index()] * c);
        let mut excess = values.sum::<BigRational>() - &violated.offset;
        if violated.strict {
            excess += exactly(f64::EPSILON) * violated.scale();
        }
        // Starting elsewhere each time keeps two constraints from undoing each other's moves.
        let (later, first) = violated.terms.split_at(turn * violated.terms.len() / MAX_MOVES);
        for (variable, coefficient) in first.iter().chain(later) {
            let (x, rising) = (&mut point[variable.index()], coefficient.is_negative());
            let wanted = &*x - &excess / coefficient;
            let moved = end(variable.index(), rising)
                .filter(|end| (wanted > **end) == rising)
                .map_or(wanted.clone(), Clone::clone);
            excess += (&moved - &*x) * coefficient;
            *x = moved;
            if excess.is_zero() {
                break;
            }
        }
    }
    Ok(false)
}
