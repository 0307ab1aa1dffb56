//! Scenes, and a reader of the SVG paths that both the page and the figures draw.

use ndarray::{Array1, Array2, Axis, array, concatenate};
use reach_polytope::{Hyperrectangle, Polyhedron, Polytope};
use reach_report::{Region, Scene, Step, Verdict};

pub(crate) const FREE: f64 = f64::INFINITY;
pub(crate) const MARKUP: &str = r#"</script><b id="injected">&amp;'{data}<!--"#;

pub(crate) fn cube(states: usize) -> Hyperrectangle {
    Hyperrectangle::new(-Array1::ones(states), Array1::ones(states)).unwrap()
}

/// The least polytope with these normals and their opposites that holds the rows of `points`.
pub(crate) fn around(points: &Array2<f64>, normals: &Array2<f64>) -> Polytope {
    let normals = concatenate![Axis(0), normals.view(), -normals];
    let offsets = normals.dot(&points.t()).fold_axis(Axis(1), -FREE, |most, &value| value.max(*most));
    Polytope::with_member(normals, offsets, points.row(0)).unwrap()
}

/// Three states. Step 1 is the octahedron `|a - 4| + |b| / 2 + |c| / 3 <= 1`, and step 2 is a segment.
pub(crate) fn solids() -> Scene {
    let tips = array![[3., 0., 0.], [5., 0., 0.], [4., 2., 0.], [4., -2., 0.], [4., 0., 3.], [4., 0., -3.]];
    let octahedron = around(&tips, &array![[6., 3., 2.], [6., 3., -2.], [6., -3., 2.], [6., -3., -2.]]);
    let ends = array![[6., 1., 2.], [7., 2., 2.]];
    let segment = around(&ends, &array![[1., 1., 0.], [1., -1., 0.], [0., 0., 1.]]);
    let wall = Polyhedron::from_bounds(array![8., -FREE, -FREE], array![FREE, FREE, FREE]).unwrap();
    let goal = Polyhedron::from_bounds(array![5.5, 0.5, -FREE], array![6.5, 2.5, FREE]).unwrap();
    let nothing = Polyhedron::new(array![[1., 1., 0.], [-1., -1., 0.]], array![0., -1.]).unwrap();
    Scene::new("Solids", cube(3))
        .state_names(["a", "b", "c"])
        .steps([
            Step::new(octahedron).gap(0.002_001).hull_distance(0.5, true).inner_points(array![
                [3.5, 0., 0.],
                [4.5, 0., 0.],
                [4., 0.5, 0.],
                [FREE, 0., 0.],
                [4., 1., 1.]
            ]),
            Step::new(segment).gap(0.0),
        ])
        .trajectories([
            array![[0., 0., 0.], [4., 0., 0.], [6., 1., 2.]],
            array![[1., 0., 0.], [f64::NAN, 0., 0.]],
        ])
        .regions([
            Region::avoid("wall", wall).verdict(Verdict::Safe),
            Region::require("goal", goal).during(2..=9).verdict(Verdict::Unsafe),
            Region::avoid("nothing", nothing).verdict(Verdict::Unknown("out of time".into())),
        ])
        .verdict(Verdict::Unsafe)
        .counterexample("goal", 2, array![[1., 1., 1.], [4., 1., 1.], [7., 2., 2.]])
}

/// A scene in which every text is [`MARKUP`].
pub(crate) fn marked_up() -> Scene {
    let half = Polyhedron::new(array![[1., 0.]], array![0.]).unwrap();
    Scene::new(MARKUP, cube(2))
        .state_names([MARKUP, MARKUP])
        .status(MARKUP)
        .fact(MARKUP, MARKUP)
        .verdict(Verdict::Unknown(MARKUP.into()))
        .regions([Region::avoid(MARKUP, half).verdict(Verdict::Unknown(MARKUP.into()))])
        .counterexample(MARKUP, 0, array![[0., 0.]])
}

/// The points of `path`, read off the axes as a person would. A tick is its position and its label.
pub(crate) fn read_path(path: &str, ticks: &[Vec<(f64, String)>; 2]) -> Array2<f64> {
    let numbers: Vec<f64> = (path.replace("h0", "").split(['M', 'L', 'Z', ' ']))
        .filter(|word| !word.is_empty())
        .map(|word| word.parse().unwrap())
        .collect();
    Array2::from_shape_fn((numbers.len() / 2, 2), |(point, axis)| {
        let [(from, first), (to, last)] = [ticks[axis].first(), ticks[axis].last()]
            .map(Option::unwrap)
            .map(|(position, label)| (position, label.replace('−', "-").parse::<f64>().unwrap()));
        first + (last - first) * (numbers[2 * point + axis] - from) / (to - from)
    })
}

/// Compares two convex hulls by their support functions in 64 directions.
#[track_caller]
pub(crate) fn assert_same_shape(drawn: &Array2<f64>, expected: &Array2<f64>, tolerance: f64) {
    for angle in (0..64).map(|turn| f64::from(turn) * std::f64::consts::TAU / 64.0) {
        let direction = array![angle.cos(), angle.sin()];
        let support = |points: &Array2<f64>| points.dot(&direction).into_iter().fold(-FREE, f64::max);
        assert!((support(drawn) - support(expected)).abs() <= tolerance, "drew {drawn}, not {expected}");
    }
}
