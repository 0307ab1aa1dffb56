//! `reach demo`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use reach_formats::Destination;
use reach_study::Options;

use super::problem::Job;
use crate::arguments::AnalysisOptions;
use crate::console;
use crate::demos::Demo;
use crate::exit::Exit;

pub(super) fn run(demo: Demo, folder: &Path, mut options: AnalysisOptions) -> Result<Exit> {
    let (name, problem, controller) = demo.files();
    let path = |extension| folder.join(name).with_extension(extension);
    fs::create_dir_all(folder).with_context(|| format!("cannot create the folder {}", folder.display()))?;
    provide(&path("safetensors"), controller)?;
    provide(&path("toml"), problem)?;
    let report = options.report.get_or_insert_with(|| path("html")).clone();

    let exit = Job::prepare(&path("toml"), &options, Options::default())?.run_and_verify()?;
    console::tell(format_args!("\nOpen {} to see the sets.", report.display()));
    console::tell(format_args!(
        "Edit {}, and pass it to `reach run` or `reach verify`.",
        path("toml").display()
    ));
    Ok(exit)
}

/// Writes a file unless one is there, since that may hold someone's edits.
fn provide(path: &Path, content: &[u8]) -> Result<()> {
    if !path.exists() {
        Destination::new(path)?.write(|writer| writer.write_all(content))?;
    } else if fs::read(path).is_ok_and(|found| found != content) {
        console::note(format_args!(
            "{} differs from the built-in file and is kept; delete it to start over",
            path.display()
        ));
    }
    Ok(())
}
