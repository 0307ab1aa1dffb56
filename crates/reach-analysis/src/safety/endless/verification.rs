use reach_bounds::{Encloser, Propagator};
use reach_dynamics::{NonlinearLoop, UnrolledLoop};
use reach_network::ClosedLoop;
use reach_polytope::{ConvexSet, Polytope};

use super::claim::Claim;
use super::finite::{Entry, Loop, Verifier};
use super::proof::is_in;
use super::search::Search;
use super::visit;
use crate::AnalysisError;
use crate::safety::nonlinear_property::{NonlinearProperty, Region};
use crate::safety::property::{PropertyKind, refusal, require_any};
use crate::safety::report::SafetyReport;
use crate::search::{Settings, check_sizes, settings_methods};

/// Decides properties for all time, of a linear or a nonlinear loop.
///
/// Each property has an [endless](NonlinearProperty::is_endless) window, or none, which stands for one from the
/// start on. The work is bounded, so it ends without a limit too. A limit on time or nodes lets a proof that runs
/// out of work go on until that limit.
///
/// # Soundness
///
/// `Safe` rests on an [`Invariant`](crate::Invariant), or for a visit on a finite horizon. Each of its facts is proved
/// by a [`Verification`](crate::Verification) or a [`NonlinearVerification`](crate::NonlinearVerification). If the
/// loop or a region reads the time, no invariant is used.
///
/// ```
/// use ndarray::array;
/// use reach_analysis::{EndlessVerification, NonlinearProperty, Verdict};
/// use reach_deeppoly::DeepPoly;
/// use reach_flow::Flow;
/// use reach_network::{Activation, ClosedLoop, Network, Plant};
/// use reach_polytope::Hyperrectangle;
///
/// let controller = Network::sequential([(array![[0.5]], array![0.0], Activation::Identity)])?;
/// let system = ClosedLoop::new(Plant::new(array![[1.0]], array![[-1.0]])?, controller)?;
/// let initial = Hyperrectangle::new(array![4.0], array![5.0])?;
/// let goal = NonlinearProperty::require("goal", Hyperrectangle::new(array![-1.0], array![1.0])?).from_step_on(3);
/// let report = EndlessVerification::<DeepPoly, Flow>::linear(&system, &initial).properties([goal]).run()?;
/// assert_eq!(report.verdict(), Verdict::Safe);
/// assert!(report.properties()[0].invariant().unwrap().set().contains(array![0.0].view())?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct EndlessVerification<'a, P, E> {
    system: Loop<'a>,
    initial: ConvexSet,
    properties: Vec<NonlinearProperty>,
    proposed: Vec<(Polytope, usize)>,
    propagator: P,
    encloser: E,
    settings: Settings<'a>,
}

impl<'a, P: Propagator + Default, E: Encloser<UnrolledLoop> + Default> EndlessVerification<'a, P, E> {
    /// A verification of a linear loop, with no properties yet. If one of them is a visit or has conditions, which
    /// read the states `x1`, `x2` and so on, the loop is bounded as a nonlinear one.
    pub fn linear(system: &'a ClosedLoop, initial: impl Into<ConvexSet>) -> Self {
        Self::new(Loop::Linear(system), initial.into())
    }

    /// A verification of a nonlinear loop, with no properties yet.
    pub fn nonlinear(system: &'a NonlinearLoop, initial: impl Into<ConvexSet>) -> Self {
        Self::new(Loop::Nonlinear(system), initial.into())
    }

    fn new(system: Loop<'a>, initial: ConvexSet) -> Self {
        Self {
            system,
            initial,
            properties: Vec::new(),
            proposed: Vec::new(),
            propagator: P::default(),
            encloser: E::default(),
            settings: Settings::default(),
        }
    }
}

impl<'a, P: Propagator, E: Encloser<UnrolledLoop>> EndlessVerification<'a, P, E> {
    /// Adds properties. Each gets a verdict of its own.
    pub fn properties(mut self, properties: impl IntoIterator<Item = impl Into<NonlinearProperty>>) -> Self {
        self.properties.extend(properties.into_iter().map(Into::into));
        self
    }

    /// Proposes that `set` is back in itself after `period` steps. [`run`](Self::run) tries it as soon as simulated
    /// trajectories reach it, and tries its own sets too. [`check`](Self::check) tells what is wrong with one.
    pub fn propose(mut self, set: impl Into<Polytope>, period: usize) -> Self {
        self.proposed.push((set.into(), period));
        self
    }

    /// Sets the propagator, which bounds a linear loop.
    pub fn propagator<Q: Propagator>(self, propagator: Q) -> EndlessVerification<'a, Q, E> {
        let Self { system, initial, properties, proposed, encloser, settings, .. } = self;
        EndlessVerification { system, initial, properties, proposed, propagator, encloser, settings }
    }

    /// Sets the encloser, which bounds a nonlinear loop.
    pub fn encloser<F: Encloser<UnrolledLoop>>(self, encloser: F) -> EndlessVerification<'a, P, F> {
        let Self { system, initial, properties, proposed, propagator, settings, .. } = self;
        EndlessVerification { system, initial, properties, proposed, propagator, encloser, settings }
    }

    settings_methods!('a);

    /// Decides the properties.
    ///
    /// # Errors
    /// If there is no property, a window ends or is in seconds for a map, a set does not have the state's dimension,
    /// a condition reads what it may not, or a proposed period is 0 or above a million.
    pub fn run(&self) -> Result<SafetyReport<NonlinearProperty>, AnalysisError> {
        require_any(&self.properties)?;
        self.proposed.iter().try_for_each(|(set, period)| self.check_shape(set, *period))?;
        self.report(|verifier, claims| {
            let is_visit = |claim: &Claim| claim.property.kind() == PropertyKind::Visit;
            let others = claims.iter().filter(|claim| !is_visit(claim)).cloned();
            let mut others = Search::new(verifier, &self.initial, others, &self.proposed).run()?.into_iter();
            let entry = |claim: &Claim| match is_visit(claim) {
                true => Some(visit::decide(verifier, &self.initial, claim, &self.proposed)),
                false => others.next().map(Ok),
            };
            claims.iter().filter_map(entry).collect()
        })
    }

    /// Checks `set` alone, whatever the initial set. The report's first property, `return`, is that every state of
    /// the set is back in it after `period` steps. The others are this verification's, from the set and over those
    /// steps. So if the report is safe, a trajectory that is once in the set keeps them all for ever. Counterexamples
    /// start in the set.
    ///
    /// # Errors
    /// As [`run`](Self::run), though no property is needed. Also if one is a visit, or if one or the loop reads the time.
    pub fn check(
        &self,
        set: impl Into<Polytope>,
        period: usize,
    ) -> Result<SafetyReport<NonlinearProperty>, AnalysisError> {
        let set = set.into();
        self.check_shape(&set, period)?;
        if self.system.reads_the_time() {
            let message = "the loop reads the time `t`, so a set that returns once need not return again";
            return Err(AnalysisError::Invalid(message.into()));
        }
        self.report(|verifier, claims| {
            let mut properties = vec![is_in("return", &set, period)];
            for claim in claims {
                if claim.property.kind() == PropertyKind::Visit || claim.reads_the_time() {
                    let fault = "is a visit or reads the time `t`, so no invariant set proves it";
                    return Err(refusal(claim.property.name(), fault));
                }
                properties.push(claim.over(0, period));
            }
            verifier.verify(&(&set).into(), properties, period, u64::MAX)
        })
    }

    fn check_shape(&self, set: &Polytope, period: usize) -> Result<(), AnalysisError> {
        let (dim, states) = (set.dim(), self.system.states());
        let fault = match period {
            _ if dim != states => format!("dimension {dim}, but the state has dimension {states}"),
            0 => "the period 0, but needs at least 1".into(),
            _ => return check_sizes(&set.into(), states, period),
        };
        Err(AnalysisError::Invalid(format!("a proposed set has {fault}")))
    }

    /// The report of the entries that `decide` gives for the claims.
    fn report(
        &self,
        decide: impl for<'v> FnOnce(&'v Verifier<'v>, &[Claim]) -> Result<Vec<Entry>, AnalysisError>,
    ) -> Result<SafetyReport<NonlinearProperty>, AnalysisError> {
        let needs_expressions = |property: &NonlinearProperty| {
            property.kind() == PropertyKind::Visit || matches!(property.region(), Region::Conditions(_))
        };
        let expressions = match self.system {
            Loop::Linear(system) if self.properties.iter().any(needs_expressions) => {
                Some(NonlinearLoop::from_linear(system, None)?)
            }
            _ => None,
        };
        let system = expressions.as_ref().map_or(self.system, Loop::Nonlinear);
        let verifier =
            Verifier::new((system, &self.initial), &self.propagator, &self.encloser, &self.settings)?;
        let claims: Result<Vec<_>, _> =
            self.properties.iter().map(|property| Claim::new(property, system)).collect();
        let properties = decide(&verifier, &claims?)?;
        Ok(SafetyReport { properties, fault: None, stats: verifier.stats() })
    }
}
