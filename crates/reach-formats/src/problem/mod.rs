//! The problem file: a closed loop, its initial set, its horizon and its properties, in TOML.

mod arrays;
mod document;
mod keys;
mod notes;
mod sets;
mod system;
mod template;

use std::path::{Path, PathBuf};

use reach_analysis::Property;
use reach_network::ClosedLoop;
use reach_polytope::ConvexSet;

use self::document::Document;
pub use self::template::{TemplateKind, TemplateSettings};
use crate::FormatError;
use reach_models::reading::file::{self, MEBIBYTE};
use reach_models::reading::text;

const FORMAT: usize = 1;
const MAX_BYTES: u64 = 32 * MEBIBYTE;
const MAX_STEPS: usize = 100_000;

/// A problem file with all the files that it names, read and checked against each other.
///
/// Each number is the `f64` nearest to the decimal in the file.
#[derive(Debug, Clone)]
pub struct Problem {
    name: String,
    system: ClosedLoop,
    sample_time: Option<f64>,
    initial: ConvexSet,
    steps: usize,
    tolerance: f64,
    template: TemplateSettings,
    properties: Vec<Property>,
    state_names: Vec<String>,
    assumptions: Vec<String>,
    /// What was passed over in the problem file and its matrix files.
    passed_over: Vec<String>,
    files: Vec<PathBuf>,
}

impl Problem {
    /// Reads the problem file at `path`. The paths in it start from its folder.
    ///
    /// # Errors
    /// If a file is missing, malformed or past a limit, a key is unknown, or two shapes disagree.
    /// The error names the file, the line and the key.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FormatError> {
        let path = path.as_ref();
        let text = text::decode(&file::read(path, MAX_BYTES)?);
        text.and_then(|text| Self::parse(&text, path)).map_err(|error| error.in_file(path))
    }

    /// The same problem over another horizon. Each property keeps the steps that the file gives it.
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

    /// The file's name, without its folder and extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The closed loop. A continuous-time plant is already sampled.
    pub fn system(&self) -> &ClosedLoop {
        &self.system
    }

    /// The time between two steps, if the file gives a continuous-time plant.
    ///
    /// Sets and verdicts speak of the samples only. Between two of them the state may be elsewhere.
    pub fn sample_time(&self) -> Option<f64> {
        self.sample_time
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

    /// The `[[avoid]]` and `[[require]]` tables, in the order of the file.
    pub fn properties(&self) -> &[Property] {
        &self.properties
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

    /// Every file that was read, the problem file first.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    fn parse(text: &str, path: &Path) -> Result<Self, FormatError> {
        let document = Document::parse(text, path.parent().unwrap_or(Path::new("")))?;
        // A newer format has keys that are unknown here, so its number is the better complaint.
        if let Some(entry) = document.root().get("format")
            && entry.whole_number()? != FORMAT
        {
            return Err(entry.place(FormatError::unknown_format(entry.number()?, FORMAT)));
        }
        let root = document.root().table(keys::TOP)?;
        // A key in the wrong table is better reported as such than as missing from the right one.
        for (name, known) in keys::TABLES {
            root.optional(name, |entry| entry.table(known))?;
        }
        let (steps, tolerance) = (root.require("steps")?, root.require("tolerance")?);
        let steps = checked_steps(steps.whole_number()?).map_err(|error| steps.place(error))?;
        let tolerance = checked_tolerance(tolerance.number()?).map_err(|error| tolerance.place(error))?;

        let model = system::model(&root)?;
        let system = system::closed_loop(&root, model.network().clone())?;
        let states = ("the plant", system.states(), "state");
        Ok(Self {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            initial: sets::initial(&root, states)?,
            template: root
                .optional("template", |entry| TemplateSettings::read(&entry, states))?
                .unwrap_or_default(),
            properties: sets::properties(&root, states, steps)?,
            sample_time: root.require("plant")?.optional("sample_time", |entry| entry.number())?,
            state_names: system::state_names(&root, system.states())?,
            assumptions: model.assumptions().to_vec(),
            passed_over: document.notes(),
            files: [&[path.to_owned()], &document.files()[..], &model.files()[1..]].concat(),
            system,
            steps,
            tolerance,
        })
    }
}

pub(crate) fn checked_steps(steps: usize) -> Result<usize, FormatError> {
    match steps {
        0 => Err(FormatError::invalid("steps is 0, but must be at least 1")),
        1..=MAX_STEPS => Ok(steps),
        _ => Err(FormatError::too_large(format!("steps is past the limit of {MAX_STEPS}"))),
    }
}

fn checked_tolerance(tolerance: f64) -> Result<f64, FormatError> {
    if tolerance > 0.0 && tolerance.is_finite() {
        return Ok(tolerance);
    }
    Err(FormatError::invalid(format!("tolerance is {tolerance}, but must be positive and finite")))
}
