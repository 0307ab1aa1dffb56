//! The default path against the paper's literal recipe, on the same directions and tolerance.
//!
//! The default path's time includes the choice of directions, and the recipe is handed them. The recipe
//! runs once, for at most `REACH_RECIPE_SECONDS`.

use std::env;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use reach_core::Status;

use crate::cases::{self, Case, WIDE};
use crate::{literal, timing};

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("recipe");
    group.sampling_mode(SamplingMode::Flat);
    for case in cases::load(&[WIDE]) {
        if let Some(seconds) = timing::seconds(&mut group, &format!("{}/default", case.name), || case.solve())
        {
            compare(&case, seconds);
        }
    }
}

fn compare(case: &Case, default_seconds: f64) {
    let (tube, cap) = (case.solve(), cap());
    let facets: Vec<_> = tube
        .steps()
        .iter()
        .flat_map(|step| step.facets().iter().map(|facet| (step.index(), facet)))
        .collect();
    let (start, mut finished, mut nodes) = (Instant::now(), 0, 0);
    for &(step, facet) in &facets {
        let outcome = literal::maximise(case, step, facet.normal(), cap.saturating_sub(start.elapsed()));
        // Two sound answers overlap, but for the rounding of the simulations.
        let attained = outcome.best(0).map_or(f64::NEG_INFINITY, |(value, ())| value);
        let apart = (facet.attained() - outcome.upper(0)).max(attained - facet.offset());
        assert!(apart < 1e-9, "at step {step}, one path attains {apart} more than the other's bound");
        nodes += outcome.nodes();
        if outcome.status() != Status::Converged {
            break;
        }
        finished += 1;
    }
    let seconds = start.elapsed().as_secs_f64();

    let all = facets.len();
    let (capped, at_least) = if finished < all {
        (format!(", stopped by its cap of {cap:?}"), "more than ")
    } else {
        (String::new(), "")
    };
    println!("The paper's recipe: {finished} of {all} facets in {seconds:.2} s and {nodes} nodes{capped}.");
    if !timing::is_test() {
        let (milliseconds, nodes) = (default_seconds * 1e3, tube.stats().nodes());
        println!("The default path: all in {milliseconds:.2} ms and {nodes} nodes.");
        println!("The default path is {at_least}{:.0} times as fast.", seconds / default_seconds);
    }
}

fn cap() -> Duration {
    let Ok(text) = env::var("REACH_RECIPE_SECONDS") else {
        return Duration::from_secs(if timing::is_test() { 1 } else { 60 });
    };
    let cap = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    cap.unwrap_or_else(|| panic!("REACH_RECIPE_SECONDS is {text:?}, but must be a number of seconds"))
}
