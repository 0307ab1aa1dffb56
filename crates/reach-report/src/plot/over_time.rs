//! The figure of one state over time.

use ndarray::{Array2, Axis, array, stack};

use super::marks::{NEARBY, between_series, inside, region_series, with_paths};
use super::shadow::{far, within};
use crate::curved::Slices;
use crate::figure::{AMBER, BLUE, INK, Interval};
use crate::region::{Rule, Shape, limited_states};
use crate::{Figure, Region, ReportError, Scene, Series};

pub(crate) fn over_time(scene: &Scene, state: usize) -> Result<Figure, ReportError> {
    let clock = scene.clock();
    let series = with_paths(scene, sets(scene, state)?, |places, states| {
        stack![Axis(1), places, states.column(state)]
    })?;
    let [_, mut values] = Series::extent(&series)?;
    let (surroundings, far) = (values.padded(NEARBY), far(scene, &[state])?);
    let mut figure = Figure::new(clock.label(), &scene.state_names[state]);
    if !clock.in_seconds {
        figure = figure.whole_horizontal_ticks();
    }
    for region in &scene.regions {
        let (outlines, caveat) = outlines(scene, region, state, surroundings, far)?;
        let edges =
            inside(outlines.iter().flat_map(|outline| outline.column(1)).copied().collect(), surroundings);
        if !edges.is_empty() {
            values = values.including(edges);
            figure = figure.series(region_series(scene, region, &outlines, &caveat));
        }
    }
    // Beyond the surroundings, a region's outline would show where it was cut off.
    let (values, [start, end]) = (values.with_margin(), clock.extent());
    let shown = values.lower.max(surroundings.lower)..=values.upper.min(surroundings.upper);
    Ok(series.into_iter().fold(figure.window(start..=end, shown), Figure::series))
}

fn sets(scene: &Scene, state: usize) -> Result<[Series; 4], ReportError> {
    let clock = scene.clock();
    let overhang = if clock.in_seconds { 0.0 } else { 0.2 };
    let samples = scene.ranges(&[state])?.into_iter().enumerate();
    let bars: Vec<_> = samples
        .map(|(step, range)| bar([-overhang, overhang].map(|side| clock.place(step) + side), range[0]))
        .collect();
    let periods = scene.ranges_between(&[state])?.into_iter().enumerate();
    let between = periods
        .filter_map(|(start, range)| Some(bar([start, start + 1].map(|step| clock.place(step)), range?[0])));
    let mut invariants = Vec::new();
    for invariant in &scene.invariants {
        // A set that is reached after the horizon is shown at its end.
        let span = [clock.place(invariant.entry.min(clock.horizon)), clock.extent()[1]];
        invariants.push(bar(span, invariant.set.quick_ranges(&[state])?[0]));
    }
    Ok([
        between_series(&Vec::from_iter(between)),
        Series::areas("initial set", &bars[..1]).color(INK),
        Series::areas("reachable sets", &bars[1..]).color(BLUE),
        Series::areas("invariant sets", &invariants).color(AMBER),
    ])
}

/// The values of `state` that `region` holds over its window, with the legend's caveat. There are none if they
/// would mislead: the shadow of an obstacle that limits other states too would look like a collision.
fn outlines(
    scene: &Scene,
    region: &Region,
    state: usize,
    values: Interval,
    far: f64,
) -> Result<(Vec<Array2<f64>>, String), ReportError> {
    let Some(span) = region.window.span(scene.clock()) else { return Ok(Default::default()) };
    Ok(match &region.shape {
        Shape::Flat(set) if region.rule == Rule::Avoid && limited_states(set).any(|other| other != state) => {
            Default::default()
        }
        Shape::Flat(set) => {
            let bounds =
                within(set, &[state], &[values], far)?.map(|part| part.bounding_box()).transpose()?;
            (
                Vec::from_iter(bounds.map(|bounds| bar(span, [bounds.lower()[0], bounds.upper()[0]]))),
                String::new(),
            )
        }
        Shape::Curved(conditions) => match Slices::new(scene, region, conditions)? {
            slices if slices.read_states() == [state] => {
                let pair = [slices.time(), state];
                (
                    slices.outlines(pair, [Interval { lower: span[0], upper: span[1] }, values]),
                    slices.caveat(pair),
                )
            }
            _ => Default::default(),
        },
    })
}

fn bar([left, right]: [f64; 2], [lower, upper]: [f64; 2]) -> Array2<f64> {
    array![[left, lower], [right, lower], [right, upper], [left, upper]]
}
