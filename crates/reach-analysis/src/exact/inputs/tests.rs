use reach_bnb::Limits;

use super::*;

fn ratio(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

#[test]
fn the_floats_around_a_set_hold_it_and_those_within_it_are_members() {
    // A third lies above its nearest float, and a tenth and two fifths below theirs.
    let [third, tenth, two_fifths] = [(1, 3), (1, 10), (2, 5)].map(|(a, b)| ratio(a, b));
    let ranges = [(tenth.clone(), third.clone()), (-&third, -tenth), (third.clone(), two_fifths)];
    for (lower, upper) in ranges {
        let side = |sign: f64, end| Constraint::new([(Variable::Input(0), exactly(sign))], end, false);
        let sides = [side(-1.0, -&lower), side(1.0, upper.clone())];
        let set = InputSet::solving(1, &sides, &Monitor::start(Limits::default())).unwrap().unwrap();
        let (outer_lower, outer_upper) = set.outer_box();
        assert!(exactly(outer_lower[0]) <= lower && upper <= exactly(outer_upper[0]));
        assert!(third <= exactly(set.magnitude(0)));
        assert!(lower <= exactly(set.floats[0].0) && exactly(set.floats[0].1) <= upper);
    }
}

#[test]
fn the_outer_cuts_hold_the_far_ends_of_a_cut_whose_slope_is_no_float() {
    let [x, y] = [0, 1].map(Variable::Input);
    let slope = ratio(10_i64.pow(18) - 1, 10_i64.pow(18) + 1) / ratio(3, 1);
    let side = |variable, sign: f64| Constraint::new([(variable, exactly(sign))], exactly(1e6), false);
    let cut = Constraint::new([(x, exactly(1.0)), (y, slope.clone())], exactly(0.0), false);
    let sides = [side(x, 1.0), side(x, -1.0), side(y, 1.0), side(y, -1.0), cut];
    let set = InputSet::solving(2, &sides, &Monitor::start(Limits::default())).unwrap().unwrap();
    let (normals, offsets) = set.outer_cuts();
    for y in [exactly(-1e6), exactly(1e6)] {
        let x = -&slope * &y;
        assert!(exactly(normals[[0, 0]]) * x + exactly(normals[[0, 1]]) * y <= exactly(offsets[0]));
    }
}
