use fastrand::Rng;
use ndarray::{Array2, array};
use proptest::prelude::*;
use pulp::{Simd, WithSimd};
use reach_bounds::Frame;
use reach_testkit::{Numbers, any_size, assert_at_most, dual_bound, seeded, uniform};

use super::{Programs, certify};
use crate::forms::oracle::{bounds_over, cube, on_every_kernel};
use crate::kernel::{Kernel, Vector};
use crate::matrix::{LANES, Matrix};

/// For each row of slopes that has a lane, with the bound that is enough for it: the bound, whether it is unfinished, and the point.
struct Solve<'a>(&'a Frame, &'a Array2<f64>, [f64; LANES]);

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

/// The bound that some multipliers prove for an objective.
struct Certify<'a>(&'a Frame, [f64; 3], &'a [f64]);

impl WithSimd for Certify<'_> {
    type Output = f64;

    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self(frame, objective, multipliers) = self;
        let number = |value| Vector::splat(simd, value);
        certify(frame, objective.map(number), |cut| number(multipliers[cut])).lane(S::F64_LANES - 1)
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    /// Coarse numbers make ties, zero slopes and cuts through one vertex. The origin meets every cut.
    #[test]
    fn every_lane_stops_at_enough_or_attains_the_frames_maximum(
        seed: u64, dim in super::AXES, cuts in 1..=super::MOST_CUTS, coarse: bool,
    ) {
        let (mut rng, numbers) =
            (Rng::with_seed(seed), if coarse { Numbers::Coarse } else { Numbers::Plain });
        let mut cell = cube(dim);
        for offset in numbers.vector(&mut rng, cuts) {
            cell = cell.cut(numbers.vector(&mut rng, dim).view(), offset.abs())?;
        }
        let mut bounds = bounds_over(&cell);
        let (frame, rows) = (bounds.frame_mut(), numbers.matrix(&mut rng, LANES, dim));
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let slopes: Vec<_> = rows.rows().into_iter().map(|row| row.to_vec()).collect();
        let maxima: Vec<_> =
            slopes.iter().map(|slopes| frame.maximize(0.0, slopes, f64::NEG_INFINITY)).collect();
        let enough = std::array::from_fn(|k| maxima[k] + if rng.bool() { rng.f64() } else { -1.0 });
        for (name, kernel) in Kernel::all() {
            let found = kernel.dispatch(Solve(frame, &rows, enough));
            for (k, (bound, unfinished, point)) in found.into_iter().enumerate() {
                prop_assert!(
                    bound.is_finite() && bound >= maxima[k] - 1e-9,
                    "{name}: {bound} for {}",
                    maxima[k]
                );
                prop_assert!(coarse || !unfinished, "{name} gave up");
                if !unfinished && bound > enough[k] {
                    prop_assert!(bound <= dot(&slopes[k], &point) + 1e-9, "{name}: {bound} is not attained");
                    prop_assert!(frame.cuts().all(|(cut, offset)| dot(cut, &point) <= offset + 1e-9));
                }
            }
        }
    }

    #[test]
    fn a_certificate_is_at_least_the_exact_dual_bound(seed: u64, cuts in 1..5_usize) {
        on_every_kernel(seed, |rng, kernel| {
            let offsets = uniform(rng, cuts);
            let cell =
                offsets.iter().try_fold(cube(3), |cell, &offset| cell.cut(uniform(rng, 3).view(), offset));
            let bounds = bounds_over(&cell.unwrap());
            let (objective, multipliers) = (any_size(rng, 3), any_size(rng, cuts).to_vec());
            let objective = [0, 1, 2].map(|axis| objective[axis]);
            let bound = kernel.dispatch(Certify(bounds.frame(), objective, &multipliers));
            assert_at_most(dual_bound(&objective, bounds.frame().cuts(), &multipliers), bound);
        });
    }
}

/// The maximum of `x` is 1, at a corner that the cut `-x <= 1/2` leaves alone. A multiplier `y >= 0` proves
/// `1 + 1.5 y`, and any other counts as zero.
#[test]
fn no_multiplier_proves_a_false_bound() {
    let bounds = bounds_over(&cube(3).cut(array![-1.0, 0.0, 0.0].view(), 0.5).unwrap());
    on_every_kernel(0, |_, kernel| {
        let proved_by = |y: f64| kernel.dispatch(Certify(bounds.frame(), [1.0, 0.0, 0.0], &[y]));
        for y in [f64::NAN, f64::NEG_INFINITY, -1.0, -1e-9, 0.0, 1e-9, 1.0, 1e300] {
            let (bound, expected) = (proved_by(y), 1.0 + 1.5 * y.max(0.0));
            assert!((expected..expected * (1.0 + 1e-13)).contains(&bound), "{y} gives {bound}");
        }
        assert_eq!([f64::MAX, f64::INFINITY].map(proved_by), [f64::INFINITY; 2]);
    });
}

/// The first corner's value is exactly enough, but its proved bound is above that.
#[test]
fn a_lane_stops_early_only_with_a_bound_that_is_enough() {
    let bounds = bounds_over(&cube(3).cut(array![1.0, 1.0, 1.0].view(), 0.0).unwrap());
    on_every_kernel(0, |_, kernel| {
        for (bound, ..) in kernel.dispatch(Solve(bounds.frame(), &Array2::ones((LANES, 3)), [3.0; LANES])) {
            assert!((0.0..=3.0).contains(&bound), "{bound}");
        }
    });
}
