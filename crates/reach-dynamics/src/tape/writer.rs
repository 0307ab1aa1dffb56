//! Writes a tape, sharing equal nodes and simplifying only where that is exact in the real numbers.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use super::exact::{exact_product, exact_quotient, exact_sum};
use super::node::Node;
use super::program::{Origin, Tape};
use crate::error::Place;
use crate::expr::{Expr, Function, Operation};

pub(crate) struct TapeWriter {
    nodes: Vec<Node>,
    origins: Vec<Origin>,
    numbers: HashMap<(Discriminant<Node>, u64), u32>,
    /// What new nodes are written for.
    origin: Origin,
}

impl TapeWriter {
    pub(crate) fn new() -> Self {
        let origin = (Arc::new(Place::new("plant", "")), Expr::from(0.0));
        Self { nodes: Vec::new(), origins: Vec::new(), numbers: HashMap::new(), origin }
    }

    /// Says what the next nodes are written for.
    pub(crate) fn set_origin(&mut self, place: &Arc<Place>, term: &Expr) {
        self.origin = (place.clone(), term.clone());
    }

    /// The node of `operation` on `operands`. The caller resolves a name.
    pub(crate) fn operation(&mut self, operation: &Operation, operands: &[u32]) -> u32 {
        let node = match *operation {
            Operation::Name(_) => return operands[0],
            Operation::Number(value) => Node::Constant(value),
            Operation::Add => Node::Add(operands[0], operands[1]),
            Operation::Subtract => Node::Subtract(operands[0], operands[1]),
            Operation::Multiply => Node::Multiply(operands[0], operands[1]),
            Operation::Divide => Node::Divide(operands[0], operands[1]),
            Operation::Negate => Node::Negate(operands[0]),
            Operation::Apply(function) => Node::Apply(function, operands[0]),
            Operation::Abs => Node::Abs(operands[0]),
            Operation::Power => return self.power(operands[0], operands[1]),
            Operation::Min | Operation::Max => {
                let choose = if *operation == Operation::Min { Node::Min } else { Node::Max };
                return operands[1..].iter().fold(operands[0], |a, &b| self.write(choose(a, b)));
            }
        };
        self.write(node)
    }

    /// The number of a node with the same value and the same domain as `node`.
    pub(crate) fn write(&mut self, node: Node) -> u32 {
        let is = |operand, value| self.constant(operand) == Some(value);
        let node = match (self.exact_value(node), node) {
            // Adding zero turns -0 into 0.
            (Some(value), _) => Node::Constant(value + 0.0),
            (_, Node::Add(a, b) | Node::Subtract(a, b)) if is(b, 0.0) => return a,
            (_, Node::Add(a, b)) if is(a, 0.0) => return b,
            (_, Node::Multiply(a, b) | Node::Divide(a, b)) if is(b, 1.0) => return a,
            (_, Node::Multiply(a, b)) if is(a, 1.0) => return b,
            (_, Node::Min(a, b) | Node::Max(a, b)) if a == b => return a,
            (_, Node::Multiply(a, b)) if a == b => Node::Square(a),
            (_, Node::Add(a, b)) => Node::Add(a.min(b), a.max(b)),
            (_, Node::Multiply(a, b)) => Node::Multiply(a.min(b), a.max(b)),
            _ => node,
        };
        let contents = match node {
            Node::Constant(value) => value.to_bits(),
            Node::Variable(variable) => variable.into(),
            Node::Apply(function, a) => (function as u64) << 32 | u64::from(a),
            _ => node.operands().fold(0, |bits, operand| bits << 32 | u64::from(operand)),
        };
        *self.numbers.entry((discriminant(&node), contents)).or_insert_with(|| {
            self.nodes.push(node);
            self.origins.push(self.origin.clone());
            u32::try_from(self.nodes.len() - 1).expect("memory runs out before a tape has 2^32 nodes")
        })
    }

    /// The tape of `outputs`, without the nodes that they do not need.
    pub(crate) fn finish(self, outputs: &[u32], variables: usize) -> Tape {
        let mut is_needed = vec![false; self.nodes.len()];
        outputs.iter().for_each(|&node| is_needed[node as usize] = true);
        for (i, node) in self.nodes.iter().enumerate().rev() {
            if is_needed[i] {
                node.operands().for_each(|operand| is_needed[operand as usize] = true);
            }
        }
        let mut tape = Tape { nodes: Vec::new(), origins: Vec::new(), outputs: Vec::new(), variables };
        let mut numbers = Vec::with_capacity(self.nodes.len());
        for ((node, origin), is_needed) in self.nodes.into_iter().zip(self.origins).zip(is_needed) {
            numbers.push(tape.nodes.len() as u32);
            if is_needed {
                tape.nodes.push(node.renumbered(|operand| numbers[operand as usize]));
                tape.origins.push(origin);
            }
        }
        tape.outputs = outputs.iter().map(|&node| numbers[node as usize]).collect();
        tape
    }

    fn power(&mut self, base: u32, exponent: u32) -> u32 {
        match self.constant(exponent) {
            Some(0.5) => self.write(Node::Apply(Function::Sqrt, base)),
            Some(0.0) => {
                // 1 + 0 * base is undefined wherever the base is.
                let (zero, one) = (self.write(Node::Constant(0.0)), self.write(Node::Constant(1.0)));
                let product = self.write(Node::Multiply(zero, base));
                self.write(Node::Add(one, product))
            }
            Some(whole) if whole.fract() == 0.0 => self.whole_power(base, whole),
            _ => self.write(Node::Power(base, exponent)),
        }
    }

    /// By repeated squaring, from the exponent's highest bit, so that an even power ends in a square.
    fn whole_power(&mut self, mut base: u32, exponent: f64) -> u32 {
        if exponent < 0.0 {
            let one = self.write(Node::Constant(1.0));
            base = self.write(Node::Divide(one, base));
        }
        let halves = std::iter::successors(Some(exponent.abs()), |rest| Some((rest / 2.0).floor()));
        let bits: Vec<_> = halves.take_while(|&rest| rest > 1.0).map(|rest| rest % 2.0 == 1.0).collect();
        bits.into_iter().rev().fold(base, |power, is_odd| {
            let square = self.write(Node::Square(power));
            if is_odd { self.write(Node::Multiply(square, base)) } else { square }
        })
    }

    fn constant(&self, node: u32) -> Option<f64> {
        match self.nodes[node as usize] {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The value of `node`, if its operands are constants and floating point gives it exactly.
    fn exact_value(&self, node: Node) -> Option<f64> {
        let constant = |operand| self.constant(operand);
        match node {
            Node::Constant(value) => Some(value),
            Node::Add(a, b) => exact_sum(constant(a)?, constant(b)?),
            Node::Subtract(a, b) => exact_sum(constant(a)?, -constant(b)?),
            Node::Multiply(a, b) => exact_product(constant(a)?, constant(b)?),
            Node::Square(a) => exact_product(constant(a)?, constant(a)?),
            Node::Divide(a, b) => exact_quotient(constant(a)?, constant(b)?),
            Node::Negate(a) => Some(-constant(a)?),
            Node::Abs(a) => Some(constant(a)?.abs()),
            Node::Min(a, b) => Some(constant(a)?.min(constant(b)?)),
            Node::Max(a, b) => Some(constant(a)?.max(constant(b)?)),
            Node::Pi | Node::Variable(_) | Node::Power(..) | Node::Apply(..) => None,
        }
    }
}
