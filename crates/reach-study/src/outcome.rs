//! What a study found.

use std::path::Path;
use std::sync::Arc;

use reach_core::{NonlinearProperty, SafetyReport, Tube, Verdict};
use reach_formats::Destination;
use reach_formats::problem::AnyProblem;
use reach_formats::result::ResultWriter;
use reach_report::Scene;

use crate::error::StudyError;
use crate::notes::Note;
use crate::samples_only::SamplesOnly;
use crate::scene::scene_of;

/// The sets of a problem, its verdicts or both, with what they rest on.
#[derive(Debug, Clone)]
pub struct Outcome {
    pub(crate) problem: Arc<AnyProblem>,
    pub(crate) findings: Findings,
    pub(crate) notes: Vec<Note>,
}

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "a study makes only one")]
pub(crate) enum Findings {
    Sets(Tube),
    Verdicts(SafetyReport<NonlinearProperty>, Option<Tube>),
}

impl Outcome {
    /// The problem, with the options' values in place of its own.
    pub fn problem(&self) -> &AnyProblem {
        &self.problem
    }

    /// The sets, if they were computed.
    pub fn tube(&self) -> Option<&Tube> {
        match &self.findings {
            Findings::Sets(tube) => Some(tube),
            Findings::Verdicts(_, tube) => tube.as_ref(),
        }
    }

    /// The verdict on each property in the problem's order, if they were checked. Each property is as it was
    /// checked: cut to the horizon, and a polyhedron if a linear plant's conditions are exactly one.
    pub fn report(&self) -> Option<&SafetyReport<NonlinearProperty>> {
        match &self.findings {
            Findings::Sets(_) => None,
            Findings::Verdicts(report, _) => Some(report),
        }
    }

    /// The verdict on all properties together, if they were checked.
    pub fn verdict(&self) -> Option<Verdict> {
        self.report().map(SafetyReport::verdict)
    }

    /// What the answer rests on or leaves out, in the order in which it came up.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The parts of the answer that say nothing of the time between the samples, if there are any.
    pub fn samples_only(&self) -> Option<SamplesOnly> {
        SamplesOnly::of(&self.problem, self.tube(), self.report())
    }

    /// The result file, ready to be written. It converts into a [`ResultFile`](reach_formats::result::ResultFile).
    /// Each call simulates the trajectories for its pictures.
    pub fn result(&self) -> ResultWriter<'_> {
        match &self.findings {
            Findings::Sets(tube) => ResultWriter::sets_of(&self.problem, tube),
            Findings::Verdicts(report, tube) => {
                ResultWriter::verdicts_of(&self.problem, report, tube.as_ref())
            }
        }
    }

    /// Writes the result file, whole or not at all.
    ///
    /// # Errors
    /// If the file cannot be written, or would be too large to read.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), StudyError> {
        Ok(Destination::new(path)?.write(|writer| self.result().write_to(writer))?)
    }

    /// What to draw: [`Scene::html`] gives the report, and [`Scene::svg`] a figure.
    ///
    /// # Errors
    /// As [`scene_of`].
    pub fn scene(&self) -> Result<Scene, StudyError> {
        scene_of(&self.result())
    }
}
