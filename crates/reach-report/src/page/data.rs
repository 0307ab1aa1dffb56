//! A scene as the JSON that the page's scripts read.

use std::collections::{HashMap, HashSet};

use ndarray::{ArrayView1, ArrayView2};
use reach_polytope::ConvexSet;
use serde_json::{Value, json};

use super::program;
use crate::curved::Slices;
use crate::region::{Rule, Shape, limited_states};
use crate::{Invariant, Region, ReportError, Scene};

/// Inner points take at most about this many numbers. Any subset of them spans an inner set too.
const INNER_NUMBERS: usize = 400_000;

pub(super) fn of(scene: &Scene) -> Result<Value, ReportError> {
    let (states, clock) = (Vec::from_iter(0..scene.initial.dim()), scene.clock());
    let ranges = scene.ranges(&states)?;
    let mut normals = Normals::default();
    let mut sets = vec![match &scene.initial {
        ConvexSet::Zonotope(set) => {
            json!({"center": set.center().to_vec(), "generators": rows(set.generators())})
        }
        ConvexSet::Polytope(set) => normals.faces(set.normals(), set.offsets()),
        _ => json!({"normals": [], "offsets": []}),
    }];
    let most_inner = (INNER_NUMBERS / (scene.initial.dim() * scene.steps.len()).max(1)).max(8);
    for (step, swept) in scene.steps.iter().zip(scene.ranges_between(&states)?) {
        let mut set = normals.faces(step.polytope.normals(), step.polytope.offsets());
        set["inner"] = json!(shortened(&distinct(step.inner_points.view(), most_inner)));
        if let Some((between, ranges)) = step.between.as_ref().zip(swept) {
            set["between"] = normals.faces(between.normals(), between.offsets());
            add_bounds(&mut set["between"], &ranges);
        }
        sets.push(set);
    }
    sets.iter_mut().zip(&ranges).for_each(|(set, ranges)| add_bounds(set, ranges));
    let mut invariants = Vec::new();
    for Invariant { set, entry, .. } in &scene.invariants {
        let mut faces = normals.faces(set.normals(), set.offsets());
        add_bounds(&mut faces, &set.quick_ranges(&states)?);
        faces["entry"] = json!(entry);
        invariants.push(faces);
    }
    let (mut regions, mut broken_states) = (Vec::new(), None);
    for region in &scene.regions {
        let (entry, limited) = region_entry(scene, region, &mut normals)?;
        regions.push(entry);
        if scene.counterexample.as_ref().is_some_and(|found| found.property == region.name) {
            broken_states.get_or_insert(limited);
        }
    }
    let counterexample = scene.counterexample.as_ref().zip(scene.trace()?).map(|(found, trace)| {
        json!({
            "step": found.step,
            "states": rows(found.states.view()),
            "path": {"places": trace.places.to_vec(), "states": rows(trace.states)},
            "violation": {"place": trace.violation.0, "state": trace.violation.1.to_vec()},
        })
    });
    Ok(json!({
        "names": scene.state_names,
        "pair": first_pair(&broken_states.unwrap_or_default(), states.len()),
        "horizon": clock.horizon,
        "axis": {
            "label": clock.label(),
            "inSeconds": clock.in_seconds,
            "stride": clock.stride(),
            "timeUnit": clock.time_at(1.0),
            "extent": clock.extent(),
        },
        "far": scene.far(&ranges),
        "sets": sets,
        "regions": regions,
        "invariants": invariants,
        "normals": normals.list,
        "trajectories": trajectories(scene),
        "counterexample": counterexample,
    }))
}

fn add_bounds(set: &mut Value, ranges: &[[f64; 2]]) {
    set["lower"] = ranges.iter().map(|range| range[0]).collect();
    set["upper"] = ranges.iter().map(|range| range[1]).collect();
}

/// A region, and the states that it limits.
fn region_entry(
    scene: &Scene,
    region: &Region,
    normals: &mut Normals,
) -> Result<(Value, Vec<usize>), ReportError> {
    let (mut entry, limited) = match &region.shape {
        Shape::Flat(set) => (normals.faces(set.normals(), set.offsets()), limited_states(set).collect()),
        Shape::Curved(conditions) => {
            let slices = Slices::new(scene, region, conditions)?;
            (json!({"curve": program::of(&slices)}), slices.read_states())
        }
    };
    let clock = scene.clock();
    entry["name"] = json!(region.name);
    entry["kind"] = json!(match region.rule {
        Rule::Avoid => "obstacle",
        Rule::Require => "goal",
        Rule::Visit => "visit",
    });
    entry["states"] = json!(limited);
    entry["steps"] = json!(region.window.steps(clock));
    entry["span"] = json!(region.window.span(clock));
    entry["period"] = json!(region.when(clock));
    Ok((entry, limited))
}

/// The states that the page opens on: those that a broken property has `limited`, or else the first two.
fn first_pair(limited: &[usize], states: usize) -> Vec<usize> {
    let others = (0..states).filter(|state| !limited.contains(state));
    let mut pair: Vec<_> = limited.iter().copied().chain(others).take(2).collect();
    pair.sort_unstable();
    pair
}

/// Each distinct normal once, as its nonzero entries: most templates repeat theirs at every step.
#[derive(Default)]
struct Normals {
    list: Vec<(Vec<usize>, Vec<f64>)>,
    places: HashMap<Vec<(usize, u64)>, usize>,
}

impl Normals {
    fn faces(&mut self, normals: ArrayView2<f64>, offsets: ArrayView1<f64>) -> Value {
        let places = normals.outer_iter().map(|normal| {
            let entries = || normal.iter().copied().enumerate().filter(|&(_, weight)| weight != 0.0);
            let key = entries().map(|(state, weight)| (state, weight.to_bits())).collect();
            *self.places.entry(key).or_insert_with(|| {
                self.list.push(entries().unzip());
                self.list.len() - 1
            })
        });
        json!({"normals": places.collect::<Vec<_>>(), "offsets": offsets.to_vec()})
    }
}

fn rows(matrix: ArrayView2<f64>) -> Vec<Vec<f64>> {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

/// At most `most` of the distinct finite rows, evenly spread.
fn distinct(points: ArrayView2<f64>, most: usize) -> Vec<Vec<f64>> {
    let mut seen = HashSet::new();
    let mut points = rows(points);
    points.retain(|point| {
        point.iter().all(|value| value.is_finite())
            && seen.insert(point.iter().map(|value| value.to_bits()).collect::<Vec<_>>())
    });
    let stride = points.len().div_ceil(most).max(1);
    points.into_iter().step_by(stride).collect()
}

fn trajectories(scene: &Scene) -> Vec<Vec<Vec<f64>>> {
    let mut paths = vec![Vec::new(); scene.trajectories.len()];
    for step in 0..scene.trajectories.iter().map(|states| states.nrows()).max().unwrap_or(0) {
        let (going, states): (Vec<_>, Vec<_>) = (paths.iter_mut().zip(&scene.trajectories))
            .filter(|(_, states)| step < states.nrows())
            .map(|(path, states)| (path, states.row(step).to_vec()))
            .unzip();
        going.into_iter().zip(shortened(&states)).for_each(|(path, state)| path.push(state));
    }
    paths
}

/// Rounds each coordinate to a millionth of its spread over `points`, which halves the page's size.
fn shortened(points: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut rounded = points.to_vec();
    for state in 0..points.first().map_or(0, Vec::len) {
        let spread = points.iter().map(|point| (point[state] - points[0][state]).abs()).fold(0.0, f64::max);
        // Dividing by a power of ten that is exact gives the number nearest to a short decimal.
        let decimals = 6.0 - spread.log10().floor();
        if (0.0..=22.0).contains(&decimals) {
            let scale = 10_f64.powi(decimals as i32);
            rounded.iter_mut().for_each(|point| point[state] = (point[state] * scale).round() / scale);
        }
    }
    rounded
}
