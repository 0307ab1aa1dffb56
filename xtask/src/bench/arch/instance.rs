//! The instances, and what the corpus says of each.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

/// A row of `verdicts.csv`.
#[derive(Debug, Deserialize)]
pub(super) struct Instance {
    pub(super) problem: PathBuf,
    /// `safe`, `likely-safe` or `unsafe`.
    pub(super) verdict: String,
}

/// The instances in `folder` that have these names, or all if there are no names.
pub(super) fn select(folder: &Path, names: &[String]) -> Result<Vec<Instance>> {
    let list = folder.join("verdicts.csv");
    let read = || csv::Reader::from_path(&list)?.deserialize().collect::<csv::Result<Vec<Instance>>>();
    let mut instances = read().with_context(|| format!("cannot read {}", list.display()))?;
    ensure!(!instances.is_empty(), "{} lists no instance", list.display());
    let known: Vec<_> = instances.iter().map(Instance::name).collect();
    for name in names {
        ensure!(known.contains(name), "there is no instance {name}; there are {}", known.join(", "));
    }
    instances.retain(|instance| names.is_empty() || names.contains(&instance.name()));
    for instance in &mut instances {
        instance.problem = folder.join(&instance.problem);
    }
    Ok(instances)
}

impl Instance {
    pub(super) fn name(&self) -> String {
        self.problem.file_stem().unwrap_or_default().to_string_lossy().into()
    }

    pub(super) fn contradicts(&self, verdict: &str) -> bool {
        verdict != "unknown" && verdict != self.verdict.trim_start_matches("likely-")
    }

    /// The states' extents at the last step, as simulation found them.
    pub(super) fn reference_widths(&self) -> Result<Vec<f64>> {
        #[derive(Deserialize)]
        struct Reference {
            widths: Vec<f64>,
        }
        let file = self.problem.with_file_name(format!("reference/{}.json", self.name()));
        let read = || anyhow::Ok(serde_json::from_slice::<Reference>(&fs::read(&file)?)?.widths);
        read().with_context(|| format!("cannot read {}", file.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_opposite_verdict_is_a_contradiction() {
        let contradictions = |expected: &str| {
            let instance = Instance { problem: PathBuf::new(), verdict: expected.into() };
            ["safe", "unsafe", "unknown"].map(|verdict| instance.contradicts(verdict))
        };
        assert_eq!(contradictions("safe"), [false, true, false]);
        assert_eq!(contradictions("likely-safe"), [false, true, false]);
        assert_eq!(contradictions("unsafe"), [true, false, false]);
    }
}
