use reach_bnb::Limits;

use super::*;

#[test]
fn the_floats_around_a_set_hold_it_and_those_within_it_are_members() {
    // A third lies above its nearest float, and a tenth below.
    let [third, tenth] = [3, 10].map(|denominator| BigRational::new(1.into(), denominator.into()));
    let ranges =
        [(&tenth, &third), (&-&third, &-&tenth)].map(|(lower, upper)| (lower.clone(), upper.clone()));
    for (lower, upper) in ranges {
        let side = |sign: f64, end| Constraint::new([(Variable::Input(0), exactly(sign))], end, false);
        let sides = [side(-1.0, -&lower), side(1.0, upper.clone())];
        let set = InputSet::solving(1, &sides, &Clock::start(Limits::default())).unwrap().unwrap();
        let (outer_lower, outer_upper) = set.outer_box();
        assert!(exactly(outer_lower[0]) <= lower && upper <= exactly(outer_upper[0]));
        assert!(third <= exactly(set.magnitude(0)));
        assert!(lower <= exactly(set.floats[0].0) && exactly(set.floats[0].1) <= upper);
    }
}
