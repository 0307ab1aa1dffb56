//! Figures of continuous-time plants, and of curved regions.

use std::f64::consts::PI;

use ndarray::{Array2, array};
use reach_polytope::Polyhedron;
use reach_report::{Region, Scene, Step};
use roxmltree::Document;

use crate::common::{
    assert_same_shape, circle, conditions, cube, flight, flight_among_curves, rectangle, signed_area,
};
use crate::reader::{labels, shapes};

/// Where the last series, which has no entry in the legend, puts its dot.
fn violation(svg: &str) -> Array2<f64> {
    let named = svg.replace("</svg>", r#"<text class="legend" x="0">violation</text></svg>"#);
    shapes(&named, "violation").remove(0)
}

/// The outlines of a region, without the path that fills them.
fn outlines(svg: &str, name: &str) -> Vec<Array2<f64>> {
    let mut shapes = shapes(svg, name);
    shapes.pop();
    shapes
}

#[test]
fn the_plane_has_the_sets_between_samples_and_the_curve_with_its_instant() {
    let svg = flight().svg(0, 1).unwrap();
    assert_same_shape(&shapes(&svg, "between samples")[1], &rectangle([3., 9.], [-1., 3.]), 2e-3);
    assert_same_shape(&shapes(&svg, "dock (0.6–0.9 s)")[0], &rectangle([6.5, 9.5], [-2., 1.5]), 2e-3);
    let curve = array![[0., 0.], [2., 2.], [4., 0.], [7., 3.]];
    assert_same_shape(&shapes(&svg, "counterexample (t = 0.75 s)")[0], &curve, 2e-3);
    assert_same_shape(&violation(&svg), &array![[6., 2.5]], 2e-3);
    assert!(labels(&svg, "legend").contains(&"gate (0–1 s)".into()), "a window ends at the horizon");
}

#[test]
fn a_state_is_drawn_over_seconds() {
    let svg = flight().svg(1, 1).unwrap();
    assert!(svg.contains(">time (s)<") && labels(&svg, "x").contains(&"0.2".into()));
    assert_same_shape(&shapes(&svg, "between samples")[1], &rectangle([0.5, 1.], [-1., 3.]), 2e-3);
    assert_same_shape(&shapes(&svg, "reachable sets")[0], &array![[0.5, -1.], [0.5, 1.]], 2e-3);
    assert_same_shape(&shapes(&svg, "dock (0.6–0.9 s)")[0], &rectangle([0.6, 0.9], [-2., 1.5]), 2e-3);
    assert_same_shape(&violation(&svg), &array![[0.75, 2.5]], 2e-3);
}

#[test]
fn a_ring_keeps_its_hole_and_is_no_slice() {
    let svg = flight_among_curves().svg(0, 1).unwrap();
    let [hole, rim] = &outlines(&svg, "ring (0–1 s)")[..] else { panic!("a ring has two outlines") };
    let (hole, rim) = if signed_area(hole) < 0.0 { (hole, rim) } else { (rim, hole) };
    assert_same_shape(hole, &circle([2., 4.], 1.), 5e-3);
    assert_same_shape(rim, &circle([2., 4.], 2.), 5e-3);
    assert!((signed_area(hole) + signed_area(rim) - 3.0 * PI).abs() < 0.02);
}

#[test]
fn a_region_that_reads_hidden_variables_is_sliced_where_it_is_nearest_and_says_so() {
    let svg = flight_among_curves().svg(0, 1).unwrap();
    let ball = outlines(&svg, "ball (0.5–1 s; slice at z = 2, size = 5)");
    assert_same_shape(&ball[0], &circle([8., -2.5], 5_f64.sqrt()), 5e-3);
    assert!(!svg.contains("ceiling"), "it limits neither state");
}

#[test]
fn a_broken_region_is_sliced_through_the_violation() {
    let disc = conditions(&["(x - 6)^2 + (y - 2)^2 <= z * t"]);
    let states = array![[0., 0., 0.], [4., 0., 1.], [8., 0., 2.]];
    let region = Region::avoid_where("disc", disc).during_times(0.0..=1.0);
    let svg = flight().regions([region]).counterexample("disc", 2, states).svg(0, 1).unwrap();
    let drawn = outlines(&svg, "disc (0–1 s; slice at z = 1.5, t = 0.75)");
    assert_same_shape(&drawn[0], &circle([6., 2.], 1.125_f64.sqrt()), 5e-3);
}

#[test]
fn a_limit_on_one_state_moves_with_the_time() {
    let svg = flight_among_curves().svg(2, 2).unwrap();
    let expected = array![[0., 2.], [1., 4.], [1., 4.5], [0., 4.5]];
    assert_same_shape(&outlines(&svg, "ceiling (0–1 s)")[0], &expected, 0.01);
    assert!(!svg.contains("ball") && !svg.contains("ring"), "they limit other states");

    let band = Region::require_where("band", conditions(&["abs(x1) <= 1 + t"]));
    let svg = Scene::new("", cube(1)).horizon(4).map_period(0.1).regions([band]).svg(0, 0).unwrap();
    let expected = array![[-0.5, -0.95], [-0.5, 0.95], [4.5, 1.45], [4.5, -1.45]];
    assert_same_shape(&outlines(&svg, "band (steps 0–4)")[0], &expected, 0.04);
}

#[test]
fn a_boundary_along_an_axis_is_drawn_and_the_window_grows_to_the_nearest_one() {
    let outside = Region::avoid_where("outside", conditions(&["(x1 - 1.5) * (x1 + 2.5) >= 0"]));
    let svg = Scene::new("", cube(2)).regions([outside]).svg(0, 1).unwrap();
    let [wall] = &outlines(&svg, "outside (step 0)")[..] else { panic!("the other wall is out of view") };
    assert!((wall.column(0).fold(2.0, |least, &x| x.min(least)) - 1.5).abs() < 2e-3);
    assert_eq!(labels(&svg, "x").last().unwrap(), "1.5");
}

#[test]
fn a_region_has_no_point_where_its_conditions_are_undefined() {
    let wedge = Region::avoid_where("wedge", conditions(&["sqrt(x1) + abs(x2) <= 1"]));
    let svg = Scene::new("", cube(2)).regions([wedge]).svg(0, 1).unwrap();
    let area: f64 = outlines(&svg, "wedge (step 0)").iter().map(signed_area).sum();
    assert!((area - 2.0 / 3.0).abs() < 0.01, "{area}");
}

#[test]
fn the_caveats_name_only_what_was_not_examined() {
    let said = |scene: &Scene| {
        let (page, svg) = (scene.html().unwrap(), scene.svg(0, 1).unwrap());
        assert!(!page.contains("only its samples were examined") && !svg.contains("not examined"));
        assert_eq!(
            page.contains("sets hold at the samples only"),
            svg.contains("sets hold at the samples only")
        );
        ["sets hold at the samples only", "applies at the samples only"].map(|caveat| page.contains(caveat))
    };
    assert_eq!(said(&flight()), [false, false]);
    assert_eq!(said(&flight().steps([Step::new((&cube(3)).into())])), [true, false]);
    let wall = Region::avoid("wall", Polyhedron::new(array![[1., 0., 0.]], array![-2.]).unwrap());
    let scene = flight().regions([wall]);
    assert_eq!(said(&scene), [false, true]);
    let svg = scene.svg(0, 1).unwrap();
    assert!(Document::parse(&svg).is_ok() && svg.contains("wall (steps 0–2, samples only)"));
}

#[test]
fn a_missed_visit_is_told_as_such() {
    let half = Polyhedron::new(array![[1., 0.]], array![-2.]).unwrap();
    let scene = Scene::new("", cube(2)).regions([Region::visit("dock", half).during(0..=1)]);
    let page = scene.counterexample("dock", 1, Array2::eye(2)).html().unwrap();
    assert!(page.contains("This trajectory never enters “dock” (steps 0–1)."));
}

#[test]
fn bad_times_curves_and_conditions_are_errors_that_name_the_cause() {
    let curved = |texts| Region::avoid_where("o", conditions(texts));
    let solid = || Step::new((&cube(3)).into());
    let uncertain = Region::avoid_where("o", conditions(&["x <= m"]).parameter("m", f64::NAN));
    let cases = [
        (Scene::new("", cube(3)).steps([solid().between((&cube(3)).into())]), "need a sample time"),
        (flight().sample_time(0.0), "between two steps is 0.0, but must be positive"),
        (flight().steps([solid().between((&cube(2)).into())]), "between steps 2 and 3 has 2 states"),
        (flight().regions([curved(&[]).during_times(1.0..=0.5)]), "`o` is from 1.0 to 0.5 s"),
        (flight().regions([curved(&[]).during_times(f64::NAN..=0.5)]), "`o` is from NaN to 0.5 s"),
        (flight().regions([curved(&["speed <= 1"])]), "the region `o`: unknown name `speed`"),
        (flight().regions([uncertain]), "the parameter `m` is NaN"),
        (flight().counterexample_time(0.9), "needs a curve through its time, 0.9 s"),
        (flight().counterexample_time(f64::NAN), "needs a curve through its time, NaN s"),
        (flight().counterexample_curve(array![0., 1.], Array2::eye(2)), "curve has 2 states"),
        (flight().counterexample_curve(array![0., 1.], Array2::eye(3)), "has 2 times, but 3 states"),
        (flight().counterexample_curve(array![0., 1., 0.5], Array2::eye(3)), "finite times in order"),
    ];
    for (scene, cause) in cases {
        for result in [scene.html(), scene.svg(0, 1), scene.svg(0, 0)] {
            let message = result.unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
