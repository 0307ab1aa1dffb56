//! The search for an assignment: over the formula's branches, and within each over its families.

use std::collections::HashMap;

use ndarray::{Array1, Array2, s};
use num_rational::BigRational;
use reach_bnb::Status;
use reach_bounds::Propagator;
use reach_network::{Layer, Network, Unrolled};
use reach_numeric::rational::nearest;

use super::answer::{Answer, Assignment};
use super::branch::{Branch, Point};
use super::cases::Family;
use super::formula::Node;
use crate::AnalysisError;
use crate::decision::{Decision, Finding, Hit, Question, Run, Target};
use crate::exact::{InputFault, InputSet, Variable};
use crate::monitor::Monitor;
use crate::search::{Domain, Settings};
use crate::system::LinearSystem;

/// How many sets of inputs are falsified before any is searched, so that one that is hard to prove
/// does not hide an easy assignment in the next.
const FAMILIES_FALSIFIED_FIRST: usize = 64;
/// How often the falsifier starts anew in search of an assignment that also holds in `f32`.
const RETRIES: usize = 4;

pub(super) struct Solver<'a> {
    unrolled: Unrolled,
    root: &'a Node,
    propagator: &'a dyn Propagator,
    run: Run<'a>,
    monitor: Monitor,
    /// How often an alternative of each `or` was ruled out. Choosing such an `or` first avoids finding
    /// the same conflict below every choice that has nothing to do with it.
    failures: HashMap<*const Node, u64>,
}

/// A branch is decided, or else replaced by others whose union it is.
enum Step<'a> {
    Decided(Answer),
    Divided(Level<'a>),
}

/// The branches that remain of one `or`, which is known by its address.
struct Level<'a> {
    or: *const Node,
    children: Box<dyn Iterator<Item = Branch<'a>> + 'a>,
}

/// Why a branch has no answer.
enum Failure {
    Input(InputFault),
    Other(AnalysisError),
}

impl From<Failure> for AnalysisError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Input(fault) => Self::Invalid(fault.to_string()),
            Failure::Other(error) => error,
        }
    }
}

impl<'a> Solver<'a> {
    /// `root` must have no fault, and read only what `network` has.
    pub(super) fn new(
        network: &Network,
        root: &'a Node,
        propagator: &'a dyn Propagator,
        settings: &'a Settings<'a>,
    ) -> Self {
        let (run, failures) = (Run::new(settings), HashMap::new());
        Self {
            unrolled: Unrolled::once(network.clone()),
            root,
            propagator,
            run,
            monitor: Monitor::start(settings.limits.clone()),
            failures,
        }
    }

    /// Goes through the branches depth first, so that memory stays in proportion to the formula.
    pub(super) fn solve(mut self) -> Result<Answer, AnalysisError> {
        let mut levels: Vec<Level> = Vec::new();
        let (mut branch, mut answer) = (Branch::new(self.root), Answer::Unsat);
        loop {
            match self.step(branch)? {
                Step::Divided(level) => levels.push(level),
                Step::Decided(Answer::Unsat) => {
                    levels
                        .last()
                        .into_iter()
                        .for_each(|level| *self.failures.entry(level.or).or_default() += 1);
                }
                Step::Decided(open @ Answer::Unknown(Status::PrecisionLimit)) => answer = open,
                Step::Decided(last) => return Ok(last),
            }
            branch = loop {
                let Some(level) = levels.last_mut() else { return Ok(answer) };
                match level.children.next() {
                    Some(child) => break child,
                    None => drop(levels.pop()),
                }
            };
        }
    }

    /// A large branch is first decided without its `or`s. That either rules it out, or gives a point
    /// that shows which `or` matters.
    fn step(&mut self, branch: Branch<'a>) -> Result<Step<'a>, Failure> {
        if branch.is_small() {
            return self.decide(&branch, RETRIES).map(Step::Decided);
        }
        let found = match self.decide(&branch.relaxed(), 0) {
            Ok(Answer::Sat(found)) => found,
            Ok(Answer::Unknown(Status::PrecisionLimit)) => return Ok(divided(branch, 0, None)),
            Err(unbounded @ Failure::Input(InputFault::Unbounded(i, _))) => {
                let index = branch.reading(Variable::Input(i)).ok_or(unbounded)?;
                return Ok(divided(branch, index, None));
            }
            outcome => return outcome.map(Step::Decided),
        };
        let point = Point { input: &found.input.to_vec(), output: &found.output.to_vec() };
        let failures = |or: &[Node]| self.failures.get(&or.as_ptr()).copied().unwrap_or(0);
        if let Some(index) = branch.most_violated(point, failures) {
            return Ok(divided(branch, index, Some(point)));
        }
        Ok(match branch.nearest(point).map(|nearest| self.decide(&nearest, RETRIES)).transpose()? {
            Some(sat @ Answer::Sat(_)) => Step::Decided(sat),
            _ => divided(branch, 0, Some(point)),
        })
    }

    /// Decides a small branch.
    fn decide(&mut self, branch: &Branch, retries: usize) -> Result<Answer, Failure> {
        let mut searches = Vec::new();
        for family in Family::all(branch) {
            let inputs = InputSet::solving(self.unrolled.inputs(), family.on_input(), &self.monitor);
            if let Some(status) = self.monitor.interruption() {
                return Ok(Answer::Unknown(status));
            }
            searches.extend(inputs.map_err(Failure::Input)?.map(|inputs| (inputs, family.targets())));
        }
        let (unrolled, propagator, monitor) = (&self.unrolled, self.propagator, &self.monitor);
        let questions = searches.iter().map(|(inputs, targets)| Question {
            unrolled,
            inputs,
            targets,
            groups: 1,
            propagator,
            monitor,
            single_precision: true,
        });
        let falsified_first = if searches.len() > 1 { FAMILIES_FALSIFIED_FIRST } else { 0 };
        for question in questions.clone().take(falsified_first) {
            if let Some(hit) = Decision::new(question).next_hit() {
                return Ok(Answer::Sat(self.sturdiest(question, hit, retries)));
            }
        }
        let mut answer = Answer::Unsat;
        for question in questions {
            if let Some(status) = monitor.interruption() {
                return Ok(Answer::Unknown(status));
            }
            let domain = self.domain(question.inputs, question.targets).map_err(Failure::Other)?;
            match self.run.decide(question, &domain).map_err(Failure::Other)?.remove(0) {
                Finding::Hit(hit) => return Ok(Answer::Sat(self.sturdiest(question, hit, retries))),
                Finding::Open(Status::PrecisionLimit) => answer = Answer::Unknown(Status::PrecisionLimit),
                Finding::Open(status) => return Ok(Answer::Unknown(status)),
                Finding::Missed => {}
            }
        }
        Ok(answer)
    }

    /// The search bounds outputs only, so a constraint that mixes in inputs needs those as outputs.
    fn domain(&self, inputs: &InputSet, targets: &[Target]) -> Result<Domain<LinearSystem>, AnalysisError> {
        let network = self.unrolled.network();
        let mut terms =
            targets.iter().flat_map(|target| &target.constraints).flat_map(|constraint| &constraint.terms);
        let mut layers = network.layers().to_vec();
        if terms.any(|(variable, _)| matches!(variable, Variable::Input(_))) {
            let outputs = network.outputs();
            let identity = Array2::eye(outputs + network.inputs());
            let both = Layer::new(Array1::zeros(identity.nrows()))
                .reading(layers.len(), identity.slice(s![.., ..outputs]).to_owned())
                .reading(0, identity.slice(s![.., outputs..]).to_owned());
            layers.push(both);
        }
        let ((lower, upper), (normals, offsets)) = (inputs.outer_box(), inputs.outer_cuts());
        Domain::open_loop(Network::new(network.inputs(), layers)?, lower, upper, normals, offsets)
    }

    /// The assignment of `hit`, unless the falsifier soon finds one that better survives rounding.
    fn sturdiest(&self, question: Question, hit: Hit, retries: usize) -> Assignment {
        let first = self.assignment(hit);
        if first.holds_in_f32 || retries == 0 {
            return first;
        }
        let mut decision = Decision::new(question);
        let mut others = (0..retries).filter_map(|_| decision.next_hit()).map(|hit| self.assignment(hit));
        others.find(|other| other.holds_in_f32).unwrap_or(first)
    }

    fn assignment(&self, mut hit: Hit) -> Assignment {
        let (network, input) =
            (self.unrolled.network(), hit.input.iter().map(nearest).collect::<Array1<f64>>());
        let holds = |output: Option<Array1<f64>>| {
            let value = |variable| match variable {
                Variable::Input(i) => Some(hit.input[i].clone()),
                Variable::Output(i) => BigRational::from_float(output.as_ref()?[i]),
            };
            self.root.holds(&value) == Some(true)
        };
        let singles =
            network.cast::<f32>().and_then(|network| network.evaluate(input.mapv(|x| x as f32).view()).ok());
        let holds_in_f32 = holds(singles.map(|output| output.mapv(f64::from)));
        let holds_in_f64 = holds(network.evaluate(input.view()).ok());
        Assignment {
            exact_input: hit.input,
            input,
            output: hit.states.swap_remove(1),
            holds_in_f32,
            holds_in_f64,
        }
    }
}

fn divided<'a>(branch: Branch<'a>, index: usize, point: Option<Point>) -> Step<'a> {
    Step::Divided(Level { or: branch.open[index].as_ptr(), children: Box::new(branch.split(index, point)) })
}
