//! Chooses and runs the analysis that gives a problem's sets.

use reach_core::{
    Adaptive, Axes, Custom, Limits, Linearised, NonlinearReachability, Pca, Reachability, Refinement,
    Template, Tube,
};
use reach_formats::problem::{AnyProblem, TemplateKind, TemplateSettings};

use crate::error::StudyError;
use crate::options::{Options, Phase};

/// How the facets' normals are chosen.
pub(crate) enum Directions {
    Template(Box<dyn Template>),
    Refined(Refinement),
}

pub(crate) fn search(problem: &AnyProblem, options: &Options, limits: Limits) -> Result<Tube, StudyError> {
    let (directions, tolerance) = (directions(problem.template())?, problem.tolerance());
    // The two builders have the same methods, and no trait in common.
    macro_rules! run {
        ($analysis:expr) => {{
            let analysis = $analysis
                .tolerance(tolerance)
                .limits(limits)
                .observer(options.observing(Phase::Sets { tolerance }));
            match directions {
                Directions::Template(template) => analysis.template(template),
                Directions::Refined(refinement) => analysis.refined(refinement),
            }
            .run(problem.steps())?
        }};
    }
    let asks_for_instants =
        options.between || problem.properties().iter().any(|property| property.times().is_some());
    let looks_between = asks_for_instants && problem.system().sample_time().is_some();
    Ok(match problem.system().linear() {
        Some(system) if !looks_between => run!(Reachability::new(system, problem.initial())),
        _ => {
            let system = problem.to_nonlinear_loop()?;
            run!(NonlinearReachability::new(&system, problem.initial()))
        }
    })
}

pub(crate) fn directions(settings: &TemplateSettings) -> Result<Directions, StudyError> {
    Ok(Directions::Template(match (settings.kind(), settings.normals()) {
        (TemplateKind::Refined, _) => {
            let refinement =
                settings.max_facets().into_iter().fold(Refinement::default(), Refinement::max_facets);
            return Ok(Directions::Refined(refinement));
        }
        (TemplateKind::Adaptive, _) => {
            Box::new(settings.similarity().into_iter().fold(Adaptive::default(), Adaptive::similarity))
        }
        (TemplateKind::Box, _) => Box::new(Axes),
        (TemplateKind::Pca, _) => Box::new(Pca::default()),
        (TemplateKind::Linearised, _) => Box::new(Linearised::default()),
        (TemplateKind::Custom, Some(normals)) => Box::new(
            Custom::new(normals.to_owned())
                .map_err(|error| StudyError::Invalid(format!("template.normals: {error}")))?,
        ),
        (kind, _) => return Err(StudyError::Invalid(format!("this build has no {kind} template"))),
    }))
}
