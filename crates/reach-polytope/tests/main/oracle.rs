//! Brute force in exact rationals.

use std::collections::BTreeSet;

use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate};
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use reach_polytope::Polyhedron;

pub(crate) type Point = Vec<BigRational>;

pub(crate) fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

pub(crate) fn point(vector: ArrayView1<f64>) -> Point {
    vector.iter().map(|&entry| exact(entry)).collect()
}

pub(crate) fn rounded(points: &BTreeSet<Point>) -> Array2<f64> {
    let entries: Vec<_> = points.iter().flatten().map(|entry| entry.to_f64().unwrap()).collect();
    Array2::from_shape_vec((points.len(), entries.len() / points.len()), entries).unwrap()
}

pub(crate) fn dot(normal: ArrayView1<f64>, point: &Point) -> BigRational {
    normal.iter().zip(point).map(|(&entry, x)| exact(entry) * x).sum()
}

pub(crate) fn contains(set: &Polyhedron, point: &Point) -> bool {
    set.normals().outer_iter().zip(set.offsets()).all(|(normal, &offset)| dot(normal, point) <= exact(offset))
}

/// Every point of the set at which `dim` independent facets meet.
pub(crate) fn vertices(set: &Polyhedron) -> BTreeSet<Point> {
    let (count, dim) = set.normals().dim();
    let choices = (0..1_u32 << count).filter(|choice| choice.count_ones() as usize == dim);
    let corners = choices.filter_map(|choice| {
        let row = |i: usize| [point(set.normals().row(i)), vec![exact(set.offsets()[i])]].concat();
        let mut rows: Vec<_> = (0..count).filter(|i| choice >> i & 1 == 1).map(row).collect();
        (!eliminate(&mut rows).is_zero()).then(|| rows.iter().map(|row| row[dim].clone()).collect())
    });
    corners.filter(|corner| contains(set, corner)).collect()
}

pub(crate) fn absolute_determinant(matrix: ArrayView2<f64>) -> f64 {
    eliminate(&mut matrix.outer_iter().map(point).collect::<Vec<_>>()).abs().to_f64().unwrap()
}

/// Gauss-Jordan elimination, which returns the determinant up to its sign.
fn eliminate(rows: &mut [Point]) -> BigRational {
    let mut determinant = BigRational::one();
    for k in 0..rows.len() {
        let Some(pivot) = (k..rows.len()).find(|&i| !rows[i][k].is_zero()) else {
            return BigRational::zero();
        };
        rows.swap(k, pivot);
        determinant *= &rows[k][k];
        let unit: Point = rows[k].iter().map(|entry| entry / &rows[k][k]).collect();
        for row in rows.iter_mut().filter(|row| !row[k].is_zero()) {
            *row = row.iter().zip(&unit).map(|(entry, unit)| entry - &row[k] * unit).collect();
        }
        rows[k] = unit;
    }
    determinant
}

pub(crate) fn integers(rng: &mut Rng, shape: (usize, usize), most: i32) -> Array2<f64> {
    Array2::from_shape_simple_fn(shape, || rng.i32(-most..=most).into())
}

pub(crate) fn both_signs(rows: &Array2<f64>) -> Array2<f64> {
    concatenate![Axis(0), *rows, -rows]
}

/// The points whose coordinates are all 1 or -1.
pub(crate) fn signs(dim: usize) -> Array2<f64> {
    Array2::from_shape_fn((1 << dim, dim), |(corner, axis)| if corner >> axis & 1 == 1 { 1.0 } else { -1.0 })
}

/// A random orthogonal matrix, as a product of reflections.
pub(crate) fn rotation(rng: &mut Rng, dim: usize) -> Array2<f64> {
    (0..3).fold(Array2::eye(dim), |product, _| {
        let v: Array2<f64> = reach_testkit::uniform(rng, (dim, 1));
        &product - product.dot(&v).dot(&v.t()) * (2.0 / v.pow2().sum())
    })
}

pub(crate) fn length(vector: Array1<f64>) -> f64 {
    vector.pow2().sum().sqrt()
}

#[track_caller]
pub(crate) fn assert_same_points(found: ArrayView2<f64>, wanted: ArrayView2<f64>, tolerance: f64) {
    let covers = |a: ArrayView2<f64>, b: ArrayView2<f64>| {
        b.outer_iter().all(|q| a.outer_iter().any(|p| length(&p - &q) <= tolerance))
    };
    assert!(
        found.dim() == wanted.dim() && covers(found, wanted) && covers(wanted, found),
        "{found}\nis not\n{wanted}"
    );
}
