//! The engine, run under the command line's limits and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use reach_core::{
    Adaptive, Answer, Axes, Cancellation, Custom, Formula, Limits, Linearised, Network, Pca, Property, Query,
    Reachability, SafetyReport, Tube, Verification,
};
use reach_formats::problem::{Problem, TemplateKind};

use crate::arguments::{LimitOptions, Overrides};
use crate::console;
use crate::progress::Meter;

/// The searches of one command, which share its time limit.
pub(crate) struct Search {
    limits: Limits,
    deadline: Option<Instant>,
    cancellation: Cancellation,
}

impl Search {
    /// Starts the clock.
    pub(crate) fn new(options: &LimitOptions) -> Self {
        let cancellation = Cancellation::new();
        let mut limits = Limits::default().cancellation(cancellation.clone());
        if let Some(nodes) = options.node_limit {
            limits = limits.nodes(nodes);
        }
        if let Some(bytes) = options.memory_limit {
            limits = limits.memory(bytes);
        }
        if let Some(threads) = options.threads {
            limits = limits.threads(threads);
        }
        Self { limits, deadline: options.time_limit.map(|time| Instant::now() + time), cancellation }
    }

    /// From here on the first Ctrl-C ends the search, and the second the process.
    pub(crate) fn catch_interrupts(&self) {
        const KILLED_BY_INTERRUPT: i32 = 130;
        let (cancellation, pressed) = (self.cancellation.clone(), AtomicBool::new(false));
        let installed = ctrlc::set_handler(move || {
            if pressed.swap(true, Ordering::Relaxed) {
                std::process::exit(KILLED_BY_INTERRUPT);
            }
            cancellation.cancel();
        });
        if let Err(error) = installed {
            console::note(format_args!("Ctrl-C will leave no partial result: {error}"));
        }
    }

    /// Allows at most `time` from now on.
    pub(crate) fn shorten_to(&mut self, time: Duration) {
        let latest = Instant::now() + time;
        self.deadline = Some(self.deadline.map_or(latest, |deadline| deadline.min(latest)));
    }

    pub(crate) fn sets(&self, problem: &Problem, directions: Directions) -> Result<Tube> {
        let meter = Meter::new(Some(problem.tolerance()));
        let analysis = Reachability::new(problem.system(), problem.initial())
            .tolerance(problem.tolerance())
            .limits(self.limits())
            .observer(|progress| meter.show(progress));
        let analysis = match directions {
            Directions::Adaptive(template) => analysis.template(template),
            Directions::Box => analysis.template(Axes),
            Directions::Pca => analysis.template(Pca::default()),
            Directions::Linearised => analysis.template(Linearised::default()),
            Directions::Custom(template) => analysis.template(template),
        };
        Ok(analysis.run(problem.steps())?)
    }

    pub(crate) fn verdicts(&self, problem: &Problem, properties: Vec<Property>) -> Result<SafetyReport> {
        let meter = Meter::new(None);
        let verification = Verification::new(problem.system(), problem.initial())
            .properties(properties)
            .limits(self.limits())
            .observer(|progress| meter.show(progress));
        Ok(verification.run(problem.steps())?)
    }

    pub(crate) fn answer(&self, network: &Network, formula: &Formula) -> Result<Answer> {
        let meter = Meter::new(None);
        let query =
            Query::new(network, formula).limits(self.limits()).observer(|progress| meter.show(progress));
        Ok(query.run()?)
    }

    fn limits(&self) -> Limits {
        match self.deadline {
            Some(deadline) => self.limits.clone().time(deadline.saturating_duration_since(Instant::now())),
            None => self.limits.clone(),
        }
    }
}

/// The template that the file and the command line ask for.
#[derive(Clone)]
pub(crate) enum Directions {
    Adaptive(Adaptive),
    Box,
    Pca,
    Linearised,
    Custom(Custom),
}

impl Directions {
    pub(crate) fn choose(problem: &Problem, overrides: &Overrides) -> Result<Self> {
        let settings = problem.template();
        let kind = overrides.template.unwrap_or(settings.kind());
        if let Some(facets) = overrides.max_facets {
            let fewest = problem.system().states() + 1;
            ensure!(
                kind == TemplateKind::Refined,
                "--max-facets needs --template refined, but the template is {kind}"
            );
            ensure!(
                facets >= fewest,
                "--max-facets is {facets}, but it takes {fewest} facets to enclose a set"
            );
        }
        let keys = [
            ("similarity", settings.similarity().is_some(), TemplateKind::Adaptive),
            ("max_facets", settings.max_facets().is_some(), TemplateKind::Refined),
            ("normals", settings.normals().is_some(), TemplateKind::Custom),
        ];
        for (key, is_given, owner) in keys {
            if is_given && owner != kind && owner != settings.kind() {
                console::note(format_args!(
                    "template.{key} has no effect, since the kind is {kind} and not {owner}"
                ));
            }
        }
        Ok(match kind {
            TemplateKind::Adaptive => Self::Adaptive(
                settings.similarity().into_iter().fold(Adaptive::default(), Adaptive::similarity),
            ),
            TemplateKind::Box => Self::Box,
            TemplateKind::Pca => Self::Pca,
            TemplateKind::Linearised => Self::Linearised,
            TemplateKind::Custom => {
                let normals =
                    settings.normals().context("the custom template needs `normals` in [template]")?;
                Self::Custom(Custom::new(normals.to_owned()).context("template.normals")?)
            }
            _ => bail!("this build has no {kind} template"),
        })
    }
}
