//! Polynomials as their coefficients, from the constant up.

/// After this many moves, the search for a root gives the point that it has reached.
const MAX_MOVES: usize = 48;

#[inline]
pub(super) fn value(coefficients: &[f64], s: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, c| sum * s + c)
}

#[inline]
pub(super) fn value_and_slope(coefficients: &[f64], s: f64) -> (f64, f64) {
    coefficients.iter().rev().fold((0.0, 0.0), |(sum, slope), c| (sum * s + c, slope * s + sum))
}

/// A point up to which a polynomial is positive.
#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    pub(super) at: f64,
    /// Whether it is zero there. If not, the search ran out of moves.
    pub(super) is_root: bool,
}

/// The first root in `(0, end]` of a polynomial that is positive just after 0. It steps over none,
/// however close together they are.
pub(super) fn first_root(coefficients: &[f64], end: f64) -> Option<Crossing> {
    let coefficients = &coefficients[coefficients.iter().position(|&c| c != 0.0)?..];
    let fall = coefficients[1..].iter().rev().fold(0.0, |sum, c| (sum + c.min(0.0)) * end);
    if coefficients[0] + fall > 0.0 {
        return None;
    }
    // p'' >= -bend on [0, end], so p(at + d) >= p + p' d - bend d^2 / 2. Each move goes to the root of that.
    let terms = coefficients.iter().enumerate().skip(2).rev();
    let bend = terms.fold(0.0, |sum, (k, c)| sum * end - (k * (k - 1)) as f64 * c.min(0.0));
    let mut at = 0.0;
    for _ in 0..MAX_MOVES {
        let (height, slope) = value_and_slope(coefficients, at);
        if height <= 0.0 {
            return Some(Crossing { at, is_root: true });
        }
        let (rate, curvature) = (slope / height, bend / height);
        let reach = rate.hypot((2.0 * curvature).sqrt());
        let next = at + if rate > 0.0 { (reach + rate) / curvature } else { 2.0 / (reach - rate) };
        if next > end {
            return None;
        }
        if next.is_nan() || next == at {
            return Some(Crossing { at, is_root: next == at });
        }
        at = next;
    }
    Some(Crossing { at, is_root: false })
}
