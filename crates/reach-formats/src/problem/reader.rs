//! From a file to its problem.

use std::path::Path;

use reach_models::reading::file::{self, MEBIBYTE};
use reach_models::reading::text;

use super::any::{AnyProblem, checked_steps, checked_tolerance};
use super::document::{Document, Entry};
use super::template::TemplateSettings;
use super::{controller, keys, linear_plant, nonlinear_plant, properties, sets};
use crate::FormatError;

const FORMAT: usize = 1;
const MAX_BYTES: u64 = 32 * MEBIBYTE;

impl AnyProblem {
    /// Reads the problem file at `path`, with all the files that it names. Their paths start from its folder.
    /// Each number is the `f64` nearest to the decimal in the file.
    ///
    /// # Errors
    /// If a file is missing, malformed or past a limit, a key or a name is unknown, or two shapes disagree.
    /// The error names the file, the line and the key, and in an expression the column.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FormatError> {
        with_document(path.as_ref(), |root| problem(root, path.as_ref()))
    }
}

/// Gives `read` the top level of the file, once the format and the keys of the tables are checked.
pub(super) fn with_document<T>(
    path: &Path,
    read: impl FnOnce(&Entry) -> Result<T, FormatError>,
) -> Result<T, FormatError> {
    let outcome = text::decode(&file::read(path, MAX_BYTES)?).and_then(|text| {
        let document = Document::parse(&text, path.parent().unwrap_or(Path::new("")))?;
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
        read(&root)
    });
    outcome.map_err(|error| error.in_file(path))
}

pub(super) fn problem(root: &Entry, path: &Path) -> Result<AnyProblem, FormatError> {
    let (steps, tolerance) = (root.require("steps")?, root.require("tolerance")?);
    let steps = checked_steps(steps.whole_number()?).map_err(|error| steps.place(error))?;
    let tolerance = checked_tolerance(tolerance.number()?).map_err(|error| tolerance.place(error))?;

    let model = controller::model(root)?;
    let is_nonlinear = has_equations(root)?;
    let system = if is_nonlinear {
        nonlinear_plant::system(root, &model)
    } else {
        linear_plant::system(root, &model)
    }?;
    let states = ("the plant", system.states(), "state");
    let mut problem = AnyProblem::new(system, sets::initial(root, states)?, steps, tolerance)?
        .with_name(path.file_stem().unwrap_or_default().to_string_lossy());
    if !is_nonlinear {
        problem = problem.with_state_names(linear_plant::state_names(root, states.1)?)?;
    }
    if let Some(table) = root.get("template") {
        problem.template = TemplateSettings::read(&table, states, problem.template.kind())?;
    }
    let properties = properties::read(root, &problem)?;
    problem.assumptions = model.assumptions().to_vec();
    problem.passed_over = root.notes_taken();
    problem.files = [&[path.to_owned()], &root.files_named()[..], &model.files()[1..]].concat();
    problem.with_properties(properties)
}

/// Whether the plant is given by equations, or else by matrices. Any key of the other kind is refused.
fn has_equations(root: &Entry) -> Result<bool, FormatError> {
    let plant = root.require("plant")?;
    let has_equations = keys::EQUATIONS.iter().any(|key| plant.get(key).is_some());
    let (foreign, fault) = if has_equations {
        (
            &keys::ONLY_LINEAR[..],
            "is for a linear plant, but this one has equations; write it into them, or into measurement.expressions",
        )
    } else {
        (
            &keys::ONLY_NONLINEAR[..],
            "needs a plant that is given by [plant.derivatives] or [plant.next], in place of `a` and `b`",
        )
    };
    match foreign.iter().find_map(|(table, key)| root.get(table)?.get(key)) {
        Some(entry) => Err(entry.fault(fault)),
        None => Ok(has_equations),
    }
}
