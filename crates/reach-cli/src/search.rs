//! The engine, run under the command line's limits and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Result;
use reach_core::{
    Answer, Cancellation, Formula, Limits, Network, Property, Query, Reachability, SafetyReport, Tube,
    Verification,
};
use reach_formats::problem::Problem;

use crate::arguments::LimitOptions;
use crate::progress::Meter;
use crate::{caveats, console, template};

/// The table may outlast a limit by this share of the time that the sets took, and at least by this long.
const TABLE_SHARE: f64 = 0.1;
const LEAST_TABLE_TIME: Duration = Duration::from_millis(100);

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
            console::note("stopping; press Ctrl-C again to quit with no result");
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

    /// Says from now on whether the table of `tube` has time left. Without a time limit or Ctrl-C it always has.
    pub(crate) fn time_for_table(&self, tube: &Tube) -> impl Fn() -> bool {
        let (start, limits) = (Instant::now(), self.limits());
        let grace = tube.stats().total_time().mul_f64(TABLE_SHARE).max(LEAST_TABLE_TIME);
        move || start.elapsed() < grace || limits.interruption(start).is_none()
    }

    pub(crate) fn sets(&self, problem: &Problem) -> Result<Tube> {
        let meter = Meter::new(Some(problem.tolerance()));
        let analysis = Reachability::new(problem.system(), problem.initial())
            .tolerance(problem.tolerance())
            .limits(self.limits())
            .observer(|progress| meter.show(progress));
        let tube = template::apply(problem.template(), analysis)?.run(problem.steps())?;
        // The bar must be gone before a note is printed.
        drop(meter);
        let asked = problem.template().kind().to_string();
        if tube.template() != Some(&asked) {
            console::note(format_args!(
                "the {asked} template did not fit in the limits, so the sets are boxes"
            ));
        }
        caveats::of_witnesses(tube.inadmissible_witnesses()).into_iter().for_each(console::note);
        Ok(tube)
    }

    pub(crate) fn verdicts(&self, problem: &Problem, properties: Vec<Property>) -> Result<SafetyReport> {
        let meter = Meter::new(None);
        let report = Verification::new(problem.system(), problem.initial())
            .properties(properties)
            .limits(self.limits())
            .observer(|progress| meter.show(progress))
            .run(problem.steps())?;
        drop(meter);
        if let Some(found) = report.counterexample() {
            let caveat = caveats::of_counterexample(found.is_rounded(), found.witness().is_admissible());
            caveat.into_iter().for_each(console::note);
        }
        Ok(report)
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
