//! Sets around the ends of simulated trajectories.

use ndarray::{Array1, Axis};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope};

use super::motion::Tails;
use super::tuning::{LEVELS, PADDING, ROOMS, SIMILAR};
use crate::search::Shape;

/// How to fit a set to the trajectories.
#[derive(Debug, Clone, Copy)]
pub(super) struct Recipe {
    pub(super) level: f64,
    room: f64,
    /// Whether its facets face along the states' principal axes. Otherwise it is a box.
    is_turned: bool,
}

pub(super) struct Proposal {
    pub(super) set: Polytope,
    /// It is proved to hold the set.
    pub(super) cover: ConvexSet,
    /// The trajectories are in the set from this step on.
    pub(super) entry: usize,
}

impl Recipe {
    /// All of them, the likeliest first.
    pub(super) fn all(states: usize) -> impl Iterator<Item = Self> {
        let turns: &[bool] = if states > 1 { &[false, true] } else { &[false] };
        let sized = ROOMS.into_iter().flat_map(|room| LEVELS.map(|level| (room, level)));
        sized.flat_map(move |(room, level)| {
            turns.iter().map(move |&is_turned| Self { level, room, is_turned })
        })
    }

    /// `None` if a number overflows.
    pub(super) fn fit(self, tails: &Tails) -> Option<Proposal> {
        let (entry, padding) =
            (tails.step_at(self.level), &tails.scales * (PADDING * self.level * self.room));
        let growth = (self.room - 1.0) / 2.0;
        if !self.is_turned {
            let [lower, upper] = tails.corners(entry);
            let margins = (&upper - &lower) * growth + padding;
            let set = Hyperrectangle::new(lower - &margins, upper + &margins).ok()?;
            return Some(Proposal { set: (&set).into(), cover: set.into(), entry });
        }
        let cloud = tails.cloud(entry);
        let shape = Shape::around(cloud.view(), tails.scales.view())?;
        let extent = shape.extent(cloud.view());
        let offsets = extent.greatest + extent.widths * growth + shape.normals().abs().dot(&padding);
        let middle = cloud.mean_axis(Axis(0))?;
        let set = Polytope::with_member(shape.normals().to_owned(), offsets, middle.view()).ok()?;
        Some(Proposal { cover: shape.cover(set.offsets())?.zonotope()?.into(), set, entry })
    }
}

impl Proposal {
    /// Numbers that are mostly equal for proposals that are nearly the same.
    pub(super) fn likeness(&self) -> Vec<i64> {
        let lengths = self.set.normals().map_axis(Axis(1), |normal| normal.dot(&normal).sqrt());
        let radii: Array1<f64> =
            (&self.set.offsets() - self.set.normals().dot(&self.cover.center())) / lengths;
        radii.iter().map(|radius| (radius.ln() / SIMILAR).round() as i64).chain([self.entry as i64]).collect()
    }
}
