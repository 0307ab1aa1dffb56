//! A finished tape, with its values and derivatives in floating point.

use std::fmt;
use std::sync::Arc;

use ndarray::Array2;

use super::node::Node;
use crate::error::Place;
use crate::expr::Expr;

/// A flat program with shared subexpressions.
///
/// A node's operands are earlier nodes, no two nodes are alike, and only those that the outputs need
/// are present. Every tape of a loop numbers its variables alike: the states, the parameters, the
/// controls, the disturbances, and last the time.
#[derive(Clone)]
pub struct Tape {
    pub(super) nodes: Vec<Node>,
    pub(super) origins: Vec<Origin>,
    pub(super) outputs: Vec<u32>,
    pub(super) variables: usize,
}

/// The subexpression that a node was first written for, and where that stands.
pub(super) type Origin = (Arc<Place>, Expr);

impl Tape {
    /// The nodes, in the order in which they run.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The node that holds each output.
    pub fn outputs(&self) -> &[u32] {
        &self.outputs
    }

    /// The number of variables, whether they are read or not.
    pub fn variables(&self) -> usize {
        self.variables
    }

    /// The place and the subexpression that `node` comes from, for messages.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn origin(&self, node: u32) -> (&Place, &Expr) {
        let (place, expr) = &self.origins[node as usize];
        (place, expr)
    }

    /// The outputs in floating point. One is NaN if a part of it is at a pole or outside a domain.
    ///
    /// # Panics
    /// If `variables` has the wrong length.
    pub fn evaluate(&self, variables: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.nodes.len()];
        self.evaluate_nodes(variables, &mut values);
        self.outputs.iter().map(|&node| values[node as usize]).collect()
    }

    /// Writes the value of each node to the start of `values`, without allocating.
    ///
    /// # Panics
    /// If `variables` has the wrong length, or `values` has fewer entries than there are nodes.
    pub fn evaluate_nodes(&self, variables: &[f64], values: &mut [f64]) {
        assert_eq!(variables.len(), self.variables, "one value is needed for each variable of the tape");
        for (i, node) in self.nodes.iter().enumerate() {
            values[i] = node.value(variables, |operand| values[operand as usize]);
        }
    }

    /// The derivatives of the outputs by the variables, with one row for each output. At a kink they
    /// are those of one of the pieces that meet there.
    ///
    /// # Panics
    /// If `variables` has the wrong length.
    pub fn jacobian(&self, variables: &[f64]) -> Array2<f64> {
        let (mut values, mut adjoints) = (vec![0.0; self.nodes.len()], vec![0.0; self.nodes.len()]);
        self.evaluate_nodes(variables, &mut values);
        let mut rows = vec![0.0; self.outputs.len() * self.variables];
        let mut weights = vec![0.0; self.outputs.len()];
        for (i, row) in rows.chunks_exact_mut(self.variables).enumerate() {
            weights[i] = 1.0;
            self.pull_back(&values, &weights, &mut adjoints, row);
            weights[i] = 0.0;
        }
        Array2::from_shape_fn((self.outputs.len(), self.variables), |(i, j)| rows[i * self.variables + j])
    }

    /// Writes the rate of change of each node, given those of the variables and the nodes' `values`.
    pub(crate) fn push_forward(&self, values: &[f64], variable_rates: &[f64], rates: &mut [f64]) {
        for (i, &node) in self.nodes.iter().enumerate() {
            let partials = node.partials(values[i], |operand| values[operand as usize]);
            rates[i] = match node {
                Node::Variable(variable) => variable_rates[variable as usize],
                _ => node.operands().zip(partials).map(|(a, partial)| partial * rates[a as usize]).sum(),
            };
        }
    }

    /// Adds to `gradient` the derivatives of a weighted sum of outputs by the variables, at the nodes'
    /// `values`. `adjoints` is working memory.
    pub(crate) fn pull_back(
        &self,
        values: &[f64],
        weights: &[f64],
        adjoints: &mut [f64],
        gradient: &mut [f64],
    ) {
        adjoints[..self.nodes.len()].fill(0.0);
        self.outputs.iter().zip(weights).for_each(|(&node, weight)| adjoints[node as usize] += weight);
        for (i, &node) in self.nodes.iter().enumerate().rev() {
            let adjoint = adjoints[i];
            if adjoint == 0.0 {
                continue;
            }
            if let Node::Variable(variable) = node {
                gradient[variable as usize] += adjoint;
            }
            let partials = node.partials(values[i], |operand| values[operand as usize]);
            for (operand, partial) in node.operands().zip(partials) {
                adjoints[operand as usize] += adjoint * partial;
            }
        }
    }
}

/// Tapes are equal if they compute alike, wherever they come from.
impl PartialEq for Tape {
    fn eq(&self, other: &Self) -> bool {
        (&self.nodes, &self.outputs, self.variables) == (&other.nodes, &other.outputs, other.variables)
    }
}

impl fmt::Debug for Tape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { nodes, outputs, variables, .. } = self;
        let mut tape = f.debug_struct("Tape");
        tape.field("nodes", nodes).field("outputs", outputs).field("variables", variables).finish()
    }
}
