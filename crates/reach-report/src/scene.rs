use ndarray::{Array1, Array2, s};
use reach_polytope::ConvexSet;

use crate::counterexample::{Counterexample, Motion};
use crate::{Invariant, Map, Region, Step, Verdict};

/// Everything that a report shows. Only the title and the initial set are required.
#[derive(Debug, Clone, PartialEq)]
pub struct Scene {
    pub(crate) title: String,
    pub(crate) initial: ConvexSet,
    pub(crate) state_names: Vec<String>,
    pub(crate) status: Option<String>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) sample_time: Option<f64>,
    pub(crate) notes: Vec<String>,
    pub(crate) facts: Vec<(String, String)>,
    pub(crate) verdict: Option<Verdict>,
    pub(crate) steps: Vec<Step>,
    pub(crate) map: Option<Map>,
    pub(crate) trajectories: Vec<Array2<f64>>,
    pub(crate) regions: Vec<Region>,
    pub(crate) counterexample: Option<Counterexample>,
    pub(crate) invariants: Vec<Invariant>,
    pub(crate) motion: Motion,
    pub(crate) map_period: f64,
    pub(crate) horizon: usize,
}

impl Scene {
    /// A scene whose states, named `x1`, `x2` and so on, start in `initial`.
    pub fn new(title: impl Into<String>, initial: impl Into<ConvexSet>) -> Self {
        let initial = initial.into();
        Self {
            title: title.into(),
            state_names: (1..=initial.dim()).map(|state| format!("x{state}")).collect(),
            initial,
            status: None,
            tolerance: None,
            sample_time: None,
            notes: Vec::new(),
            facts: Vec::new(),
            verdict: None,
            steps: Vec::new(),
            map: None,
            trajectories: Vec::new(),
            regions: Vec::new(),
            counterexample: None,
            invariants: Vec::new(),
            motion: Motion::default(),
            map_period: 1.0,
            horizon: 0,
        }
    }

    /// One name for each state.
    #[must_use]
    pub fn state_names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { state_names: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// How the search ended: `converged`, or else the limit that stopped it, such as `time-limit`.
    #[must_use]
    pub fn status(self, status: impl Into<String>) -> Self {
        Self { status: Some(status.into()), ..self }
    }

    /// The gap that the search aimed for.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The time between two steps of a continuous-time plant. The report and the figure then say what
    /// was not examined between the samples. If the scene has a set between samples, a window in seconds or
    /// a counterexample's curve, its time axis is in seconds.
    #[must_use]
    pub fn sample_time(self, sample_time: f64) -> Self {
        Self { sample_time: Some(sample_time), ..self }
    }

    /// By how much the `t` of a region's [`Conditions`](crate::Conditions) grows at each step of a discrete-time
    /// plant. By default it is 1.
    #[must_use]
    pub fn map_period(self, map_period: f64) -> Self {
        Self { map_period, ..self }
    }

    /// Adds a sentence to those that explain the verdict in the report, such as a caveat on its evidence.
    #[must_use]
    pub fn note(mut self, sentence: impl Into<String>) -> Self {
        self.notes.push(sentence.into());
        self
    }

    /// Adds a labelled value, such as the search's time, to those below the verdict.
    #[must_use]
    pub fn fact(mut self, label: impl Into<String>, value: impl ToString) -> Self {
        self.facts.push((label.into(), value.to_string()));
        self
    }

    /// The verdict on all properties together.
    #[must_use]
    pub fn verdict(self, verdict: Verdict) -> Self {
        Self { verdict: Some(verdict), ..self }
    }

    /// The last step. It is raised to the last one that has a set or a trajectory's state.
    #[must_use]
    pub fn horizon(self, horizon: usize) -> Self {
        Self { horizon, ..self }
    }

    /// Adds steps in order. The first is step 1.
    #[must_use]
    pub fn steps(mut self, steps: impl IntoIterator<Item = Step>) -> Self {
        self.steps.extend(steps);
        self
    }

    /// The map of the initial set. The report and the figure then show that, in place of the sets and the
    /// trajectories.
    #[must_use]
    pub fn map(self, map: Map) -> Self {
        Self { map: Some(map), ..self }
    }

    /// Adds sampled trajectories, each with a row for each step from 0. One that overflows is drawn
    /// as far as it is finite.
    #[must_use]
    pub fn trajectories(mut self, trajectories: impl IntoIterator<Item = Array2<f64>>) -> Self {
        self.trajectories.extend(trajectories.into_iter().map(finite_start));
        self
    }

    /// Adds obstacles, goals and places to visit.
    #[must_use]
    pub fn regions(mut self, regions: impl IntoIterator<Item = Region>) -> Self {
        self.regions.extend(regions);
        self
    }

    /// Adds a set on which a verdict for all time rests. The pictures draw it, and the report gives the argument.
    #[must_use]
    pub fn invariant(mut self, invariant: Invariant) -> Self {
        self.invariants.push(invariant);
        self
    }

    /// The trajectory that breaks `property` at `step`, with a row for each step from 0.
    #[must_use]
    pub fn counterexample(self, property: impl Into<String>, step: usize, states: Array2<f64>) -> Self {
        let counterexample = Counterexample { property: property.into(), step, states: finite_start(states) };
        Self { counterexample: Some(counterexample), ..self }
    }

    /// The [counterexample](Self::counterexample)'s path between the samples: times in seconds, in order, and a row
    /// of `states` for each. The scene needs a [sample time](Self::sample_time).
    #[must_use]
    pub fn counterexample_curve(mut self, times: Array1<f64>, states: Array2<f64>) -> Self {
        self.motion.curve = Some((times, states));
        self
    }

    /// The instant of the violation, in seconds, which the [curve](Self::counterexample_curve) must reach. By
    /// default the violation is at the counterexample's step.
    #[must_use]
    pub fn counterexample_time(mut self, time: f64) -> Self {
        self.motion.time = Some(time);
        self
    }
}

fn finite_start(states: Array2<f64>) -> Array2<f64> {
    let rows = states.outer_iter().take_while(|state| state.iter().all(|value| value.is_finite())).count();
    states.slice_move(s![..rows, ..])
}
