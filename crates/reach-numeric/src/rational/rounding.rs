//! From exact numbers to floats, in a stated direction.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, ToPrimitive};

use super::dyadic::Dyadic;

/// The value of a finite float.
pub fn exactly(value: f64) -> BigRational {
    Dyadic::from(value).over(&BigInt::one())
}

/// The nearest float, which is infinite past the range of `f64`.
pub fn nearest(value: &BigRational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// The least float that is at least `value`.
pub fn up(value: &BigRational) -> f64 {
    let near = nearest(value);
    let below = if near.is_finite() { exactly(near) < *value } else { near < 0.0 };
    if below { near.next_up() } else { near }
}

/// The greatest float that is at most `value`.
pub fn down(value: &BigRational) -> f64 {
    -up(&-value) + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fraction_lies_between_the_neighbouring_floats_that_it_is_rounded_to() {
        let ratio = |numerator: f64, denominator: f64| exactly(numerator) / exactly(denominator);
        let underflow = exactly(f64::from_bits(1)) / exactly(3.0);
        for value in
            [ratio(1.0, 10.0), ratio(1.0, 3.0), ratio(-1.0, 10.0), ratio(-1.0, 3.0), -&underflow, underflow]
        {
            let (lower, upper) = (down(&value), up(&value));
            assert!(exactly(lower) < value && value < exactly(upper), "{value}");
            assert_eq!(lower.next_up(), upper);
        }
        assert_eq!([down(&ratio(1.0, 4.0)), up(&ratio(1.0, 4.0))], [0.25; 2]);
    }

    #[test]
    fn a_number_past_the_floats_is_rounded_to_infinity_on_one_side_only() {
        let huge = exactly(f64::MAX) * exactly(2.0);
        assert_eq!([down(&huge), up(&huge)], [f64::MAX, f64::INFINITY]);
        assert_eq!([down(&-&huge), up(&-huge)], [f64::NEG_INFINITY, f64::MIN]);
    }
}
