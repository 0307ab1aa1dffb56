use fastrand::Rng;
use reach_network::Activation::{Sigmoid, Tanh};
use reach_testkit::{Exact, assert_at_most};

use super::Sigmoidal;
use crate::Band;
use crate::curve::Sample;

/// The true error of a sample is far below its bound, which would hide the rest. So the curve is taken to be at
/// either end of that bound. A band also needs a gap to have `3 u` of itself to spare.
#[test]
fn a_gap_holds_the_tangent_at_any_value_that_its_sample_allows() {
    let rng = &mut Rng::with_seed(1);
    for activation in [Tanh, Sigmoid].into_iter().cycle().take(2000) {
        let curve = Sigmoidal::of(activation, 1.0).unwrap();
        let (from, side) = (rng.choice([0.0, 0.3, 2.0]).unwrap(), rng.choice([-1.0, 1.0]).unwrap());
        let to = from + rng.choice([0.2, 3.0, 900.0]).unwrap();
        let slope = rng.f64() * rng.choice([1.0, 0.25, 1e-3, 1e-12]).unwrap();
        let mut visits = 0;
        curve.for_each_tangent(
            slope,
            if side > 0.0 { [from, to] } else { [-to, -from] },
            |at, (below, above)| {
                visits += 1;
                for (off, x) in [-at.error, at.error].into_iter().flat_map(|off| [(off, from), (off, to)]) {
                    let height = Exact::from(at.value) + off.into() - curve.middle.into();
                    let excess =
                        Exact::from(curve.scale * curve.scale) - height.clone() * height - slope.into();
                    let rise = (excess * (Exact::from(side * x) - at.x.into()) + off.into()) * side.into();
                    let spare = Exact::from(1.0) + (1.5 * f64::EPSILON).into();
                    assert_at_most(rise * spare, if side > 0.0 { above } else { below });
                }
            },
        );
        assert_eq!(visits, 1);
    }
}

#[test]
fn a_band_holds_any_values_that_the_samples_at_its_ends_allow() {
    for (activation, ends) in [(Tanh, [0.1, 0.9]), (Sigmoid, [-3.0, -0.5])] {
        let band = Band::over(activation, ends[0], ends[1]).unwrap();
        for end in ends.map(|x| Sample::at(activation, x)) {
            let line = Exact::from(band.slope()) * end.x.into() + band.offset().into();
            assert_at_most((Exact::from(end.value) - line).abs() + end.error.into(), band.radius());
        }
    }
}
