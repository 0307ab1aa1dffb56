//! The benchmarks. `cargo bench -p reach-benches -- GROUP` runs one of `propagators`, `flow`, `kernels`,
//! `templates`, `runs` and `recipe`.
//!
//! The problems are those of the corpus in `REACH_CORPUS`, or else the demos of the command line.

mod cases;
mod flow;
mod kernels;
mod literal;
mod propagators;
mod recipe;
mod runs;
mod templates;
mod timing;

use std::time::Duration;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(30)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for group in [propagators::run, flow::run, kernels::run, templates::run, runs::run, recipe::run] {
        group(&mut criterion);
    }
    criterion.final_summary();
}
