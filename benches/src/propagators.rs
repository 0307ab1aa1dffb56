//! Each propagator alone: one pass over the whole initial box, for the axes of every step.

use criterion::Criterion;
use reach_core::bounds::{Bounds, Cell, Objectives, Request};
use reach_core::network::Unrolled;
use reach_core::templates::Context;
use reach_core::{Axes, ConvexSet, DeepPoly, Interval, Lipschitz, Propagator, Slopes, Template};

use crate::cases::{self, Case};

pub(crate) fn run(criterion: &mut Criterion) {
    let (interval, lipschitz, deeppoly) = (Interval::default(), Lipschitz::default(), DeepPoly::default());
    let classic = deeppoly.slopes(Slopes::Classic);
    for case in cases::load(&["double-integrator", "quadrotor", "quadrotor-wide", "drone-100x100"]) {
        let (with_skip, equivalent) = (case.system.unroll(case.steps), case.equivalent(case.steps));
        let subjects: [(&str, &dyn Propagator, &Unrolled); 5] = [
            ("interval", &interval, &with_skip),
            ("lipschitz", &lipschitz, &with_skip),
            ("deeppoly", &deeppoly, &with_skip),
            ("deeppoly-classic", &classic, &with_skip),
            ("deeppoly-classic-equivalent", &classic, &equivalent),
        ];
        let mut group = criterion.benchmark_group(format!("propagators/{}", case.name));
        for (name, propagator, unrolled) in subjects {
            group.bench_function(name, |bencher| {
                let (cell, objectives) = (Cell::new(&case.initial), axes(&case, unrolled));
                let all: Vec<_> = (0..objectives.len() as u32).collect();
                // A search prepares once and then bounds many cells, so only the latter is timed.
                let (mut bounder, mut bounds) = (propagator.prepare(unrolled), Bounds::default());
                bencher.iter(|| {
                    bounds.begin(&cell, all.len());
                    bounder.bound(&Request::new(&objectives, &all), &mut bounds);
                    bounds.upper(all.len() - 1)
                });
            });
        }
    }
}

fn axes(case: &Case, unrolled: &Unrolled) -> Objectives {
    let initial = ConvexSet::from(&case.initial);
    let directions = Axes.directions(&Context::new(&case.system, &initial, case.steps));
    let mut objectives = Objectives::new(unrolled);
    for (step, normals) in (1..).zip(directions.expect("the problem is valid")) {
        for normal in normals.rows() {
            objectives.push(step, normal).expect("the normals fit the state");
        }
    }
    objectives
}
