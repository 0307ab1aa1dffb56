//! A scene as a figure for print.

use std::collections::BTreeSet;

use ndarray::{Array1, Array2, Axis, array, aview2, s};
use reach_polytope::{Hyperrectangle, Polygon, Polyhedron, Polytope, SetError};

use crate::figure::{BLUE, GREEN, GREY, INK, Interval, ORANGE, PURPLE, RED};
use crate::region::limited_states;
use crate::{Figure, Region, ReportError, Scene, Series};

pub(crate) fn plane(scene: &Scene, pair: [usize; 2]) -> Result<Figure, ReportError> {
    let [horizontal, vertical] = pair;
    let (mut outer, mut inner) = (Vec::new(), Vec::new());
    for (index, step) in (1..).zip(&scene.steps) {
        outer.push(step.polytope.quick_projection(horizontal, vertical)?.vertices().to_owned());
        let mut points: Vec<_> =
            step.inner_points.outer_iter().map(|point| pair.map(|state| point[state])).collect();
        points.retain(|point| point.iter().all(|value| value.is_finite()));
        if !points.is_empty() {
            let sampled = scene.trajectories.iter().filter(|states| index < states.nrows());
            points.extend(sampled.map(|states| pair.map(|state| states[[index, state]])));
            inner.push(Polygon::new(aview2(&points))?.vertices().to_owned());
        }
    }
    let initial = scene.initial.project(horizontal, vertical)?;
    let sets = [
        Series::areas("initial set", [initial.vertices()]).color(INK),
        Series::areas("reachable sets", &outer).color(BLUE),
        Series::outlines("inner sets", &inner).color(ORANGE).dashed(),
    ];
    let series = with_paths(scene, sets, |states| states.select(Axis(1), &pair));

    let mut window = Series::extent(&series)?;
    let surroundings = window.map(|interval| interval.padded(NEARBY));
    let far = far(scene, &pair)?;
    let mut figure = Figure::new(&scene.state_names[horizontal], &scene.state_names[vertical]);
    for region in &scene.regions {
        let Some(outline) = shadow(&region.set, pair, surroundings, far)? else { continue };
        let edges = [0, 1].map(|axis| inside(outline.column(axis).to_vec(), surroundings[axis]));
        // A shadow that fills the surroundings says nothing about these two states.
        if edges.iter().any(|values| !values.is_empty()) || outline.nrows() < 4 {
            window = [0, 1].map(|axis| window[axis].including(edges[axis].iter().copied()));
            figure = figure.series(region_series(scene, region, &outline));
        }
    }
    let [x, y] = window.map(Interval::with_margin);
    Ok(series.into_iter().fold(figure, Figure::series).window(x.lower..=x.upper, y.lower..=y.upper))
}

pub(crate) fn over_time(scene: &Scene, state: usize) -> Result<Figure, ReportError> {
    let ranges = scene.ranges(&[state])?;
    let bars: Vec<_> = ranges.iter().enumerate().map(|(step, range)| bar([step; 2], 0.2, range[0])).collect();
    let sets = [
        Series::areas("initial set", &bars[..1]).color(INK),
        Series::areas("reachable sets", &bars[1..]).color(BLUE),
    ];
    let series = with_paths(scene, sets, |states| {
        Array2::from_shape_fn((states.nrows(), 2), |(step, axis)| [step as f64, states[[step, state]]][axis])
    });

    let [_, mut values] = Series::extent(&series)?;
    let surroundings = values.padded(NEARBY);
    let (horizon, far) = (scene.last_step(), far(scene, &[state])?);
    let mut figure = Figure::new("step", &scene.state_names[state]).whole_horizontal_ticks();
    for region in &scene.regions {
        let steps = region.steps_until(horizon);
        // The shadow of an obstacle that limits other states too would look like a collision.
        let misleading = region.is_obstacle && limited_states(&region.set).any(|other| other != state);
        if misleading || steps[0] > steps[1] {
            continue;
        }
        let Some(part) = within(&region.set, &[state], &[surroundings], far)? else { continue };
        let bounds = part.bounding_box()?;
        let range = [bounds.lower()[0], bounds.upper()[0]];
        let edges = inside(range.to_vec(), surroundings);
        if !edges.is_empty() {
            values = values.including(edges);
            figure = figure.series(region_series(scene, region, &bar(steps, 0.5, range)));
        }
    }
    let values = values.with_margin();
    let figure = figure.window(-0.5..=horizon as f64 + 0.5, values.lower..=values.upper);
    Ok(series.into_iter().fold(figure, Figure::series))
}

/// The picture grows by up to this share of its size on each side to show where a region ends.
const NEARBY: f64 = 1.0;

/// How far to follow the regions along the states that they limit and that are not `shown`. Only those
/// states' ranges matter, and each costs two linear programs for each step.
fn far(scene: &Scene, shown: &[usize]) -> Result<f64, ReportError> {
    let limited = scene.regions.iter().flat_map(|region| limited_states(&region.set));
    let hidden = Vec::from_iter(limited.filter(|state| !shown.contains(state)).collect::<BTreeSet<_>>());
    Ok(scene.far(&if hidden.is_empty() { Vec::new() } else { scene.ranges(&hidden)? }))
}

/// The sampled trajectories, then `sets` over them, then the counterexample on top.
fn with_paths(
    scene: &Scene,
    sets: impl IntoIterator<Item = Series>,
    place: impl Fn(&Array2<f64>) -> Array2<f64>,
) -> Vec<Series> {
    let sampled: Vec<_> = scene.trajectories.iter().map(&place).collect();
    let mut series = vec![Series::lines("trajectories", &sampled).color(GREY).thin()];
    series.extend(sets);
    if let Some(counterexample) = &scene.counterexample {
        let path = place(&counterexample.states);
        series.push(Series::lines("counterexample", [&path]).color(PURPLE));
        series.push(
            Series::points("", path.slice(s![counterexample.step..=counterexample.step, ..])).color(PURPLE),
        );
    }
    series
}

fn region_series(scene: &Scene, region: &Region, outline: &Array2<f64>) -> Series {
    let name = format!("{} ({})", region.name, region.period(scene.last_step()));
    if region.is_obstacle {
        Series::areas(name, [outline]).color(RED).hatched()
    } else {
        Series::areas(name, [outline]).color(GREEN).dashed().faint()
    }
}

fn bar(steps: [usize; 2], overhang: f64, [lower, upper]: [f64; 2]) -> Array2<f64> {
    let (left, right) = (steps[0] as f64 - overhang, steps[1] as f64 + overhang);
    array![[left, lower], [right, lower], [right, upper], [left, upper]]
}

/// Those of `values` that come from a region's own edges, not from cutting it to `window`.
fn inside(mut values: Vec<f64>, window: Interval) -> Vec<f64> {
    let inner = window.padded(-1e-4);
    values.retain(|&value| inner.lower < value && value < inner.upper);
    values
}

fn shadow(
    set: &Polyhedron,
    pair: [usize; 2],
    window: [Interval; 2],
    far: f64,
) -> Result<Option<Array2<f64>>, SetError> {
    within(set, &pair, &window, far)?.map(|part| Ok(part.project(0, 1)?.vertices().to_owned())).transpose()
}

/// The part of `set` in which the `shown` states, which come first, are in their windows.
fn within(
    set: &Polyhedron,
    shown: &[usize],
    windows: &[Interval],
    far: f64,
) -> Result<Option<Polytope>, SetError> {
    let hidden = limited_states(set).filter(|state| !shown.contains(state));
    let states: Vec<usize> = shown.iter().copied().chain(hidden).collect();
    let lower = Array1::from_shape_fn(states.len(), |index| windows.get(index).map_or(-far, |w| w.lower));
    let upper = Array1::from_shape_fn(states.len(), |index| windows.get(index).map_or(far, |w| w.upper));
    let faces = Polyhedron::new(set.normals().select(Axis(1), &states), set.offsets().to_owned())?;
    match Polytope::from(&Hyperrectangle::new(lower, upper)?).intersection(&faces) {
        Err(SetError::Empty) => Ok(None),
        other => other.map(Some),
    }
}
