//! The places where a series stops describing its function, which a step must not jump over.

use std::collections::HashSet;
use std::f64::consts::{FRAC_PI_2, PI};

use super::polynomial::first_root;
use super::series::{Row, Series, side};
use crate::expr::Function;
use crate::tape::{Node, Tape};

/// `exp(x)` below minus this, and `tanh(x)` past half of this, are too flat for their series to show
/// a rise ahead. A step from further out than `FLAT + FLAT_MARGIN` ends there.
const FLAT: f64 = 8.0;
const FLAT_MARGIN: f64 = 2.0;
/// A step that starts with an exponential that overflows ends where the exponent is back at this.
const FINITE_EXPONENT: f64 = 690.0;

/// Watches the difference of two rows, on behalf of `node`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Guard {
    watch: Watch,
    pub(super) node: u32,
    /// The node of the first row.
    watched: u32,
    rows: (usize, usize),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Watch {
    /// Another formula holds after a change of sign.
    Kink,
    /// The node is undefined at zero.
    Zero,
    /// The node is undefined below zero.
    Negative,
    Tan,
    Exp,
    Tanh,
}

/// Where a step must end, in the units of its series.
#[derive(Debug, Clone, Copy)]
pub(super) struct Event {
    pub(super) at: f64,
    /// The node that is undefined there, if the trajectory ends.
    pub(super) undefined: Option<u32>,
}

pub(super) fn guards(tape: &Tape, series: &Series) -> Vec<Guard> {
    let (mut guards, mut seen_factors) = (Vec::new(), HashSet::new());
    for (node, &operation) in (0..).zip(tape.nodes()).filter(|&(node, _)| series.varies(node)) {
        let mut watch = |watch, a, b: Option<u32>| {
            let rows = (series.row_of(a), b.map_or(series.zero_row(), |b| series.row_of(b)));
            guards.push(Guard { watch, node, watched: a, rows });
        };
        match operation {
            Node::Abs(a) => watch(Watch::Kink, a, None),
            Node::Min(a, b) | Node::Max(a, b) => watch(Watch::Kink, a, Some(b)),
            Node::Divide(_, a) | Node::Apply(Function::Log, a) => {
                let factors = factors(tape, a, &mut seen_factors).into_iter();
                factors.filter(|&a| series.varies(a)).for_each(|factor| watch(Watch::Zero, factor, None));
            }
            Node::Power(a, _) => watch(Watch::Negative, a, None),
            Node::Apply(Function::Sqrt, a) => {
                watch(Watch::Negative, a, None);
                // The series of sqrt(x^2) is that of x, which goes on below zero.
                watch(Watch::Kink, node, None);
            }
            Node::Apply(Function::Tan, a) => watch(Watch::Tan, a, None),
            Node::Apply(Function::Exp, a) => watch(Watch::Exp, a, None),
            Node::Apply(Function::Tanh, a) => watch(Watch::Tanh, a, None),
            _ => {}
        }
    }
    guards
}

/// The nodes not yet `seen` whose zeros are those of `node`. `x^2` only touches zero, but `x` crosses it.
fn factors(tape: &Tape, node: u32, seen: &mut HashSet<u32>) -> Vec<u32> {
    let (mut factors, mut pending) = (Vec::new(), vec![node]);
    while let Some(node) = pending.pop() {
        if !seen.insert(node) {
            continue;
        }
        match tape.nodes()[node as usize] {
            Node::Multiply(a, b) => pending.extend([a, b]),
            Node::Square(a) | Node::Abs(a) | Node::Negate(a) | Node::Divide(a, _) | Node::Power(a, _) => {
                pending.push(a);
            }
            Node::Apply(Function::Sqrt, a) => pending.push(a),
            Node::Apply(Function::Exp, _) => {}
            _ => factors.push(node),
        }
    }
    factors
}

impl Guard {
    /// Order `k` of what it watches. Zero if that has overflowed, and so is far from any event.
    #[inline]
    pub(super) fn coefficient(&self, series: &Series, k: usize) -> f64 {
        let (a, b) = (series.row(self.rows.0), series.row(self.rows.1));
        if (a[0] - b[0]).is_finite() { a[k] - b[k] } else { 0.0 }
    }

    /// Whether its error must be small beside its own value, so that a decay is not taken for a zero.
    pub(super) fn is_relative(&self) -> bool {
        matches!(self.watch, Watch::Zero | Watch::Negative)
    }

    /// The first event up to `end`, by the series to `order`.
    pub(super) fn event(&self, series: &Series, order: usize, end: f64) -> Option<Event> {
        let start = self.coefficient(series, 0);
        // The first time that `sign * (watched - level)` is zero.
        let crossing = |sign: f64, level: f64, is_fatal: bool| {
            let mut distance = Row::default();
            (1..=order).for_each(|k| distance[k] = sign * self.coefficient(series, k));
            distance[0] = sign * (start - level);
            let crossing = first_root(&distance[..=order], end)?;
            Some(Event { at: crossing.at, undefined: (is_fatal && crossing.is_root).then_some(self.node) })
        };
        match self.watch {
            Watch::Kink | Watch::Negative | Watch::Zero => {
                let sign = side(series.row(self.rows.0), series.row(self.rows.1), order);
                crossing(sign, 0.0, self.watch == Watch::Zero)
            }
            Watch::Tan => {
                let middle = (start / PI).round() * PI;
                let poles = [-1.0, 1.0].map(|sign| crossing(sign, middle - sign * FRAC_PI_2, true));
                poles.into_iter().flatten().min_by(|a, b| a.at.total_cmp(&b.at))
            }
            Watch::Exp if start < -FLAT - FLAT_MARGIN => crossing(-1.0, -FLAT, false),
            Watch::Exp if series.row(series.row_of(self.node))[0].is_infinite() => {
                crossing(1.0, FINITE_EXPONENT, false)
            }
            Watch::Tanh if 2.0 * start.abs() > FLAT + FLAT_MARGIN => {
                crossing(start.signum(), (FLAT / 2.0).copysign(start), false)
            }
            Watch::Exp | Watch::Tanh => None,
        }
    }

    /// Whether, at its present rate, its node is undefined within one unit of the series.
    pub(super) fn is_imminent(&self, series: &Series) -> bool {
        let (start, rate) = (self.coefficient(series, 0), self.coefficient(series, 1));
        match self.watch {
            Watch::Zero | Watch::Negative => start != 0.0 && rate / start < -1.0,
            Watch::Tan => start.cos().abs() < rate.abs(),
            Watch::Kink | Watch::Exp | Watch::Tanh => false,
        }
    }

    /// How far its node is from being undefined, at the nodes' `values`.
    pub(super) fn clearance(&self, values: &[f64]) -> f64 {
        let watched = values[self.watched as usize];
        if self.watch == Watch::Tan { watched.cos().abs() } else { watched.abs() }
    }

    /// Whether its node is undefined somewhere between the series' start and the nodes' `values`.
    pub(super) fn is_crossed(&self, series: &Series, values: &[f64]) -> bool {
        let (start, end) = (series.row(self.rows.0)[0], values[self.watched as usize]);
        match self.watch {
            Watch::Zero => (start < 0.0) != (end < 0.0),
            Watch::Tan => (start / PI).round() != (end / PI).round(),
            _ => false,
        }
    }
}
