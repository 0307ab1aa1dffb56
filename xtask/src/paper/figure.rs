//! The paper's figures of the reachable sets, in the plane of the first two states.

use anyhow::Result;
use ndarray::{Array2, Axis, concatenate, s};
use reach_core::polytope::Polygon;
use reach_formats::problem::Problem;
use reach_report::{Figure, Series};

use super::method::Method;
use super::sets::Sets;

/// How many of the trajectories are drawn when all steps are.
const DRAWN: usize = 150;

/// A figure of all steps, and one of the last alone. `samples` start at step 0.
pub(super) fn comparison(
    problem: &Problem,
    results: &[(Method, Sets)],
    samples: &[Array2<f64>],
) -> Result<[Figure; 2]> {
    let label = |axis: usize| problem.state_names().get(axis).cloned().unwrap_or(format!("x{}", axis + 1));
    let (horizon, blank) = (problem.steps(), Figure::new(label(0), label(1)));
    let initial = problem.initial().project(0, 1)?;
    let mut all = blank.clone().title(format!("{}: steps 1 to {horizon}", problem.name()));
    let mut last = blank.title(format!("{}: step {horizon}", problem.name()));
    for (method, sets) in results {
        let shadows: Vec<_> = sets.polytopes.iter().map(|set| set.project(0, 1)).collect::<Result<_, _>>()?;
        all = all.series(series(*method, &shadows));
        last = last.series(series(*method, &shadows[horizon - 1..]));
    }
    let dots = |states: Array2<f64>| Series::points("simulated states", &states).color([0x22, 0x27, 0x30]);
    let some: Vec<_> = samples[1..].iter().map(|states| states.slice(s![..DRAWN, ..2])).collect();
    let initial = Series::areas("initial set", [initial.vertices()]).color([0xa4, 0xab, 0xb6]);
    Ok([
        all.series(initial).series(dots(concatenate(Axis(0), &some)?)),
        last.series(dots(samples[horizon].slice(s![.., ..2]).to_owned())),
    ])
}

/// The rivals are dashed, and the paper's method is filled.
fn series(method: Method, shadows: &[Polygon]) -> Series {
    let (name, shapes) = (method.to_string(), shadows.iter().map(Polygon::vertices));
    match method {
        Method::Lipschitz(_) => Series::outlines(name, shapes).dashed().color([0xd9, 0x7a, 0x00]),
        Method::Greedy(_) => Series::outlines(name, shapes).dashed().color([0xa3, 0x2c, 0xb5]),
        Method::Uniform(_) => Series::outlines(name, shapes).dashed().color([0x7a, 0x55, 0x30]),
        Method::Stepwise => Series::outlines(name, shapes).color([0xcc, 0x33, 0x2b]),
        Method::Adaptive => Series::areas(name, shapes).color([0x1c, 0x63, 0xc4]),
        Method::Refined | Method::Hull => Series::outlines(name, shapes).color([0x0b, 0x85, 0x5c]),
    }
}
