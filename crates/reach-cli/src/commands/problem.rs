//! `reach run`, `reach verify` and `reach backward` on a problem file.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use reach_core::{Cancellation, Limits, PropertyKind, Status, Tube};
use reach_study::{Note, Options, Outcome, Study, StudyError};

use crate::arguments::{AnalysisOptions, Overrides};
use crate::exit::Exit;
use crate::outputs::Outputs;
use crate::progress::Meter;
use crate::{backward, console, limits, table, verdicts};

/// The table may outlast a limit by this share of the time that the sets took, and at least by this long.
const TABLE_SHARE: f64 = 0.1;
const LEAST_TABLE_TIME: Duration = Duration::from_millis(100);

/// A problem whose input, options and outputs have all been checked.
pub(super) struct Job {
    study: Study,
    outputs: Outputs,
    meter: Meter,
    /// The problem's file, as errors name it.
    file: String,
}

impl Job {
    /// `options` has those that only one command takes.
    pub(super) fn prepare(path: &Path, flags: &AnalysisOptions, options: Options) -> Result<Self> {
        let (cancellation, meter) = (Cancellation::new(), Meter::new());
        let options =
            study_options(options, &flags.overrides, limits::of(&flags.limits, &cancellation), meter.clone());
        let study = Study::read(path, &options).map_err(|error| in_command_terms(error, path))?;
        let (result, report, problem) = (flags.output.as_deref(), flags.report.as_deref(), study.problem());
        let outputs = Outputs::prepare(result, report, &flags.plot, problem.state_names(), problem.files())?;
        limits::catch_interrupts(cancellation);
        Ok(Self { study, outputs, meter, file: path.display().to_string() })
    }

    pub(super) fn run(&self) -> Result<Exit> {
        let outcome = self.search(Study::sets)?;
        let properties = self.study.problem().properties();
        if !properties.is_empty() {
            let has_visit = properties.iter().any(|property| property.kind() == PropertyKind::Visit);
            let tables =
                if has_visit { "[[avoid]], [[require]] and [[visit]]" } else { "[[avoid]] and [[require]]" };
            console::note(format_args!("`run` does not check the {tables} tables; `reach verify` does"));
        }
        let exit = self.print(&outcome)?;
        self.write(&outcome).map(|()| exit)
    }

    /// The sets can cost far more than the verdict, so they come after it is printed, and only for a file.
    pub(super) fn verify(&self, time_for_sets: Option<Duration>, overrides: &Overrides) -> Result<Exit> {
        let outcome = self.search(Study::verdicts)?;
        let exit = self.print(&outcome)?;
        if self.outputs.is_empty() {
            note_flags_for_sets(time_for_sets, overrides);
            return Ok(exit);
        }
        let told = outcome.notes().len();
        let outcome = self.meter.during(|| self.study.add_sets(outcome));
        outcome.notes()[told..].iter().for_each(tell);
        self.write(&outcome).map(|()| exit)
    }

    pub(super) fn backward(&self, overrides: &Overrides) -> Result<Exit> {
        let outcome = self.search(Study::backward)?;
        if overrides.between {
            console::note(
                "--between has no effect on a map; give a property `times` to have every instant checked",
            );
        }
        outcome.notes().iter().for_each(tell);
        let caveat = outcome.samples_only().map(|caveat| format!("\n{caveat}")).unwrap_or_default();
        self.outputs.print(&(backward::text(outcome.sets(), outcome.problem()) + &caveat))?;
        if !self.outputs.is_empty() {
            self.outputs.write(&outcome.result())?;
        }
        Ok(if outcome.sets().status() == Status::Converged { Exit::Done } else { Exit::StoppedEarly })
    }

    /// The sets, and then the verdict if there are properties.
    pub(super) fn run_and_verify(&self) -> Result<Exit> {
        if self.study.problem().properties().is_empty() {
            return self.run();
        }
        let sets = self.search(Study::sets)?;
        let outcome = self.search(|study| study.add_verdicts(sets))?;
        let exit = self.print(&outcome)?;
        self.write(&outcome).map(|()| exit)
    }

    fn search<T>(&self, search: impl FnOnce(&Study) -> Result<T, StudyError>) -> Result<T> {
        self.meter.during(|| search(&self.study)).with_context(|| self.file.clone())
    }

    /// Prints an answer together with what it rests on, and gives its exit status.
    fn print(&self, outcome: &Outcome) -> Result<Exit> {
        let problem = outcome.problem();
        let sets = outcome.tube().map(|tube| table::sets(tube, problem, self.time_for_table(tube)));
        let verdicts = outcome.report().map(|report| verdicts::text(report, problem));
        let mut answer = sets.into_iter().chain(verdicts).collect::<Vec<_>>().join("\nverdict: ");
        if let Some(caveat) = outcome.samples_only() {
            answer = format!("{}\n{caveat}", answer.trim_end());
        }
        outcome.notes().iter().for_each(tell);
        self.outputs.print(&answer)?;
        let exits = [outcome.verdict().map(Exit::of_verdict), outcome.tube().map(Exit::of_sets)];
        Ok(exits.into_iter().flatten().find(|&exit| exit != Exit::Done).unwrap_or(Exit::Done))
    }

    fn write(&self, outcome: &Outcome) -> Result<()> {
        if self.outputs.is_empty() { Ok(()) } else { self.outputs.write(&outcome.result()) }
    }

    /// Says from now on whether the table of `tube` has time left. Without a time limit or Ctrl-C it always has.
    fn time_for_table(&self, tube: &Tube) -> impl Fn() -> bool {
        let (start, limits) = (Instant::now(), self.study.limits());
        let grace = tube.stats().total_time().mul_f64(TABLE_SHARE).max(LEAST_TABLE_TIME);
        move || start.elapsed() < grace || limits.interruption(start).is_none()
    }
}

fn study_options(options: Options, overrides: &Overrides, limits: Limits, meter: Meter) -> Options {
    let mut options = options.between(overrides.between).limits(limits);
    options = overrides.steps.into_iter().fold(options, Options::steps);
    options = overrides.tolerance.into_iter().fold(options, Options::tolerance);
    options = overrides.template.into_iter().fold(options, Options::template);
    options = overrides.max_facets.into_iter().fold(options, Options::max_facets);
    options.observer(move |phase, progress| meter.show(phase, progress))
}

fn tell(note: &Note) {
    let advice =
        if matches!(note, Note::SetsOutOfTime { .. }) { "; --time-for-sets allows them longer" } else { "" };
    console::note(format_args!("{note}{advice}"));
}

/// Names the flag behind an option, or says what to do with a file that is no problem.
fn in_command_terms(error: StudyError, path: &Path) -> anyhow::Error {
    match (error, other_kind_of_file(path)) {
        (StudyError::Option { name, cause }, _) => anyhow!("--{}: {cause}", name.replace('_', "-")),
        (StudyError::MaxFacetsWithoutRefined(kind), _) => {
            anyhow!("--max-facets needs --template refined, but the template is {kind}")
        }
        (StudyError::Format(_), Some(kind)) => {
            anyhow!("{}: a problem file is TOML, but this is {kind}", path.display())
        }
        (error, _) => error.into(),
    }
}

fn other_kind_of_file(path: &Path) -> Option<&'static str> {
    match path.extension().filter(|_| path.is_file())?.to_string_lossy().to_lowercase().as_str() {
        "vnnlib" => Some("a VNN-LIB query; give it to `reach verify` and add --network MODEL"),
        "json" => Some("JSON; `reach report` draws a result"),
        "onnx" | "safetensors" | "pt" | "pth" | "nnet" | "mat" | "h5" | "keras" => {
            Some("a model; name it in a problem's [controller], as the one from `reach demo` does")
        }
        _ => None,
    }
}

/// Points out the flags that concern the sets alone, when no sets are computed.
fn note_flags_for_sets(time_for_sets: Option<Duration>, overrides: &Overrides) {
    let flags = [
        ("--time-for-sets", time_for_sets.is_some()),
        ("--tolerance", overrides.tolerance.is_some()),
        ("--template", overrides.template.is_some()),
        ("--max-facets", overrides.max_facets.is_some()),
        ("--between", overrides.between),
    ];
    for (flag, _) in flags.into_iter().filter(|&(_, is_given)| is_given) {
        console::note(format_args!(
            "{flag} has no effect on a verdict; `verify` computes sets only for --output, --report or --plot"
        ));
    }
}
