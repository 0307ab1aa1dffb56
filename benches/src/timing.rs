//! Criterion's own samples, kept for the ratios that it does not print.

use std::hint::black_box;
use std::time::Instant;

use criterion::BenchmarkGroup;
use criterion::measurement::WallTime;

/// Benchmarks `job`, and returns the median seconds of one call, or `None` if it was not selected.
pub(crate) fn seconds<T>(
    group: &mut BenchmarkGroup<WallTime>,
    name: &str,
    mut job: impl FnMut() -> T,
) -> Option<f64> {
    let mut samples = Vec::new();
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|calls| {
            let start = Instant::now();
            for _ in 0..calls {
                black_box(job());
            }
            let elapsed = start.elapsed();
            samples.push(elapsed.as_secs_f64() / calls as f64);
            elapsed
        });
    });
    samples.sort_by(f64::total_cmp);
    samples.get(samples.len() / 2).copied()
}

/// Whether this run only tests that the benchmarks work, by criterion's own rule.
pub(crate) fn is_test() -> bool {
    let given = |flag| std::env::args().any(|argument| argument == flag);
    given("--test") || !given("--bench")
}
