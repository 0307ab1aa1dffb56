//! Checks that each crate knows only the layers below it, and that algorithms do no I/O.
//!
//! Development dependencies are free, since users never build them.

mod sources;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use cargo_metadata::{Dependency, DependencyKind, Package};

use crate::workspace::{cargo, metadata, output, published, require_none, root};

/// Each crate, whether it holds algorithms, and what it may depend on; all without `reach-`.
const LAYERS: &[(&str, bool, &[&str])] = &[
    ("numeric", true, &[]),
    ("polytope", true, &["numeric"]),
    ("network", true, &["numeric"]),
    ("dynamics", true, &["numeric", "network"]),
    ("bnb", true, &[]),
    ("bounds", true, &["numeric", "polytope", "network"]),
    ("deeppoly", true, &["numeric", "polytope", "network", "bounds"]),
    ("flow", true, &["numeric", "bounds", "deeppoly", "dynamics"]),
    ("templates", true, &["numeric", "polytope", "network", "dynamics"]),
    ("analysis", true, &["numeric", "polytope", "network", "dynamics", "bnb", "bounds", "templates"]),
    ("core", true, ALGORITHMS),
    ("models", false, &["numeric", "network"]),
    ("formats", false, &["models", "polytope", "network", "dynamics", "bnb", "analysis"]),
    ("report", false, &["polytope", "dynamics"]),
    ("study", false, &["core", "formats", "report"]),
    ("cli", false, &["core", "formats", "study"]),
];
const ALGORITHMS: &[&str] = &[
    "numeric",
    "polytope",
    "network",
    "dynamics",
    "bnb",
    "bounds",
    "deeppoly",
    "flow",
    "templates",
    "analysis",
];

/// The outside crates that an algorithm may name. Listing these catches a parser that nobody foresaw.
const COMPUTING: &[&str] = &[
    "approx",
    "fastrand",
    "nalgebra",
    "ndarray",
    "ndarray-linalg",
    "num-bigint",
    "num-integer",
    "num-rational",
    "num-traits",
    "pulp",
    "rayon",
    "rustix",
    "serde",
    "thiserror",
];

/// What those must not bring along: a name, or the first word of one.
const INPUT_AND_OUTPUT: &str = "anstream clap console crossterm csv env_logger flate2 hdf5 image indicatif \
    miette nom plotters prost protobuf reqwest rten safetensors serde_json serde_yaml svg tempfile termcolor \
    tokio toml ureq winnow zip";

const FACADE: &str = "reach-core";
const FACADE_LINES: usize = 500;

pub(crate) fn run() -> Result<()> {
    require_none(&faults(root())?)?;
    println!("Every crate keeps to its layer.");
    Ok(())
}

fn faults(workspace: &Path) -> Result<Vec<String>> {
    let metadata = metadata(workspace)?;
    let is_member = |dependency: &Dependency| metadata.packages.iter().any(|p| p.name == dependency.name);
    let mut faults = Vec::new();
    for package in published(&metadata) {
        let name = package.name.as_str();
        let Some(&(_, is_algorithm, below)) = LAYERS.iter().find(|layer| short(name) == Some(layer.0)) else {
            faults.push(format!("{name} has no layer; give it one in {}", file!()));
            continue;
        };
        for dependency in package.dependencies.iter().filter(|d| d.kind != DependencyKind::Development) {
            let other = dependency.name.as_str();
            if is_member(dependency) {
                if !short(other).is_some_and(|other| below.contains(&other)) {
                    faults.push(format!("{name} depends on {other}, but its layer allows only {below:?}"));
                }
            } else if is_algorithm && !COMPUTING.contains(&other) {
                faults.push(format!(
                    "{name} depends on {other}; if that only computes, list it in {}",
                    file!()
                ));
            } else if is_algorithm && other == "serde" && !dependency.optional {
                faults.push(format!("{name} always depends on serde, which must be optional"));
            }
        }
        if is_algorithm {
            faults.extend(pulled_in(workspace, name)?.iter().map(|other| format!("{name} pulls in {other}")));
            faults.extend(source_faults(package)?);
        }
    }
    Ok(faults)
}

fn short(name: &str) -> Option<&str> {
    name.strip_prefix("reach-")
}

/// The I/O crates that end up in a user's program, whichever features they choose.
fn pulled_in(workspace: &Path, name: &str) -> Result<BTreeSet<String>> {
    let arguments = "tree --quiet --all-features --edges normal,no-proc-macro --prefix none --package";
    let tree = output(cargo(workspace).args(arguments.split(' ')).arg(name))?;
    let does_io = |name: &&str| {
        let mut rests = INPUT_AND_OUTPUT.split_whitespace().filter_map(|word| name.strip_prefix(word));
        rests.any(|rest| rest.is_empty() || rest.starts_with(['-', '_']))
    };
    Ok(tree.lines().filter_map(|line| line.split(' ').next()).filter(does_io).map(String::from).collect())
}

fn source_faults(package: &Package) -> Result<Vec<String>> {
    let (mut faults, mut lines) = (Vec::new(), 0);
    for (path, text) in sources::read(package.manifest_path.with_file_name("src").as_std_path())? {
        lines += text.lines().count();
        for (line, item) in sources::input_and_output(&text)? {
            faults.push(format!("{} uses {item} at {}:{line}", package.name, path.display()));
        }
    }
    if package.name == FACADE && lines > FACADE_LINES {
        faults.push(format!("{FACADE} has {lines} lines, but a facade needs at most {FACADE_LINES}"));
    }
    Ok(faults)
}
