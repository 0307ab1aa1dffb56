use ndarray::{Array2, ArrayView2, s};
use reach_polytope::ConvexSet;

use crate::{Figure, Region, ReportError, Step, Verdict, page, plot};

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
    pub(crate) trajectories: Vec<Array2<f64>>,
    pub(crate) regions: Vec<Region>,
    pub(crate) counterexample: Option<Counterexample>,
    horizon: usize,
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
            trajectories: Vec::new(),
            regions: Vec::new(),
            counterexample: None,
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

    /// The time between two steps of a continuous-time plant. The report and the figure then say that
    /// nothing was examined between the samples.
    #[must_use]
    pub fn sample_time(self, sample_time: f64) -> Self {
        Self { sample_time: Some(sample_time), ..self }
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

    /// Adds sampled trajectories, each with a row for each step from 0. One that overflows is drawn
    /// as far as it is finite.
    #[must_use]
    pub fn trajectories(mut self, trajectories: impl IntoIterator<Item = Array2<f64>>) -> Self {
        self.trajectories.extend(trajectories.into_iter().map(finite_start));
        self
    }

    /// Adds obstacles and goals.
    #[must_use]
    pub fn regions(mut self, regions: impl IntoIterator<Item = Region>) -> Self {
        self.regions.extend(regions);
        self
    }

    /// The trajectory that breaks `property` at `step`, with a row for each step from 0.
    #[must_use]
    pub fn counterexample(self, property: impl Into<String>, step: usize, states: Array2<f64>) -> Self {
        let counterexample = Counterexample { property: property.into(), step, states: finite_start(states) };
        Self { counterexample: Some(counterexample), ..self }
    }

    /// The report, as one page that works offline.
    ///
    /// # Errors
    /// If a part has another number of states than the initial set, the counterexample has no finite
    /// state at its step, or a set's bounds overflow.
    pub fn html(&self) -> Result<String, ReportError> {
        self.check()?;
        page::render(self)
    }

    /// The scene projected on two states, counted from 0, as a figure to which more can be added.
    /// If the two are the same, the figure shows that state over time.
    ///
    /// # Errors
    /// As [`Scene::html`], or if there is no such state.
    pub fn figure(&self, horizontal: usize, vertical: usize) -> Result<Figure, ReportError> {
        self.check()?;
        let (chosen, states) = (horizontal.max(vertical), self.initial.dim());
        if chosen >= states {
            let last = states - 1;
            return Err(ReportError::Shape(format!("there is no state {chosen}; choose from 0 to {last}")));
        }
        let figure = if horizontal == vertical {
            plot::over_time(self, vertical)?
        } else {
            plot::plane(self, [horizontal, vertical])?
        };
        let caveat = |time| format!("Sampled every {time:?}; not examined between the samples");
        Ok(self.sample_time.map(caveat).into_iter().fold(figure, Figure::title))
    }

    /// [`Scene::figure`] as an SVG file.
    ///
    /// # Errors
    /// As [`Scene::figure`] and [`Figure::svg`].
    pub fn svg(&self, horizontal: usize, vertical: usize) -> Result<String, ReportError> {
        self.figure(horizontal, vertical)?.svg()
    }

    pub(crate) fn last_step(&self) -> usize {
        let ends = self.paths().map(|states| states.nrows().saturating_sub(1));
        ends.fold(self.horizon.max(self.steps.len()), usize::max)
    }

    /// The trajectories and the counterexample.
    pub(crate) fn paths(&self) -> impl Iterator<Item = ArrayView2<'_, f64>> {
        let counterexample = self.counterexample.iter().map(|counterexample| &counterexample.states);
        self.trajectories.iter().chain(counterexample).map(|states| states.view())
    }

    /// The least and the greatest value of each of `states` in each set, from step 0.
    pub(crate) fn ranges(&self, states: &[usize]) -> Result<Vec<Vec<[f64; 2]>>, ReportError> {
        let bounds = self.initial.bounding_box()?;
        let first = states.iter().map(|&state| [bounds.lower()[state], bounds.upper()[state]]).collect();
        let later = self.steps.iter().map(|step| step.polytope.quick_ranges(states));
        Ok(std::iter::once(Ok(first)).chain(later).collect::<Result<_, _>>()?)
    }

    /// How far from zero a region is followed along the states that a picture hides. It is far beyond
    /// anything in the scene, yet near enough that rounding spares the states that are shown.
    pub(crate) fn far(&self, ranges: &[Vec<[f64; 2]>]) -> f64 {
        let bounds = ranges.iter().flatten().flatten();
        let size = bounds.chain(self.paths().flatten()).fold(0.0, |size, value| value.abs().max(size));
        if size > 0.0 { (1e3 * size).min(1e300) } else { 1e3 }
    }

    fn check(&self) -> Result<(), ReportError> {
        let states = self.initial.dim();
        let require = |what: &str, found: usize| {
            let mismatch = || format!("{what} has {found} states, but the initial set has {states}");
            if found == states { Ok(()) } else { Err(ReportError::Shape(mismatch())) }
        };
        require("the list of names", self.state_names.len())?;
        for (index, step) in (1..).zip(&self.steps) {
            require(&format!("the polytope of step {index}"), step.polytope.dim())?;
            require(&format!("an inner point of step {index}"), step.inner_points.ncols())?;
        }
        for region in &self.regions {
            require(&format!("the region `{}`", region.name), region.set.dim())?;
        }
        self.paths().try_for_each(|path| require("a trajectory", path.ncols()))?;
        match &self.counterexample {
            Some(Counterexample { step, states, .. }) if *step >= states.nrows() => {
                Err(ReportError::Shape(format!(
                    "the counterexample needs a state for each step from 0 to {step}, but has {} finite ones",
                    states.nrows()
                )))
            }
            _ => Ok(()),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Counterexample {
    pub(crate) property: String,
    pub(crate) step: usize,
    pub(crate) states: Array2<f64>,
}

fn finite_start(states: Array2<f64>) -> Array2<f64> {
    let rows = states.outer_iter().take_while(|state| state.iter().all(|value| value.is_finite())).count();
    states.slice_move(s![..rows, ..])
}
