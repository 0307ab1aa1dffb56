//! What a cell's bounds keep when their memory is limited.

use fastrand::Rng;
use ndarray::Array1;
use reach_bounds::{Bounds, Cell};
use reach_polytope::Hyperrectangle;

const AXES: usize = 1000;
const OBJECTIVES: usize = 200;

#[test]
fn past_the_limit_planes_are_dropped_and_points_come_back_exactly() {
    let mut rng = Rng::with_seed(1);
    let mut coordinate = |axis| if axis % 300 == 7 { rng.f64() } else { f64::from(rng.i8(-1..=1)) };
    let points: Vec<Vec<_>> = (0..OBJECTIVES).map(|_| (0..AXES).map(&mut coordinate).collect()).collect();
    let (mut bounds, limit) = (Bounds::default(), 100_000);
    bounds.limit_memory(limit);
    bounds.begin(
        &Cell::new(&Hyperrectangle::new(-Array1::ones(AXES), Array1::ones(AXES)).unwrap()),
        OBJECTIVES + 1,
    );
    for (i, point) in points.iter().enumerate() {
        bounds.add_plane(i, 0.0, point);
        bounds.suggest(i, point.iter().copied());
    }

    // All planes and points would take 3.2 MB.
    assert!(bounds.heap_size() < 2 * limit, "{} bytes", bounds.heap_size());
    assert_eq!([0, OBJECTIVES - 1].map(|i| bounds.planes(i).count()), [1, 0]);
    let mut read = vec![0.5; AXES];
    for (i, point) in points.iter().chain([&vec![0.0; AXES]]).enumerate() {
        bounds.read_suggestion(i, &mut read);
        assert_eq!(&read, point);
    }
}
