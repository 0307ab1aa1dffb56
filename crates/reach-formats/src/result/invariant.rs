//! The records of the sets on which proofs for all time rest.

use reach_analysis::{NonlinearProperty, SafetyReport};
use serde::{Deserialize, Serialize};

/// The set `normals x <= offsets`, every state of which is back in it after `period` steps.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Invariant {
    /// The normal of each half-space.
    pub normals: Vec<Vec<f64>>,
    /// The offset of each half-space.
    pub offsets: Vec<f64>,
    /// The steps from one return to the next.
    pub period: usize,
    /// A step at which every trajectory is in the set.
    pub entry: usize,
    /// From any state of the set, the properties hold from this step on.
    pub delay: usize,
    /// The names of the properties that it proves. For a visit, it proves that one trajectory never makes it.
    pub properties: Vec<String>,
}

/// The invariants of `report`, each once.
pub(super) fn records(report: &SafetyReport<NonlinearProperty>) -> Vec<Invariant> {
    let mut found: Vec<(_, Vec<String>)> = Vec::new();
    for entry in report.properties() {
        let Some(invariant) = entry.invariant() else { continue };
        let (key, name) = ((invariant, entry.verdict()), entry.property().name().to_owned());
        match found.iter_mut().find(|(known, _)| *known == key) {
            Some((_, names)) => names.push(name),
            None => found.push((key, vec![name])),
        }
    }
    let records = found.into_iter().map(|((invariant, _), properties)| Invariant {
        normals: invariant.set().normals().outer_iter().map(|normal| normal.to_vec()).collect(),
        offsets: invariant.set().offsets().to_vec(),
        period: invariant.period(),
        entry: invariant.entry(),
        delay: invariant.delay(),
        properties,
    });
    records.collect()
}
