//! The choice of directions for all steps.

use criterion::Criterion;
use reach_core::templates::Context;
use reach_core::{Adaptive, Axes, ConvexSet, Linearised, Pca, Template};

use crate::cases;

pub(crate) fn run(criterion: &mut Criterion) {
    let templates: [(&str, &dyn Template); 4] = [
        ("adaptive", &Adaptive::default()),
        ("box", &Axes),
        ("linearised", &Linearised::default()),
        ("pca", &Pca::default()),
    ];
    for case in cases::load(&["double-integrator", "quadrotor", "drone-100x100"]) {
        let initial = ConvexSet::from(&case.initial);
        let context = Context::new(&case.system, &initial, case.steps);
        let mut group = criterion.benchmark_group(format!("templates/{}", case.name));
        for (name, template) in templates {
            group.bench_function(name, |bencher| {
                bencher.iter(|| template.directions(&context).expect("the problem is valid"));
            });
        }
    }
}
