use reach_bounds::Propagator;
use reach_network::ClosedLoop;
use reach_polytope::ConvexSet;

use super::counterexample::counterexample;
use super::initial::exact_inputs;
use super::property::{Property, PropertyKind, check_dimension, check_steps, refusal, require_any};
use super::report::{PropertyReport, SafetyReport, Verdict};
use crate::AnalysisError;
use crate::decision::{Finding, Question, Run, Target};
use crate::exact::{Constraint, Variable, constraints_of};
use crate::monitor::Monitor;
use crate::search::{Domain, Settings, Stats, settings_methods};

/// Decides [`Property`]s of a closed loop, on its true reachable sets rather than their convex hulls.
///
/// # Soundness
///
/// Given a sound propagator, `Safe` and `Unsafe` are both proved for the real-number system with the
/// stored coefficients, over every initial state and every sequence of noise.
///
/// ```
/// use ndarray::array;
/// use reach_analysis::{Property, Verdict, Verification};
/// use reach_deeppoly::DeepPoly;
/// use reach_network::{Activation, ClosedLoop, Network, Plant};
/// use reach_polytope::{Hyperrectangle, Polyhedron};
///
/// let controller = Network::sequential([(array![[0.5]], array![0.0], Activation::Relu)])?;
/// let system = ClosedLoop::new(Plant::new(array![[1.0]], array![[-1.0]])?, controller)?;
/// let initial = Hyperrectangle::new(array![4.0], array![5.0])?;
/// let goal = Property::require("goal", Polyhedron::from_bounds(array![0.0], array![1.0])?).during(3..=5);
/// let report = Verification::<DeepPoly>::new(&system, &initial).properties([goal]).run(5)?;
/// assert_eq!(report.verdict(), Verdict::Safe);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Verification<'a, P> {
    pub(super) system: &'a ClosedLoop,
    pub(super) initial: ConvexSet,
    pub(super) properties: Vec<Property>,
    pub(super) propagator: P,
    pub(super) settings: Settings<'a>,
}

impl<'a, P: Propagator + Default> Verification<'a, P> {
    /// A verification with no properties yet, the default propagator of its type, and no limit on time.
    pub fn new(system: &'a ClosedLoop, initial: impl Into<ConvexSet>) -> Self {
        Self {
            system,
            initial: initial.into(),
            properties: Vec::new(),
            propagator: P::default(),
            settings: Settings::default(),
        }
    }
}

impl<'a, P: Propagator> Verification<'a, P> {
    /// Adds properties. Each gets a verdict of its own.
    pub fn properties(mut self, properties: impl IntoIterator<Item = Property>) -> Self {
        self.properties.extend(properties);
        self
    }

    /// Sets the propagator.
    pub fn propagator<Q: Propagator>(self, propagator: Q) -> Verification<'a, Q> {
        let Self { system, initial, properties, settings, .. } = self;
        Verification { system, initial, properties, propagator, settings }
    }

    settings_methods!('a);

    /// Decides the properties over a horizon of `steps`.
    ///
    /// # Errors
    /// If there is no property, a set does not have the state's dimension, the initial set is empty in
    /// exact arithmetic, or a property's steps are
    /// out of order or past the horizon.
    pub fn run(&self, steps: usize) -> Result<SafetyReport, AnalysisError> {
        let (mut run, monitor) = (Run::new(&self.settings), Monitor::start(self.settings.limits.clone()));
        require_any(&self.properties)?;
        let mut targets = Vec::new();
        for (group, property) in self.properties.iter().enumerate() {
            let (horizon, steps) = (steps, property.steps().unwrap_or(0..=steps));
            check_dimension(property.region(), self.system.states())
                .and_then(|()| check_steps(*steps.start(), *steps.end(), horizon))
                .map_err(|fault| refusal(property.name(), &fault))?;
            let target = |constraints| Target { group, steps: steps.clone(), constraints };
            targets.extend(violations(property).into_iter().map(target));
        }
        let domain = Domain::closed_loop(self.system, &self.initial, steps)?;
        let question = Question {
            unrolled: domain.system().unrolled(),
            inputs: &exact_inputs(&self.initial, domain.ranges(), &domain.center(), &monitor)?,
            targets: &targets,
            groups: self.properties.len(),
            propagator: &self.propagator,
            monitor: &monitor,
            single_precision: false,
        };
        let report = |(property, finding): (&Property, _)| {
            let (verdict, counterexample) = match finding {
                Finding::Missed => (Verdict::Safe, None),
                Finding::Open(status) => (Verdict::Unknown(status), None),
                Finding::Hit(hit) => {
                    (Verdict::Unsafe, Some(counterexample(property, question, &domain, hit)))
                }
            };
            PropertyReport {
                property: property.clone(),
                verdict,
                reason: None,
                counterexample,
                invariant: None,
            }
        };
        let properties = self.properties.iter().zip(run.decide(question, &domain)?).map(report).collect();
        Ok(SafetyReport {
            properties,
            fault: None,
            stats: Stats::new(monitor.elapsed(), run.nodes).with_restarts(run.restarts),
        })
    }
}

/// The polyhedra whose union is the states that violate `property`.
fn violations(property: &Property) -> Vec<Vec<Constraint>> {
    let sides = constraints_of(Variable::Output, property.region());
    let mut pieces = match property.kind() {
        PropertyKind::Avoid => vec![sides],
        PropertyKind::Require => sides.iter().map(|side| vec![side.negated()]).collect(),
        PropertyKind::Visit => unreachable!("no constructor of `Property` makes a visit"),
    };
    // A side whose normal is zero holds everywhere or nowhere.
    pieces.retain(|piece| piece.iter().all(|side| !side.terms.is_empty() || side.holds_at(&[])));
    pieces.iter_mut().for_each(|piece| piece.retain(|side| !side.terms.is_empty()));
    pieces
}
