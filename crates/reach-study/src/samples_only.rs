//! The claims that say nothing of a continuous-time plant between its samples.

use std::fmt;

use reach_core::{NonlinearProperty, PropertyKind, SafetyReport, Tube, Verdict};
use reach_formats::problem::{AnyProblem, When};

/// The parts of an answer that hold at the samples of a continuous-time plant, and were not checked between
/// them. It prints as two sentences.
#[derive(Debug, Clone, PartialEq)]
pub struct SamplesOnly {
    sample_time: f64,
    includes_sets: bool,
    properties: Vec<String>,
    includes_every_safe_property: bool,
}

impl SamplesOnly {
    /// The time between two samples.
    pub fn sample_time(&self) -> f64 {
        self.sample_time
    }

    /// Whether the sets are among those parts.
    pub fn includes_sets(&self) -> bool {
        self.includes_sets
    }

    /// The names of the safe properties that are among them.
    pub fn properties(&self) -> &[String] {
        &self.properties
    }

    pub(crate) fn of(
        problem: &AnyProblem,
        tube: Option<&Tube>,
        report: Option<&SafetyReport<NonlinearProperty>>,
    ) -> Option<Self> {
        let sample_time = problem.system().sample_time()?;
        let includes_sets = tube.is_some_and(|tube| tube.steps().iter().any(|step| step.between().is_none()));
        let entries = report.into_iter().flat_map(SafetyReport::properties);
        let safe = entries.filter(|entry| entry.verdict() == Verdict::Safe).map(|entry| entry.property());
        let (sampled, others): (Vec<_>, Vec<_>) =
            safe.partition(|property| skips_instants(problem, property));
        let properties: Vec<_> = sampled.iter().map(|property| property.name().to_owned()).collect();
        (includes_sets || !properties.is_empty()).then_some(Self {
            sample_time,
            includes_sets,
            properties,
            includes_every_safe_property: others.is_empty(),
        })
    }
}

/// Whether a safe `property` could be taken to say more than was checked.
fn skips_instants(problem: &AnyProblem, property: &NonlinearProperty) -> bool {
    match problem.when(property) {
        // A visit at a sample is a visit.
        _ if property.kind() == PropertyKind::Visit => false,
        // Equations are followed all the way to a lone sample, which a sampled matrix jumps to.
        When::Samples(steps) => steps.start() < steps.end() || problem.system().linear().is_some(),
        When::Instants(_) => false,
    }
}

impl fmt::Display for SamplesOnly {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let safe = match self.includes_every_safe_property {
            true => "`safe`".to_owned(),
            false => format!("`safe` for `{}`", self.properties.join("`, `")),
        };
        match (self.includes_sets, self.properties.is_empty()) {
            (true, true) => f.write_str("The sets hold"),
            (true, false) => write!(f, "The sets and {safe} hold"),
            (false, _) => write!(f, "{safe} holds"),
        }?;
        write!(
            f,
            " at the samples only (sample_time = {}). Nothing was checked between them.",
            self.sample_time
        )
    }
}
