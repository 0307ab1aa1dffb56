//! The paper's figure of Algorithm 1 on single affine layers from three dimensions to two.

use anyhow::Result;
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, concatenate};
use reach_core::polytope::Polygon;
use reach_core::{Adaptive, Polytope};
use reach_report::{Figure, Series};

pub(super) fn figures() -> Result<Vec<Figure>> {
    let figure = |seed| {
        let (exact, bound) = images(seed)?;
        Ok(Figure::new("y1", "y2")
            .title("A random polytope under a random affine layer")
            .series(Series::areas("exact image", [exact.vertices()]))
            .series(Series::outlines("adaptive polytope", [bound.project(0, 1)?.vertices()])))
    };
    (1..=3).map(figure).collect()
}

/// The exact image of a random polytope, and the polytope that the rows of `C W^+` give it.
pub(super) fn images(seed: u64) -> Result<(Polygon, Polytope)> {
    let mut rng = Rng::with_seed(seed);
    let mut random = |rows, columns| Array2::from_shape_simple_fn((rows, columns), || 2.0 * rng.f64() - 1.0);
    let (slabs, weight, bias) = (random(4, 3), random(2, 3), random(1, 2).remove_axis(Axis(0)));
    let input =
        Polytope::new(concatenate![Axis(0), slabs, -&slabs], 1.0 + 0.5 * random(1, 8).remove_axis(Axis(0)))?;

    let normals = Adaptive::default().through_matrix(input.normals(), weight.view())?;
    let offsets =
        normals.outer_iter().map(|normal| Ok(input.support(normal.dot(&weight).view())? + normal.dot(&bias)));
    let offsets = offsets.collect::<Result<Array1<_>>>()?;
    Ok((Polygon::new((input.vertices()?.dot(&weight.t()) + &bias).view())?, Polytope::new(normals, offsets)?))
}
