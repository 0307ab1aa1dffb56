//! Rivals that search one step at a time, from the set of the step before, and so inherit its looseness.

use anyhow::Result;
use ndarray::{Array1, Array2, Axis, s};
use reach_core::bounds::rounding::{add_up, cover, gamma, inflate};
use reach_core::branching::LongestEdge;
use reach_core::templates::Context;
use reach_core::{Adaptive, ConvexSet, Custom, Lipschitz, Pca, Polytope, Status, Template, Tube, Zonotope};
use reach_formats::problem::Problem;

use super::sets::{Sets, analysis};

/// The paper's first formulation: its directions, with each offset maximised over the last polytope.
pub(super) fn template_polytopes(problem: &Problem) -> Result<Sets> {
    let step = |from: &ConvexSet, normals| Ok(analysis(problem, from).template(normals).run(1)?);
    chain(problem, &Adaptive::default(), step, |polytope| Ok(polytope.into()))
}

/// ReachLipBnB (Entesari, Sharifi and Fazlyab, 2023): rotated boxes along the principal axes of simulated
/// states, and branch and bound on Lipschitz bounds. Certified closed-form constants stand in for its
/// semidefinite program.
pub(super) fn reach_lip_bnb(problem: &Problem, tolerance: f64) -> Result<Sets> {
    let step = |from: &ConvexSet, normals| {
        let search =
            analysis(problem, from).propagator(Lipschitz::default()).branching(LongestEdge::default());
        Ok(search.template(normals).tolerance(tolerance).run(1)?)
    };
    chain(problem, &Pca::default(), step, |polytope| Ok(rotated_box(polytope)?.into()))
}

/// Takes one `step` for each of the template's sets of normals. `carry` gives the set to go on from.
fn chain(
    problem: &Problem,
    template: &dyn Template,
    step: impl Fn(&ConvexSet, Custom) -> Result<Tube>,
    carry: impl Fn(&Polytope) -> Result<ConvexSet>,
) -> Result<Sets> {
    let mut sets = Sets { polytopes: Vec::new(), status: Status::Converged };
    let mut from = problem.initial().clone();
    for normals in template.directions(&Context::new(problem.system(), problem.initial(), problem.steps()))? {
        let tube = step(&from, Custom::new(normals)?)?;
        from = carry(tube.step(1).polytope())?;
        sets.polytopes.push(tube.step(1).polytope().clone());
        if sets.status == Status::Converged {
            sets.status = tube.status();
        }
    }
    Ok(sets)
}

/// A zonotope that holds a polytope whose normals are orthonormal axes, each followed by its opposite. In its
/// own coordinates the search can halve it.
///
/// The axes `U` are orthonormal only to rounding. Let `V` be the generators over their lengths `r`, and
/// `x - center = V^T z`. With `|U V^T - I| <= d <= 1/2` in the maximum norm, `z` is within `2 d w` of
/// `U (x - center)`, where `w` is the greatest half-width. So `r = half-width + 2 d w` is enough.
pub(super) fn rotated_box(polytope: &Polytope) -> Result<Zonotope> {
    let (normals, offsets, dim) = (polytope.normals(), polytope.offsets(), polytope.dim());
    let axes = normals.slice(s![..;2, ..]);
    let skew = (axes.dot(&axes.t()) - Array2::<f64>::eye(dim)).abs().sum() + dim as f64 * gamma(2 * dim);
    anyhow::ensure!(
        skew < 0.25 && normals.slice(s![1..;2, ..]) == -&axes,
        "the polytope is not a rotated box"
    );

    let sides: Vec<_> = (0..dim).map(|i| cover(-offsets[2 * i + 1], offsets[2 * i])).collect();
    let center = sides.iter().map(|side| side.0).collect::<Array1<_>>().dot(&axes);
    let half_width = |(axis, &(middle, radius)): (ndarray::ArrayView1<f64>, &(f64, f64))| {
        let shift = (axis.dot(&center) - middle).abs() + gamma(dim + 1) * (center.abs().sum() + middle.abs());
        add_up(radius, shift)
    };
    let widths: Array1<_> = axes.outer_iter().zip(&sides).map(half_width).collect();
    let spill = inflate(2.0 * skew * widths.fold(0.0, |most, width| width.max(most)), dim * dim);
    let lengths = widths.mapv(|width| add_up(width, spill));
    Ok(Zonotope::new(center, &axes * &lengths.insert_axis(Axis(1)))?)
}
