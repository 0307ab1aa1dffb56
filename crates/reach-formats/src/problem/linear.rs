//! The problems that a [`ClosedLoop`] and its [`Property`]s state in full.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use reach_analysis::{NonlinearProperty, Property, PropertyKind};
use reach_network::ClosedLoop;
use reach_polytope::ConvexSet;

use super::any::AnyProblem;
use super::document::Entry;
use super::template::{TemplateKind, TemplateSettings};
use super::{keys, properties, reader};
use crate::FormatError;

/// A problem file with a linear plant, whose properties are polyhedra at the samples. [`AnyProblem`] reads
/// every problem.
///
/// The file and all that it names are read and checked against each other. Each number is the `f64` nearest
/// to the decimal in the file.
#[derive(Debug, Clone)]
pub struct Problem {
    any: AnyProblem,
    system: Arc<ClosedLoop>,
    properties: Vec<Property>,
}

impl Problem {
    /// Reads the problem file at `path`. The paths in it start from its folder.
    ///
    /// # Errors
    /// If a file is missing, malformed or past a limit, a key is unknown, or two shapes disagree.
    /// The error names the file, the line and the key. Equations, `conditions`, `times`, `[[visit]]` and
    /// windows that end at `inf` are refused, since this type has no place for them.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FormatError> {
        reader::with_document(path.as_ref(), |root| {
            if let Some(entry) = first_unfit_key(root) {
                return Err(entry.place(unfit()));
            }
            reader::problem(root, path.as_ref())?.try_into()
        })
    }

    /// The same problem over another horizon. Each property keeps the steps that the file gives it.
    ///
    /// # Errors
    /// If `steps` is not between 1 and 100,000.
    pub fn with_steps(self, steps: usize) -> Result<Self, FormatError> {
        Ok(Self { any: self.any.with_steps(steps)?, ..self })
    }

    /// The same problem with another tolerance.
    ///
    /// # Errors
    /// If `tolerance` is not positive and finite.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self, FormatError> {
        Ok(Self { any: self.any.with_tolerance(tolerance)?, ..self })
    }

    /// The same problem with another kind of template. The template's other settings are kept.
    ///
    /// # Errors
    /// If `kind` is [`TemplateKind::Custom`] and the file gives no normals.
    pub fn with_template(self, kind: TemplateKind) -> Result<Self, FormatError> {
        Ok(Self { any: self.any.with_template(kind)?, ..self })
    }

    /// The same problem with another [`TemplateSettings::max_facets`].
    ///
    /// # Errors
    /// If `facets` is not above the number of states.
    pub fn with_max_facets(self, facets: usize) -> Result<Self, FormatError> {
        Ok(Self { any: self.any.with_max_facets(facets)?, ..self })
    }

    /// The file's name, without its folder and extension.
    pub fn name(&self) -> &str {
        self.any.name()
    }

    /// The closed loop. A continuous-time plant is already sampled.
    pub fn system(&self) -> &ClosedLoop {
        &self.system
    }

    /// The time between two steps, if the file gives a continuous-time plant.
    ///
    /// Sets and verdicts speak of the samples only. Between two of them the state may be elsewhere.
    pub fn sample_time(&self) -> Option<f64> {
        self.any.system().sample_time()
    }

    /// The states at step 0.
    pub fn initial(&self) -> &ConvexSet {
        self.any.initial()
    }

    /// The horizon.
    pub fn steps(&self) -> usize {
        self.any.steps()
    }

    /// The most that a facet's offset may exceed the true extreme.
    pub fn tolerance(&self) -> f64 {
        self.any.tolerance()
    }

    /// How to choose the directions of the facets.
    pub fn template(&self) -> &TemplateSettings {
        self.any.template()
    }

    /// The `[[avoid]]` and `[[require]]` tables, in the order of the file.
    pub fn properties(&self) -> &[Property] {
        &self.properties
    }

    /// The name of each state: the file's, or else `x1`, `x2` and so on.
    pub fn state_names(&self) -> &[String] {
        self.any.state_names()
    }

    /// What had to be assumed about the controller, as sentences. [`notes`](Self::notes) has these too.
    pub fn assumptions(&self) -> &[String] {
        self.any.assumptions()
    }

    /// All that was assumed, skipped or left without effect while the files were read: the controller's
    /// [`assumptions`](Self::assumptions), a table's titles and labels, unused variables and idle keys.
    ///
    /// Each note starts with the key or file that it is about. Show them with any result, which rests on them.
    pub fn notes(&self) -> Vec<String> {
        self.any.notes()
    }

    /// Every file that was read, the problem file first.
    pub fn files(&self) -> &[PathBuf] {
        self.any.files()
    }
}

impl AsRef<AnyProblem> for Problem {
    fn as_ref(&self) -> &AnyProblem {
        &self.any
    }
}

impl From<Problem> for AnyProblem {
    fn from(problem: Problem) -> Self {
        problem.any
    }
}

impl TryFrom<AnyProblem> for Problem {
    type Error = FormatError;

    fn try_from(any: AnyProblem) -> Result<Self, FormatError> {
        let system = Arc::clone(any.system().shared_linear().ok_or_else(unfit)?);
        let properties = any
            .properties()
            .iter()
            .map(NonlinearProperty::to_linear)
            .collect::<Option<_>>()
            .ok_or_else(unfit)?;
        Ok(Self { any, system, properties })
    }
}

fn first_unfit_key<'a>(root: &Entry<'a>) -> Option<Entry<'a>> {
    let equations = root.get("plant").and_then(|plant| keys::EQUATIONS.iter().find_map(|key| plant.get(key)));
    equations.or_else(|| {
        properties::tables(root).into_iter().find_map(|(table, kind, _)| match kind {
            PropertyKind::Visit => Some(table),
            _ => table
                .get("conditions")
                .or_else(|| table.get("times"))
                .or_else(|| table.get("steps").filter(properties::is_endless)),
        })
    })
}

fn unfit() -> FormatError {
    FormatError::unsupported(
        "a `Problem` holds only a linear plant, with boxes and polytopes to avoid or require at the samples up to the horizon; \
         call `AnyProblem::read`, which reads every problem",
    )
}
