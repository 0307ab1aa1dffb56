//! Where things are, and how the tasks run other programs.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use cargo_metadata::{Metadata, MetadataCommand, Package};

/// The top folder of the checkout.
pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is a folder of the workspace")
}

/// The folder that `REACH_CORPUS` names. A relative path starts at the root.
pub(crate) fn corpus() -> Result<PathBuf> {
    let folder = env::var_os("REACH_CORPUS").filter(|folder| !folder.is_empty());
    let folder = root().join(folder.context("REACH_CORPUS is not set; set it to the corpus's folder")?);
    ensure!(folder.is_dir(), "REACH_CORPUS names {}, which is not a folder", folder.display());
    Ok(folder)
}

/// The manifests of the workspace in `folder`.
pub(crate) fn metadata(folder: &Path) -> Result<Metadata> {
    Ok(MetadataCommand::new().current_dir(folder).no_deps().exec()?)
}

/// The crates that users can depend on.
pub(crate) fn published(metadata: &Metadata) -> impl Iterator<Item = &Package> {
    metadata.packages.iter().filter(|package| package.publish.as_ref().is_none_or(|to| !to.is_empty()))
}

/// The cargo that started this task, to be run in `folder`.
pub(crate) fn cargo(folder: &Path) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.current_dir(folder);
    command
}

/// Runs a command that must succeed, and returns its standard output. Its messages stay visible.
pub(crate) fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("cannot start {}", command.get_program().display()))?;
    ensure!(output.status.success(), "{command:?} failed with {}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

/// Fails with all of `faults`, if there are any.
pub(crate) fn require_none(faults: &[String]) -> Result<()> {
    ensure!(faults.is_empty(), "the check found:\n  {}", faults.join("\n  "));
    Ok(())
}
