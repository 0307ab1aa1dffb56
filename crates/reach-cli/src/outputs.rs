//! The files that a command writes. All are checked before the work starts.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use reach_formats::Destination;
use reach_formats::result::{ResultFile, ResultWriter};
use reach_study::{Scene, StudyError, scene_of, scene_of_saved};

use crate::arguments::PlotOptions;
use crate::console;

/// The result, the report and the plot, as far as they were asked for.
pub(crate) struct Outputs {
    result: Option<Output>,
    report: Option<Output>,
    plot: Option<(Output, [usize; 2])>,
}

impl Outputs {
    pub(crate) fn prepare(
        result: Option<&Path>,
        report: Option<&Path>,
        plot: &PlotOptions,
        state_names: &[String],
        inputs: &[PathBuf],
    ) -> Result<Self> {
        let mut taken: Vec<&Path> = Vec::new();
        let wanted = [(result, "json"), (report, "html"), (plot.plot.as_deref(), "svg")];
        let [result, report, figure] = wanted.map(|(path, format)| {
            let Some(path) = path else { return Ok(None) };
            let output = Output::prepare(path, inputs)?;
            check_extension(path, format)?;
            let clashes = |other: &&Path| match &output {
                Output::Standard => is_standard(other),
                Output::File(destination) => !is_standard(other) && destination.replaces(other),
            };
            ensure!(
                !taken.iter().any(clashes),
                "two outputs would go to {}; give each its own file",
                path.display()
            );
            taken.push(path);
            Ok(Some(output))
        });
        let states = plot_states(&plot.plot_states, state_names)?;
        Ok(Self { result: result?, report: report?, plot: figure?.map(|output| (output, states)) })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.all().next().is_none()
    }

    /// Prints text for people, on standard error if a file is going to standard output.
    pub(crate) fn print(&self, text: &str) -> Result<()> {
        if self.all().any(|output| matches!(output, Output::Standard)) {
            console::tell(text.trim_end());
            return Ok(());
        }
        console::answer(text)
    }

    pub(crate) fn write(&self, result: &impl Record) -> Result<()> {
        // The result goes first, since the pictures can be drawn again from it. If it cannot be written, they
        // are all that is left of the search.
        let written =
            self.result.iter().try_for_each(|output| output.write(|writer| result.write_json(writer)));
        written.and(self.draw(result))
    }

    fn draw(&self, result: &impl Record) -> Result<()> {
        if self.report.is_none() && self.plot.is_none() {
            return Ok(());
        }
        let scene = result.scene().context("cannot draw the result")?;
        if let Some(output) = &self.report {
            output.write_text(&scene.html().map_err(|error| anyhow!("cannot draw the report: {error}"))?)?;
        }
        if let Some((output, [x, y])) = &self.plot {
            output
                .write_text(&scene.svg(*x, *y).map_err(|error| anyhow!("cannot draw the plot: {error}"))?)?;
        }
        Ok(())
    }

    fn all(&self) -> impl Iterator<Item = &Output> {
        self.result.iter().chain(&self.report).chain(self.plot.iter().map(|(output, _)| output))
    }
}

/// A result that can be written and drawn.
pub(crate) trait Record {
    fn write_json(&self, writer: &mut dyn Write) -> io::Result<()>;
    fn scene(&self) -> Result<Scene, StudyError>;
}

impl Record for ResultFile {
    fn write_json(&self, writer: &mut dyn Write) -> io::Result<()> {
        self.write_to(writer)
    }

    fn scene(&self) -> Result<Scene, StudyError> {
        scene_of_saved(self)
    }
}

impl Record for ResultWriter<'_> {
    fn write_json(&self, writer: &mut dyn Write) -> io::Result<()> {
        self.write_to(writer)
    }

    fn scene(&self) -> Result<Scene, StudyError> {
        scene_of(self)
    }
}

pub(crate) enum Output {
    Standard,
    File(Destination),
}

impl Output {
    pub(crate) fn prepare(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        if is_standard(path) {
            return Ok(Self::Standard);
        }
        let destination = Destination::new(path)?;
        if let Some(input) = inputs.iter().find(|input| destination.replaces(input)) {
            bail!(
                "the output {} would overwrite the input {}; choose another name",
                path.display(),
                input.display()
            );
        }
        Ok(Self::File(destination))
    }

    pub(crate) fn write_text(&self, text: &str) -> Result<()> {
        self.write(|writer| writer.write_all(text.as_bytes()))
    }

    fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        match self {
            Self::Standard => console::stream(content),
            Self::File(destination) => Ok(destination.write(content)?),
        }
    }
}

/// Refuses a name that promises another format than the one that would be written.
fn check_extension(path: &Path, format: &str) -> Result<()> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let advice = match extension.as_str() {
        found if found == format => return Ok(()),
        "json" => "a result comes from --output of run or verify",
        "html" => "a page comes from --report",
        "svg" => "a figure comes from --plot",
        "png" | "jpg" | "jpeg" | "pdf" | "eps" | "csv" | "xlsx" | "mat" | "npy" => {
            "reach does not write that format"
        }
        _ => return Ok(()),
    };
    bail!("{}: this output is {}, so name it .{format}; {advice}", path.display(), format.to_uppercase())
}

fn is_standard(path: &Path) -> bool {
    path == "-" || path == "/dev/stdout"
}

/// The indices of the plot's axes. They are equal for one state over time.
fn plot_states(chosen: &[String], names: &[String]) -> Result<[usize; 2]> {
    let index = |state: &String| {
        let state = state.trim();
        let named = names.iter().position(|name| name == state);
        let named = named.or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(state)));
        named.or_else(|| state.parse::<usize>().ok()?.checked_sub(1).filter(|&i| i < names.len())).with_context(|| {
            let (last, shown) = (names.len(), names[..names.len().min(12)].join(", "));
            format!("--plot-states: there is no state `{state}`; give a number from 1 to {last}, or a name ({shown})")
        })
    };
    match chosen {
        [] => Ok([0, usize::from(names.len() > 1)]),
        [state] => Ok([index(state)?; 2]),
        [x, y] => Ok([index(x)?, index(y)?]),
        _ => bail!("--plot-states has {} states, but a figure shows one or two", chosen.len()),
    }
}
