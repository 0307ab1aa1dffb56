//! Decimals, read and written exactly.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};

use crate::FormatError;

/// Enough for any `f64` written out in full.
const MAX_DIGITS: usize = 2500;

/// The value of a decimal, and how many digits it has when written without an exponent.
pub(super) fn parse(word: &str) -> Result<(BigRational, usize), FormatError> {
    let malformed = || FormatError::invalid(format!("`{word:.40}` is not a number such as `-1.5` or `2e-3`"));
    let (mantissa, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    let exponent: i32 = exponent.parse().map_err(|_| malformed())?;
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(malformed());
    }
    let size = digits.len().saturating_add(exponent.unsigned_abs() as usize);
    if size > MAX_DIGITS {
        let message = format!("`{word:.40}` has more than {MAX_DIGITS} digits when written out");
        return Err(FormatError::too_large(message));
    }
    let magnitude: BigInt = digits.parse().map_err(|_| malformed())?;
    let value = if mantissa.starts_with('-') { -magnitude } else { magnitude };
    let shift = exponent - fraction.len() as i32;
    let power = |exponent: i32| BigInt::from(10).pow(exponent.max(0).unsigned_abs());
    Ok((BigRational::new(value * power(shift), power(-shift)), size))
}

/// All of `value` if its decimal ends, and else the nearest float.
pub(super) fn exact_text(value: &BigRational) -> String {
    full_decimal(value).unwrap_or_else(|| float_text(value.to_f64().unwrap_or(f64::NAN)))
}

/// All of `value`, if its decimal ends.
pub(super) fn full_decimal(value: &BigRational) -> Option<String> {
    // A denominator of twos and fives has fewer of either than it has bits.
    let places = value.denom().bits() as usize;
    let scaled = value.abs() * num_traits::pow(BigInt::from(10), places);
    if !scaled.denom().is_one() {
        return None;
    }
    let digits = scaled.numer().to_string();
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let sign = if value.is_negative() { "-" } else { "" };
    Some(format!("{sign}{whole}.{:0<1}", fraction.trim_end_matches('0')))
}

/// The shortest decimal that reads back as `value`. The grammar of 2.0 has no exponents.
pub(super) fn float_text(value: f64) -> String {
    if value.fract() == 0.0 { format!("{value}.0") } else { value.to_string() }
}
