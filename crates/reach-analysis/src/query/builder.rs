use reach_bounds::Propagator;
use reach_network::Network;
use reach_numeric::rational::Indexed;

use super::answer::Answer;
use super::formula::Formula;
use super::formula::Node;
use super::solver::Solver;
use crate::AnalysisError;
use crate::exact::Variable;
use crate::search::{Settings, settings_methods};

/// Asks whether some input of a network satisfies a [`Formula`].
///
/// # Soundness
///
/// The network is a function on the real numbers, with its stored coefficients. Both `Sat` and `Unsat`
/// are proved for that function, given a sound propagator. Neither is a claim about the network as a
/// runtime rounds it, though an [`Assignment`](crate::Assignment) says whether it holds there too.
///
/// ```
/// use ndarray::array;
/// use reach_analysis::{Answer, Expression, Formula, Query};
/// use reach_deeppoly::DeepPoly;
/// use reach_network::{Activation, Network};
///
/// let network = Network::sequential([(array![[2.0]], array![-1.0], Activation::Relu)])?;
/// let (x, y) = (Expression::input(0), Expression::output(0));
/// let exceeds = Formula::all([x.between(-1.0, 1.0), y.greater_than(1.5)]);
/// assert_eq!(Query::<DeepPoly>::new(&network, &exceeds).run()?, Answer::Unsat);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Query<'a, P> {
    network: &'a Network,
    formula: &'a Formula,
    propagator: P,
    settings: Settings<'a>,
}

impl<'a, P: Propagator + Default> Query<'a, P> {
    /// The query with the default propagator of its type, and no limit on time.
    pub fn new(network: &'a Network, formula: &'a Formula) -> Self {
        Self { network, formula, propagator: P::default(), settings: Settings::default() }
    }
}

impl<'a, P: Propagator> Query<'a, P> {
    /// Sets the propagator.
    pub fn propagator<Q: Propagator>(self, propagator: Q) -> Query<'a, Q> {
        Query { network: self.network, formula: self.formula, propagator, settings: self.settings }
    }

    settings_methods!('a);

    /// Decides the query.
    ///
    /// # Errors
    /// If the formula reads a value that the network lacks, is not linear or not finite, or leaves an
    /// input unbounded.
    pub fn run(&self) -> Result<Answer, AnalysisError> {
        self.check(&self.formula.node)?;
        Solver::new(self.network, &self.formula.node, &self.propagator, &self.settings).solve()
    }

    fn check(&self, node: &Node) -> Result<(), AnalysisError> {
        let constraint = match node {
            Node::Faulty(fault) => return Err(refusal(fault)),
            Node::Joined(_, parts) => return parts.iter().try_for_each(|part| self.check(part)),
            Node::Atom(constraint) => constraint,
        };
        constraint.terms.iter().try_for_each(|&(variable, _)| {
            let (role, last) = match variable {
                Variable::Input(_) => ("input", self.network.inputs() - 1),
                Variable::Output(_) => ("output", self.network.outputs() - 1),
            };
            let index = variable.index();
            let missing = || {
                refusal(format!("the formula reads {role} {index}, but the network's last is {role} {last}"))
            };
            (index <= last).then_some(()).ok_or_else(missing)
        })
    }
}

fn refusal(cause: impl ToString) -> AnalysisError {
    AnalysisError::Invalid(cause.to_string())
}
