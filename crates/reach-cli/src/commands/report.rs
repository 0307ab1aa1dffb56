//! `reach report`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use reach_formats::result::ResultFile;

use crate::arguments::PlotOptions;
use crate::console;
use crate::outputs::Outputs;

pub(super) fn draw(path: &Path, page: Option<PathBuf>, plot: &PlotOptions) -> Result<()> {
    let result = ResultFile::read(path)?;
    let default = (page.is_none() && plot.plot.is_none()).then(|| path.with_extension("html"));
    let page = page.as_deref().or(default.as_deref());
    let outputs = Outputs::prepare(None, page, plot, &result.state_names, &[path.to_owned()])?;
    outputs.write(&result).with_context(|| path.display().to_string())?;
    if let Some(page) = default {
        console::tell(format_args!("wrote {}", page.display()));
    }
    Ok(())
}
