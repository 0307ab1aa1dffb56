//! The vertices of a polytope in exact arithmetic, by the double description method (Motzkin et al., 1953).

use ndarray::{Array2, ArrayView1};
use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use reach_numeric::rational::{common_denominator, exactly, nearest};

use crate::error::require_equal;
use crate::geometry::skeleton::require_low_dimension;
use crate::{Hyperrectangle, Polyhedron, SetError};

struct Vertex {
    /// The coordinates' numerators, and then their positive denominator.
    exact: Vec<BigInt>,
    /// The planes that it lies on, in increasing order.
    planes: Vec<usize>,
}

impl Polyhedron {
    /// The vertices of the part of this set that is in `bounds`, one in each row. **Exact**, with each
    /// coordinate then rounded to the nearest `f64`. There are none exactly if that part is empty.
    ///
    /// The work grows fast with the dimension. It needs the `rational` feature.
    ///
    /// # Errors
    /// If the dimensions differ, and [`SetError::TooLarge`] above 16 of them.
    pub fn exact_vertices(&self, bounds: &Hyperrectangle) -> Result<Array2<f64>, SetError> {
        require_equal(("the set", self.dim(), "dimension"), ("the box", bounds.dim(), "dimension"))?;
        require_low_dimension(self.dim())?;
        let (dim, vertices) = (self.dim(), vertices(bounds, self));
        Ok(Array2::from_shape_fn((vertices.len(), dim), |(index, axis)| {
            let exact = &vertices[index].exact;
            nearest(&BigRational::new_raw(exact[axis].clone(), exact[dim].clone()))
        }))
    }
}

fn vertices(bounds: &Hyperrectangle, faces: &Polyhedron) -> Vec<Vertex> {
    let dim = bounds.dim();
    let mut vertices = corners(bounds.lower(), bounds.upper());
    for ((normal, offset), plane) in faces.normals().outer_iter().zip(faces.offsets()).zip(2 * dim..) {
        let row = integers(normal.iter().copied().chain([-offset]));
        let height = |vertex: &Vertex| row.iter().zip(&vertex.exact).map(|(a, x)| a * x).sum::<BigInt>();
        let heights: Vec<_> = vertices.iter().map(height).collect();
        let mut crossings = Vec::new();
        for (outer, above) in vertices.iter().zip(&heights).filter(|(_, height)| height.is_positive()) {
            for (inner, below) in vertices.iter().zip(&heights).filter(|(_, height)| height.is_negative()) {
                let mut planes: Vec<_> =
                    outer.planes.iter().copied().filter(|plane| inner.planes.contains(plane)).collect();
                // Two vertices span an edge exactly if no third lies on all the planes that they share.
                let on_all = |vertex: &&Vertex| planes.iter().all(|plane| vertex.planes.contains(plane));
                if planes.len() + 1 >= dim && vertices.iter().filter(on_all).nth(2).is_none() {
                    let exact = inner.exact.iter().zip(&outer.exact).map(|(x, y)| above * x - below * y);
                    planes.push(plane);
                    crossings.push(Vertex { exact: reduced(exact.collect()), planes });
                }
            }
        }
        let kept = vertices.into_iter().zip(heights).filter(|(_, height)| !height.is_positive());
        let marked = kept.map(|(mut vertex, height)| {
            vertex.planes.extend(height.is_zero().then_some(plane));
            vertex
        });
        vertices = marked.chain(crossings).collect();
    }
    vertices
}

/// The distinct corners of a box, whose sides along axis `i` are the planes `2 i` and `2 i + 1`.
fn corners(lower: ArrayView1<f64>, upper: ArrayView1<f64>) -> Vec<Vertex> {
    let axes = 0..lower.len();
    let is_distinct =
        |bits: &usize| axes.clone().all(|axis| bits >> axis & 1 == 0 || lower[axis] < upper[axis]);
    let corner = |bits: usize| {
        let coordinate = |axis: usize| [lower, upper].map(|ends| ends[axis])[bits >> axis & 1];
        let is_on = |plane: &usize| [lower[plane / 2], upper[plane / 2]][plane % 2] == coordinate(plane / 2);
        let exact = integers(axes.clone().map(coordinate).chain([1.0]));
        Vertex { exact, planes: (0..2 * axes.len()).filter(is_on).collect() }
    };
    (0..1 << axes.len()).filter(is_distinct).map(corner).collect()
}

/// Integers that are a positive multiple of `values`, which are finite.
fn integers(values: impl Iterator<Item = f64>) -> Vec<BigInt> {
    let ratios: Vec<_> = values.map(exactly).collect();
    let scale = common_denominator(&ratios);
    ratios.iter().map(|ratio| ratio.numer() * (&scale / ratio.denom())).collect()
}

fn reduced(mut numbers: Vec<BigInt>) -> Vec<BigInt> {
    // The remainder first: the library's binary algorithm is slow on numbers of unlike size.
    let gcd =
        |divisor: BigInt, x: &BigInt| if divisor.is_zero() { x.abs() } else { divisor.gcd(&(x % &divisor)) };
    let divisor = numbers.iter().fold(BigInt::zero(), gcd);
    if !divisor.is_one() {
        numbers.iter_mut().for_each(|x| *x /= &divisor);
    }
    numbers
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use ndarray::Array1;

    use super::*;
    use crate::Polytope;

    #[test]
    fn other_dimensions_and_too_many_are_refused() {
        let cube = |dim| Hyperrectangle::new(Array1::zeros(dim), Array1::ones(dim)).unwrap();
        assert!(matches!(Polyhedron::from(&cube(2)).exact_vertices(&cube(3)), Err(SetError::Shape(_))));
        assert!(matches!(Polyhedron::from(&cube(70)).exact_vertices(&cube(70)), Err(SetError::TooLarge(_))));
    }

    /// Small whole coefficients make repeated planes, crowded vertices, flat sets and empty ones common.
    #[test]
    fn degenerate_polytopes_have_the_vertices_that_perturbation_finds() {
        let (mut rng, mut empty) = (Rng::with_seed(1), 0);
        for case in 0..600 {
            let (dim, rows) = (1 + case % 3, rng.usize(1..7));
            let upper = Array1::from_shape_simple_fn(dim, || f64::from(rng.i8(-1..3)));
            let bounds = Hyperrectangle::new(-Array1::ones(dim), upper).unwrap();
            let normals = Array2::from_shape_simple_fn((rows, dim), || f64::from(rng.i8(-2..3)));
            let offsets = Array1::from_shape_simple_fn(rows, || f64::from(rng.i8(0..3)));
            let faces = Polyhedron::new(normals, offsets).unwrap();

            let found = faces.exact_vertices(&bounds).unwrap();
            let Ok(expected) = Polytope::from(&bounds).intersection(&faces) else {
                assert!(found.is_empty(), "case {case}");
                empty += 1;
                continue;
            };
            let expected = expected.vertices().unwrap();
            assert_eq!(found.nrows(), expected.nrows(), "case {case}");
            assert!(
                expected
                    .outer_iter()
                    .all(|vertex| found.outer_iter().any(|own| own.abs_diff_eq(&vertex, 1e-12)))
            );
        }
        assert!((10..300).contains(&empty), "{empty} of the sets are empty");
    }
}
