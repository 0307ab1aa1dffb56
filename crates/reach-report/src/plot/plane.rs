//! The figure of a scene in the plane of two states.

use ndarray::{Array2, Axis, aview2};
use reach_polytope::{Polygon, Polytope, SetError};

use super::marks::{NEARBY, between_series, inside, region_series, with_paths};
use super::shadow::{far, shadow};
use crate::curved::Slices;
use crate::figure::{AMBER, BLUE, INK, Interval, ORANGE};
use crate::region::Shape;
use crate::{Figure, ReportError, Scene, Series};

pub(crate) fn plane(scene: &Scene, pair: [usize; 2]) -> Result<Figure, ReportError> {
    let series = with_paths(scene, sets(scene, pair)?, |_, states| states.select(Axis(1), &pair))?;
    let extent = Series::extent(&series)?;
    let (surroundings, far) = (extent.map(|interval| interval.padded(NEARBY)), far(scene, &pair)?);
    let (mut window, mut shown) = (extent, Vec::new());
    for region in &scene.regions {
        let edges = match &region.shape {
            Shape::Flat(set) => {
                let Some(outline) = shadow(set, pair, surroundings, far)? else { continue };
                let edges = [0, 1].map(|axis| inside(outline.column(axis).to_vec(), surroundings[axis]));
                // A shadow that fills the surroundings says nothing about these two states.
                if edges.iter().any(|values| !values.is_empty()) || outline.nrows() < 4 {
                    shown.push((region, Drawn::Shadow(outline)));
                }
                edges
            }
            Shape::Curved(conditions) => {
                let slices = Slices::new(scene, region, conditions)?;
                let points = to_show(&slices.outlines(pair, surroundings), surroundings);
                shown.push((region, Drawn::Slice(Box::new(slices))));
                [0, 1].map(|axis| points.iter().map(|point| point[axis]).collect())
            }
        };
        window = [0, 1].map(|axis| window[axis].including(edges[axis].iter().copied()));
    }

    let window = window.map(Interval::with_margin);
    let regions = shown.into_iter().filter_map(|(region, drawn)| match drawn {
        Drawn::Shadow(outline) => Some(region_series(scene, region, &[outline], "")),
        Drawn::Slice(slices) => {
            let beyond = window.map(Interval::with_margin);
            let outlines = slices.outlines(pair, beyond);
            let has_edge = outlines.iter().any(|outline| !own_points(outline, beyond).is_empty());
            has_edge.then(|| region_series(scene, region, &outlines, &slices.caveat(pair)))
        }
    });
    let ([horizontal, vertical], [x, y]) = (pair.map(|state| &scene.state_names[state]), window);
    let figure = regions.chain(series).fold(Figure::new(horizontal, vertical), Figure::series);
    Ok(figure.window(x.lower..=x.upper, y.lower..=y.upper))
}

/// A region before the window is known.
enum Drawn {
    Shadow(Array2<f64>),
    Slice(Box<Slices>),
}

fn sets(scene: &Scene, pair: [usize; 2]) -> Result<[Series; 6], SetError> {
    let project =
        |set: &Polytope| Ok::<_, SetError>(set.quick_projection(pair[0], pair[1])?.vertices().to_owned());
    let (mut between, mut outer, mut inner) = (Vec::new(), Vec::new(), Vec::new());
    for (index, step) in (1..).zip(&scene.steps) {
        outer.push(project(&step.polytope)?);
        between.extend(step.between.as_ref().map(project).transpose()?);
        let mut points: Vec<_> =
            step.inner_points.outer_iter().map(|point| pair.map(|state| point[state])).collect();
        points.retain(|point| point.iter().all(|value| value.is_finite()));
        if !points.is_empty() {
            let sampled = scene.trajectories.iter().filter(|states| index < states.nrows());
            points.extend(sampled.map(|states| pair.map(|state| states[[index, state]])));
            inner.push(Polygon::new(aview2(&points))?.vertices().to_owned());
        }
    }
    let invariants: Vec<_> =
        scene.invariants.iter().map(|invariant| project(&invariant.set)).collect::<Result<_, _>>()?;
    // A dot marks each, since most are far smaller than the picture.
    let middles = Array2::from_shape_fn((invariants.len(), 2), |(i, axis)| {
        scene.invariants[i].set.inner_point()[pair[axis]]
    });
    // The sets of a continuous-time plant overlap, and bold outlines would hide them.
    let weighted = |series: Series| if between.is_empty() { series } else { series.thin() };
    Ok([
        between_series(&between),
        Series::areas("initial set", [scene.initial.project(pair[0], pair[1])?.vertices()]).color(INK),
        weighted(Series::areas("reachable sets", &outer).color(BLUE)),
        weighted(Series::outlines("inner sets", &inner).color(ORANGE).dashed()),
        Series::areas("invariant sets", &invariants).color(AMBER),
        Series::points("their middles", &middles).color(AMBER),
    ])
}

/// The points of an outline that come from the region's own boundary, not from cutting it to `window`.
fn own_points(outline: &Array2<f64>, window: [Interval; 2]) -> Vec<[f64; 2]> {
    let points = outline.outer_iter().map(|point| [point[0], point[1]]);
    points.filter(|point| (0..2).all(|axis| !inside(vec![point[axis]], window[axis]).is_empty())).collect()
}

/// All of the closed curves, and of those that leave `surroundings` only the one point nearest to their middle.
fn to_show(outlines: &[Array2<f64>], surroundings: [Interval; 2]) -> Vec<[f64; 2]> {
    let (mut closed, mut open) = (Vec::new(), Vec::new());
    for outline in outlines {
        let points = own_points(outline, surroundings);
        if points.len() == outline.nrows() { &mut closed } else { &mut open }.extend(points);
    }
    let distance =
        |&[x, y]: &[f64; 2]| (surroundings[0].share(x) - 0.5).hypot(surroundings[1].share(y) - 0.5);
    closed.extend(open.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))));
    closed
}
