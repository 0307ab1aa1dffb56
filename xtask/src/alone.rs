//! Checks each crate without the features that its neighbours would turn on for it.

use anyhow::Result;

use crate::workspace::{cargo, metadata, output, published, require_none, root};

pub(crate) fn run() -> Result<()> {
    let mut faults = Vec::new();
    for package in published(&metadata(root())?) {
        let mut choices = vec![String::new()];
        if let Some(defaults) = package.features.get("default").filter(|defaults| !defaults.is_empty()) {
            choices.push("--no-default-features".into());
            choices.extend(defaults.iter().map(|name| format!("--no-default-features --features {name}")));
        }
        for choice in choices {
            let arguments = format!("check --quiet --package {} {choice}", package.name);
            println!("cargo {arguments}");
            if output(cargo(root()).args(arguments.split_whitespace())).is_err() {
                faults.push(format!("cargo {} fails", arguments.trim_end()));
            }
        }
    }
    require_none(&faults)
}
