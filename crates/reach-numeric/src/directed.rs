//! Single operations with their exact errors, and rounded up, without a change of rounding mode.
//!
//! These are tight: an exact sum or quotient is left as it is, and so is a product with zero. Where a few
//! units in the last place do not matter, [`rounding`](crate::rounding) is faster.

/// From this magnitude on, the rounding error of a product is itself an `f64` (`2^-968` would do).
pub(crate) const NO_UNDERFLOW: f64 = 1e-290;

/// The rounded sum and its error, which add up to `a + b` exactly unless one overflows (Knuth).
#[inline]
pub fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// The rounded product and its error, which add up to `a b` exactly but for overflow and underflow.
#[inline]
pub fn two_product(a: f64, b: f64) -> (f64, f64) {
    let product = a * b;
    (product, a.mul_add(b, -product))
}

/// `a + b`, rounded up.
#[inline]
pub fn sum_up(a: f64, b: f64) -> f64 {
    let (sum, error) = two_sum(a, b);
    if error <= 0.0 { sum } else { sum.next_up() }
}

/// A number that is not below `a b`. It is zero if a factor is, whatever the other.
#[inline]
pub fn product_up(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { (a * b).next_up() }
}

/// A number that is not below `a / b`, for `b >= 0`. It is zero if `a` is, whatever `b`.
#[inline]
pub fn quotient_up(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 1.0 {
        return a;
    }
    let quotient = a / b;
    // `quotient b - a` is rounded once, so it keeps its sign unless it underflows to zero.
    let excess = quotient.mul_add(b, -a);
    if excess > 0.0 || (excess == 0.0 && a.abs() >= NO_UNDERFLOW) { quotient } else { quotient.next_up() }
}

#[cfg(test)]
mod tests;
