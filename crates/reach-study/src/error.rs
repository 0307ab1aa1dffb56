//! Why a study gave no answer.

use reach_core::AnalysisError;
use reach_formats::FormatError;
use reach_formats::problem::TemplateKind;

/// Why a study gave no answer. A search that stops early is no error: its outcome has a status.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum StudyError {
    /// A file could not be read or written.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// An option does not fit the problem.
    #[error("{name}: {cause}")]
    Option {
        /// The name of its method in [`Options`](crate::Options).
        name: &'static str,
        /// What is wrong with its value.
        cause: String,
    },
    /// [`Options::max_facets`](crate::Options::max_facets) is given for this other template than the refined one.
    #[error("max_facets needs the refined template, but the template is {0}")]
    MaxFacetsWithoutRefined(TemplateKind),
    /// The problem does not allow what was asked. The message says why.
    #[error("{0}")]
    Invalid(String),
    /// The analysis refused the problem, or found no sets.
    #[error(transparent)]
    Analysis(#[from] AnalysisError),
    /// A result cannot be drawn. The message names the part at fault.
    #[error("{0}")]
    Scene(String),
}

impl StudyError {
    /// Whether the analysis gave up on a problem that may have nothing wrong with it.
    pub fn is_stopped_early(&self) -> bool {
        match self {
            Self::Analysis(AnalysisError::Fault(run)) => run.is_stiff(),
            _ => false,
        }
    }

    /// Blames `part` of a result for a cause.
    pub(crate) fn in_scene<E: std::fmt::Display>(part: impl std::fmt::Display) -> impl FnOnce(E) -> Self {
        move |cause| Self::Scene(format!("{part}: {cause}"))
    }
}
