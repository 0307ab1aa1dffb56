//! The SVG figures, read back by an XML parser, and the errors of a scene.

#[path = "../common/mod.rs"]
mod common;
mod continuous;
mod reader;

use common::{FREE, MARKUP, around, assert_same_shape, cube, marked_up, solids};
use ndarray::{Array2, array};
use reach_polytope::{Hyperrectangle, Polyhedron};
use reach_report::{Figure, Region, Scene, Series, Step};
use reader::{labels, shapes};
use roxmltree::Document;

#[test]
fn a_figure_draws_each_part_where_its_axes_say() {
    let svg = solids().svg(0, 1).unwrap();
    let expected = [
        ("initial set", 0, array![[-1., -1.], [1., -1.], [1., 1.], [-1., 1.]]),
        ("reachable sets", 0, array![[3., 0.], [5., 0.], [4., 2.], [4., -2.]]),
        ("reachable sets", 1, array![[6., 1.], [7., 2.]]),
        ("inner sets", 0, array![[3.5, 0.], [4.5, 0.], [4., 1.]]),
        ("goal (step 2)", 0, array![[5.5, 0.5], [6.5, 0.5], [6.5, 2.5], [5.5, 2.5]]),
        ("trajectories", 1, array![[1., 0.]]),
        ("counterexample", 0, array![[1., 1.], [4., 1.], [7., 2.]]),
    ];
    for (name, index, shape) in expected {
        assert_same_shape(&shapes(&svg, name)[index], &shape, 2e-3);
    }
    let wall = &shapes(&svg, "wall (steps 0–2)")[0];
    assert!((wall.column(0).fold(FREE, |least, &x| x.min(least)) - 8.0).abs() < 2e-3);
    assert!(labels(&svg, "x").contains(&"8".into()), "the window grows to show the wall");
}

#[test]
fn regions_that_are_empty_or_cover_the_plane_are_left_out() {
    let legend = labels(&solids().svg(1, 2).unwrap(), "legend");
    assert_eq!(legend[..2], ["goal (step 2)", "trajectories"]);
}

#[test]
fn a_slanted_region_is_followed_through_hidden_states() {
    // a + c <= 0 and c >= 0.5 leave a <= -0.5.
    let wedge = Polyhedron::new(array![[1., 0., 1.], [0., 0., -1.]], array![0., -0.5]).unwrap();
    let svg = Scene::new("", cube(3)).regions([Region::avoid("wedge", wedge)]).svg(0, 1).unwrap();
    let right = shapes(&svg, "wedge (step 0)")[0].column(0).fold(-FREE, |most, &x| x.max(most));
    assert!((right + 0.5).abs() < 1e-3, "{right}");
}

#[test]
fn one_state_is_drawn_over_whole_steps() {
    let svg = solids().svg(0, 0).unwrap();
    assert_eq!(labels(&svg, "x"), ["0", "1", "2"]);
    let bar = array![[0.8, 3.], [1.2, 3.], [1.2, 5.], [0.8, 5.]];
    assert_same_shape(&shapes(&svg, "reachable sets")[0], &bar, 2e-3);
    let goal = array![[1.5, 5.5], [2.5, 5.5], [2.5, 6.5], [1.5, 6.5]];
    assert_same_shape(&shapes(&svg, "goal (step 2)")[0], &goal, 2e-3);
}

#[test]
fn ticks_stay_true_at_every_scale() {
    for (start, size) in [(0.0, 1e-200), (-3e200, 1e200), (100.0, 1e-7), (-0.001, 0.003), (5e6, 30.0)] {
        let line = array![[start, start], [start + size, start + size]];
        let svg = Figure::new("", "").series(Series::lines("line", [&line])).svg().unwrap();
        let drawn = (&shapes(&svg, "line")[0] - start) / size;
        assert_same_shape(&drawn, &array![[0., 0.], [1., 1.]], 1e-3);
    }
}

#[test]
fn a_single_point_and_an_empty_figure_have_axes() {
    let point = Hyperrectangle::new(array![0., 7.], array![0., 7.]).unwrap();
    let svg = Scene::new("", point).svg(0, 1).unwrap();
    assert_same_shape(&shapes(&svg, "initial set")[0], &array![[0., 7.]], 1e-3);
    assert!(labels(&Figure::new("", "").svg().unwrap(), "y").len() > 2);
}

#[test]
fn overlapping_areas_are_filled_once_whichever_way_they_turn() {
    let (left, right) = (array![[0., 0.], [1., 0.], [0., 1.]], array![[0., 1.], [1., 0.], [0., 0.]]);
    let svg = Figure::new("", "").series(Series::areas("", [&left, &right])).svg().unwrap();
    let document = Document::parse(&svg).unwrap();
    let filled: Vec<_> = document.descendants().filter(|node| node.has_attribute("fill-opacity")).collect();
    let polygons: Vec<_> = filled[0].attribute("d").unwrap().split_terminator('Z').collect();
    assert_eq!((filled.len(), polygons.len(), polygons[0]), (1, 2, polygons[1]));
}

#[test]
fn long_names_shrink_to_fit() {
    let name = "0".repeat(120);
    let svg = Figure::new(&name, &name).series(Series::points(&name, &array![[0., 0.]])).svg().unwrap();
    let document = Document::parse(&svg).unwrap();
    let named = document.descendants().filter(|node| node.is_element() && node.text() == Some(&name));
    // A digit of Helvetica is 0.556 em wide.
    let widths: Vec<_> = named
        .map(|node| 120.0 * 0.556 * node.attribute("font-size").unwrap().parse::<f64>().unwrap())
        .collect();
    assert!(widths.len() == 3 && widths[0] < 396.0 && widths[1] < 246.0 && widths[2] < 396.0, "{widths:?}");
}

#[test]
fn names_stay_text() {
    let svg = marked_up().figure(0, 1).unwrap().title(format!("{MARKUP}\0")).svg().unwrap();
    let document = Document::parse(&svg).unwrap();
    let named = document.descendants().filter(|node| node.is_text() && node.text().unwrap().contains(MARKUP));
    assert_eq!(named.count(), 4);
}

#[test]
fn bad_input_is_an_error_that_names_the_cause() {
    let scene = || Scene::new("", cube(2));
    let solid = || around(&Array2::eye(3), &Array2::eye(3));
    let figure = |points: Array2<f64>| Figure::new("", "").series(Series::points("dots", &points));
    let cases = [
        (scene().state_names(["a"]).html(), "the list of names has 1 states, but the initial set has 2"),
        (scene().steps([Step::new(solid())]).html(), "the polytope of step 1 has 3 states"),
        (
            scene().regions([Region::avoid("o", solid().as_polyhedron().clone())]).svg(0, 1),
            "region `o` has 3",
        ),
        (scene().trajectories([Array2::eye(3)]).html(), "a trajectory has 3 states"),
        (scene().counterexample("o", 2, Array2::eye(2)).html(), "from 0 to 2, but has 2 finite ones"),
        (scene().svg(0, 2), "there is no state 2; choose from 0 to 1"),
        (figure(Array2::eye(3)).svg(), "`dots` have 3 coordinates"),
        (figure(array![[0., f64::NAN]]).svg(), "`dots` has the coordinate NaN"),
        (figure(Array2::eye(2)).window(1.0..=1.0, 0.0..=1.0).svg(), "the window runs from 1.0 to 1.0"),
    ];
    for (result, cause) in cases {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_continuous_time_plant_is_said_to_be_unexamined_between_its_samples() {
    for (scene, is_sampled) in [(solids(), false), (solids().sample_time(0.25), true)] {
        assert_eq!(scene.html().unwrap().contains("only its samples were examined"), is_sampled);
        for svg in [scene.svg(0, 1), scene.svg(0, 0)] {
            assert_eq!(svg.unwrap().contains("Sampled every 0.25; not examined between"), is_sampled);
        }
    }
}

#[test]
fn notes_follow_the_verdict_as_text() {
    let page = solids().note("It is <rounded>.").note("So is this.").html().unwrap();
    assert!(page.contains(" It is &lt;rounded&gt;. So is this."));
}
