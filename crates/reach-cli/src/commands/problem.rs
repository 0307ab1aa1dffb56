//! `reach run` and `reach verify` on a problem file.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use reach_core::{Property, SafetyReport, Status, Tube, Verdict};
use reach_formats::problem::{Problem, TemplateKind};
use reach_formats::result::ResultWriter;

use crate::arguments::{AnalysisOptions, Overrides};
use crate::outputs::Outputs;
use crate::search::Search;
use crate::{Exit, console, table, template};

/// How long `verify` searches for the sets, unless it is told otherwise.
const TIME_FOR_SETS: Duration = Duration::from_secs(2);

/// A problem whose input, options and outputs have all been checked.
pub(super) struct Job {
    problem: Problem,
    /// The horizon before `--steps` replaced it.
    file_steps: usize,
    outputs: Outputs,
    search: Search,
}

impl Job {
    pub(super) fn prepare(path: &Path, options: &AnalysisOptions) -> Result<Self> {
        let search = Search::new(&options.limits);
        let problem = read(path)?;
        let file_steps = problem.steps();
        let problem = overridden(problem, &options.overrides)?;
        let (result, report) = (options.output.as_deref(), options.report.as_deref());
        let outputs =
            Outputs::prepare(result, report, &options.plot, problem.state_names(), problem.files())?;
        search.catch_interrupts();
        Ok(Self { problem, file_steps, outputs, search })
    }

    pub(super) fn run(&self) -> Result<Exit> {
        let tube = self.sets()?;
        if !self.problem.properties().is_empty() {
            console::note("`run` does not check the [[avoid]] and [[require]] tables; `reach verify` does");
        }
        self.print(&self.table(&tube), Some("The sets hold"))?;
        if !self.outputs.is_empty() {
            self.outputs.write(&ResultWriter::from_sets(&self.problem, &tube))?;
        }
        Ok(exit_for_sets(&tube))
    }

    /// The sets can cost far more than the verdict, so they get a time of their own, and only for a file.
    pub(super) fn verify(mut self, time_for_sets: Option<Duration>, overrides: &Overrides) -> Result<Exit> {
        let report = self.verdicts()?;
        let claim = has_safe_property(&report).then_some("`safe` holds");
        self.print(&table::verdicts(&report, self.problem.state_names()), claim)?;
        if self.outputs.is_empty() {
            note_flags_for_sets(time_for_sets, overrides);
        } else {
            self.search.shorten_to(time_for_sets.unwrap_or(TIME_FOR_SETS));
            let tube = self.sets();
            match &tube {
                Ok(tube) if tube.status() == Status::TimeLimit => console::note(format_args!(
                    "the sets stopped at a gap of {:.2e}; --time-for-sets allows them longer",
                    tube.gap()
                )),
                Ok(_) => {}
                Err(error) => console::note(format_args!("the sets are left out: {error:#}")),
            }
            self.outputs.write(&ResultWriter::from_verdicts(&self.problem, &report, tube.ok().as_ref()))?;
        }
        Ok(exit_for_verdict(&report))
    }

    /// The sets, and then the verdict if there are properties.
    pub(super) fn run_and_verify(&self) -> Result<Exit> {
        if self.problem.properties().is_empty() {
            return self.run();
        }
        let (tube, report, names) = (self.sets()?, self.verdicts()?, self.problem.state_names());
        let claim = if has_safe_property(&report) { "The sets and `safe` hold" } else { "The sets hold" };
        let answer = format!("{}\nverdict: {}", self.table(&tube), table::verdicts(&report, names));
        self.print(&answer, Some(claim))?;
        self.outputs.write(&ResultWriter::from_verdicts(&self.problem, &report, Some(&tube)))?;
        Ok(Some(exit_for_verdict(&report)).filter(|&exit| exit != Exit::Done).unwrap_or(exit_for_sets(&tube)))
    }

    fn sets(&self) -> Result<Tube> {
        self.search.sets(&self.problem).with_context(|| self.file())
    }

    fn table(&self, tube: &Tube) -> String {
        table::sets(tube, self.problem.state_names(), self.search.time_for_table(tube))
    }

    fn verdicts(&self) -> Result<SafetyReport> {
        let report = self.properties().and_then(|properties| self.search.verdicts(&self.problem, properties));
        report.with_context(|| self.file())
    }

    /// The properties, cut to a horizon that `--steps` may have shortened.
    fn properties(&self) -> Result<Vec<Property>> {
        let (horizon, properties) = (self.problem.steps(), self.problem.properties());
        ensure!(
            !properties.is_empty(),
            "there is nothing to verify; add an [[avoid]] or a [[require]] table"
        );
        let cut = |property: &Property| {
            let (name, (first, last)) =
                (property.name(), property.steps().unwrap_or(0..=horizon).into_inner());
            ensure!(
                first <= horizon,
                "the property `{name}` starts at step {first}, but --steps is {horizon}"
            );
            if last > horizon {
                console::note(format_args!(
                    "`{name}` lasts until step {last}, but is checked only until step {horizon}"
                ));
            } else if last == self.file_steps && last < horizon {
                console::note(format_args!(
                    "`{name}` has its own steps, so it is checked only until step {last}, though --steps is {horizon}"
                ));
            }
            Ok(property.clone().during(first..=last.min(horizon)))
        };
        properties.iter().map(cut).collect()
    }

    /// Prints an answer together with what it rests on. `claim` is what the answer says of all states,
    /// as the start of a sentence.
    fn print(&self, answer: &str, claim: Option<&str>) -> Result<()> {
        // The template's idle keys were pointed out with the overrides.
        self.problem
            .notes()
            .iter()
            .filter(|note| !note.starts_with("template.") || note.contains(':'))
            .for_each(console::note);
        match claim.zip(self.problem.sample_time()) {
            Some((claim, period)) => self.outputs.print(&format!(
                "{}\n{claim} at the samples only (sample_time = {period}). Nothing was checked between them.",
                answer.trim_end()
            )),
            None => self.outputs.print(answer),
        }
    }

    fn file(&self) -> String {
        self.problem.files()[0].display().to_string()
    }
}

/// Reads a problem, or else says what to do with a file of another kind.
fn read(path: &Path) -> Result<Problem> {
    Problem::read(path).map_err(|error| {
        let kind = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            _ if !path.is_file() => return error.into(),
            "vnnlib" => "a VNN-LIB query; give it to `reach verify` and add --network MODEL",
            "json" => "JSON; `reach report` draws a result",
            "onnx" | "safetensors" | "pt" | "pth" | "nnet" | "mat" | "h5" | "keras" => {
                "a model; name it in a problem's [controller], as the one from `reach demo` does"
            }
            _ => return error.into(),
        };
        anyhow!("{}: a problem file is TOML, but this is {kind}", path.display())
    })
}

/// The problem with the command line's values in place of the file's.
fn overridden(mut problem: Problem, overrides: &Overrides) -> Result<Problem> {
    let file_template = problem.template().clone();
    let kind = overrides.template.unwrap_or(file_template.kind());
    problem = problem.with_template(kind).context("--template")?;
    if let Some(steps) = overrides.steps {
        problem = problem.with_steps(steps).context("--steps")?;
    }
    if let Some(tolerance) = overrides.tolerance {
        problem = problem.with_tolerance(tolerance).context("--tolerance")?;
    }
    if let Some(facets) = overrides.max_facets {
        ensure!(
            kind == TemplateKind::Refined,
            "--max-facets needs --template refined, but the template is {kind}"
        );
        problem = problem.with_max_facets(facets).context("--max-facets")?;
    }
    template::note_idle_keys(&file_template, kind);
    Ok(problem)
}

/// Points out the flags that concern the sets alone, when no sets are computed.
fn note_flags_for_sets(time_for_sets: Option<Duration>, overrides: &Overrides) {
    let flags = [
        ("--time-for-sets", time_for_sets.is_some()),
        ("--tolerance", overrides.tolerance.is_some()),
        ("--template", overrides.template.is_some()),
        ("--max-facets", overrides.max_facets.is_some()),
    ];
    for (flag, _) in flags.into_iter().filter(|&(_, is_given)| is_given) {
        console::note(format_args!(
            "{flag} has no effect on a verdict; `verify` computes sets only for --output, --report or --plot"
        ));
    }
}

fn has_safe_property(report: &SafetyReport) -> bool {
    report.properties().iter().any(|entry| matches!(entry.verdict(), Verdict::Safe))
}

fn exit_for_sets(tube: &Tube) -> Exit {
    if tube.status() == Status::Converged { Exit::Done } else { Exit::StoppedEarly }
}

fn exit_for_verdict(report: &SafetyReport) -> Exit {
    match report.verdict() {
        Verdict::Safe => Exit::Done,
        Verdict::Unsafe => Exit::Unsafe,
        _ => Exit::StoppedEarly,
    }
}
