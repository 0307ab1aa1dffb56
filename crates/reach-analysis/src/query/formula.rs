use std::ops::Not;

use num_rational::BigRational;

use crate::exact::{Constraint, Variable};

/// Linear constraints on a network's inputs and outputs, under any nesting of and, or and not.
///
/// The constraints come from comparing [`Expression`](crate::Expression)s. And and or may alternate up to
/// 1,000 deep.
///
/// ```
/// use reach_analysis::{Expression, Formula};
///
/// let (x, y) = (Expression::input, Expression::output);
/// let escapes = Formula::all([x(0).between(0.0, 1.0), !y(0).between(-2.0, 2.0)]);
/// assert_eq!(escapes.holds(&[0.5], &[3.0]), Some(true));
/// assert_eq!(escapes.holds(&[0.5], &[2.0]), Some(false));
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Formula {
    pub(super) node: Node,
    depth: usize,
}

impl Formula {
    /// Holds where every part does; with no parts, everywhere.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Connective::And, parts)
    }

    /// Holds where some part does; with no parts, nowhere.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Connective::Or, parts)
    }

    /// Whether the formula holds for these values, in exact arithmetic. `None` if that depends on a
    /// value that is missing or not finite, or the formula is one that a query refuses.
    pub fn holds(&self, inputs: &[f64], outputs: &[f64]) -> Option<bool> {
        self.node.holds(&|variable| match variable {
            Variable::Input(i) => BigRational::from_float(*inputs.get(i)?),
            Variable::Output(i) => BigRational::from_float(*outputs.get(i)?),
        })
    }

    pub(super) fn leaf(node: Node) -> Self {
        Self { node, depth: 0 }
    }

    fn join(connective: Connective, parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut nodes, mut depth) = (Vec::new(), 0);
        for part in parts {
            match part.node {
                Node::Faulty(_) => return part,
                Node::Joined(inner, mut more) if inner == connective => {
                    depth = depth.max(part.depth);
                    // Moving the shorter list keeps a long chain of pairs from costing its square.
                    if more.len() > nodes.len() {
                        std::mem::swap(&mut nodes, &mut more);
                    }
                    nodes.extend(more);
                }
                node => {
                    depth = depth.max(part.depth + 1);
                    nodes.push(node);
                }
            }
        }
        if nodes.len() == 1 {
            return Self { node: nodes.remove(0), depth: depth - 1 };
        }
        if depth > MAX_DEPTH {
            return Self::leaf(Node::Faulty(Fault::TooDeep));
        }
        Self { node: Node::Joined(connective, nodes), depth }
    }
}

impl Not for Formula {
    type Output = Self;

    fn not(mut self) -> Self {
        self.node.negate();
        self
    }
}

/// Every walk over a formula recurses, so its depth is bounded to fit a thread's stack.
const MAX_DEPTH: usize = 1000;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Node {
    Atom(Constraint),
    Joined(Connective, Vec<Node>),
    /// Only ever the root, since a fault in a part spreads to the whole.
    Faulty(Fault),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Connective {
    And,
    Or,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(super) enum Fault {
    #[error("the formula holds a NaN or an infinity; every constant must be finite")]
    NotFinite,
    #[error("the formula multiplies two variables; every constraint must be linear")]
    NotLinear,
    #[error("the formula's `and` and `or` alternate more than {MAX_DEPTH} deep")]
    TooDeep,
}

impl Node {
    pub(super) fn holds(&self, value: &impl Fn(Variable) -> Option<BigRational>) -> Option<bool> {
        match self {
            Self::Atom(constraint) => constraint.holds(|variable, _| value(variable)),
            Self::Joined(connective, parts) => {
                let decisive = *connective == Connective::Or;
                let mut known = true;
                for part in parts {
                    match part.holds(value) {
                        Some(truth) if truth == decisive => return Some(decisive),
                        truth => known &= truth.is_some(),
                    }
                }
                known.then_some(!decisive)
            }
            Self::Faulty(_) => None,
        }
    }

    fn negate(&mut self) {
        match self {
            Self::Atom(constraint) => *constraint = constraint.negated(),
            Self::Joined(connective, parts) => {
                *connective = if *connective == Connective::And { Connective::Or } else { Connective::And };
                parts.iter_mut().for_each(Self::negate);
            }
            Self::Faulty(_) => {}
        }
    }
}
