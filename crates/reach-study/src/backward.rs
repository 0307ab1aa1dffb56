//! Chooses and runs the analysis that finds which initial states violate a property.

use std::path::Path;
use std::sync::Arc;

use reach_core::{
    Backward, BackwardSets, Limits, NonlinearBackward, NonlinearLoop, NonlinearProperty, Property, Region,
};
use reach_formats::Destination;
use reach_formats::problem::{AnyProblem, TemplateKind};
use reach_formats::result::ResultFile;
use reach_report::Scene;

use crate::error::StudyError;
use crate::notes::Note;
use crate::options::{Options, Phase};
use crate::samples_only::SamplesOnly;
use crate::scene::scene_of_saved;
use crate::sets::{Directions, directions};
use crate::verdicts::polyhedron;

/// Which states of a problem's initial set violate a property, with what that rests on.
#[derive(Debug, Clone)]
pub struct BackwardOutcome {
    pub(crate) problem: Arc<AnyProblem>,
    /// As they were checked: cut to the horizon.
    pub(crate) properties: Vec<NonlinearProperty>,
    pub(crate) sets: BackwardSets,
    pub(crate) notes: Vec<Note>,
}

impl BackwardOutcome {
    /// The problem, with the options' values in place of its own.
    pub fn problem(&self) -> &AnyProblem {
        &self.problem
    }

    /// The map, the unsafe share and the steps' sets.
    pub fn sets(&self) -> &BackwardSets {
        &self.sets
    }

    /// What the answer rests on or leaves out, in the order in which it came up.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The properties for which the safe states were not checked between the samples, if there are any.
    pub fn samples_only(&self) -> Option<SamplesOnly> {
        SamplesOnly::of_map(&self.problem, &self.properties)
    }

    /// The result file.
    pub fn result(&self) -> ResultFile {
        ResultFile::from_backward(&self.problem, &self.properties, &self.sets)
    }

    /// Writes the result file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), StudyError> {
        Ok(Destination::new(path)?.write(|writer| self.result().write_to(writer))?)
    }

    /// What to draw: [`Scene::html`] gives the report, and [`Scene::svg`] a figure of the map.
    ///
    /// # Errors
    /// As [`scene_of_saved`].
    pub fn scene(&self) -> Result<Scene, StudyError> {
        scene_of_saved(&self.result())
    }
}

/// A linear plant gets the linear analysis, which is faster, if that can state all the `properties`.
pub(crate) fn search(
    problem: &AnyProblem,
    properties: &[NonlinearProperty],
    options: &Options,
    limits: Limits,
) -> Result<BackwardSets, StudyError> {
    if properties.is_empty() {
        return Err(StudyError::Invalid(
            "no state can be unsafe without a property; add an [[avoid]], a [[require]] or a [[visit]] table"
                .into(),
        ));
    }
    let directions = directions(problem.template())?;
    // The two builders have the same methods, and no trait in common.
    macro_rules! run {
        ($analysis:expr) => {{
            let analysis = $analysis
                .tolerance(problem.tolerance())
                .limits(limits)
                .observer(options.observing(Phase::Backward));
            let analysis =
                options.share_gap.into_iter().fold(analysis, |analysis, gap| analysis.share_gap(gap));
            match (problem.template().kind(), directions) {
                (TemplateKind::Adaptive | TemplateKind::Linearised, _) => analysis,
                (TemplateKind::Pca, _) => analysis.principal_axes(),
                (_, Directions::Template(template)) => analysis.template(template),
                (_, Directions::Refined(refinement)) => analysis.refined(refinement),
            }
            .run(problem.steps())?
        }};
    }
    if let Some(system) = problem.system().linear()
        && let Some(all) = properties.iter().map(NonlinearProperty::to_linear).collect::<Option<Vec<_>>>()
    {
        return Ok(run!(Backward::new(system, problem.initial()).properties(all)));
    }
    let expressions = problem.to_nonlinear_loop()?;
    if let Some(system) = problem.system().linear()
        && let Some(all) =
            properties.iter().map(|property| as_linear(property, &expressions)).collect::<Option<Vec<_>>>()
    {
        return Ok(run!(Backward::new(system, problem.initial()).properties(all)));
    }
    Ok(run!(NonlinearBackward::new(&expressions, problem.initial()).properties(properties.iter().cloned())))
}

fn as_linear(property: &NonlinearProperty, system: &NonlinearLoop) -> Option<Property> {
    match property.region() {
        Region::Conditions(conditions) => {
            property.clone().with_region(polyhedron(conditions, system)?).to_linear()
        }
        _ => property.to_linear(),
    }
}
