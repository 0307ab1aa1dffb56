use fastrand::Rng;
use ndarray::{Array1, array};
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use reach_numeric::rational::exactly;

use super::*;
use crate::backward::geometry::boxed;

const EFFORT: usize = 100_000;

/// The exact share of the box of `cell` within its one cut, whose normal is positive, by inclusion and exclusion.
fn exact_share(cell: &Cell) -> BigRational {
    let ((normal, offset), dim) = (cell.cuts().next().unwrap(), cell.dim());
    let height = |axis: usize, end: f64| exactly(normal[axis]) * exactly(end);
    let mut sum = BigRational::zero();
    for corner in 0..1_u32 << dim {
        let end = |axis: usize| if corner >> axis & 1 == 1 { cell.upper()[axis] } else { cell.lower()[axis] };
        let room = (0..dim).fold(exactly(offset), |room, axis| room - height(axis, end(axis)));
        if room.is_positive() {
            sum += room.pow(dim as i32) * exactly(if corner.count_ones() % 2 == 0 { 1.0 } else { -1.0 });
        }
    }
    let rise = |axis: usize| height(axis, cell.upper()[axis]) - height(axis, cell.lower()[axis]);
    sum / (0..dim).fold(BigRational::one(), |product, axis| product * rise(axis) * exactly(axis as f64 + 1.0))
}

/// A box of about this `width` near `place`, with one cut through it.
fn cut_box(rng: &mut Rng, dim: usize, place: f64, width: f64) -> Cell {
    let mut draw = |least: f64| Array1::from_shape_simple_fn(dim, || least + rng.f64());
    let (lower, widths, normal) = (draw(0.0) * place, draw(0.5) * width, draw(0.1));
    let offset = normal.dot(&(&lower + &widths * draw(0.0)));
    boxed(lower.clone(), lower + widths).cut(normal.view(), offset).unwrap()
}

#[track_caller]
fn assert_encloses(volume: Volume, exact: &BigRational) {
    assert!((exactly(volume.share.lower())..=exactly(volume.share.upper())).contains(exact), "{volume:?}");
}

#[test]
fn a_cut_box_is_measured_to_rounding_in_up_to_six_dimensions() {
    let mut rng = Rng::with_seed(1);
    for dim in (1..=6).cycle().take(48) {
        let cell = cut_box(&mut rng, dim, 1.0, 1.0);
        let volume = share_of_box(&cell, EFFORT);
        assert_encloses(volume, &exact_share(&cell));
        assert!(volume.is_exact && volume.share.width() < 1e-10, "{volume:?}");
    }
}

#[test]
fn the_bounds_hold_for_a_box_that_is_few_floats_wide() {
    let mut rng = Rng::with_seed(2);
    for (dim, width) in [(2, 1e-6), (3, 1e-8), (2, 1e-9), (7, 1e-9)].into_iter().cycle().take(40) {
        let cell = cut_box(&mut rng, dim, 1e6, width);
        assert_encloses(share_of_box(&cell, EFFORT), &exact_share(&cell));
    }
}

#[test]
fn the_bounds_hold_in_more_dimensions_and_with_little_effort() {
    let mut rng = Rng::with_seed(3);
    for (dim, effort) in [(8, EFFORT), (4, 5), (2, 0)].into_iter().cycle().take(12) {
        let cell = cut_box(&mut rng, dim, 1.0, 1.0);
        let volume = share_of_box(&cell, effort);
        assert_encloses(volume, &exact_share(&cell));
        assert!(volume.share.width() < 0.08, "{volume:?}");
    }
}

#[test]
fn repeated_and_opposite_cuts_are_not_counted_twice() {
    let cube = boxed(vec![0.0; 3], vec![1.0; 3]);
    let cut = |cell: Cell, (normal, offset): &(Array1<f64>, f64)| cell.cut(normal.view(), *offset).unwrap();
    // x <= y <= z is one of six orders.
    let ordered =
        [(array![1.0, -1.0, 0.0], 0.0), (array![0.0, 1.0, -1.0], 0.0), (array![2.0, -2.0, 0.0], 0.0)];
    let cell = ordered.iter().fold(cube, cut);
    for effort in [0, EFFORT] {
        assert_encloses(share_of_box(&cell, effort), &(exactly(1.0) / exactly(6.0)));
    }
    assert!(share_of_box(&cell, EFFORT).share.width() < 1e-12);
    let flat = share_of_box(&cut(cell, &(array![-1.0, 1.0, 0.0], 0.0)), EFFORT).share;
    assert!(flat.lower() == 0.0 && flat.upper() < 1e-12);
}
