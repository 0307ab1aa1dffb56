//! The product kernel at the shapes of the controllers, as a share of this core's peak.
//!
//! The peak is the highest rate at which any kernel's instructions do nothing but f64 multiply-adds.

use std::collections::BTreeMap;

use criterion::{Criterion, Throughput};
use reach_core::deeppoly::bench::Subject;

use crate::{cases, timing};

/// A layer is applied to forms over the inputs and the unstable neurons: few, a usual number, and many.
const COLUMNS: [usize; 3] = [8, 32, 128];

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("kernels");
    let (kernels, shapes) = (Subject::all(), largest_layers());
    let mut peak = None;
    for kernel in &kernels {
        let operations = kernel.peak();
        group.throughput(Throughput::Elements(operations as u64));
        let seconds = timing::seconds(&mut group, &format!("{}/peak", kernel.name()), || kernel.peak());
        peak = seconds.map(|seconds| operations as f64 / seconds).into_iter().chain(peak).reduce(f64::max);
    }

    let mut rates = Vec::new();
    for (&(rows, inner), name) in &shapes {
        for columns in COLUMNS {
            let operations = rows * inner * columns;
            group.throughput(Throughput::Elements(operations as u64));
            for kernel in &kernels {
                let id = format!("{}/{rows}x{inner}x{columns}", kernel.name());
                let seconds = timing::seconds(&mut group, &id, kernel.product(rows, inner, columns));
                let label = format!("`{name}` | {rows} x {inner} x {columns} | {}", kernel.name());
                rates.extend(seconds.map(|seconds| (label, operations as f64 / seconds)));
            }
        }
    }
    group.finish();

    if let Some(peak) = peak.filter(|_| !timing::is_test()) {
        println!("\nOne core's peak is {:.1} billion f64 multiply-adds a second.\n", peak / 1e9);
        println!("| Problem | Shape | Kernel | Billions a second | Share of the peak |");
        println!("| --- | --- | --- | --- | --- |");
        for (label, rate) in rates {
            println!("| {label} | {:.1} | {:.0}% |", rate / 1e9, 100.0 * rate / peak);
        }
    }
}

/// The shape of each controller's largest matrix, with the first problem that has it.
fn largest_layers() -> BTreeMap<(usize, usize), String> {
    let mut shapes = BTreeMap::new();
    let names = ["double-integrator", "quadrotor", "four-state", "ground-robot", "drone-100x100", "docking"];
    for case in cases::load(&names) {
        let matrices = case.system.controller().layers().iter().flat_map(|layer| layer.terms());
        let shape = matrices.map(|(_, weight)| weight.dim()).max_by_key(|(rows, inner)| rows * inner);
        shapes.entry(shape.expect("a controller has a layer")).or_insert(case.name);
    }
    shapes
}
