//! Goes forward in short stages, each from a polytope that holds the end of the one before.
//!
//! A short stage needs few cells, however rough the controller is. But each polytope adds states that are never
//! reached, so the bounds are of use only if the loop contracts enough to make up for that.

use ndarray::aview1;

use super::excess::excesses;
use super::samples::Samples;
use super::section::Section;
use super::shape::{Cover, Shape};
use super::stage::{Aim, Proved, Stage};
use super::tuning::{
    CELLS_AFTER_DIVERGING, DIVERGED, EASY, FIRST_STAGE, GAIN, MISSED, PARTS_OF_A_LIMIT, SHAPE_SAMPLES,
    STAGE_THICKNESS, STAGE_TOLERANCE, STATES_WITH_DIAGONALS, THICKNESS,
};
use super::turn::Turn;

/// One pass from the initial set to the horizon.
pub(super) struct Chain<'a> {
    /// Trajectories of the whole run.
    pub(super) samples: &'a Samples,
    /// The most cells of a stage.
    pub(super) cells: u64,
    /// Whether a bound is of use even if it does not reach its threshold.
    pub(super) wants_any_bound: bool,
    /// Whether to go on after the sets have diverged.
    pub(super) persists: bool,
}

/// The outcome of a stage.
struct Link {
    /// It holds the states at the stage's last step.
    end: Option<Cover>,
    is_tight: bool,
    /// Whether it improved a bound by much, or had none to improve.
    has_gained: bool,
    nodes: u64,
}

impl Chain<'_> {
    /// Tightens the search's bounds, and returns the number of restarts.
    pub(super) fn run(mut self, turn: &mut Turn) -> u64 {
        let (horizon, mut start, mut has_diverged) = (turn.horizon(), None, false);
        let (mut first, mut length, mut easy, mut restarts) = (0, FIRST_STAGE, EASY, 0);
        while first < horizon {
            let last = horizon.min(first + length);
            // Under a limit on nodes, some are kept for the later stages.
            let parts = (horizon - first).div_ceil(last - first).min(PARTS_OF_A_LIMIT) as u64;
            let cells = self.cells.min((turn.pause.limits().node_limit() / parts).max(1));
            let Some(link) = self.link(turn, start.as_ref(), (first, last), cells) else { break };
            if last - first > 1 && !(link.is_tight || has_diverged && link.end.is_some()) {
                (length, easy) = ((last - first) / 2, easy.saturating_mul(2));
                continue;
            }
            restarts += u64::from(first > 0);
            let Some(end) = link.end.filter(|_| link.has_gained || !has_diverged) else { break };
            if !has_diverged && self.is_far_too_wide(&end) {
                if !self.persists {
                    break;
                }
                (has_diverged, self.cells, length) = (true, CELLS_AFTER_DIVERGING, FIRST_STAGE);
            } else if link.nodes <= cells / easy {
                length *= 2;
            }
            (first, start) = (last, Some(end));
        }
        turn.pause.tighten(&turn.uppers);
        restarts
    }

    /// Bounds the objectives of the steps from `first` to `last`, from `start` or else the initial set.
    fn link(
        &self,
        turn: &mut Turn,
        start: Option<&Cover>,
        (first, last): (usize, usize),
        cells: u64,
    ) -> Option<Link> {
        let mut open = turn.open_within(first, last);
        open.retain(|&i| turn.uppers[i as usize] > turn.pause.threshold(i as usize));
        let section = match start {
            Some(cover) => {
                Section::restarted(turn.setup, cover, (first, last), open.iter().map(|&i| turn.window(i)))?
            }
            None => Section::initial(turn.setup, last),
        };
        let (shape, end_aims, tolerances) = self.propose(&section, turn)?;
        let aim = |&i: &u32| {
            let level = turn.pause.threshold(i as usize);
            let tolerance = STAGE_TOLERANCE * turn.range(i, self.samples.ranges.view());
            (
                i,
                if self.wants_any_bound {
                    Aim::Near { level, tolerance }
                } else {
                    Aim::LevelOrNear { level, tolerance }
                },
            )
        };
        let chosen: Vec<_> = open.iter().map(aim).collect();
        let end = Some((shape.normals(), &end_aims[..]));
        let stage = Stage { objectives: turn.objectives, chosen: &chosen, end, checkpoints: None };
        let Proved { uppers, offsets, levels, nodes, .. } = turn.prove(&stage, &section, cells)?;
        let mut has_gained = open.is_empty();
        for (&i, upper) in open.iter().zip(uppers) {
            let level = turn.pause.threshold(i as usize);
            has_gained |= GAIN * (upper - level) < turn.uppers[i as usize] - level;
            turn.uppers[i as usize] = turn.uppers[i as usize].min(upper);
        }
        let is_tight = (0..offsets.len()).all(|i| offsets[i] - levels[i] <= MISSED * tolerances[i]);
        Some(Link { end: shape.cover(aview1(&offsets)), is_tight, has_gained, nodes })
    }

    /// The normals for the end of `section`, with an aim and a tolerance for each.
    fn propose(&self, section: &Section, turn: &Turn) -> Option<(Shape, Vec<Aim>, Vec<f64>)> {
        let (states, steps) = (self.samples.sizes.len(), [section.last - section.first]);
        let samples =
            Samples::new(section.setup().domain, &steps, SHAPE_SAMPLES + 2 * states, &turn.monitor())?;
        let cloud = samples.clouds[0].view();
        let shape = Shape::around(cloud, self.samples.sizes.view())?.with_box();
        let shape = if states <= STATES_WITH_DIAGONALS { shape.with_diagonals(cloud) } else { shape };
        let extent = shape.extent(cloud);
        let excess =
            excesses(turn, section.setup(), &steps, std::slice::from_ref(&shape), &samples)?.pop()?;
        let excess = excess.mapv(|excess| if excess.is_finite() { excess } else { 0.0 });
        let tolerances = (STAGE_TOLERANCE * (extent.widths + STAGE_THICKNESS) + excess).to_vec();
        let aim = |(greatest, &tolerance): (&f64, &f64)| Aim::Near { level: greatest + tolerance, tolerance };
        Some((shape, extent.greatest.iter().zip(&tolerances).map(aim).collect(), tolerances))
    }

    fn is_far_too_wide(&self, cover: &Cover) -> bool {
        let Samples { ranges, sizes, .. } = self.samples;
        // A state that hardly moves is measured by its size.
        let limits = DIVERGED * (ranges + THICKNESS * sizes) + THICKNESS * ranges.mean().unwrap_or(0.0);
        cover.widths().iter().zip(&limits).any(|(width, limit)| width > limit)
    }
}
