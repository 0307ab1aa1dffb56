//! The flow alone: one pass over the whole initial box, and over its centre, for the axes of every step.

use std::path::Path;

use criterion::Criterion;
use reach_core::bounds::{Bounds, Cell, Encloser, Objectives, Request};
use reach_core::ndarray::Array2;
use reach_core::{ConvexSet, Flow, Hyperrectangle, UnrolledLoop};
use reach_formats::problem::AnyProblem;

const CORPUS: [&str; 6] =
    ["single-pendulum", "pendulum-disturbed", "unicycle", "attitude", "quad", "discrete-car"];

pub(crate) fn run(criterion: &mut Criterion) {
    let demo = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates/reach-cli/demos/pendulum.toml");
    let files = match reach_testkit::corpus() {
        Some(corpus) => CORPUS.map(|name| (name, corpus.join(format!("nonlinear/{name}.toml")))).into(),
        None => vec![("demo-pendulum", demo)],
    };
    for (name, file) in files {
        let problem = AnyProblem::read(file).unwrap_or_else(|e| panic!("{e}"));
        let system = problem.to_nonlinear_loop().expect("the problem is valid").unroll(problem.steps());
        let (inputs, objectives) = (inputs(&system, problem.initial()), axes(&system));
        let center = Hyperrectangle::new(inputs.center(), inputs.center()).expect("a point is a box");
        let all: Vec<_> = (0..objectives.len() as u32).collect();
        let mut group = criterion.benchmark_group(format!("flow/{name}"));
        for (name, cell) in [("box", Cell::new(&inputs)), ("point", Cell::new(&center))] {
            group.bench_function(name, |bencher| {
                // A search prepares once and then bounds many cells, so only the latter is timed.
                let flow = Flow::default();
                let (mut bounder, mut bounds) = (flow.prepare(&system), Bounds::default());
                bencher.iter(|| {
                    bounds.begin(&cell, all.len());
                    bounder.bound(&Request::new(&objectives, &all), &mut bounds);
                    bounds.upper(all.len() - 1)
                });
            });
        }
    }
}

/// The box of the initial states, the parameters and each step's noise.
fn inputs(system: &UnrolledLoop, initial: &ConvexSet) -> Hyperrectangle {
    let ConvexSet::Box(initial) = initial else { panic!("the initial set is no box") };
    let (mut lower, mut upper) = (initial.lower().to_vec(), initial.upper().to_vec());
    for parameter in system.system().plant().parameters() {
        lower.push(parameter.lower);
        upper.push(parameter.upper);
    }
    let (least, most) = system.noise_bounds();
    lower.extend(least.to_vec().repeat(system.steps()));
    upper.extend(most.to_vec().repeat(system.steps()));
    Hyperrectangle::new(lower.into(), upper.into()).expect("the ranges are valid")
}

fn axes(system: &UnrolledLoop) -> Objectives {
    let mut objectives = Objectives::with_shape(system.observed(), system.steps());
    let axes = Array2::<f64>::eye(system.observed());
    for (step, sign) in (1..=system.steps()).flat_map(|step| [(step, -1.0), (step, 1.0)]) {
        for axis in axes.rows() {
            objectives.push(step, (sign * &axis).view()).expect("the normals fit the state");
        }
    }
    objectives
}
