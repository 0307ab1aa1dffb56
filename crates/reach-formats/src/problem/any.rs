//! A problem of any kind, from a file or built in memory.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use ndarray::Array2;
use reach_analysis::NonlinearProperty;
use reach_dynamics::NonlinearLoop;
use reach_models::reading::words::count;
use reach_polytope::ConvexSet;

use super::system::System;
use super::template::{TemplateKind, TemplateSettings};
use crate::FormatError;
use crate::names::default_state_names;

const MAX_STEPS: usize = 100_000;

/// A closed loop of any kind, with its initial set, its horizon and its properties.
///
/// [`read`](Self::read) gives the one in a file, and [`new`](Self::new) starts one in memory.
#[derive(Debug, Clone)]
pub struct AnyProblem {
    name: String,
    system: System,
    initial: ConvexSet,
    steps: usize,
    tolerance: f64,
    properties: Vec<NonlinearProperty>,
    state_names: Vec<String>,
    pub(super) template: TemplateSettings,
    pub(super) assumptions: Vec<String>,
    /// What was passed over in the problem file and its matrix files.
    pub(super) passed_over: Vec<String>,
    pub(super) files: Vec<PathBuf>,
}

/// When a property applies.
#[derive(Debug, Clone, PartialEq)]
pub enum When {
    /// At these samples, and not between them.
    Samples(RangeInclusive<usize>),
    /// At every instant of this stretch, in seconds.
    Instants(RangeInclusive<f64>),
}

impl AnyProblem {
    /// A problem named `problem`, with no properties. Its template is `pca` for a nonlinear plant, and
    /// otherwise `adaptive`.
    ///
    /// # Errors
    /// If `initial` does not have the state's size, or as [`with_steps`](Self::with_steps) and
    /// [`with_tolerance`](Self::with_tolerance).
    pub fn new(
        system: impl Into<System>,
        initial: impl Into<ConvexSet>,
        steps: usize,
        tolerance: f64,
    ) -> Result<Self, FormatError> {
        let (system, initial): (System, ConvexSet) = (system.into(), initial.into());
        if initial.dim() != system.states() {
            let (found, states) = (initial.dim(), count(system.states(), "state"));
            return Err(FormatError::invalid(format!(
                "the initial set has dimension {found}, but the plant has {states}"
            )));
        }
        let own_names = system.nonlinear().map(|system| system.plant().state_names().to_vec());
        Ok(Self {
            name: "problem".into(),
            state_names: own_names.unwrap_or_else(|| default_state_names(system.states())),
            template: TemplateSettings::default_for(system.nonlinear().is_some()),
            system,
            initial,
            steps: checked_steps(steps)?,
            tolerance: checked_tolerance(tolerance)?,
            properties: Vec::new(),
            assumptions: Vec::new(),
            passed_over: Vec::new(),
            files: Vec::new(),
        })
    }

    /// The same problem under another name, which titles its pictures.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The same problem with these names for a linear plant's states. Conditions read them.
    ///
    /// # Errors
    /// If there is not one distinct name for each state, or the plant has equations, which name its states.
    pub fn with_state_names(
        self,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self, FormatError> {
        let state_names: Vec<String> = names.into_iter().map(Into::into).collect();
        if self.system.nonlinear().is_some() && state_names != self.state_names {
            return Err(FormatError::invalid("a plant with equations has named its states already"));
        }
        if state_names.len() != self.system.states()
            || first_repeated(state_names.iter().map(String::as_str)).is_some()
        {
            let wanted = count(self.system.states(), "distinct name");
            return Err(FormatError::invalid(format!("the states need {wanted}, but got {state_names:?}")));
        }
        Ok(Self { state_names, ..self })
    }

    /// The same problem with these properties in place of its own.
    ///
    /// # Errors
    /// If two have one name.
    pub fn with_properties(
        self,
        properties: impl IntoIterator<Item = impl Into<NonlinearProperty>>,
    ) -> Result<Self, FormatError> {
        let properties: Vec<NonlinearProperty> = properties.into_iter().map(Into::into).collect();
        if let Some(name) = first_repeated(properties.iter().map(NonlinearProperty::name)) {
            return Err(FormatError::invalid(format!(
                "two properties are named {name:?}; give each its own name"
            )));
        }
        Ok(Self { properties, ..self })
    }

    /// The same problem over another horizon. Each property keeps its own window.
    ///
    /// # Errors
    /// If `steps` is not between 1 and 100,000.
    pub fn with_steps(self, steps: usize) -> Result<Self, FormatError> {
        Ok(Self { steps: checked_steps(steps)?, ..self })
    }

    /// The same problem with another tolerance.
    ///
    /// # Errors
    /// If `tolerance` is not positive and finite.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self, FormatError> {
        Ok(Self { tolerance: checked_tolerance(tolerance)?, ..self })
    }

    /// The same problem with another kind of template. The template's other settings are kept.
    ///
    /// # Errors
    /// If `kind` is [`TemplateKind::Custom`] and the file gives no normals.
    pub fn with_template(self, kind: TemplateKind) -> Result<Self, FormatError> {
        Ok(Self { template: self.template.with_kind(kind)?, ..self })
    }

    /// The same problem with another [`TemplateSettings::max_facets`].
    ///
    /// # Errors
    /// If `facets` is not above the number of states.
    pub fn with_max_facets(self, facets: usize) -> Result<Self, FormatError> {
        Ok(Self { template: self.template.with_max_facets(facets, self.system.states())?, ..self })
    }

    /// The same problem with another [`TemplateSettings::similarity`].
    ///
    /// # Errors
    /// If `cosine` is not above 0 and at most 1.
    pub fn with_similarity(self, cosine: f64) -> Result<Self, FormatError> {
        Ok(Self { template: self.template.with_similarity(cosine)?, ..self })
    }

    /// The same problem with the [custom](TemplateKind::Custom) template of these directions, one in each row.
    ///
    /// # Errors
    /// If a row does not have the state's size, is zero, or is not finite.
    pub fn with_normals(self, normals: Array2<f64>) -> Result<Self, FormatError> {
        Ok(Self { template: self.template.with_normals(normals, self.system.states())?, ..self })
    }

    /// The file's name, without its folder and extension, or the name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The closed loop.
    pub fn system(&self) -> &System {
        &self.system
    }

    /// The closed loop as expressions in the [states' names](Self::state_names). A continuous-time linear
    /// plant becomes its differential equation.
    ///
    /// # Errors
    /// As [`NonlinearLoop::from_linear_named`].
    pub fn to_nonlinear_loop(&self) -> Result<NonlinearLoop, FormatError> {
        self.system.to_expressions(&self.state_names)
    }

    /// The states at step 0.
    pub fn initial(&self) -> &ConvexSet {
        &self.initial
    }

    /// The horizon.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The most that a facet's offset may exceed the true extreme.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// How to choose the directions of the facets.
    pub fn template(&self) -> &TemplateSettings {
        &self.template
    }

    /// Whether the plant is continuous in time, and the horizon lasts at least `seconds`, up to rounding.
    pub fn reaches(&self, seconds: f64) -> bool {
        self.system.sample_time().is_some_and(|period| periods_in(seconds, period) <= self.steps as f64)
    }

    /// The `[[avoid]]`, `[[require]]` and `[[visit]]` tables, in the order of the file.
    pub fn properties(&self) -> &[NonlinearProperty] {
        &self.properties
    }

    /// When `property` applies. Without a window of its own it lasts from the start to the horizon: at every
    /// instant if the plant is given by derivatives, and otherwise at the samples.
    pub fn when(&self, property: &NonlinearProperty) -> When {
        self.when_within(property, self.steps)
    }

    /// The name of each state: the file's, or else `x1`, `x2` and so on.
    pub fn state_names(&self) -> &[String] {
        &self.state_names
    }

    /// What had to be assumed about the controller, as sentences. [`notes`](Self::notes) has these too.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// All that was assumed, skipped or left without effect while the files were read: the controller's
    /// [`assumptions`](Self::assumptions), a table's titles and labels, unused variables and idle keys.
    ///
    /// Each note starts with the key or file that it is about. Show them with any result, which rests on them.
    pub fn notes(&self) -> Vec<String> {
        let controller = self.assumptions.iter().map(|text| format!("controller: {text}"));
        controller.chain(self.passed_over.iter().cloned()).chain(self.template.idle_keys()).collect()
    }

    /// Every file that was read, the problem file first. A problem built in memory has none.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    pub(crate) fn when_within(&self, property: &NonlinearProperty, horizon: usize) -> When {
        match (property.steps(), property.times(), self.system.nonlinear().and(self.system.sample_time())) {
            (_, Some(times), _) => When::Instants(times),
            (Some(steps), ..) => When::Samples(steps),
            (.., Some(period)) => When::Instants(0.0..=horizon as f64 * period),
            _ => When::Samples(0..=horizon),
        }
    }
}

/// `seconds / period`, or the whole number that this misses only by rounding, as 2.1 / 0.7 misses 3.
pub fn periods_in(seconds: f64, period: f64) -> f64 {
    let periods = seconds / period;
    // Each of the two decimals and their quotient is rounded by at most half an epsilon.
    if (periods - periods.round()).abs() <= 2.0 * f64::EPSILON * periods { periods.round() } else { periods }
}

fn first_repeated<'a>(mut names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let mut seen = HashSet::new();
    names.find(|&name| !seen.insert(name))
}

pub(crate) fn checked_steps(steps: usize) -> Result<usize, FormatError> {
    match steps {
        0 => Err(FormatError::invalid("steps is 0, but must be at least 1")),
        1..=MAX_STEPS => Ok(steps),
        _ => Err(FormatError::too_large(format!("steps is past the limit of {MAX_STEPS}"))),
    }
}

pub(super) fn checked_tolerance(tolerance: f64) -> Result<f64, FormatError> {
    if tolerance > 0.0 && tolerance.is_finite() {
        return Ok(tolerance);
    }
    Err(FormatError::invalid(format!("tolerance is {tolerance}, but must be positive and finite")))
}
