use fastrand::Rng;
use proptest::prelude::*;
use pulp::{Simd, WithSimd};
use reach_bounds::{Bounds, Cell, Frame};
use reach_polytope::Hyperrectangle;
use reach_testkit::{Numbers, seeded};

use super::{Programs, certify};
use crate::kernel::{Kernel, Vector};
use crate::matrix::{LANES, Matrix};

/// For each row of slopes that has a lane, with the bound that is enough for it: the bound, whether it is unfinished, and the point.
struct Solve<'a>(&'a Frame, &'a ndarray::Array2<f64>, [f64; LANES]);

impl WithSimd for Solve<'_> {
    type Output = Vec<(f64, bool, Vec<f64>)>;

    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(frame, rows, enough) = self;
        let slopes: Vec<_> =
            rows.columns().into_iter().map(|column| Vector::from_fn(simd, |k| column[k]).1).collect();
        let (mut point, enough) = (slopes.clone(), Vector::from_fn(simd, |k| enough[k]));
        let memory = &mut Matrix::default();
        let [bounds, unfinished] =
            Programs { frame, slopes: &slopes, enough, point: &mut point, memory }.maximize();
        let point = |k| point.iter().map(|&axis| Vector(simd, axis).lane(k)).collect();
        (0..S::F64_LANES).map(|k| (bounds.lane(k), unfinished.lane(k) > 0.0, point(k))).collect()
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    /// Coarse numbers make ties, zero slopes and cuts through one vertex. The origin meets every cut.
    #[test]
    fn every_lane_stops_at_enough_or_attains_the_frames_maximum(
        seed: u64, dim in super::AXES, cuts in 1..=super::MOST_CUTS, coarse: bool,
    ) {
        let (mut rng, numbers) = (Rng::with_seed(seed), if coarse { Numbers::Coarse } else { Numbers::Plain });
        let side = ndarray::Array1::<f64>::ones(dim);
        let mut cell = Cell::new(&Hyperrectangle::new(-&side, side)?);
        for offset in numbers.vector(&mut rng, cuts) {
            cell = cell.cut(numbers.vector(&mut rng, dim).view(), offset.abs())?;
        }
        let mut bounds = Bounds::default();
        bounds.begin(&cell, 0);
        let (frame, rows) = (bounds.workbench().0, numbers.matrix(&mut rng, LANES, dim));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let slopes: Vec<_> = rows.rows().into_iter().map(|row| row.to_vec()).collect();
        let maxima: Vec<_> = slopes.iter().map(|slopes| frame.maximize(0.0, slopes, f64::NEG_INFINITY)).collect();
        let enough = std::array::from_fn(|k| maxima[k] + if rng.bool() { rng.f64() } else { -1.0 });
        for (name, kernel) in Kernel::all() {
            let found = kernel.dispatch(Solve(frame, &rows, enough));
            for (k, (bound, unfinished, point)) in found.into_iter().enumerate() {
                prop_assert!(bound >= maxima[k] - 1e-9, "{name}: {bound} is below {}", maxima[k]);
                prop_assert!(coarse || !unfinished, "{name} gave up");
                if !unfinished && bound > enough[k] {
                    prop_assert!(bound <= dot(&slopes[k], &point) + 1e-9, "{name}: {bound} is not attained");
                    prop_assert!(frame.cuts().all(|(cut, offset)| dot(cut, &point) <= offset + 1e-9));
                }
            }
        }
    }
}

/// The maximum of `x` is 1, at a corner that the cut `-x <= 1/2` leaves alone.
#[test]
fn no_multiplier_proves_a_false_bound() {
    let side = ndarray::Array1::<f64>::ones(3);
    let cell = Cell::new(&Hyperrectangle::new(-&side, side).unwrap());
    let mut bounds = Bounds::default();
    bounds.begin(&cell.cut(ndarray::aview1(&[-1.0, 0.0, 0.0]), 0.5).unwrap(), 0);
    let number = |value| Vector::splat(pulp::Scalar::new(), value);
    for y in [f64::NEG_INFINITY, -1.0, -1e-9, 0.0, 1e-9, 1.0, f64::MAX, f64::INFINITY, f64::NAN] {
        let bound = certify(bounds.frame(), [1.0, 0.0, 0.0].map(number), |_| number(y)).lane(0);
        assert!(bound >= 1.0 || bound.is_nan(), "{y} gives {bound}");
    }
}
