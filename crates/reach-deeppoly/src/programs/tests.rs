use fastrand::Rng;
use proptest::prelude::*;
use pulp::{Simd, WithSimd};
use reach_bounds::{Bounds, Cell, Frame};
use reach_polytope::Hyperrectangle;
use reach_testkit::{Numbers, seeded};

use super::Programs;
use crate::kernel::{Kernel, Vector};
use crate::matrix::{LANES, Matrix};

/// For each row of slopes that has a lane: the bound, whether it is unfinished, and the point.
struct Solve<'a>(&'a Frame, &'a ndarray::Array2<f64>);

impl WithSimd for Solve<'_> {
    type Output = Vec<(f64, bool, Vec<f64>)>;

    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self(frame, rows) = self;
        let slopes: Vec<_> =
            rows.columns().into_iter().map(|column| Vector::from_fn(simd, |k| column[k]).1).collect();
        let (mut point, enough) = (slopes.clone(), Vector::splat(simd, f64::NEG_INFINITY));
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
    fn every_lane_reaches_the_frames_maximum_at_a_point_of_the_cell(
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
        for (name, kernel) in Kernel::all() {
            for ((bound, unfinished, point), slopes) in kernel.dispatch(Solve(frame, &rows)).into_iter().zip(rows.rows()) {
                let slopes = slopes.to_vec();
                let maximum = frame.maximize(0.0, &slopes, f64::NEG_INFINITY);
                prop_assert!(bound >= maximum - 1e-9, "{name}: {bound} is below {maximum}");
                prop_assert!(coarse || !unfinished, "{name} gave up");
                if !unfinished {
                    prop_assert!(bound <= dot(&slopes, &point) + 1e-9, "{name}: {bound} is not attained");
                    prop_assert!(frame.cuts().all(|(slopes, offset)| dot(slopes, &point) <= offset + 1e-9));
                }
            }
        }
    }
}
