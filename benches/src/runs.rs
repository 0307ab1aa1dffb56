//! Whole runs with default settings. `cargo xtask bench-resources` times those too slow to sample.

use criterion::{Criterion, SamplingMode};

use crate::cases::{self, WIDE};

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("runs");
    group.sampling_mode(SamplingMode::Flat);
    let names = ["double-integrator", "quadrotor", "four-state", WIDE, "quadrotor-wide", "ground-robot"];
    for case in cases::load(&names) {
        group.bench_function(&case.name, |bencher| bencher.iter(|| case.solve()));
    }
}
