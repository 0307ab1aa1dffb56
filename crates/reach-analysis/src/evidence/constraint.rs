use ndarray::ArrayView1;
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use reach_polytope::Polyhedron;

/// An entry of the search's input, or of the state at the step in question.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Variable {
    Input(usize),
    Output(usize),
}

impl Variable {
    pub(crate) fn index(self) -> usize {
        let (Self::Input(index) | Self::Output(index)) = self;
        index
    }
}

/// `sum of coefficient * variable <= offset`, or `<` if it is strict. No coefficient is zero.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Constraint {
    pub(crate) terms: Vec<(Variable, BigInt)>,
    pub(crate) offset: BigInt,
    pub(crate) strict: bool,
}

impl Constraint {
    /// Scales to the smallest integers, so that equal half-spaces compare equal.
    pub(crate) fn new(
        terms: impl IntoIterator<Item = (Variable, BigRational)>,
        offset: BigRational,
        strict: bool,
    ) -> Self {
        let terms: Vec<_> = terms.into_iter().filter(|(_, coefficient)| !coefficient.is_zero()).collect();
        let numbers = || terms.iter().map(|(_, coefficient)| coefficient).chain([&offset]);
        let multiple = common_denominator(numbers());
        let divisor = numbers().fold(BigInt::zero(), |divisor, number| divisor.gcd(number.numer()));
        let divisor = divisor.max(BigInt::one());
        let whole = |number: &BigRational| number.numer() / &divisor * (&multiple / number.denom());
        let terms = terms.iter().map(|(variable, coefficient)| (*variable, whole(coefficient))).collect();
        Self { terms, offset: whole(&offset), strict }
    }

    /// The half-spaces of `set`, whose coordinates are the variables that `variable` names.
    pub(crate) fn from_rows(variable: fn(usize) -> Variable, set: &Polyhedron) -> Vec<Self> {
        let row = |(normal, &offset): (ArrayView1<f64>, _)| {
            let terms = normal.iter().enumerate().filter(|(_, c)| **c != 0.0);
            Self::new(terms.map(|(i, &c)| (variable(i), exactly(c))), exactly(offset), false)
        };
        set.normals().outer_iter().zip(set.offsets()).map(row).collect()
    }

    /// Holds exactly where this one does not.
    pub(crate) fn negated(&self) -> Self {
        let terms = self.terms.iter().map(|(variable, coefficient)| (*variable, -coefficient)).collect();
        Self { terms, offset: -&self.offset, strict: !self.strict }
    }

    /// The same half-space with its boundary.
    pub(crate) fn closed(&self) -> Self {
        Self { strict: false, ..self.clone() }
    }

    pub(crate) fn reads_output(&self) -> bool {
        self.terms.iter().any(|(variable, _)| matches!(variable, Variable::Output(_)))
    }

    /// `value` is also told whether its variable's coefficient is positive, so that it can give the
    /// worst end of an interval.
    pub(crate) fn holds(&self, value: impl Fn(Variable, bool) -> Option<BigRational>) -> Option<bool> {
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

    /// For a constraint on the input alone.
    pub(crate) fn holds_at(&self, point: &[BigRational]) -> bool {
        self.holds(|variable, _| point.get(variable.index()).cloned()) == Some(true)
    }

    /// The largest magnitude of a coefficient, or 1 if there is none.
    pub(crate) fn scale(&self) -> BigInt {
        self.terms.iter().map(|(_, coefficient)| coefficient.abs()).max().unwrap_or_else(BigInt::one)
    }
}

pub(crate) fn common_denominator<'a>(numbers: impl IntoIterator<Item = &'a BigRational>) -> BigInt {
    let widen = |multiple: BigInt, number: &BigRational| {
        if multiple.is_multiple_of(number.denom()) { multiple } else { multiple.lcm(number.denom()) }
    };
    numbers.into_iter().fold(BigInt::one(), widen)
}

/// The value of a finite float.
pub(crate) fn exactly(value: f64) -> BigRational {
    super::dyadic::Dyadic::from(value).over(&BigInt::one())
}
