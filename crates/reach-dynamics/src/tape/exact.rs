//! Arithmetic that gives a result only if it has no rounding error.

use reach_numeric::directed::{two_product, two_sum};

/// The rounding error of a product at least this large is itself a float, since `1e-290 > 2^-968`.
const LEAST_CHECKED_PRODUCT: f64 = 1e-290;

pub(super) fn exact_sum(a: f64, b: f64) -> Option<f64> {
    let (sum, error) = two_sum(a, b);
    (error == 0.0).then_some(sum)
}

pub(super) fn exact_product(a: f64, b: f64) -> Option<f64> {
    let (product, error) = two_product(a, b);
    let is_checked = a == 0.0 || b == 0.0 || product.abs() >= LEAST_CHECKED_PRODUCT;
    (is_checked && error == 0.0).then_some(product)
}

pub(super) fn exact_quotient(dividend: f64, divisor: f64) -> Option<f64> {
    let quotient = dividend / divisor;
    (exact_product(quotient, divisor)? == dividend).then_some(quotient)
}
