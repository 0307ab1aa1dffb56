//! The figure of a map: a slice through its cells, under the shadows of the steps' sets and of the regions.

use ndarray::{Array1, Array2, ArrayView1, aview2};
use reach_polytope::{ConvexSet, Hyperrectangle, Polyhedron, Polytope, SetError};

use super::shadow::{shadow, within};
use crate::clock::significant;
use crate::figure::{BLUE, INK, Interval};
use crate::region::Shape;
use crate::{Figure, Map, MapCell, ReportError, Scene, Series};

/// Safe, undecided and unsafe. They differ in lightness too, for grey print.
const FILLS: [[u8; 3]; 3] = [[0xdd, 0xf0, 0xe6], [0xf5, 0xc2, 0x42], [0xd9, 0x55, 0x4b]];
/// A cell that takes less than this share of the picture is left out of it.
const INVISIBLE: f64 = 1e-9;
/// A title names at most this many states of a slice.
const STATES_NAMED: usize = 4;

/// The map in the plane of two states. If they are the same, it runs along that state, under each step's range.
pub(crate) fn map(scene: &Scene, map: &Map, pair: [usize; 2]) -> Result<Figure, ReportError> {
    let bounds = scene.initial.bounding_box()?;
    let range = |state: usize| Interval { lower: bounds.lower()[state], upper: bounds.upper()[state] };
    let is_line = pair[0] == pair[1];
    let steps = Interval { lower: 0.5, upper: map.steps.len().max(1) as f64 + 0.5 };
    let window = [range(pair[0]).padded(0.02), if is_line { steps } else { range(pair[1]).padded(0.02) }];
    let slice = Slice { pair, anchor: anchor(scene, map, &bounds), window };

    let areas = |name: &str, cells: &[MapCell], fill| {
        let polygons: Vec<_> = cells.iter().filter_map(|cell| slice.of(cell)).collect();
        Series::areas(name, &polygons).color(fill).solid()
    };
    let vertical = if is_line { "step" } else { &scene.state_names[pair[1]] };
    let mut figure = Figure::new(&scene.state_names[pair[0]], vertical)
        .series(areas("safe", &[whole(&scene.initial, &bounds)?], FILLS[0]))
        .series(areas("undecided", &map.undecided_cells, FILLS[1]))
        .series(areas("unsafe", &map.unsafe_cells, FILLS[2]));

    let hidden: Vec<_> = (0..bounds.dim()).filter(|state| !pair.contains(state)).collect();
    let shadows = if hidden.is_empty() { "" } else { ", shadow" };
    let far =
        scene.far(&[Vec::from_iter((0..bounds.dim()).map(|state| [range(state).lower, range(state).upper]))]);
    let mut outlines = Vec::new();
    for (step, set) in
        (1..).zip(&map.steps).filter_map(|(step, set)| Some((f64::from(step), &set.as_ref()?.0)))
    {
        outlines.extend(if is_line {
            bar(set, pair[0], window[0], far, step)?
        } else {
            shadow(set, pair, window, far)?
        });
    }
    figure = figure.series(Series::outlines(format!("each step's set{shadows}"), &outlines).color(BLUE));
    for region in scene.regions.iter().filter(|_| !is_line) {
        if let Shape::Flat(set) = &region.shape {
            let name = format!("{} ({}{shadows})", region.name, region.when(scene.clock()));
            let outline = shadow(set, pair, window.map(Interval::with_margin), far)?;
            figure = figure.series(Series::outlines(name, &outline).color(INK).dashed());
        }
    }
    let [x, y] = window;
    let figure = figure.window(x.lower..=x.upper, y.lower..=y.upper);
    let places = hidden
        .iter()
        .map(|&state| format!("{} = {}", scene.state_names[state], significant(slice.anchor[state], 6)));
    let more = if hidden.len() > STATES_NAMED { ", …" } else { "" };
    let place = (!hidden.is_empty())
        .then(|| format!("Slice at {}{more}", Vec::from_iter(places.take(STATES_NAMED)).join(", ")));
    let caveat = scene
        .sample_time
        .filter(|_| !scene.clock().in_seconds)
        .map(|time| format!("Sampled every {time:?}; not examined between the samples"));
    let title = Vec::from_iter(place.into_iter().chain(caveat)).join(". ");
    Ok(if title.is_empty() { figure } else { figure.title(title) })
}

/// The state that every slice goes through: a round one in the largest unsafe cell, or else in the largest
/// undecided one.
fn anchor(scene: &Scene, map: &Map, bounds: &Hyperrectangle) -> Array1<f64> {
    let free: Vec<_> =
        (0..bounds.dim()).filter(|&state| bounds.lower()[state] < bounds.upper()[state]).collect();
    // Each cut takes away about half of a box.
    let size = |cell: &&MapCell| {
        free.iter().map(|&state| (cell.upper[state] - cell.lower[state]).log2()).sum::<f64>()
            - cell.offsets.len() as f64
    };
    let cells = if map.unsafe_cells.is_empty() { &map.undecided_cells } else { &map.unsafe_cells };
    let Some(cell) = cells.iter().max_by(|a, b| size(a).total_cmp(&size(b))) else {
        return scene.initial.center();
    };
    let Ok(set) = polytope(cell) else { return (&cell.lower + &cell.upper) / 2.0 };
    let mut anchor = set.inner_point().to_owned();
    for &state in &free {
        let (exact, width) = (anchor[state], cell.upper[state] - cell.lower[state]);
        let mut rounded = (1..=6).filter_map(|digits| significant(exact, digits).parse::<f64>().ok());
        let is_inside = |&value: &f64| {
            let mut moved = anchor.clone();
            moved[state] = value;
            (value - exact).abs() <= width / 8.0 && set.contains(moved.view()).unwrap_or(false)
        };
        anchor[state] = rounded.find(is_inside).unwrap_or(exact);
    }
    // A state that the cell fixes must keep its very value.
    Array1::from_shape_fn(anchor.len(), |state| anchor[state].max(cell.lower[state]).min(cell.upper[state]))
}

fn polytope(cell: &MapCell) -> Result<Polytope, SetError> {
    let cuts = Polyhedron::new(cell.normals.clone(), cell.offsets.clone())?;
    Polytope::from(&Hyperrectangle::new(cell.lower.clone(), cell.upper.clone())?).intersection(&cuts)
}

/// The initial set as a cell.
fn whole(set: &ConvexSet, bounds: &Hyperrectangle) -> Result<MapCell, ReportError> {
    let (normals, offsets) = match set {
        ConvexSet::Polytope(set) => (set.normals().to_owned(), set.offsets().to_owned()),
        ConvexSet::Zonotope(set) => {
            set.to_polytope().map(|set| (set.normals().to_owned(), set.offsets().to_owned()))?
        }
        _ => (Array2::zeros((0, set.dim())), Array1::zeros(0)),
    };
    MapCell::new(bounds.lower().to_owned(), bounds.upper().to_owned(), normals, offsets)
}

/// The range of `state` in the `set` of a `step`, as a box around that step.
fn bar(
    set: &Polyhedron,
    state: usize,
    window: Interval,
    far: f64,
    step: f64,
) -> Result<Option<Array2<f64>>, ReportError> {
    let Some(part) = within(set, &[state], &[window], far)? else { return Ok(None) };
    let ([left, right], [low, high]) = (part.quick_ranges(&[0])?[0], [step - 0.25, step + 0.25]);
    Ok(Some(aview2(&[[left, low], [right, low], [right, high], [left, high]]).to_owned()))
}

/// The plane along two states through `anchor`, or the line along one.
struct Slice {
    pair: [usize; 2],
    anchor: Array1<f64>,
    window: [Interval; 2],
}

impl Slice {
    /// The polygon in which it meets `cell`, if that can be seen.
    fn of(&self, cell: &MapCell) -> Option<Array2<f64>> {
        let ([x, y], is_line) = (self.pair, self.pair[0] == self.pair[1]);
        let hidden = (0..self.anchor.len()).filter(|state| !self.pair.contains(state));
        hidden
            .clone()
            .all(|state| (cell.lower[state]..=cell.upper[state]).contains(&self.anchor[state]))
            .then_some(())?;
        // A state that the region fixes is drawn over the whole window.
        let ends = |state: usize, window: Interval, is_free: bool| match is_free
            && cell.lower[state] < cell.upper[state]
        {
            true => [cell.lower[state], cell.upper[state]],
            false => [window.lower, window.upper],
        };
        let is_read = [x, y].map(|state| cell.lower[state] < cell.upper[state]);
        let ([left, right], [low, high]) = (ends(x, self.window[0], true), ends(y, self.window[1], !is_line));
        let mut polygon = vec![[left, low], [right, low], [right, high], [left, high]];
        for (normal, offset) in cell.normals.outer_iter().zip(&cell.offsets) {
            let rest: f64 = hidden.clone().map(|state| normal[state] * self.anchor[state]).sum();
            let term = |normal: ArrayView1<f64>, axis: usize, point: [f64; 2]| {
                normal[self.pair[axis]]
                    * if is_read[axis] { point[axis] } else { cell.lower[self.pair[axis]] }
            };
            let second = |point| if is_line { 0.0 } else { term(normal, 1, point) };
            polygon = clipped(&polygon, |point| term(normal, 0, point) + second(point) + rest - offset);
        }
        let shares = || polygon.iter().map(|point| [0, 1].map(|axis| self.window[axis].share(point[axis])));
        let twice_area: f64 =
            shares().zip(shares().cycle().skip(1)).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum();
        (twice_area.abs() > INVISIBLE).then(|| aview2(&polygon).to_owned())
    }
}

/// The part of a convex `polygon` in which an affine `excess` is at most zero.
fn clipped(polygon: &[[f64; 2]], excess: impl Fn([f64; 2]) -> f64) -> Vec<[f64; 2]> {
    let mut kept = Vec::new();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let (start, end) = (excess(from), excess(to));
        kept.extend((start <= 0.0).then_some(from));
        if (start <= 0.0) != (end <= 0.0) {
            kept.push([0, 1].map(|axis| from[axis] + start / (start - end) * (to[axis] - from[axis])));
        }
    }
    kept
}
