//! A result that is written straight from the engine's sets.

use std::io::{self, Write};

use reach_analysis::{Facet, NonlinearProperty, SafetyReport, Tube};
use reach_models::reading::file::MEBIBYTE;
use serde::ser::{Error, SerializeSeq};
use serde::{Serialize, Serializer};

use super::disk::invalid_data;
use super::file::{MAX_BYTES, ResultFile};
use super::json::{self, WithSteps};
use super::record;
use super::sets::Step;
use crate::FormatError;
use crate::problem::{AnyProblem, Problem};

/// The shortest text of a number in a list: `0.0,`.
const LEAST_BYTES_PER_NUMBER: u64 = 4;

/// Writes the same text as the [`ResultFile`] that it converts into, but holds the facets of only one step
/// at a time.
///
/// Prefer it on a long horizon with noise. Each facet's record has the noise of every step so far, so all of
/// them together grow with the square of the horizon.
#[derive(Debug, Clone)]
pub struct ResultWriter<'a> {
    summary: ResultFile,
    tube: Option<&'a Tube>,
}

impl<'a> ResultWriter<'a> {
    /// As [`ResultFile::from_sets`].
    pub fn from_sets(problem: &Problem, tube: &'a Tube) -> Self {
        Self::sets_of(problem.as_ref(), tube)
    }

    /// As [`ResultFile::from_verdicts`].
    pub fn from_verdicts(problem: &Problem, report: &SafetyReport, tube: Option<&'a Tube>) -> Self {
        Self::verdicts_of(problem.as_ref(), &report.clone().into(), tube)
    }

    /// As [`from_sets`](Self::from_sets), for a problem of any kind.
    pub fn sets_of(problem: &AnyProblem, tube: &'a Tube) -> Self {
        Self { summary: record::of_sets(problem, tube), tube: Some(tube) }
    }

    /// As [`from_verdicts`](Self::from_verdicts), for a problem of any kind.
    pub fn verdicts_of(
        problem: &AnyProblem,
        report: &SafetyReport<NonlinearProperty>,
        tube: Option<&'a Tube>,
    ) -> Self {
        Self { summary: record::of_verdicts(problem, report, tube), tube }
    }

    /// The result without its steps' facets and the sets between them, which are those of the [tube](Self::tube).
    pub fn summary(&self) -> &ResultFile {
        &self.summary
    }

    /// The sets, if they were computed.
    pub fn tube(&self) -> Option<&'a Tube> {
        self.tube
    }

    /// Writes the JSON, with one facet on each line.
    ///
    /// # Errors
    /// As [`ResultFile::write_to`]. A result that is sure to be too large to read is refused before anything
    /// is written.
    pub fn write_to(&self, writer: impl Write) -> io::Result<()> {
        self.summary.check().and_then(|()| self.check_size()).map_err(invalid_data)?;
        json::write(&WithSteps(&self.summary, Steps(self)), writer)
    }

    fn steps(&self) -> impl Iterator<Item = Step> {
        let sets = self.tube.into_iter().flat_map(record::bounds);
        self.summary.steps.iter().zip(sets).map(|(step, (facets, between))| Step {
            facets: record::facets(facets),
            between: between.map(|offsets| record::between(facets, offsets)),
            ..step.clone()
        })
    }

    fn check_size(&self) -> Result<(), FormatError> {
        let steps = || self.tube.into_iter().flat_map(record::bounds).map(|(facets, _)| facets);
        let Some(first) = steps().flatten().next().map(Facet::to_witness) else { return Ok(()) };
        let noise: usize = first
            .process_noise()
            .into_iter()
            .chain(first.sensor_noise())
            .chain(first.disturbances())
            .map(|rows| rows.ncols())
            .sum();
        let per_facet = |step: usize| (2 * first.state().len() + step * noise) as u64;
        let numbers: u64 = steps().zip(1..).map(|(facets, step)| facets.len() as u64 * per_facet(step)).sum();
        let bytes = numbers * LEAST_BYTES_PER_NUMBER;
        if bytes <= MAX_BYTES {
            return Ok(());
        }
        let cause =
            if noise > 0 { ", since each facet's witness has the noise of every step so far" } else { "" };
        Err(FormatError::invalid(format!(
            "the result would take over {} MiB{cause}, but one can be read only up to {} MiB; \
             use fewer steps or facets, or ask for a report or a figure alone",
            bytes / MEBIBYTE,
            MAX_BYTES / MEBIBYTE
        )))
    }
}

impl ResultFile {
    /// The record of the sets that were computed for `problem`, with the tolerance, the template and the
    /// horizon of `tube`. [`ResultWriter`] writes the same with less memory.
    ///
    /// # Panics
    /// May panic if `tube` belongs to another problem.
    pub fn from_sets(problem: &Problem, tube: &Tube) -> Self {
        ResultWriter::from_sets(problem, tube).into()
    }

    /// The record of the verdicts on `problem`, with its sets if they were computed too.
    ///
    /// # Panics
    /// May panic if `tube` belongs to another problem.
    pub fn from_verdicts(problem: &Problem, report: &SafetyReport, tube: Option<&Tube>) -> Self {
        ResultWriter::from_verdicts(problem, report, tube).into()
    }
}

impl From<ResultWriter<'_>> for ResultFile {
    fn from(writer: ResultWriter) -> Self {
        Self { steps: writer.steps().collect(), ..writer.summary }
    }
}

/// Each step's record, made as it is written.
struct Steps<'a>(&'a ResultWriter<'a>);

impl Serialize for Steps<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let summary = &self.0.summary;
        let mut list = serializer.serialize_seq(Some(summary.steps.len()))?;
        for (i, step) in self.0.steps().enumerate() {
            step.check(i, summary.state_names.len()).map_err(S::Error::custom)?;
            list.serialize_element(&step)?;
        }
        list.end()
    }
}
