use std::fmt;

use crate::error::Place;
use crate::expr::{Expr, Function};
use crate::tape::{Node, Tape};
use crate::window::Moment;

/// Why a simulated trajectory ends before its horizon: what happened, where, when and at what state.
#[derive(Debug, Clone, PartialEq)]
pub struct Fault(Box<Details>);

/// The kinds of [`Fault`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// A divisor is zero, or a tangent is infinite.
    Pole,
    /// A logarithm, a root or a power is outside its domain.
    Domain,
    /// The state grows without bound in finite time, or a value overflows.
    Escape,
    /// The plant changes too fast to follow with bounded work. The trajectory may well go on.
    Stiff,
}

#[derive(Debug, Clone, PartialEq)]
struct Details {
    kind: FaultKind,
    origin: Option<(Place, Expr)>,
    moment: Moment,
    time: f64,
    state: Vec<f64>,
}

/// A fault, with the node of the tape that it is in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Cause {
    pub(crate) kind: FaultKind,
    pub(crate) node: Option<u32>,
}

/// How much of an expression, and how many states, a message shows.
const SHOWN_BYTES: usize = 120;
const SHOWN_STATES: usize = 16;

impl Fault {
    pub(crate) fn new(cause: Cause, tape: &Tape, moment: Moment, time: f64, state: &[f64]) -> Self {
        let origin =
            cause.node.map(|node| tape.origin(node)).map(|(place, expr)| (place.clone(), expr.clone()));
        Self(Box::new(Details { kind: cause.kind, origin, moment, time, state: state.to_vec() }))
    }

    /// What happened.
    pub fn kind(&self) -> FaultKind {
        self.0.kind
    }

    /// The equation, definition or measurement in which it happened, if it is in one.
    pub fn place(&self) -> Option<&Place> {
        self.0.origin.as_ref().map(|(place, _)| place)
    }

    /// The subexpression that is undefined or overflows, if there is one.
    pub fn expression(&self) -> Option<&Expr> {
        self.0.origin.as_ref().map(|(_, expr)| expr)
    }

    /// The last moment that the run reached.
    pub fn moment(&self) -> Moment {
        self.0.moment
    }

    /// The value of `t` at that moment.
    pub fn time(&self) -> f64 {
        self.0.time
    }

    /// The state at that moment.
    pub fn state(&self) -> &[f64] {
        &self.0.state
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let origin = self.0.origin.as_ref();
        let subject = origin.map(|(place, expr)| format!("`{}` in {place}", expr.abridged(SHOWN_BYTES)));
        match (self.kind(), subject) {
            (FaultKind::Pole, Some(subject)) => write!(f, "{subject} reaches a pole"),
            (FaultKind::Domain, Some(subject)) => write!(f, "{subject} leaves its domain"),
            (FaultKind::Stiff, _) => f.write_str("the plant is too stiff, or changes too fast, to follow"),
            (_, Some(subject)) => write!(f, "{subject} overflows"),
            (_, None) => f.write_str("the state escapes to infinity"),
        }?;
        let shown: Vec<_> = self.state().iter().take(SHOWN_STATES).map(|&value| six_digits(value)).collect();
        let rest = if self.state().len() > SHOWN_STATES { ", ..." } else { "" };
        write!(f, " at t = {}, in the state [{}{rest}]", six_digits(self.time()), shown.join(", "))
    }
}

impl std::error::Error for Fault {}

fn six_digits(value: f64) -> String {
    Expr::from(format!("{value:.5e}").parse().unwrap_or(value)).to_string()
}

impl Cause {
    pub(crate) const ESCAPE: Self = Self { kind: FaultKind::Escape, node: None };
    pub(crate) const STIFF: Self = Self { kind: FaultKind::Stiff, node: None };

    /// That `node` is undefined, though its operands are finite.
    pub(crate) fn undefined(tape: &Tape, node: u32) -> Self {
        let kind = match tape.nodes()[node as usize] {
            Node::Divide(..) | Node::Apply(Function::Tan, _) => FaultKind::Pole,
            _ => FaultKind::Domain,
        };
        Self { kind, node: Some(node) }
    }

    /// Why an output of `tape` is not finite at its nodes' `values`, if one is not.
    pub(crate) fn of_values(tape: &Tape, values: &[f64]) -> Option<Self> {
        let is_faulty = |node: &u32| !values[*node as usize].is_finite();
        let mut node = tape.outputs().iter().copied().find(is_faulty)?;
        while let Some(operand) = tape.nodes()[node as usize].operands().find(is_faulty) {
            node = operand;
        }
        Some(match tape.nodes()[node as usize] {
            Node::Variable(_) => Self::ESCAPE,
            _ if values[node as usize].is_nan() => Self::undefined(tape, node),
            _ => Self { kind: FaultKind::Escape, node: Some(node) },
        })
    }
}
