use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

/// A variable that stands for an entry of a point.
pub trait Indexed: Copy {
    /// The entry's place in the point.
    fn index(self) -> usize;
}

/// `sum of coefficient * variable <= offset`, or `<` if it is strict. No coefficient is zero.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Constraint<V> {
    /// Each variable, with its coefficient.
    pub terms: Vec<(V, BigInt)>,
    /// The right side.
    pub offset: BigInt,
    /// Whether the boundary is left out.
    pub strict: bool,
}

impl<V: Indexed> Constraint<V> {
    /// Scales to the smallest integers, so that equal half-spaces compare equal.
    pub fn new(terms: impl IntoIterator<Item = (V, BigRational)>, offset: BigRational, strict: bool) -> Self {
        let terms: Vec<_> = terms.into_iter().filter(|(_, coefficient)| !coefficient.is_zero()).collect();
        let numbers = || terms.iter().map(|(_, coefficient)| coefficient).chain([&offset]);
        let multiple = common_denominator(numbers());
        let divisor = numbers().fold(BigInt::zero(), |divisor, number| divisor.gcd(number.numer()));
        let divisor = divisor.max(BigInt::one());
        let whole = |number: &BigRational| number.numer() / &divisor * (&multiple / number.denom());
        let terms = terms.iter().map(|(variable, coefficient)| (*variable, whole(coefficient))).collect();
        Self { terms, offset: whole(&offset), strict }
    }

    /// Holds exactly where this one does not.
    pub fn negated(&self) -> Self {
        let terms = self.terms.iter().map(|(variable, coefficient)| (*variable, -coefficient)).collect();
        Self { terms, offset: -&self.offset, strict: !self.strict }
    }

    /// The same half-space with its boundary.
    pub fn closed(&self) -> Self {
        Self { strict: false, ..self.clone() }
    }

    /// Whether it holds, if `value` knows every variable. That is also told whether the variable's
    /// coefficient is positive, so that it can give the worst end of an interval.
    pub fn holds(&self, value: impl Fn(V, bool) -> Option<BigRational>) -> Option<bool> {
        // The excess is summed as an unreduced fraction, since only its sign matters.
        let (mut excess, mut denominator) = (-&self.offset, BigInt::one());
        for (variable, coefficient) in &self.terms {
            let value = value(*variable, coefficient.is_positive())?;
            if !denominator.is_multiple_of(value.denom()) {
                excess *= value.denom();
                denominator *= value.denom();
            }
            excess += coefficient * value.numer() * (&denominator / value.denom());
        }
        Some(excess.is_negative() || excess.is_zero() && !self.strict)
    }

    /// Whether it holds where each variable is its entry of `point`.
    pub fn holds_at(&self, point: &[BigRational]) -> bool {
        self.holds(|variable, _| point.get(variable.index()).cloned()) == Some(true)
    }

    /// The largest magnitude of a coefficient, or 1 if there is none.
    pub fn scale(&self) -> BigInt {
        self.terms.iter().map(|(_, coefficient)| coefficient.abs()).max().unwrap_or_else(BigInt::one)
    }
}

/// The least common multiple of the denominators.
pub fn common_denominator<'a>(numbers: impl IntoIterator<Item = &'a BigRational>) -> BigInt {
    let widen = |multiple: BigInt, number: &BigRational| {
        if multiple.is_multiple_of(number.denom()) { multiple } else { multiple.lcm(number.denom()) }
    };
    numbers.into_iter().fold(BigInt::one(), widen)
}

/// The entries that the constraints read, in order.
pub fn variables_of<V: Indexed>(constraints: &[&Constraint<V>]) -> Vec<usize> {
    let terms = constraints.iter().flat_map(|constraint| &constraint.terms);
    let mut variables: Vec<_> = terms.map(|(variable, _)| variable.index()).collect();
    variables.sort_unstable();
    variables.dedup();
    variables
}
