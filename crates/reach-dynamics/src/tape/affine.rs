//! Recognises an output that is an affine function, with coefficients that are exactly floats.

use super::exact::{exact_product, exact_quotient, exact_sum};
use super::node::Node;
use super::program::Tape;

impl Tape {
    /// The factors of the first `variables` variables and the constant, if `output` is an affine
    /// function of those alone, and floating point gives each coefficient exactly.
    pub(crate) fn affine(&self, output: usize, variables: usize) -> Option<(Vec<f64>, f64)> {
        let value = |node: u32| match self.nodes[node as usize] {
            Node::Constant(value) => Some(value),
            _ => None,
        };
        // The weight of each node that the output reads. Even under a zero weight it must be affine.
        let mut weights = vec![None; self.nodes.len()];
        weights[self.outputs[output] as usize] = Some(1.0);
        let (mut factors, mut constant) = (vec![0.0; variables], 0.0);
        for (i, &node) in self.nodes.iter().enumerate().rev() {
            let Some(weight) = weights[i] else { continue };
            let mut pass = |operand: u32, share: f64| {
                let sum = &mut weights[operand as usize];
                exact_sum(sum.unwrap_or(0.0), share).map(|total| *sum = Some(total))
            };
            match node {
                Node::Constant(value) => constant = exact_sum(constant, exact_product(weight, value)?)?,
                Node::Variable(variable) => *factors.get_mut(variable as usize)? = weight,
                Node::Add(a, b) => pass(a, weight).and(pass(b, weight))?,
                Node::Subtract(a, b) => pass(a, weight).and(pass(b, -weight))?,
                Node::Negate(a) => pass(a, -weight)?,
                Node::Multiply(a, b) if value(a).is_some() => pass(b, exact_product(weight, value(a)?)?)?,
                Node::Multiply(a, b) => pass(a, exact_product(weight, value(b)?)?)?,
                Node::Divide(a, b) => pass(a, exact_quotient(weight, value(b)?)?)?,
                _ => return None,
            }
        }
        Some((factors, constant))
    }
}
