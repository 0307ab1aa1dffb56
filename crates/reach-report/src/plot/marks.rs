//! What the figure of a plane and the figure over time draw alike.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1};

use crate::clock::significant;
use crate::figure::{BLUE, GREEN, GREY, Interval, PURPLE, RED, Series, TEAL};
use crate::region::Rule;
use crate::{Region, ReportError, Scene};

/// The picture grows by up to this share of its size on each side to show where a region ends.
pub(super) const NEARBY: f64 = 1.0;

/// The sampled trajectories, then `sets` over them, then the counterexample on top. `points` turns places on the
/// time axis and their states into points of the figure.
pub(super) fn with_paths(
    scene: &Scene,
    sets: impl IntoIterator<Item = Series>,
    points: impl Fn(ArrayView1<f64>, ArrayView2<f64>) -> Array2<f64>,
) -> Result<Vec<Series>, ReportError> {
    let clock = scene.clock();
    let sampled = scene.trajectories.iter().map(|states| {
        points(Array1::from_shape_fn(states.nrows(), |step| clock.place(step)).view(), states.view())
    });
    let mut series = vec![Series::lines("trajectories", &Vec::from_iter(sampled)).color(GREY).thin()];
    series.extend(sets);
    if let Some(trace) = scene.trace()? {
        let name = match scene.motion.time {
            Some(time) => format!("counterexample (t = {} s)", significant(time, 4)),
            None => "counterexample".into(),
        };
        series.push(Series::lines(name, [&points(trace.places.view(), trace.states)]).color(PURPLE));
        let (place, state) = trace.violation;
        let violation = points(aview1(&[place]), state.view().insert_axis(Axis(0)));
        series.push(Series::points("", &violation).color(PURPLE));
    }
    Ok(series)
}

pub(super) fn between_series(shapes: &[Array2<f64>]) -> Series {
    Series::areas("between samples", shapes).color(BLUE).unbordered()
}

/// `caveat` follows the region's window in the legend.
pub(super) fn region_series(
    scene: &Scene,
    region: &Region,
    outlines: &[Array2<f64>],
    caveat: &str,
) -> Series {
    let name = format!("{} ({}{caveat})", region.name, region.when(scene.clock()));
    let series = Series::areas(name, outlines).with_holes();
    match region.rule {
        Rule::Avoid => series.color(RED).hatched(),
        Rule::Require => series.color(GREEN).dashed().faint(),
        Rule::Visit => series.color(TEAL).dotted().faint(),
    }
}

/// Those of `values` that come from a region's own edges, not from cutting it to `window`.
pub(super) fn inside(mut values: Vec<f64>, window: Interval) -> Vec<f64> {
    let inner = window.padded(-1e-4);
    values.retain(|&value| inner.lower < value && value < inner.upper);
    values
}
