//! Reads the shapes of a page's charts.

use ndarray::{Array2, Axis};

use crate::chromium::Browser;
use crate::common::{assert_same_shape, read_path};

/// The points of the first path that `selector` finds in the chart `chart`.
pub(crate) fn drawn(browser: &mut Browser, chart: &str, selector: &str) -> Array2<f64> {
    let pieces = pieces(browser, chart, selector);
    ndarray::concatenate(Axis(0), &Vec::from_iter(pieces.iter().map(|piece| piece.view()))).unwrap()
}

/// The same points, with a matrix for each closed outline.
pub(crate) fn pieces(browser: &mut Browser, chart: &str, selector: &str) -> Vec<Array2<f64>> {
    let ticks =
        |axis| format!("all('{chart} text.{axis}').map((n) => [+n.getAttribute('{axis}'), n.textContent])");
    let script =
        format!("[all('{chart} {selector}')[0].getAttribute('d'), [{}, {}]]", ticks("x"), ticks("y"));
    let (path, ticks): (String, _) = serde_json::from_value(browser.evaluate(&script)).unwrap();
    path.split_terminator('Z').map(|piece| read_path(piece, &ticks)).collect()
}

#[track_caller]
pub(crate) fn assert_drawn(browser: &mut Browser, selector: &str, expected: Array2<f64>) {
    assert_same_shape(&drawn(browser, "#plane", selector), &expected, 1e-3);
}

pub(crate) fn choose(browser: &mut Browser, pair: [usize; 2]) {
    for (menu, state) in ["horizontal", "vertical"].into_iter().zip(pair) {
        let change = format!("(menu.selectedIndex = {state}, menu.dispatchEvent(new Event('change')))");
        browser.evaluate(&format!("all('#{menu}').map((menu) => {change})"));
    }
}
