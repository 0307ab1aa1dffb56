//! What the measurements need of a result file, read as any other program would read it.

use serde::de::Error;
use serde::{Deserialize, Deserializer};

#[derive(Debug, Deserialize)]
pub(super) struct ResultFile {
    pub(super) status: String,
    /// None after `reach run`.
    pub(super) verdict: Option<String>,
    pub(super) steps: Vec<Step>,
    pub(super) stats: Stats,
}

#[derive(Debug, Deserialize)]
pub(super) struct Step {
    facets: Vec<Facet>,
}

#[derive(Debug, Deserialize)]
pub(super) struct Facet {
    pub(super) normal: Vec<f64>,
    #[serde(deserialize_with = "number_or_infinity")]
    pub(super) offset: f64,
    #[serde(deserialize_with = "number_or_infinity")]
    pub(super) attained: f64,
}

#[derive(Debug, Deserialize)]
pub(super) struct Stats {
    pub(super) solve_seconds: f64,
    pub(super) nodes: u64,
}

impl ResultFile {
    pub(super) fn converged(&self) -> bool {
        self.status == "converged"
    }

    /// Whether the question was answered: by a verdict if it asked for one, or else by sets that converged.
    pub(super) fn finished(&self) -> bool {
        self.verdict.as_ref().map_or_else(|| self.converged(), |verdict| verdict != "unknown")
    }

    pub(super) fn facets(&self) -> impl Iterator<Item = &Facet> {
        self.steps.iter().flat_map(|step| &step.facets)
    }

    /// The most that an offset exceeds its witness.
    pub(super) fn gap(&self) -> f64 {
        self.facets().map(|facet| facet.offset - facet.attained).fold(0.0, f64::max)
    }

    /// The verdict, or else the status, with the widest gap if the run stopped early.
    pub(super) fn outcome(&self) -> String {
        match &self.verdict {
            Some(verdict) if self.finished() => verdict.clone(),
            Some(verdict) => format!("{verdict}, {}", self.status),
            None if self.converged() => self.status.clone(),
            None => format!("{}, gap {:.2e}", self.status, self.gap()),
        }
    }

    /// The last set's extent along an axis, if it has a facet on each side.
    pub(super) fn final_width(&self, axis: usize) -> Option<f64> {
        let facets = &self.steps.last()?.facets;
        // Normals have unit length, so one with an entry of 1 is an axis.
        let offset = |sign| facets.iter().find(|facet| facet.normal.get(axis) == Some(&sign));
        Some(offset(1.0)?.offset + offset(-1.0)?.offset)
    }
}

fn number_or_infinity<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Written {
        Number(f64),
        Text(String),
    }
    match Written::deserialize(deserializer)? {
        Written::Number(number) => Ok(number),
        Written::Text(text) => text.parse().map_err(D::Error::custom),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn stopped(verdict: Option<&str>) -> ResultFile {
        let facet =
            |normal: [f64; 3], offset: Value| json!({"normal": normal, "offset": offset, "attained": 0});
        let facets = [
            facet([1.0, 0.0, 0.0], json!(3)),
            facet([-1.0, 0.0, 0.0], json!(-0.5)),
            facet([0.0, 1.0, 0.0], json!("inf")),
            facet([0.0, -1.0, 0.0], json!(1)),
            facet([0.0, 0.0, 1.0], json!(1)),
        ];
        let (steps, stats) =
            (json!([{"facets": []}, {"facets": facets}]), json!({"solve_seconds": 1, "nodes": 1}));
        let file = json!({"status": "time-limit", "verdict": verdict, "steps": steps, "stats": stats});
        serde_json::from_value(file).unwrap()
    }

    #[test]
    fn a_width_needs_both_facets_and_may_be_infinite() {
        assert_eq!(
            [0, 1, 2].map(|axis| stopped(None).final_width(axis)),
            [Some(2.5), Some(f64::INFINITY), None]
        );
    }

    #[test]
    fn a_verdict_is_finished_even_if_its_sets_are_not() {
        let results = [Some("unsafe"), Some("unknown"), None].map(stopped);
        assert_eq!(results.each_ref().map(ResultFile::finished), [true, false, false]);
        assert_eq!(
            results.map(|result| result.outcome()),
            ["unsafe", "unknown, time-limit", "time-limit, gap inf"]
        );
    }
}
