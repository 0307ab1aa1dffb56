//! Scenes, and a reader of the SVG paths that both the page and the figures draw.

use ndarray::{Array1, Array2, Axis, array, concatenate};
use reach_polytope::{Hyperrectangle, Polyhedron, Polytope};
use reach_report::{Conditions, Region, Scene, Step, Verdict};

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

/// The corners of a rectangle.
pub(crate) fn rectangle([left, right]: [f64; 2], [low, high]: [f64; 2]) -> Array2<f64> {
    array![[left, low], [right, low], [right, high], [left, high]]
}

/// 360 points of a circle.
pub(crate) fn circle(center: [f64; 2], radius: f64) -> Array2<f64> {
    Array2::from_shape_fn((360, 2), |(degrees, axis)| {
        let (sine, cosine) = (degrees as f64).to_radians().sin_cos();
        center[axis] + radius * [cosine, sine][axis]
    })
}

/// The area that an outline encloses. It is negative if that turns clockwise.
pub(crate) fn signed_area(outline: &Array2<f64>) -> f64 {
    let pairs = outline.outer_iter().zip(outline.outer_iter().cycle().skip(1));
    pairs.map(|(from, to)| from[0] * to[1] - from[1] * to[0]).sum::<f64>() / 2.0
}

pub(crate) fn conditions(texts: &[&str]) -> Conditions {
    Conditions::new(texts.iter().map(|text| text.parse().unwrap()))
}

/// Three states over two periods of 0.5 s. The set of step `k` is the cube around `(4 k, 0, k)`, and between the
/// samples `y` swings up to 3. The counterexample's curve breaks "gate" at 0.75 s, in the state `(6, 2.5, 1.5)`.
pub(crate) fn flight() -> Scene {
    let step = |k: f64| {
        let block = |lower, upper| (&Hyperrectangle::new(lower, upper).unwrap()).into();
        Step::new(block(array![4. * k - 1., -1., k - 1.], array![4. * k + 1., 1., k + 1.]))
            .between(block(array![4. * k - 5., -1., k - 2.], array![4. * k + 1., 3., k + 1.]))
    };
    let gate = Polyhedron::from_bounds(array![5., 2., -FREE], array![7., 4., FREE]).unwrap();
    let dock = Polyhedron::from_bounds(array![6.5, -2., -FREE], array![9.5, 1.5, FREE]).unwrap();
    let curve = array![[0., 0., 0.], [2., 2., 0.5], [4., 0., 1.], [5., 2., 1.], [7., 3., 2.]];
    Scene::new("Flight", cube(3))
        .state_names(["x", "y", "z"])
        .sample_time(0.5)
        .steps([1., 2.].map(step))
        .regions([
            Region::avoid("gate", gate).during_times(0.0..=FREE).verdict(Verdict::Unsafe),
            Region::visit("dock", dock).during_times(0.6..=0.9).verdict(Verdict::Safe),
        ])
        .verdict(Verdict::Unsafe)
        .counterexample("gate", 2, array![[0., 0., 0.], [4., 0., 1.], [8., 0., 2.]])
        .counterexample_curve(array![0., 0.25, 0.5, 0.7, 0.8], curve)
        .counterexample_time(0.75)
}

/// [`flight`] with a ring in the plane of `x` and `y`, a ball whose slices there have the radius 2 at step 1 and
/// `sqrt 5` at step 2, and a ceiling on `z` that rises from 2 to 4.
pub(crate) fn flight_among_curves() -> Scene {
    let ring = conditions(&["r >= 1", "r <= 2"])
        .define("r", "sqrt((x - 2)^2 + (y - height)^2)".parse::<reach_dynamics::Expr>().unwrap())
        .define("height", 4.0)
        .define("unused", reach_dynamics::Expr::variable("thrust"));
    let ball = conditions(&["(x - 8)^2 + (y + 2.5)^2 + (z - 2)^2 <= size"]).parameter("size", 5.0);
    flight().regions([
        Region::visit_where("ring", ring).during_times(0.0..=1.0),
        Region::avoid_where("ball", ball).during_times(0.5..=1.0),
        Region::avoid_where("ceiling", conditions(&["z >= 2 + 2 * t", "z <= 4.5"])).during_times(0.0..=1.0),
    ])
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
