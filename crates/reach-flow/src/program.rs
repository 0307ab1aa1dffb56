//! A tape, rewritten as the three operations that have a simple Taylor recurrence.
//!
//! Sums and multiples are merged, constants are folded in intervals, and each function comes with the slot that
//! holds its derivative.

use std::collections::HashMap;

use reach_dynamics::{Function as Named, Node, Tape};
use reach_numeric::{Ball, Interval};

use crate::function::{Function, ball_of};

/// A longer sum gets a slot of its own, so that its users do not each copy it.
const LONGEST_SHARED_SUM: usize = 16;

/// The variables take the first slots, each operation the next, and the outputs the last.
#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) variables: usize,
    pub(crate) operations: Vec<Operation>,
    pub(crate) outputs: Vec<Sum>,
    /// For each variable and operation, whether it changes within a period, and a number that it is never below.
    pub(crate) moves: Vec<bool>,
    pub(crate) floors: Vec<f64>,
}

#[derive(Debug)]
pub(crate) enum Operation {
    Sum(Sum),
    Product(usize, usize),
    /// The function's derivative is `factor` times the slot `derivative`, which may be a later one.
    Apply {
        function: Function,
        argument: usize,
        derivative: usize,
        factor: f64,
    },
}

/// A constant and multiples of slots. The first `moving` of those change within a period.
#[derive(Debug)]
pub(crate) struct Sum {
    pub(crate) constant: Ball,
    pub(crate) terms: Vec<(Ball, usize)>,
    pub(crate) moving: usize,
}

impl Program {
    /// `moves` says which variables change within a period. If none does, there are no derivatives.
    pub(crate) fn new(tape: &Tape, moves: impl Fn(usize) -> bool) -> Self {
        let variables = tape.variables();
        let (moves, floors) = ((0..variables).map(moves).collect(), vec![f64::NEG_INFINITY; variables]);
        let program = Self { variables, operations: Vec::new(), outputs: Vec::new(), moves, floors };
        let mut builder =
            Builder { program, nodes: Vec::new(), slots: HashMap::new(), applied: HashMap::new() };
        for &node in tape.nodes() {
            let linear = builder.translate(node);
            let is_long = linear.terms.len() > LONGEST_SHARED_SUM;
            let linear = if is_long { Linear::slot(builder.slot_of(&linear)) } else { linear };
            builder.nodes.push(Linear { node: Some(builder.nodes.len()), ..linear });
        }
        let outputs = tape.outputs().iter().map(|&node| builder.sum(&builder.nodes[node as usize])).collect();
        Self { outputs, ..builder.program }
    }

    /// How many slots there are.
    pub(crate) fn slots(&self) -> usize {
        self.output(self.outputs.len())
    }

    /// The slot of an output.
    pub(crate) fn output(&self, number: usize) -> usize {
        self.variables + self.operations.len() + number
    }

    /// Each operation with its slot.
    pub(crate) fn steps(&self) -> impl Iterator<Item = (usize, &Operation)> {
        (self.variables..).zip(&self.operations)
    }

    /// The slot, the function and the argument of each operation that may pass a kink within a period.
    pub(crate) fn kinks(&self) -> impl Iterator<Item = (usize, Function, usize)> {
        self.steps().filter_map(|(slot, operation)| match *operation {
            Operation::Apply { function, argument, .. } if function.has_kink() && self.moves[slot] => {
                Some((slot, function, argument))
            }
            _ => None,
        })
    }
}

/// A constant and multiples of slots, in the order of the slots. A multiple of zero stays, since its slot may
/// be undefined.
#[derive(Debug, Clone)]
struct Linear {
    constant: Interval,
    terms: Vec<(usize, Interval)>,
    /// The node of the tape that it stands for, if it does.
    node: Option<usize>,
}

impl Linear {
    fn constant(constant: Interval) -> Self {
        Self { constant, terms: Vec::new(), node: None }
    }

    fn slot(slot: usize) -> Self {
        Self { constant: Interval::ZERO, terms: vec![(slot, Interval::ONE)], node: None }
    }

    fn times(&self, factor: Interval) -> Self {
        let terms = self.terms.iter().map(|&(slot, multiple)| (slot, multiple * factor)).collect();
        Self { constant: self.constant * factor, terms, node: None }
    }

    fn plus(&self, other: &Self) -> Self {
        let mut terms = self.terms.clone();
        for &(slot, multiple) in &other.terms {
            match terms.binary_search_by_key(&slot, |term| term.0) {
                Ok(place) => terms[place].1 += multiple,
                Err(place) => terms.insert(place, (slot, multiple)),
            }
        }
        Self { constant: self.constant + other.constant, terms, node: None }
    }

    fn negated(&self) -> Self {
        Self {
            constant: -self.constant,
            terms: self.terms.iter().map(|&(slot, multiple)| (slot, -multiple)).collect(),
            node: None,
        }
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }
}

struct Builder {
    program: Program,
    /// What each node of the tape came to.
    nodes: Vec<Linear>,
    /// The slots of the sums so far, by their nodes, and those of the functions by their arguments. Equal
    /// intervals may stand for different numbers, so they never make two sums or two powers the same.
    slots: HashMap<usize, usize>,
    applied: HashMap<usize, Vec<(Function, usize)>>,
}

impl Builder {
    fn translate(&mut self, node: Node) -> Linear {
        let of = |node: u32| self.nodes[node as usize].clone();
        match node {
            Node::Constant(value) => Linear::constant(value.into()),
            Node::Pi => Linear::constant(Interval::PI),
            Node::Variable(number) => Linear::slot(number as usize),
            Node::Add(a, b) => of(a).plus(&of(b)),
            Node::Subtract(a, b) => of(a).minus(&of(b)),
            Node::Negate(a) => of(a).negated(),
            Node::Multiply(a, b) => self.multiply(&of(a), &of(b)),
            Node::Divide(a, b) => {
                let (dividend, inverse) = (of(a), self.apply(Function::Reciprocal, &of(b)));
                self.multiply(&dividend, &inverse)
            }
            Node::Square(a) => self.apply(Function::Square, &of(a)),
            Node::Abs(a) => self.apply(Function::Abs, &of(a)),
            Node::Max(a, b) => self.greater(&of(a), &of(b)),
            Node::Min(a, b) => self.greater(&of(a).negated(), &of(b).negated()).negated(),
            Node::Power(base, exponent) => self.power(&of(base), &of(exponent)),
            Node::Apply(name, a) => {
                let function = match name {
                    Named::Sin => Function::Sin,
                    Named::Cos => Function::Cos,
                    Named::Tan => Function::Tan,
                    Named::Exp => Function::Exp,
                    Named::Log => Function::Log,
                    Named::Sqrt => Function::Sqrt,
                    Named::Tanh => Function::Tanh,
                    Named::Atan => Function::Atan,
                };
                self.apply(function, &of(a))
            }
        }
    }

    fn multiply(&mut self, a: &Linear, b: &Linear) -> Linear {
        if a.terms.is_empty() || b.terms.is_empty() {
            return if a.terms.is_empty() { b.times(a.constant) } else { a.times(b.constant) };
        }
        let [(a, first), (b, second)] = [a, b].map(|factor| match factor.terms[..] {
            [term] if factor.constant.is_zero() => term,
            _ => (self.slot_of(factor), Interval::ONE),
        });
        Linear::slot(self.product(a, b)).times(first * second)
    }

    /// `max(a, b) = b + ramp(a - b)`. With a constant for `b`, that keeps its floor.
    fn greater(&mut self, a: &Linear, b: &Linear) -> Linear {
        let (a, b) = if a.terms.len() < b.terms.len() { (b, a) } else { (a, b) };
        b.plus(&self.apply(Function::Ramp, &a.minus(b)))
    }

    fn power(&mut self, base: &Linear, exponent: &Linear) -> Linear {
        if exponent.terms.is_empty() {
            return self.apply(Function::Power(exponent.constant), base);
        }
        let logarithm = self.apply(Function::Log, base);
        let product = self.multiply(exponent, &logarithm);
        self.apply(Function::Exp, &product)
    }

    fn apply(&mut self, function: Function, argument: &Linear) -> Linear {
        if argument.terms.is_empty() {
            return Linear::constant(function.image(argument.constant));
        }
        let argument = self.slot_of(argument);
        Linear::slot(self.apply_to_slot(function, argument))
    }

    fn apply_to_slot(&mut self, function: Function, argument: usize) -> usize {
        let mut earlier = self.applied.get(&argument).into_iter().flatten();
        let is_exact = !matches!(function, Function::Power(exponent) if exponent.width() != 0.0);
        if let Some(&(_, slot)) = earlier.find(|entry| is_exact && entry.0 == function) {
            return slot;
        }
        let (moves, floor) = (self.program.moves[argument], function.floor(self.program.floors[argument]));
        let apply = |(derivative, factor)| Operation::Apply { function, argument, derivative, factor };
        let slot = self.push(apply((argument, f64::NAN)), moves, floor);
        self.applied.entry(argument).or_default().push((function, slot));
        if moves {
            let operation = apply(self.derivative(function, argument, slot));
            self.program.operations[slot - self.program.variables] = operation;
        }
        slot
    }

    /// A slot and its factor, for the derivative of `y = function(x)`. A kink has none.
    fn derivative(&mut self, function: Function, x: usize, y: usize) -> (usize, f64) {
        let mut one_plus_square = |sign: f64, slot: usize| {
            let square = Linear::slot(self.apply_to_slot(Function::Square, slot)).times(sign.into());
            self.slot_of(&square.plus(&Linear::constant(Interval::ONE)))
        };
        match function {
            Function::Square => (x, 2.0),
            Function::Exp => (y, 1.0),
            Function::Tan => (one_plus_square(1.0, y), 1.0),
            Function::Tanh => (one_plus_square(-1.0, y), 1.0),
            Function::Atan => {
                let divisor = one_plus_square(1.0, x);
                (self.apply_to_slot(Function::Reciprocal, divisor), 1.0)
            }
            Function::Reciprocal => (self.apply_to_slot(Function::Square, y), -1.0),
            Function::Sqrt => (self.apply_to_slot(Function::Reciprocal, y), 0.5),
            Function::Log => (self.apply_to_slot(Function::Reciprocal, x), 1.0),
            Function::Sin => (self.apply_to_slot(Function::Cos, x), 1.0),
            Function::Cos => (self.apply_to_slot(Function::Sin, x), -1.0),
            Function::Power(exponent) => {
                let inverse = self.apply_to_slot(Function::Reciprocal, x);
                let quotient = Linear::slot(self.product(y, inverse));
                (self.slot_of(&quotient.times(exponent)), 1.0)
            }
            Function::Abs | Function::Ramp => (x, f64::NAN),
        }
    }

    fn product(&mut self, a: usize, b: usize) -> usize {
        let Program { moves, floors, .. } = &self.program;
        let floor = if floors[a] >= 0.0 && floors[b] >= 0.0 { 0.0 } else { f64::NEG_INFINITY };
        // The moving factor comes first.
        let operation = if moves[a] { Operation::Product(a, b) } else { Operation::Product(b, a) };
        self.push(operation, moves[a] || moves[b], floor)
    }

    fn slot_of(&mut self, linear: &Linear) -> usize {
        if let [(slot, Interval::ONE)] = linear.terms[..]
            && linear.constant.is_zero()
        {
            return slot;
        }
        if let Some(&slot) = linear.node.and_then(|node| self.slots.get(&node)) {
            return slot;
        }
        let least = |&(slot, multiple): &(usize, Interval)| {
            multiple * Interval::new(self.program.floors[slot], f64::INFINITY)
        };
        let floor = (linear.constant + linear.terms.iter().map(least).sum::<Interval>())
            .lower()
            .max(f64::NEG_INFINITY);
        let sum = self.sum(linear);
        let moves = sum.moving > 0;
        let slot = self.push(Operation::Sum(sum), moves, floor);
        self.slots.extend(linear.node.map(|node| (node, slot)));
        slot
    }

    fn sum(&self, linear: &Linear) -> Sum {
        let moves = |&(_, slot): &(Ball, usize)| self.program.moves[slot];
        let mut terms: Vec<_> =
            linear.terms.iter().map(|&(slot, multiple)| (ball_of(multiple), slot)).collect();
        terms.sort_by_key(|term| !moves(term));
        Sum { constant: ball_of(linear.constant), moving: terms.partition_point(moves), terms }
    }

    fn push(&mut self, operation: Operation, moves: bool, floor: f64) -> usize {
        self.program.operations.push(operation);
        self.program.moves.push(moves);
        self.program.floors.push(floor);
        self.program.moves.len() - 1
    }
}
