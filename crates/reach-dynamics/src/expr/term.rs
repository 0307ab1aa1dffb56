//! The graph of an expression. Nothing here recurses, and a shared term is visited once.

use std::collections::HashSet;
use std::sync::Arc;

use crate::error::Span;

/// A real-valued expression. Clones share their terms.
///
/// It has `+ - * / ^`, the functions `sin cos tan exp log sqrt tanh atan abs min max`, numbers, and
/// names, which a plant gives their meaning. Two expressions are equal if they are written alike.
///
/// ```
/// use reach_dynamics::Expr;
///
/// let theta = Expr::variable("theta");
/// let built = 2.0 * theta.sin() - theta.pow(2.0);
/// assert_eq!(built, Expr::parse("2*sin(theta) - theta**2")?);
/// assert_eq!(built.to_string(), "2 * sin(theta) - theta^2");
/// # Ok::<(), reach_dynamics::DynamicsError>(())
/// ```
#[derive(Clone)]
pub struct Expr(Arc<Term>);

/// A smooth function of one argument.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    /// The sine, of radians.
    Sin,
    /// The cosine.
    Cos,
    /// The tangent, which has a pole wherever the cosine is zero.
    Tan,
    /// The exponential.
    Exp,
    /// The natural logarithm, of a positive number.
    Log,
    /// The square root, of a number that is not negative.
    Sqrt,
    /// The hyperbolic tangent.
    Tanh,
    /// The inverse tangent.
    Atan,
}

struct Term {
    operation: Operation,
    operands: Vec<Expr>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Operation {
    Number(f64),
    Name(Name),
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Power,
    Apply(Function),
    Abs,
    /// Of two or more operands.
    Min,
    /// Of two or more operands.
    Max,
}

#[derive(Debug, Clone)]
pub(crate) struct Name {
    pub(crate) text: Box<str>,
    /// Where it stood, if it was parsed.
    pub(crate) span: Option<Span>,
    /// Whether it was made by `Expr::pi` or `Expr::time`, and so cannot mean a name of the user's.
    pub(crate) built_in: bool,
}

/// Each function by the name that it is called with.
pub(super) const CALLS: [(&str, Operation); 11] = [
    ("sin", Operation::Apply(Function::Sin)),
    ("cos", Operation::Apply(Function::Cos)),
    ("tan", Operation::Apply(Function::Tan)),
    ("exp", Operation::Apply(Function::Exp)),
    ("log", Operation::Apply(Function::Log)),
    ("sqrt", Operation::Apply(Function::Sqrt)),
    ("tanh", Operation::Apply(Function::Tanh)),
    ("atan", Operation::Apply(Function::Atan)),
    ("abs", Operation::Abs),
    ("min", Operation::Min),
    ("max", Operation::Max),
];

impl Function {
    /// The value at `x`, as the platform's mathematics library rounds it. NaN outside the domain.
    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Exp => x.exp(),
            Self::Log if x == 0.0 => f64::NAN,
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Tanh => x.tanh(),
            Self::Atan => x.atan(),
        }
    }
}

impl Expr {
    pub(super) fn new(operation: Operation, operands: Vec<Self>) -> Self {
        Self(Arc::new(Term { operation, operands }))
    }

    pub(crate) fn is_function(name: &str) -> bool {
        CALLS.iter().any(|(known, _)| *known == name)
    }

    pub(crate) fn operation(&self) -> &Operation {
        &self.0.operation
    }

    pub(crate) fn operands(&self) -> &[Self] {
        &self.0.operands
    }

    /// The same for clones of one term, and different for any two terms that are both alive.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Each distinct term once, after its operands, from left to right.
    pub(crate) fn terms(&self) -> Vec<&Self> {
        self.terms_except(|_| false)
    }

    /// As `terms`, without going into those that are `known`.
    pub(crate) fn terms_except(&self, known: impl Fn(&Self) -> bool) -> Vec<&Self> {
        let (mut terms, mut seen) = (Vec::new(), HashSet::new());
        let mut pending = vec![(self, false)];
        while let Some((term, is_expanded)) = pending.pop() {
            if is_expanded {
                terms.push(term);
            } else if !known(term) && seen.insert(term.identity()) {
                pending.push((term, true));
                pending.extend(term.operands().iter().rev().map(|operand| (operand, false)));
            }
        }
        terms
    }

    /// The names that it reads, each once, from left to right.
    pub fn names(&self) -> Vec<&str> {
        let mut seen = HashSet::new();
        let names = self.terms().into_iter().filter_map(|term| match term.operation() {
            Operation::Name(name) => Some(&*name.text),
            _ => None,
        });
        names.filter(|&name| seen.insert(name)).collect()
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        let mut compared = HashSet::new();
        let mut pending = vec![(self, other)];
        while let Some((a, b)) = pending.pop() {
            if a.identity() == b.identity() || !compared.insert((a.identity(), b.identity())) {
                continue;
            }
            if a.operation() != b.operation() || a.operands().len() != b.operands().len() {
                return false;
            }
            pending.extend(a.operands().iter().zip(b.operands()));
        }
        true
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Drop for Term {
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.operands);
        while let Some(operand) = pending.pop() {
            if let Some(mut term) = Arc::into_inner(operand.0) {
                pending.append(&mut term.operands);
            }
        }
    }
}
