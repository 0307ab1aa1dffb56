//! Goes backward from the horizon, and proves the rest of it from sets around the simulated states.
//!
//! Each proof may use the later ones, through a [route](crate::search::route).

use std::sync::{Arc, OnceLock};

use ndarray::Array1;
use reach_bnb::Status;

use super::excess::excesses;
use super::samples::Samples;
use super::section::Section;
use super::shape::{Extent, Shape};
use super::stage::{Aim, Stage};
use super::tuning::{
    CELLS_FOR_A_WIDE_SET, CHECKPOINT_RATIO, GUARD_ROOM, LATEST_CHECKPOINT, ROOMS, SHAPE_SAMPLES, THICKNESS,
};
use super::turn::Turn;
use crate::search::route::{Checkpoint, Fence, Restart};

/// The checkpoints of a whole run, the earliest first.
pub(super) struct Checkpoints {
    pub(super) shared: Arc<[Checkpoint]>,
    proposals: Vec<Proposal>,
    /// The first of [`ROOMS`] that has not been too wide.
    room: usize,
    /// The earliest step with a restart, or else the horizon.
    pub(super) earliest: usize,
}

/// What simulation says of the states at a checkpoint.
struct Proposal {
    shape: Shape,
    extent: Extent,
    excess: Array1<f64>,
}

impl Checkpoints {
    pub(super) fn new(turn: &Turn, states: usize) -> Option<Self> {
        let earlier =
            |&step: &usize| Some((step as f64 * CHECKPOINT_RATIO) as usize).filter(|&step| step > 0);
        let mut steps: Vec<_> =
            std::iter::successors(Some(turn.horizon() / LATEST_CHECKPOINT), earlier).collect();
        steps.reverse();
        let samples = Samples::new(turn.setup.domain, &steps, SHAPE_SAMPLES + 2 * states, &turn.monitor())?;
        let shapes = samples.clouds.iter().map(|cloud| Shape::around(cloud.view(), samples.sizes.view()));
        let shapes: Vec<_> = shapes.collect::<Option<_>>()?;
        let excesses = excesses(turn, turn.setup, &steps, &shapes, &samples)?;

        let (mut shared, mut proposals) = (Vec::new(), Vec::new());
        for (((step, shape), cloud), excess) in
            steps.into_iter().zip(shapes).zip(&samples.clouds).zip(excesses)
        {
            let proposal = Proposal { extent: shape.extent(cloud.view()), excess, shape };
            if proposal.excess.iter().all(|excess| excess.is_finite()) {
                let normals = proposal.shape.normals();
                let ranges = normals.abs().dot(&samples.ranges);
                let guard = proposal.fence(GUARD_ROOM * (ranges + &proposal.excess + THICKNESS));
                shared.push(Checkpoint {
                    step,
                    normals: normals.to_owned(),
                    guard,
                    restart: OnceLock::new(),
                });
                proposals.push(proposal);
            }
        }
        let horizon = turn.horizon();
        Some(Self { shared: shared.into(), proposals, room: 0, earliest: horizon })
    }

    /// Makes restarts at ever earlier checkpoints, for about this much `work`, and returns their number.
    pub(super) fn extend(&mut self, turn: &mut Turn, mut work: u64) -> u64 {
        let (mut restarts, horizon) = (0, turn.horizon());
        let mut waiting =
            self.shared.partition_point(|checkpoint| checkpoint.step < self.earliest.min(horizon));
        while let Some(number) = waiting.checked_sub(1) {
            let (step, is_wide) = (self.shared[number].step, self.room + 1 < ROOMS.len());
            let steps = (horizon - step) as u64;
            let cells = if is_wide { CELLS_FOR_A_WIDE_SET.min(work / steps) } else { work / steps };
            let Some((status, nodes)) = self.try_restart(turn, number, cells) else { break };
            work = work.saturating_sub(nodes * steps);
            match status {
                Status::Converged => {
                    (restarts, waiting, self.earliest) = (restarts + 1, number, step);
                }
                _ if is_wide => self.room += 1,
                // A trajectory from the set fails. One from an earlier set may still make a visit in time.
                Status::Inconclusive if turn.has_visits() => waiting = number,
                _ => break,
            }
        }
        restarts
    }

    /// How the proof from the checkpoint with this `number` ended, and its nodes. It is kept if it converged.
    fn try_restart(&self, turn: &mut Turn, number: usize, cells: u64) -> Option<(Status, u64)> {
        let (checkpoint, proposal) = (&self.shared[number], &self.proposals[number]);
        let set = proposal.fence(ROOMS[self.room] * (&proposal.extent.widths + &proposal.excess + THICKNESS));
        let span = (checkpoint.step, turn.horizon());
        let (cover, open) = (proposal.shape.cover(set.offsets.view())?, turn.open_within(span.0, span.1));
        let section = Section::restarted(turn.setup, &cover, span, open.iter().map(|&i| turn.window(i)))?;
        let chosen: Vec<_> =
            open.iter().map(|&i| (i, Aim::Level(turn.pause.threshold(i as usize)))).collect();
        let stage = Stage {
            objectives: turn.objectives,
            chosen: &chosen,
            end: None,
            checkpoints: Some(&self.shared),
        };
        let proved = turn.prove(&stage, &section, cells)?;
        if !chosen.iter().zip(&proved.uppers).all(|((_, aim), &upper)| upper <= aim.level()) {
            let status =
                if proved.status == Status::Converged { Status::Inconclusive } else { proved.status };
            return Some((status, proved.nodes));
        }
        let mut uppers = vec![f64::INFINITY; turn.objectives.len()];
        open.iter().zip(proved.uppers).for_each(|(&i, upper)| uppers[i as usize] = upper);
        checkpoint.restart.set(Restart { set, uppers }).ok()?;
        Some((Status::Converged, proved.nodes))
    }
}

impl Proposal {
    /// The samples and the excess, with this much `room` beyond them along each normal.
    fn fence(&self, room: Array1<f64>) -> Fence {
        let inner = &self.extent.greatest + 0.5 * &room;
        Fence { offsets: &inner + &self.excess + 0.5 * room, inner }
    }
}
