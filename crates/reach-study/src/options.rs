//! What a study may change in its problem, and what it may use.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use reach_core::{Limits, Progress};
use reach_formats::FormatError;
use reach_formats::problem::{AnyProblem, TemplateKind};

use crate::error::StudyError;

/// How long the sets that follow a verdict are searched for, by default.
const TIME_FOR_SETS: Duration = Duration::from_secs(2);

/// The options of a [`Study`](crate::Study). By default: the problem's own values, and the default [`Limits`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Options {
    steps: Option<usize>,
    tolerance: Option<f64>,
    template: Option<TemplateKind>,
    max_facets: Option<usize>,
    pub(crate) share_gap: Option<f64>,
    pub(crate) between: bool,
    pub(crate) limits: Limits,
    pub(crate) time_for_sets: Duration,
    observer: Option<Observer>,
}

/// The search that a [`Progress`] is about.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Phase {
    /// The search for the sets.
    Sets {
        /// The gap at which it ends.
        tolerance: f64,
    },
    /// A search for verdicts.
    Verdicts,
    /// The search for the initial states that violate a property.
    Backward,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            steps: None,
            tolerance: None,
            template: None,
            max_facets: None,
            share_gap: None,
            between: false,
            limits: Limits::default(),
            time_for_sets: TIME_FOR_SETS,
            observer: None,
        }
    }
}

impl Options {
    /// Replaces the horizon. A window to avoid or require is cut to it, with a note. One that starts after it
    /// is an error, and so is a visit's that ends after it. An endless window stays as it is.
    pub fn steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Replaces the tolerance of the sets.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Replaces the kind of template.
    pub fn template(self, kind: TemplateKind) -> Self {
        Self { template: Some(kind), ..self }
    }

    /// Replaces the most facets in a step of the refined template.
    pub fn max_facets(self, facets: usize) -> Self {
        Self { max_facets: Some(facets), ..self }
    }

    /// Sets the width of the bounds on the unsafe share, over the upper one, at which a backward search
    /// converges; by default 0.01.
    pub fn share_gap(self, share_gap: f64) -> Self {
        Self { share_gap: Some(share_gap), ..self }
    }

    /// Encloses a continuous-time linear plant between its samples too. That is always done for a plant
    /// that is given by derivatives, and for a problem with a window of `times`.
    pub fn between(self, enabled: bool) -> Self {
        Self { between: enabled, ..self }
    }

    /// Sets the limits. The time counts from the start of the study, and its searches share it. The sets
    /// and the verdicts may each use the nodes and the memory.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Sets how long the sets that follow a verdict are searched for; by default 2 s.
    pub fn time_for_sets(self, time: Duration) -> Self {
        Self { time_for_sets: time, ..self }
    }

    /// Calls `observer` on the calling thread as each search goes on.
    pub fn observer(self, observer: impl Fn(Phase, &Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Observer(Arc::new(observer))), ..self }
    }

    /// The observer, as a search in `phase` calls it.
    pub(crate) fn observing(&self, phase: Phase) -> impl Fn(&Progress) + Copy + Send + Sync {
        move |progress| self.observer.iter().for_each(|observer| observer.0(phase, progress))
    }

    /// `problem`, with these values in place of its own.
    pub(crate) fn apply(&self, mut problem: AnyProblem) -> Result<AnyProblem, StudyError> {
        let blame = |name| move |cause: FormatError| StudyError::Option { name, cause: cause.to_string() };
        if let Some(gap) = self.share_gap.filter(|&gap| !(gap > 0.0 && gap <= 1.0)) {
            let cause = format!("the share gap is {gap}, but it must be above 0 and at most 1");
            return Err(StudyError::Option { name: "share_gap", cause });
        }
        if let Some(kind) = self.template {
            problem = problem.with_template(kind).map_err(blame("template"))?;
        }
        if let Some(steps) = self.steps {
            problem = problem.with_steps(steps).map_err(blame("steps"))?;
        }
        if let Some(tolerance) = self.tolerance {
            problem = problem.with_tolerance(tolerance).map_err(blame("tolerance"))?;
        }
        match (self.max_facets, problem.template().kind()) {
            (None, _) => Ok(problem),
            (Some(facets), TemplateKind::Refined) => {
                problem.with_max_facets(facets).map_err(blame("max_facets"))
            }
            (Some(_), kind) => Err(StudyError::MaxFacetsWithoutRefined(kind)),
        }
    }
}

type Observe = dyn Fn(Phase, &Progress) + Send + Sync;

#[derive(Clone)]
struct Observer(Arc<Observe>);

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Observer")
    }
}
