//! The elementary functions to hundreds of bits, from their power series in big integers.
//!
//! Each result is within `2^-ACCURATE_BITS` of its own size, unless its function says otherwise.

use std::sync::LazyLock;

use crate::Exact;

/// The leading bits of a result that are right.
pub const ACCURATE_BITS: i32 = 300;

/// The bits that each operation keeps. The excess pays for cancellation and for repeated squaring.
const BITS: u64 = 384;

/// Enough bits of pi to reduce the largest `f64` to a quarter turn.
const PI_BITS: u64 = 1600;

/// Below this, `e^x` is under `2^-11000` and is taken for zero.
const NEGLIGIBLE: f64 = -8000.0;

/// A series is summed only for arguments below 2 to this power, so that it ends quickly.
const SMALL_ORDER: i64 = -8;

/// Pi, by Machin's formula.
pub fn pi() -> Exact {
    static PI: LazyLock<Exact> = LazyLock::new(|| {
        let arccot = |n: f64| odd_series(&one().over(&n.into(), PI_BITS), -1.0, PI_BITS);
        (arccot(5.0).shifted(4) - arccot(239.0).shifted(2)).truncated(PI_BITS)
    });
    PI.clone()
}

/// `a / b`.
///
/// # Panics
/// If `b` is zero.
pub fn quotient(a: &Exact, b: &Exact) -> Exact {
    a.clone().over(b, BITS)
}

/// The leading bits of `x`, which keeps a long chain of products quick.
pub fn rounded(x: Exact) -> Exact {
    x.truncated(BITS)
}

/// The square root.
///
/// # Panics
/// If `x` is negative.
pub fn sqrt(x: &Exact) -> Exact {
    x.clone().square_root(BITS)
}

/// `e^x`. Below -8000 it gives zero.
///
/// # Panics
/// If `x > 8000`.
pub fn exp(x: &Exact) -> Exact {
    if *x > 0.0 {
        return quotient(&one(), &exp(&-x.clone()));
    }
    if *x < NEGLIGIBLE {
        return Exact::default();
    }
    let squarings = (x.order() - SMALL_ORDER).max(0);
    let root = rounded(exp_m1_series(&x.clone().shifted(-squarings)) + one());
    (0..squarings).fold(root, |power, _| rounded(power.clone() * power))
}

/// `e^x - 1`.
pub fn exp_m1(x: &Exact) -> Exact {
    if is_small(x) { exp_m1_series(x) } else { rounded(exp(x) - one()) }
}

/// The natural logarithm, by `ln x = 2 ln sqrt x` and `ln x = 2 atanh((x - 1) / (x + 1))`.
///
/// # Panics
/// Unless `x` is positive.
pub fn ln(x: &Exact) -> Exact {
    assert!(*x > 0.0, "{x:?} has no logarithm");
    let ratio = quotient(&(x.clone() - one()), &(x.clone() + one()));
    if is_small(&ratio) { odd_series(&ratio, 1.0, BITS) } else { ln(&sqrt(x)) }.shifted(1)
}

/// `base^exponent`.
///
/// # Panics
/// Unless the base is positive, or is zero with a positive exponent; or as [`exp`].
pub fn pow(base: &Exact, exponent: &Exact) -> Exact {
    if *base == 0.0 && *exponent > 0.0 {
        Exact::default()
    } else {
        exp(&rounded(ln(base) * exponent.clone()))
    }
}

/// The sine. Beside its relative error, the reduction by pi adds under `2^-1500 |x|`.
pub fn sin(x: &Exact) -> Exact {
    let turns = x.clone().over(&pi(), PI_BITS).nearest_integer();
    let rest = rounded(x.clone() - turns.clone() * pi());
    let square = -rounded(rest.clone() * rest.clone());
    let sine =
        series(rest, BITS, |term, k| (term * square.clone()).over(&(2.0 * k * (2.0 * k + 1.0)).into(), BITS));
    let half = turns.shifted(-1);
    if half.clone().nearest_integer() == half { sine } else { -sine }
}

/// The cosine, as accurate as [`sin`].
pub fn cos(x: &Exact) -> Exact {
    if *x == 0.0 { one() } else { sin(&(x.clone() + pi().shifted(-1))) }
}

/// The tangent.
pub fn tan(x: &Exact) -> Exact {
    quotient(&sin(x), &cos(x))
}

/// The inverse tangent, by `atan x = 2 atan(x / (1 + sqrt(1 + x^2)))`.
pub fn atan(x: &Exact) -> Exact {
    if is_small(x) {
        return odd_series(x, -1.0, BITS);
    }
    atan(&quotient(x, &(one() + sqrt(&(one() + x.clone() * x.clone()))))).shifted(1)
}

/// `(1 - e^-2x) / (1 + e^-2x)`.
pub fn tanh(x: &Exact) -> Exact {
    let excess = exp_m1(&-x.clone().abs().shifted(1));
    let falling = quotient(&excess, &(excess.clone() + 2.0.into()));
    if *x < 0.0 { falling } else { -falling }
}

/// `1 / (1 + e^-x)`.
pub fn logistic(x: &Exact) -> Exact {
    let decay = exp(&-x.clone().abs());
    let denominator = rounded(decay.clone() + one());
    quotient(&if *x < 0.0 { decay } else { one() }, &denominator)
}

fn one() -> Exact {
    1.0.into()
}

fn is_small(x: &Exact) -> bool {
    x.is_zero() || x.order() <= SMALL_ORDER
}

fn exp_m1_series(x: &Exact) -> Exact {
    let x = rounded(x.clone());
    series(x.clone(), BITS, |term, k| (term * x.clone()).over(&(k + 1.0).into(), BITS))
}

/// `x + sign x^3 / 3 + x^5 / 5 + ...`, which is `atanh x` or `atan x`, for `|x| <= 1/5`.
fn odd_series(x: &Exact, sign: f64, bits: u64) -> Exact {
    let square = (x.clone() * x.clone() * sign.into()).truncated(bits);
    series(x.clone(), bits, |term, k| {
        (term * square.clone() * (2.0 * k - 1.0).into()).over(&(2.0 * k + 1.0).into(), bits)
    })
}

/// The sum of terms that each at least halve, until they are `bits` below the first. Term `k` is `next(term k - 1, k)`.
fn series(first: Exact, bits: u64, next: impl Fn(Exact, f64) -> Exact) -> Exact {
    let negligible = first.order() - bits as i64;
    let (mut sum, mut term, mut k) = (Exact::default(), first, 1.0);
    while !term.is_zero() && term.order() > negligible {
        sum = (sum + term.clone()).truncated(bits);
        (term, k) = (next(term, k), k + 1.0);
    }
    sum
}

#[cfg(test)]
mod tests;
