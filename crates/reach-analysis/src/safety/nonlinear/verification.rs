use reach_bnb::Status;
use reach_bounds::Encloser;
use reach_dynamics::{NonlinearLoop, UnrolledLoop};
use reach_polytope::ConvexSet;

use super::confirm::Confirmation;
use super::falsify::Progress;
use super::plan::Plan;
use super::stages::Stages;
use super::start::Start;
use super::tuning::ACCURACY;
use crate::AnalysisError;
use crate::error::limit_in_words;
use crate::monitor::Monitor;
use crate::safety::nonlinear_property::NonlinearProperty;
use crate::safety::property::require_any;
use crate::safety::report::{PropertyReport, SafetyReport, Verdict};
use crate::search::{
    Domain, Exclusion, Exclusions, Settings, Setup, Stats, Trouble, check_sizes, exclude, settings_methods,
};
use crate::system::Enclosing;

const DISTURBED: &str = "the bounds cover every signal of the disturbances, and do not exclude a violation even \
    from a single initial state, but none was found with disturbances that are held over each period";

/// Decides [`NonlinearProperty`]s of a nonlinear loop, at the samples or at every instant.
///
/// # Soundness
///
/// Given a sound encloser, `Safe` is proved for the exact solutions, over every initial state, every value of
/// the parameters, every sequence of noise, and every measurable signal of the disturbances. It also proves that
/// they all exist up to the horizon. `Unsafe` is proved by an enclosure of one trajectory.
#[derive(Debug)]
#[must_use]
pub struct NonlinearVerification<'a, E> {
    system: &'a NonlinearLoop,
    initial: ConvexSet,
    properties: Vec<NonlinearProperty>,
    encloser: E,
    settings: Settings<'a>,
}

impl<'a, E: Encloser<UnrolledLoop> + Default> NonlinearVerification<'a, E> {
    /// A verification with no properties yet, the default encloser of its type, and no limit on time. `initial`
    /// is a set of states; the parameters have their ranges in the plant.
    pub fn new(system: &'a NonlinearLoop, initial: impl Into<ConvexSet>) -> Self {
        Self {
            system,
            initial: initial.into(),
            properties: Vec::new(),
            encloser: E::default(),
            settings: Settings::default(),
        }
    }
}

impl<'a, E: Encloser<UnrolledLoop>> NonlinearVerification<'a, E> {
    /// Adds properties. Each gets a verdict of its own.
    pub fn properties(mut self, properties: impl IntoIterator<Item = impl Into<NonlinearProperty>>) -> Self {
        self.properties.extend(properties.into_iter().map(Into::into));
        self
    }

    /// Sets the encloser.
    pub fn encloser<F: Encloser<UnrolledLoop>>(self, encloser: F) -> NonlinearVerification<'a, F> {
        let Self { system, initial, properties, settings, .. } = self;
        NonlinearVerification { system, initial, properties, encloser, settings }
    }

    settings_methods!('a);

    /// Decides the properties over a horizon of `steps`.
    ///
    /// # Errors
    /// If there is no property, a set does not have the state's dimension, the initial set is empty in exact
    /// arithmetic, a condition reads what it may not, or a window is out of order, past the horizon, or in
    /// seconds for a map.
    pub fn run(&self, steps: usize) -> Result<SafetyReport<NonlinearProperty>, AnalysisError> {
        let Self { system, initial, properties, encloser, settings } = self;
        run((system, initial, steps), properties, encloser, settings)
    }
}

pub(in crate::safety) fn run(
    (system, initial, steps): (&NonlinearLoop, &ConvexSet, usize),
    properties: &[NonlinearProperty],
    encloser: &dyn Encloser<UnrolledLoop>,
    settings: &Settings,
) -> Result<SafetyReport<NonlinearProperty>, AnalysisError> {
    let monitor = &Monitor::start(settings.limits.clone());
    require_any(properties)?;
    check_sizes(initial, system.states(), steps)?;
    let start = &Start::new(initial, monitor)?;
    let plan = &Plan::new(system, properties, start, steps)?;
    let domain = &Domain::nonlinear(plan.unrolled.clone(), initial, Some(ACCURACY))?;
    let held = &Domain::nonlinear(plan.unrolled.clone().with_held_disturbances(), initial, Some(ACCURACY))?;
    let setup =
        Setup { settings, domain, bounders: &Enclosing { encloser, unrolled: domain.system().unrolled() } };
    let confirmation = Confirmation {
        properties,
        targets: &plan.targets,
        start,
        held,
        from_the_state: &plan.unrolled,
        encloser,
        monitor,
    };

    let stages = Stages::new(plan, setup, &confirmation);
    let limits = settings.limits.after(monitor.elapsed(), 0);
    let Exclusions { regions, nodes, restarts, trouble } = exclude(setup, &limits, &plan.regions, &stages)?;
    let limit = regions.iter().find_map(|exclusion| match *exclusion {
        Exclusion::Open(status) => limit_in_words(status).map(|_| status),
        _ => None,
    });
    let mut is_open =
        vec![regions.last() != Some(&Exclusion::Excluded) || trouble.is_some(); properties.len()];
    for (&target, &exclusion) in plan.target_of.iter().zip(&regions) {
        is_open[plan.targets[target].property] |= exclusion != Exclusion::Excluded;
    }
    let (progress, fault) = stages
        .conclude(|property| is_open[property] && limit.is_none(), trouble.as_ref().map(Trouble::input));

    let (fault, unbounded) = match trouble {
        Some(Trouble::Fault(run, _)) => (Some(run), None),
        unbounded => (fault, unbounded.map(|trouble| trouble.to_string())),
    };
    let trouble = fault.as_ref().map(ToString::to_string).or(unbounded);
    let report = |((property, progress), is_open): ((&NonlinearProperty, Progress), bool)| {
        let (verdict, reason) = match limit.or(monitor.interruption()) {
            _ if progress.counterexample.is_some() => (Verdict::Unsafe, None),
            _ if trouble.is_some() => (Verdict::Unknown(Status::Inconclusive), trouble.clone()),
            _ if !is_open => (Verdict::Safe, None),
            Some(limit) => (Verdict::Unknown(limit), None),
            None if domain.system().covers_all_signals() => {
                (Verdict::Unknown(Status::Inconclusive), Some(DISTURBED.into()))
            }
            None => (Verdict::Unknown(Status::PrecisionLimit), None),
        };
        PropertyReport {
            property: property.clone(),
            verdict,
            reason,
            counterexample: progress.counterexample,
            invariant: None,
        }
    };
    let properties = properties.iter().zip(progress).zip(is_open).map(report).collect();
    Ok(SafetyReport {
        properties,
        fault,
        stats: Stats::new(monitor.elapsed(), nodes).with_restarts(restarts),
    })
}
