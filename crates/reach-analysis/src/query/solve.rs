use ndarray::{Array1, Array2, s};
use num_rational::BigRational;
use reach_bnb::Status;
use reach_bounds::Propagator;
use reach_network::{Layer, Network, Unrolled};

use super::cases::{Family, families};
use super::formula::Node;
use super::{Answer, Assignment, Formula};
use crate::AnalysisError;
use crate::evidence::{Finding, Hit, Hunt, InputSet, Question, Run, Target, Variable, nearest};
use crate::search::{Domain, Settings, settings_methods};

/// Asks whether some input of a network satisfies a [`Formula`].
///
/// # Soundness
///
/// The network is a function on the real numbers, with its stored coefficients. Both `Sat` and `Unsat`
/// are proved for that function, given a sound propagator. Neither is a claim about the network as a
/// runtime rounds it, though an [`Assignment`] says whether it holds there too.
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
    settings: Settings<'a, P>,
}

/// How many sets of inputs are falsified before any is searched, so that one that is hard to prove
/// does not hide an easy assignment in the next.
const SCOUTED_FAMILIES: usize = 64;
/// How often the falsifier starts anew in search of an assignment that also holds in `f32`.
const RETRIES: usize = 4;

impl<'a, P: Propagator + Default> Query<'a, P> {
    /// The query with the default propagator of its type, and no limit on time.
    pub fn new(network: &'a Network, formula: &'a Formula) -> Self {
        Self { network, formula, settings: Settings::default() }
    }
}

impl<'a, P: Propagator> Query<'a, P> {
    /// Sets the propagator.
    pub fn propagator<Q: Propagator>(self, propagator: Q) -> Query<'a, Q> {
        Query {
            network: self.network,
            formula: self.formula,
            settings: self.settings.with_propagator(propagator),
        }
    }

    settings_methods!('a);

    /// Decides the query.
    ///
    /// # Errors
    /// If the formula reads a value that the network lacks, is not linear or not finite, leaves an
    /// input unbounded, or multiplies out to more than 100,000 cases.
    pub fn run(&self) -> Result<Answer, AnalysisError> {
        let mut run = Run::new(&self.settings);
        self.check(&self.formula.node)?;
        let mut searches = Vec::new();
        for family in families(&self.formula.node).map_err(refusal)? {
            let inputs = InputSet::solving(self.network.inputs(), family.on_input.iter().copied());
            searches.extend(inputs.map_err(refusal)?.map(|inputs| (inputs, family)));
            if let Some(status) = run.interruption() {
                return Ok(Answer::Unknown(status));
            }
        }

        let unrolled = Unrolled::once(self.network.clone());
        let scouted = if searches.len() > 1 { SCOUTED_FAMILIES } else { 0 };
        for (inputs, family) in searches.iter().take(scouted) {
            let targets = targets(family);
            let question = self.question(&unrolled, inputs, &targets);
            if let Some(hit) = Hunt::new(question).next_hit() {
                return Ok(Answer::Sat(self.sturdiest(question, hit)));
            }
        }
        let mut answer = Answer::Unsat;
        for (inputs, family) in &searches {
            let targets = targets(family);
            let question = self.question(&unrolled, inputs, &targets);
            match run.decide(question, &self.domain(inputs, family)?)?.remove(0) {
                Finding::Hit(hit) => return Ok(Answer::Sat(self.sturdiest(question, hit))),
                Finding::Open(Status::PrecisionLimit) => answer = Answer::Unknown(Status::PrecisionLimit),
                Finding::Open(status) => return Ok(Answer::Unknown(status)),
                Finding::Missed => {}
            }
        }
        Ok(answer)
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

    fn question<'q>(
        &'q self,
        unrolled: &'q Unrolled,
        inputs: &'q InputSet,
        targets: &'q [Target],
    ) -> Question<'q> {
        let propagator = &self.settings.propagator;
        Question { unrolled, inputs, targets, groups: 1, propagator, single_precision: true }
    }

    /// The search bounds outputs only, so a constraint that mixes in inputs needs those as outputs.
    fn domain(&self, inputs: &InputSet, family: &Family) -> Result<Domain, AnalysisError> {
        let mut terms = family.cases.iter().flatten().flat_map(|constraint| &constraint.terms);
        let mut layers = self.network.layers().to_vec();
        if terms.any(|(variable, _)| matches!(variable, Variable::Input(_))) {
            let outputs = self.network.outputs();
            let identity = Array2::eye(outputs + self.network.inputs());
            let both = Layer::new(Array1::zeros(identity.nrows()))
                .reading(layers.len(), identity.slice(s![.., ..outputs]).to_owned())
                .reading(0, identity.slice(s![.., outputs..]).to_owned());
            layers.push(both);
        }
        let ((lower, upper), (normals, offsets)) = (inputs.outer_box(), inputs.outer_cuts());
        Domain::open_loop(Network::new(self.network.inputs(), layers)?, lower, upper, normals, offsets)
    }

    /// The assignment of `hit`, unless the falsifier soon finds one that better survives rounding.
    fn sturdiest(&self, question: Question, hit: Hit) -> Assignment {
        let first = self.assignment(hit);
        if first.holds_in_f32 {
            return first;
        }
        let mut hunt = Hunt::new(question);
        let mut others = (0..RETRIES).filter_map(|_| hunt.next_hit()).map(|hit| self.assignment(hit));
        others.find(|other| other.holds_in_f32).unwrap_or(first)
    }

    fn assignment(&self, mut hit: Hit) -> Assignment {
        let input: Array1<f64> = hit.input.iter().map(nearest).collect();
        let holds = |output: Option<Array1<f64>>| {
            let value = |variable| match variable {
                Variable::Input(i) => Some(hit.input[i].clone()),
                Variable::Output(i) => BigRational::from_float(output.as_ref()?[i]),
            };
            self.formula.node.holds(&value) == Some(true)
        };
        let singles = self
            .network
            .cast::<f32>()
            .and_then(|network| network.evaluate(input.mapv(|x| x as f32).view()).ok());
        let holds_in_f32 = holds(singles.map(|output| output.mapv(f64::from)));
        let holds_in_f64 = holds(self.network.evaluate(input.view()).ok());
        Assignment {
            exact_input: hit.input,
            input,
            output: hit.states.swap_remove(1),
            holds_in_f32,
            holds_in_f64,
        }
    }
}

fn targets(family: &Family) -> Vec<Target> {
    let target = |case: &Vec<_>| Target {
        group: 0,
        steps: 1..=1,
        constraints: case.iter().copied().cloned().collect(),
    };
    family.cases.iter().map(target).collect()
}

fn refusal(cause: impl ToString) -> AnalysisError {
    AnalysisError::Invalid(cause.to_string())
}
