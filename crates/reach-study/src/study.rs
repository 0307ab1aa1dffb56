//! The searches of one problem, in the order in which a caller asks for them.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use reach_core::{Limits, NonlinearProperty, SafetyReport, Status, Tube};
use reach_formats::problem::AnyProblem;

use crate::error::StudyError;
use crate::notes::Note;
use crate::options::Options;
use crate::outcome::{Findings, Outcome};
use crate::{sets, verdicts, windows};

/// The sets of the problem file at `path`, as `reach run` computes them.
///
/// # Errors
/// As [`Study::read`] and [`Study::sets`].
pub fn run(path: impl AsRef<Path>, options: &Options) -> Result<Outcome, StudyError> {
    Study::read(path, options)?.sets()
}

/// The verdicts on the problem file at `path` and the sets to draw them with, as `reach verify --report`
/// computes them. [`Study::verdicts`] leaves the sets out.
///
/// # Errors
/// As [`Study::read`] and [`Study::verdicts`].
pub fn verify(path: impl AsRef<Path>, options: &Options) -> Result<Outcome, StudyError> {
    Study::read(path, options)?.verdicts_and_sets()
}

/// A problem whose options have been checked. The time limit counts from when it is made.
#[derive(Debug, Clone)]
pub struct Study {
    problem: Arc<AnyProblem>,
    /// The horizon before an option replaced it.
    own_steps: usize,
    options: Options,
    start: Instant,
}

impl Study {
    /// The study of the problem file at `path`. Reading it counts towards the time limit.
    ///
    /// # Errors
    /// As [`AnyProblem::read`] and [`Study::new`].
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self, StudyError> {
        let start = Instant::now();
        Ok(Self { start, ..Self::new(AnyProblem::read(path)?, options)? })
    }

    /// The study of `problem`.
    ///
    /// # Errors
    /// If an option is out of range, or does not fit the problem.
    pub fn new(problem: impl Into<AnyProblem>, options: &Options) -> Result<Self, StudyError> {
        let problem: AnyProblem = problem.into();
        let own_steps = problem.steps();
        Ok(Self {
            problem: options.apply(problem)?.into(),
            own_steps,
            options: options.clone(),
            start: Instant::now(),
        })
    }

    /// The problem, with the options' values in place of its own.
    pub fn problem(&self) -> &AnyProblem {
        &self.problem
    }

    /// The limits, with the time that is left now.
    pub fn limits(&self) -> Limits {
        self.options.limits.after(self.start.elapsed(), 0)
    }

    /// Computes the sets. The properties are not checked.
    ///
    /// # Errors
    /// If a linear loop's bounds overflow, or a trajectory is not defined up to the horizon or is
    /// [too stiff](StudyError::is_stopped_early) to follow.
    pub fn sets(&self) -> Result<Outcome, StudyError> {
        let mut notes = self.input_notes();
        let tube = self.search_sets(self.limits(), &mut notes)?;
        Ok(self.outcome(Findings::Sets(tube), notes))
    }

    /// Decides the properties. That often takes far less work than the sets do.
    ///
    /// # Errors
    /// If there is no property, or one does not fit the plant or the horizon.
    pub fn verdicts(&self) -> Result<Outcome, StudyError> {
        let mut notes = self.input_notes();
        let report = self.search_verdicts(&mut notes)?;
        Ok(self.outcome(Findings::Verdicts(report, None), notes))
    }

    /// Decides the properties, and then [adds the sets](Self::add_sets).
    ///
    /// # Errors
    /// As [`verdicts`](Self::verdicts).
    pub fn verdicts_and_sets(&self) -> Result<Outcome, StudyError> {
        self.verdicts().map(|outcome| self.add_sets(outcome))
    }

    /// Adds the sets to this study's verdicts, within [`Options::time_for_sets`]. If they cannot be computed,
    /// the verdicts stand, and a note says why. An outcome that has sets is given back as it is.
    #[must_use]
    pub fn add_sets(&self, mut outcome: Outcome) -> Outcome {
        let Findings::Verdicts(_, sets @ None) = &mut outcome.findings else { return outcome };
        let (limits, most) = (self.limits(), self.options.time_for_sets);
        let time = limits.time_limit().map_or(most, |left| left.min(most));
        match self.search_sets(limits.time(time), &mut outcome.notes) {
            Ok(tube) => {
                outcome.notes.extend(
                    (tube.status() == Status::TimeLimit).then(|| Note::SetsOutOfTime { gap: tube.gap() }),
                );
                *sets = Some(tube);
            }
            Err(error) => outcome.notes.push(Note::SetsLeftOut(error.to_string())),
        }
        outcome
    }

    /// Adds the verdicts to this study's sets. An outcome that has verdicts is given back as it is.
    ///
    /// # Errors
    /// As [`verdicts`](Self::verdicts).
    pub fn add_verdicts(&self, mut outcome: Outcome) -> Result<Outcome, StudyError> {
        if let Findings::Sets(tube) = outcome.findings {
            outcome.findings = Findings::Verdicts(self.search_verdicts(&mut outcome.notes)?, Some(tube));
        }
        Ok(outcome)
    }

    fn search_sets(&self, limits: Limits, notes: &mut Vec<Note>) -> Result<Tube, StudyError> {
        let tube = sets::search(&self.problem, &self.options, limits)?;
        if self.options.between && self.problem.system().sample_time().is_none() {
            notes.push(Note::NothingBetweenSamples);
        }
        let asked = self.problem.template().kind();
        if tube.template() != Some(&asked.to_string()) {
            notes.push(Note::TemplateReplaced(asked));
        }
        notes.extend(tube.unbounded_steps().first().map(|step| Note::UnboundedFrom(step.index())));
        notes.extend(Note::of_witnesses(tube.inadmissible_witnesses()));
        Ok(tube)
    }

    fn search_verdicts(&self, notes: &mut Vec<Note>) -> Result<SafetyReport<NonlinearProperty>, StudyError> {
        let properties = windows::within_horizon(&self.problem, self.own_steps, notes)?;
        let report = verdicts::search(&self.problem, properties, &self.options, self.limits())?;
        if let Some(found) = report.counterexample() {
            notes.extend(Note::of_counterexample(found.is_rounded(), found.witness().is_admissible()));
        }
        Ok(report)
    }

    fn input_notes(&self) -> Vec<Note> {
        self.problem.notes().into_iter().map(Note::Input).collect()
    }

    fn outcome(&self, findings: Findings, notes: Vec<Note>) -> Outcome {
        Outcome { problem: Arc::clone(&self.problem), findings, notes }
    }
}
