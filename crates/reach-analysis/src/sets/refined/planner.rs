use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use reach_polytope::{Polytope, nearest_weights};

use super::cloud::Cloud;
use super::dimensions::{FEW_STATES, MANY_STATES};
use super::metric::{Metric, length, unit};
use super::outline::Outline;
use crate::search::Explorer;

/// How many inner points a nearest point is mixed from, with more than [`MANY_STATES`].
const NEIGHBOURS: usize = 32;

/// Finds where one step's outer set is furthest from its inner set, and the facets that would cut there.
pub(super) struct Planner<'a, 'b> {
    cloud: &'a mut Cloud,
    explorer: &'a mut Explorer<'b>,
    metric: &'a Metric,
    /// The first states of the cloud, in round coordinates.
    round_states: Array2<f64>,
    outline: Outline<'a>,
    normals: Array2<f64>,
    offsets: Vec<f64>,
    tolerance: f64,
}

/// How distances are measured.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measure {
    Euclidean,
    /// In the [`Metric`], from a sample of vertices with this seed.
    Round(u64),
}

/// The way from the inner set to a vertex of the outer set.
pub(super) struct Excess {
    vertex: Array1<f64>,
    pub(super) distance: f64,
    /// The unit normal of a plane between the two. It is not finite if there is none.
    normal: Array1<f64>,
    /// The inner points that the nearest point is a mix of.
    pub(super) mix: Mix,
}

/// Points, by index, with their weights.
type Mix = Vec<(usize, f64)>;

impl<'a, 'b> Planner<'a, 'b> {
    pub(super) fn new(
        cloud: &'a mut Cloud,
        explorer: &'a mut Explorer<'b>,
        metric: &'a Metric,
        (normals, offsets): (Array2<f64>, Vec<f64>),
        tolerance: f64,
    ) -> Self {
        let outline = Outline::new(metric, normals.outer_iter().zip(offsets.iter().copied()));
        let round_states = Array2::zeros((0, normals.ncols()));
        Self { cloud, explorer, metric, round_states, outline, normals, offsets, tolerance }
    }

    /// The facets so far, as normals and offsets.
    pub(super) fn facets(&self) -> (ArrayView2<'_, f64>, &[f64]) {
        (self.normals.view(), &self.offsets)
    }

    pub(super) fn into_outline(self) -> Outline<'a> {
        self.outline
    }

    /// Cuts off the vertices that are furthest out, or finds the states that reach them, until there are
    /// `most` facets. Each new facet is put `slack` beyond the inner set. Says whether anything changed.
    pub(super) fn improve(&mut self, measure: Measure, slack: f64, most: usize) -> bool {
        let excesses = self.survey(measure);
        let (facets, points) = (self.offsets.len(), self.cloud.states().nrows());
        let mut worst = 0.0;
        for mut excess in excesses {
            // The lesser excesses wait, since the new facets and states will change them.
            if self.offsets.len() >= most || excess.distance < 0.6 * worst {
                break;
            }
            let cuts = self.normals.slice(s![facets.., ..]).dot(&excess.vertex);
            if cuts.iter().zip(&self.offsets[facets..]).any(|(height, offset)| height > offset) {
                continue;
            }
            for _ in 0..4 {
                if self.clearance(&excess).is_none() || !self.extend(excess.normal.view()) {
                    break;
                }
                let Some(nearer) = self.excess(excess.vertex.clone(), measure) else { break };
                excess = nearer;
            }
            if let Some(support) = self.clearance(&excess) {
                worst = excess.distance.max(worst);
                self.outline.push(excess.normal.view(), support + slack);
                self.normals.push_row(excess.normal.view()).expect("a normal has the size of a state");
                self.offsets.push(support + slack);
            }
        }
        (facets, points) != (self.offsets.len(), self.cloud.states().nrows())
    }

    /// The excess of each vertex, or with many states of some that are far out. The greatest comes first.
    pub(super) fn survey(&mut self, measure: Measure) -> Vec<Excess> {
        let dim = self.normals.ncols();
        // A sample can miss the furthest vertex, and with one more state they are still few enough to list.
        let is_decisive = measure == Measure::Euclidean && self.offsets.len() <= 256;
        let listed = (dim <= FEW_STATES + usize::from(is_decisive)).then(|| {
            Polytope::with_member(self.normals.clone(), self.offsets.clone().into(), self.metric.center())?
                .vertices()
        });
        let mut excesses: Vec<_> = if let Some(Ok(vertices)) = listed {
            vertices.outer_iter().filter_map(|vertex| self.excess(vertex.to_owned(), measure)).collect()
        } else {
            let (seed, count) = if let Measure::Round(seed) = measure { (seed + 1, 24) } else { (0, 48) };
            let mut rng = Rng::with_seed(seed);
            let starts = (0..if dim > MANY_STATES { count / 8 } else { count })
                .map(|_| Array1::from_shape_simple_fn(dim, || rng.f64() - 0.5));
            starts.filter_map(|start| self.ascend(self.metric.normal(start.view()), measure)).collect()
        };
        excesses.sort_by(|a, b| b.distance.total_cmp(&a.distance));
        excesses
    }

    /// Goes from the vertex along `normal` to the vertex along its excess, and so on. By convexity each is
    /// at least as far from the inner set as the last.
    fn ascend(&mut self, mut normal: Array1<f64>, measure: Measure) -> Option<Excess> {
        let mut last: Option<Excess> = None;
        for _ in 0..if normal.len() > MANY_STATES { 1 } else { 4 } {
            let Some(vertex) = self.outline.vertex(normal.view()) else { break };
            if last
                .as_ref()
                .is_some_and(|last| normal.dot(&(&vertex - &last.vertex)) <= 0.01 * self.tolerance)
            {
                break;
            }
            if !self.explorer.lists_corners() {
                self.extend(normal.view());
            }
            let excess = self.excess(vertex, measure)?;
            normal.assign(&excess.normal);
            // The way to a vertex that is as good as reached is mostly rounding. It is square to some edge,
            // and would lead to one end of that in the outer set and to the other in the inner.
            let is_reached = self.clearance(&excess).is_none();
            last = Some(excess);
            if is_reached && !self.explorer.lists_corners() || !normal.iter().all(|entry| entry.is_finite()) {
                break;
            }
        }
        last
    }

    /// The inner set's support along an excess's normal, if the vertex is beyond it by about the tolerance
    /// or more. The margin is for the rounding that a proof of the distance adds.
    fn clearance(&self, excess: &Excess) -> Option<f64> {
        let support = self.cloud.support(excess.normal.view()).1;
        (excess.normal.dot(&excess.vertex) - support > 0.9 * self.tolerance).then_some(support)
    }

    fn extend(&mut self, normal: ArrayView1<f64>) -> bool {
        self.cloud.extend(normal, 0.1 * self.tolerance, self.explorer)
    }

    fn excess(&mut self, vertex: Array1<f64>, measure: Measure) -> Option<Excess> {
        let states = self.cloud.states();
        if measure == Measure::Euclidean {
            let (way, mix) = way_out(states, vertex.view())?;
            return Some(Excess { vertex, distance: length(way.view()), normal: unit(way), mix });
        }
        if self.round_states.nrows() < states.nrows() {
            let new = self.metric.round_points(states.slice(s![self.round_states.nrows().., ..]));
            self.round_states.append(Axis(0), new.view()).ok()?;
        }
        let (way, mix) = way_out(self.round_states.view(), self.metric.round_point(vertex.view()).view())?;
        Some(Excess { vertex, distance: length(way.view()), normal: self.metric.normal(way.view()), mix })
    }
}

/// The vector to `target` from the nearest point in the hull of `points`, and that point's weights.
fn way_out(points: ArrayView2<f64>, target: ArrayView1<f64>) -> Option<(Array1<f64>, Mix)> {
    let mix = if target.len() > MANY_STATES {
        let squares = (&points - &target).map_axis(Axis(1), |way| way.dot(&way));
        let mut near: Vec<_> = (0..points.nrows()).collect();
        near.sort_by(|&a, &b| squares[a].total_cmp(&squares[b]));
        near.truncate(NEIGHBOURS);
        let mix = nearest_weights(points.select(Axis(0), &near).view(), target).ok()?;
        mix.into_iter().map(|(index, weight)| (near[index], weight)).collect()
    } else {
        nearest_weights(points, target).ok()?
    };
    let mut way = Array1::zeros(target.len());
    mix.iter().for_each(|&(index, weight)| way.scaled_add(weight, &(&target - &points.row(index))));
    // A short way from a long face is tilted by rounding, enough to spoil a facet. So it is made
    // perpendicular to the face once more.
    let mut sides: Vec<Array1<f64>> = Vec::new();
    for &(index, _) in mix.iter().skip(1) {
        let side = across(&sides, &points.row(index) - &points.row(mix[0].0));
        sides.extend(Some(unit(side)).filter(|side| side.iter().all(|entry| entry.is_finite())));
    }
    Some((across(&sides, way), mix))
}

/// The part of `vector` that is perpendicular to the orthonormal `sides`.
fn across(sides: &[Array1<f64>], mut vector: Array1<f64>) -> Array1<f64> {
    for side in sides {
        let share = side.dot(&vector);
        vector.scaled_add(-share, side);
    }
    vector
}
