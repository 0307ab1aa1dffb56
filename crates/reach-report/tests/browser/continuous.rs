//! Reports of continuous-time plants, and of curved regions.

use std::f64::consts::PI;

use ndarray::array;
use reach_dynamics::{Expr, Tape};
use reach_report::{Region, Scene};

use crate::chromium::Browser;
use crate::common::{
    assert_same_shape, circle, conditions, cube, flight, flight_among_curves, rectangle, signed_area,
};
use crate::reader::{assert_drawn, choose, drawn, pieces};

pub(crate) fn swept_sets_and_a_counterexamples_curve_are_drawn_in_seconds(browser: &mut Browser) {
    browser.open(&flight());
    assert_eq!(browser.texts("header p"), ["A trajectory breaks “gate” at 0.75 s."]);
    assert_eq!(browser.texts("#properties td:nth-child(3)"), ["0–1 s", "0.6–0.9 s"]);
    assert_eq!(browser.texts("#steps td:nth-child(2)"), ["0.5", "1"]);
    assert_eq!(browser.texts("#step-shown"), ["2 of 2 · 1 s"]);
    assert_drawn(browser, ".between", rectangle([-1., 9.], [-1., 3.]));
    assert_drawn(browser, ".between.period", rectangle([3., 9.], [-1., 3.]));
    assert_drawn(browser, ".visit.active", rectangle([6.5, 9.5], [-2., 1.5]));
    assert_drawn(browser, ".counterexample", array![[0., 0.], [2., 2.], [4., 0.], [7., 3.]]);
    assert_drawn(browser, ".violation", array![[6., 2.5]]);

    let chart = "figure:nth-child(2)";
    assert_same_shape(&pieces(browser, chart, ".between")[1], &rectangle([0.5, 1.], [-1., 3.]), 1e-3);
    assert_same_shape(&drawn(browser, chart, ".visit"), &rectangle([0.6, 0.9], [-2., 1.5]), 1e-3);
    assert_same_shape(&drawn(browser, chart, ".violation"), &array![[0.75, 2.5]], 1e-3);

    // The middle of the chart is 0.5 s.
    let click =
        "{const box = chart.getBoundingClientRect(); chart.onclick({clientX: box.left + box.width / 2});}";
    browser.evaluate(&format!("all('{chart} svg.chart').forEach((chart) => {click})"));
    assert_eq!(browser.texts("#step-shown"), ["1 of 2 · 0.5 s"]);
    assert_drawn(browser, ".between.period", rectangle([-1., 5.], [-1., 3.]));
    assert_eq!(browser.texts("#plane .visit.inactive").len(), 1);
    browser.press("[data-layer=between]", &[" "]);
    assert!(browser.texts("#plane .between").is_empty());
}

pub(crate) fn curved_regions_follow_the_plane_the_step_and_the_view(browser: &mut Browser) {
    let legend = |browser: &mut Browser| browser.texts("#legend label").split_off(6);
    // The regions come first in the plane, in their order.
    let (ring, ball) = ("svg > path:nth-child(3)", "svg > path:nth-child(4)");
    browser.open(&flight_among_curves());
    assert_eq!(browser.texts("#properties code")[..2], ["r >= 1", "r <= 2"]);
    let ceiling = "ceiling (not in this view; slice at z = 2, t = 1)";
    assert_eq!(legend(browser), ["ring (0–1 s)", "ball (0.5–1 s; slice at z = 2, size = 5)", ceiling]);
    let outlines = pieces(browser, "#plane", ring);
    assert!(outlines.len() == 2 && (outlines.iter().map(signed_area).sum::<f64>() - 3.0 * PI).abs() < 0.02);
    assert_same_shape(&drawn(browser, "#plane", ball), &circle([8., -2.5], 5_f64.sqrt()), 5e-3);
    let rising = array![[0., 2.], [1., 4.], [1., 4.5], [0., 4.5]];
    assert_same_shape(&drawn(browser, "figure:nth-child(3)", ".obstacle"), &rising, 0.02);

    browser.press("#step", &["ArrowLeft"]);
    assert_eq!(legend(browser)[1], "ball (0.5–1 s; slice at z = 1, size = 5)");
    assert_same_shape(&drawn(browser, "#plane", ball), &circle([8., -2.5], 2.), 5e-3);
    browser.press("#plane", &["+"; 8]);
    assert_eq!(legend(browser)[0], "ring (not in this view)");
    choose(browser, [0, 2]);
    assert_eq!(legend(browser)[2], "ceiling (0–1 s; slice at t = 0.5)");
}

pub(crate) fn the_page_evaluates_every_operation_as_the_library_does(browser: &mut Browser) {
    let curves = [
        "sin(3 * x1) * cos(x1) / 2 - tan(x1 / pi) / 3",
        "(exp(-x1) - log(x1 + 3)) / (4 + x1^2)",
        "tanh(2 * x1) / 2 + atan(x1) / 4 - sqrt(x1 + 2) / 8",
        "min(abs(x1), 0.5) - max(x1, 0.2) + (x1 + 2)^-1.5 / 4",
    ];
    for curve in curves {
        let below = Region::avoid_where("below", conditions(&[&format!("x2 <= {curve}")]));
        browser.open(&Scene::new("", cube(2)).regions([below]));
        let tape = Tape::new(&[Expr::parse(curve).unwrap()], &["x1"], &[]).unwrap();
        let outline = drawn(browser, "#plane", ".obstacle");
        let points =
            Vec::from_iter(outline.outer_iter().filter(|point| point.iter().all(|value| value.abs() < 1.0)));
        assert!(points.len() > 100, "{curve}");
        for point in points {
            assert!((tape.evaluate(&[point[0], 0.0])[0] - point[1]).abs() < 1e-3, "{curve} at {point}");
        }
    }
    // Beyond the domain of a power or a logarithm, a point is not in the region.
    for text in ["x1^(x2 - x2 + 2) >= -1", "log(x1) <= 9"] {
        browser.open(&Scene::new("", cube(2)).regions([Region::avoid_where("", conditions(&[text]))]));
        let left = drawn(browser, "#plane", ".obstacle").column(0).fold(1.0, |least, &x| x.min(least));
        assert!(left.abs() < 1e-3, "{text}: {left}");
    }
}
