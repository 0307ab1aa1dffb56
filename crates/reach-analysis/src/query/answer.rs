use std::fmt;

use ndarray::{Array1, ArrayView1};
use num_rational::BigRational;
use reach_bnb::Status;

/// Whether some input satisfies a formula. It prints as VNN-LIB's `sat`, `unsat`, `timed-out` or
/// `unknown`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Answer {
    /// This input does, over the real numbers.
    Sat(Assignment),
    /// No real input does.
    Unsat,
    /// The search ended undecided, for this cause.
    Unknown(Status),
}

impl Answer {
    /// Why the answer is unknown, in words.
    pub fn reason(&self) -> Option<&'static str> {
        if let Self::Unknown(status) = self { crate::Verdict::Unknown(*status).reason() } else { None }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Sat(_) => "sat",
            Self::Unsat => "unsat",
            Self::Unknown(Status::TimeLimit) => "timed-out",
            Self::Unknown(_) => "unknown",
        })
    }
}

/// An input that satisfies a formula, proved by exact arithmetic or by an enclosure of all rounding.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub(super) exact_input: Vec<BigRational>,
    pub(super) input: Array1<f64>,
    pub(super) output: Array1<f64>,
    pub(super) holds_in_f32: bool,
    pub(super) holds_in_f64: bool,
}

impl Assignment {
    /// The input, rounded to nearest. It is exact unless the formula needed a number that no `f64`
    /// equals, as `x == 1/10` does.
    pub fn input(&self) -> ArrayView1<'_, f64> {
        self.input.view()
    }

    /// The input itself.
    pub fn exact_input(&self) -> &[BigRational] {
        &self.exact_input
    }

    /// The network's output, to within rounding.
    pub fn output(&self) -> ArrayView1<'_, f64> {
        self.output.view()
    }

    /// Whether the formula also holds for the output that `f32` arithmetic gives. A runtime that adds
    /// in another order may differ in the last bits.
    pub fn holds_in_f32(&self) -> bool {
        self.holds_in_f32
    }

    /// As [`holds_in_f32`](Self::holds_in_f32), for `f64` arithmetic.
    pub fn holds_in_f64(&self) -> bool {
        self.holds_in_f64
    }
}
