//! The report in a real browser. Without Chromium these tests are reported as ignored.

mod chromium;
#[path = "../common/mod.rs"]
mod common;
mod continuous;
mod reader;

use chromium::Browser;
use common::{FREE, MARKUP, around, assert_same_shape, cube, marked_up, solids};
use continuous::*;
use fastrand::Rng;
use libtest_mimic::{Arguments, Trial};
use ndarray::{Array2, Axis, array, concatenate};
use reach_polytope::{Hyperrectangle, Polyhedron, Polytope, Zonotope};
use reach_report::{Region, Scene, Step, Verdict};
use reach_testkit::uniform;
use reader::{assert_drawn, choose, drawn};
use serde_json::json;

macro_rules! trials {
    ($($test:ident),* $(,)?) => {
        vec![$(Trial::test(stringify!($test), || {
            $test(&mut Browser::start(&chromium::find().ok_or("Chromium is not installed")?));
            Ok(())
        }).with_ignored_flag(!cfg!(unix) || chromium::find().is_none())),*]
    };
}

fn main() {
    let trials = trials![
        the_verdict_comes_first_and_every_part_is_drawn_in_place,
        the_keyboard_works_every_control,
        projections_agree_with_the_library_on_every_pair,
        any_pair_of_hundreds_of_states_can_be_chosen,
        sparse_and_extreme_scenes_are_drawn,
        a_flat_set_far_from_the_origin_keeps_its_slanted_faces,
        a_broken_property_is_shown_in_its_own_states,
        names_stay_text,
        swept_sets_and_a_counterexamples_curve_are_drawn_in_seconds,
        curved_regions_follow_the_plane_the_step_and_the_view,
        the_page_evaluates_every_operation_as_the_library_does,
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn the_verdict_comes_first_and_every_part_is_drawn_in_place(browser: &mut Browser) {
    browser.open(&solids());
    assert_eq!(browser.evaluate("document.body.innerText.split(/\\s/)[0]"), "Unsafe");
    assert_eq!(browser.texts("header p"), ["A trajectory breaks “goal” at step 2."]);
    assert_eq!(browser.texts("#properties td:last-child"), ["Safe ", "Unsafe ", "Unknown out of time"]);
    let row = ["1", "8", "2.01e-3", "5.00e-1 (proved)"];
    assert_eq!(browser.texts("#steps tbody tr:first-child td:not(.bounds)"), row);

    assert_drawn(browser, ".initial", array![[-1., -1.], [1., -1.], [1., 1.], [-1., 1.]]);
    assert_drawn(browser, "[data-step=\"1\"]", array![[3., 0.], [5., 0.], [4., 2.], [4., -2.]]);
    assert_drawn(browser, ".current", array![[6., 1.], [7., 2.]]);
    assert_drawn(browser, ".goal.active", array![[5.5, 0.5], [6.5, 0.5], [6.5, 2.5], [5.5, 2.5]]);
    assert_drawn(browser, ".trajectory", array![[0., 0.], [1., 0.], [4., 0.], [6., 1.]]);
    assert_drawn(browser, ".violation", array![[7., 2.]]);
    let wall = drawn(browser, "#plane", ".obstacle").column(0).fold(FREE, |least, &x| x.min(least));
    assert!((wall - 8.0).abs() < 1e-3, "{wall}");
    let band = array![[0., -1.], [1., -3.], [2., 2.], [1., 3.], [0., 1.]];
    assert_same_shape(&drawn(browser, "figure:nth-child(3)", ".band"), &band, 1e-3);

    choose(browser, [1, 2]);
    assert_eq!(browser.texts("#legend .absent"), ["wall (covers this plane)", "nothing (out of range)"]);

    let backgrounds = ["light", "dark"].map(|scheme| {
        let features = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        browser.call("Emulation.setEmulatedMedia", features);
        browser.evaluate("getComputedStyle(document.body).backgroundColor")
    });
    assert_ne!(backgrounds[0], backgrounds[1]);
}

fn the_keyboard_works_every_control(browser: &mut Browser) {
    browser.open(&solids());
    browser.press("#step", &["Home", "ArrowRight"]);
    assert_eq!(browser.texts("#step-shown"), ["1 of 2"]);
    assert_eq!(browser.texts("#steps [aria-current] td:first-child"), ["1"]);
    assert_eq!(browser.texts("#plane .goal.inactive").len(), 1);
    assert_drawn(browser, ".inner", array![[3.5, 0.], [4.5, 0.], [4., 1.]]);

    browser.press("#vertical", &["ArrowDown"]);
    let diamond = array![[3., 0.], [5., 0.], [4., 3.], [4., -3.]];
    assert_drawn(browser, ".current", diamond.clone());
    browser.press("#horizontal", &["End"]);
    assert_eq!(browser.texts("#plane .label"), ["c", "a"]);
    assert_eq!(browser.texts("#steps th.bounds"), ["c", "a"]);
    assert_drawn(browser, ".current", diamond.select(Axis(1), &[1, 0]));

    let outline = "all('#plane .current')[0].getAttribute('d')";
    let mut seen = vec![browser.evaluate(outline)];
    for (control, key) in
        [("#fit", "ArrowDown"), ("#plane", "+"), ("#plane", "ArrowLeft"), ("#zoom-out", " ")]
    {
        browser.press(control, &[key]);
        let next = browser.evaluate(outline);
        assert!(!seen.contains(&next), "{key} on {control} changes nothing");
        seen.push(next);
    }
    browser.press("#zoom-reset", &[" "]);
    assert_eq!(browser.evaluate(outline), seen[1]);

    browser.press("[data-layer=inner]", &[" "]);
    assert!(browser.texts("#plane .inner").is_empty());
    browser.press("#play", &[" "]);
    while browser.texts("#play") == ["Pause"] {}
    assert_eq!(browser.texts("#step-shown"), ["2 of 2"]);
}

fn projections_agree_with_the_library_on_every_pair(browser: &mut Browser) {
    let mut rng = Rng::with_seed(6);
    let polytopes = [(200, 30), (40, 2), (6, 30)].map(|(normals, points)| {
        let points: Array2<f64> = uniform(&mut rng, (points, 6));
        around(&points, &uniform(&mut rng, (normals, 6)))
    });
    let zonotope = Zonotope::new(uniform(&mut rng, 6), uniform(&mut rng, (9, 6))).unwrap();
    browser.open(&Scene::new("", &zonotope).steps(polytopes.clone().map(Step::new)));
    for (i, j) in (0..6).flat_map(|i| (0..i).map(move |j| (i, j))) {
        choose(browser, [i, j]);
        let outlines = polytopes.iter().map(|polytope| polytope.project(i, j));
        for (step, outline) in std::iter::once(zonotope.project(i, j)).chain(outlines).enumerate() {
            let drawn = drawn(browser, "#plane", &format!("[data-step=\"{step}\"]"));
            assert_same_shape(&drawn, &outline.unwrap().vertices().to_owned(), 2e-3);
        }
    }
}

fn any_pair_of_hundreds_of_states_can_be_chosen(browser: &mut Browser) {
    // The cube's corners (1, 1) and (-1, -1) in two states are cut off.
    let mut slant = Array2::zeros((1, 270));
    (slant[[0, 100]], slant[[0, 269]]) = (1.0, 1.0);
    let tips = concatenate![Axis(0), Array2::eye(270), -Array2::eye(270)];
    let polytope = around(&tips, &concatenate![Axis(0), Array2::eye(270), slant]);
    browser.open(&Scene::new("", cube(270)).steps([Step::new(polytope)]));
    choose(browser, [269, 100]);
    assert_drawn(browser, ".current", array![[1., 0.], [0., 1.], [-1., 1.], [-1., 0.], [0., -1.], [1., -1.]]);

    assert_eq!(browser.texts("figcaption strong").len(), 12);
    browser.press("#more", &[" "]);
    assert_eq!(browser.texts("figcaption strong").len(), 24);
    browser.press("#filter", &["x", "2", "7"]);
    assert_eq!(browser.texts("figcaption strong"), ["x27", "x270"]);
}

fn sparse_and_extreme_scenes_are_drawn(browser: &mut Browser) {
    let interval = |step| around(&array![[f64::from(step) / 3.0], [f64::from(step)]], &array![[1.0]]);
    browser.open(&Scene::new("", cube(1)).status("time-limit").steps((1..=600).map(interval).map(Step::new)));
    assert_eq!(browser.texts("#verdict"), ["Stopped early"]);
    assert_eq!(browser.evaluate("all('#projection')[0].hidden"), true);
    browser.press("#step", &["End", "ArrowLeft"]);
    // 599 / 3 is 199.67, which must be rounded down.
    assert!(browser.texts("figcaption .note")[0].starts_with("[199.6, 599"));
    assert_eq!(browser.texts("#steps tbody tr").len(), 600);

    // a + c <= 0 and c >= 0.5 leave a <= -0.5.
    let wedge = Polyhedron::new(array![[1., 0., 1.], [0., 0., -1.]], array![0., -0.5]).unwrap();
    browser
        .open(&Scene::new("", cube(3)).verdict(Verdict::Safe).horizon(5).regions([Region::avoid("", wedge)]));
    assert_eq!(browser.texts("#readout"), ["Step 1: no set was computed."]);
    let right = drawn(browser, "#plane", ".obstacle").column(0).fold(-FREE, |most, &x| x.max(most));
    assert!((right + 0.5).abs() < 1e-3, "{right}");

    for (start, size) in [(7.0, 0.0), (0.0, 1e-200), (-3e200, 1e200), (100.0, 1e-7)] {
        let square = Hyperrectangle::new(array![start, start], array![start, start] + size).unwrap();
        browser.open(&Scene::new("", square));
        let scale = if size > 0.0 { size } else { 1.0 };
        let unit = array![[0., 0.], [1., 0.], [1., 1.], [0., 1.]] * (size / scale);
        assert_same_shape(&((drawn(browser, "#plane", ".initial") - start) / scale), &unit, 1e-3);
    }
}

fn a_flat_set_far_from_the_origin_keeps_its_slanted_faces(browser: &mut Browser) {
    // The plane a + b - c = 1 crosses the box, but in floats `1e16 + 1 - 1e16` is 0. A set that looked empty
    // would be drawn as its box, without the face d + e <= 1.
    let faces = array![[1., 1., -1., 0., 0.], [-1., -1., 1., 0., 0.], [0., 0., 0., 1., 1.]];
    let normals = concatenate![Axis(0), Array2::eye(5), -Array2::eye(5), faces];
    let offsets = array![1e16, 1.25, 1e16, 1., 1., -1e16, -0.75, -1e16, 0., 0., 1., -1., 1.];
    browser.open(&Scene::new("", Polytope::new(normals, offsets).unwrap()));
    choose(browser, [3, 4]);
    assert_drawn(browser, ".initial", array![[0., 0.], [1., 0.], [0., 1.]]);
}

fn a_broken_property_is_shown_in_its_own_states(browser: &mut Browser) {
    let ceiling = Polyhedron::new(array![[0., 0., 0., 1.]], array![0.5]).unwrap();
    let step = Step::new((&cube(4)).into()).inner_points(array![[0., 0., 0., 0.], [1., 0., 0., 0.]]);
    let scene = Scene::new("", cube(4))
        .state_names(["a", "b", "c", &"d".repeat(200)])
        .steps([step])
        .trajectories([array![[0., 0., 0., 0.], [0., 0., 0., -1.]]])
        .regions([Region::require("ceiling", ceiling)])
        .counterexample("ceiling", 1, Array2::ones((2, 4)));
    browser.open(&scene);
    let labels = browser.texts("#plane .label");
    assert!(labels[0] == "a" && labels[1].ends_with("d…"), "{labels:?}");
    assert_eq!(browser.texts("#plane .goal.active").len(), 1);
    assert_drawn(browser, ".inner", array![[0., 0.], [1., 0.], [0., -1.]]);
}

fn names_stay_text(browser: &mut Browser) {
    browser.open(&marked_up());
    assert!(browser.texts("#injected").is_empty());
    let places = "title, h1 span, header p, dt, dd, td, th, option, figcaption, #legend label, #plane text";
    for place in places.split(", ") {
        assert!(browser.texts(place).iter().any(|text| text.contains(MARKUP)), "{place}");
    }
}
