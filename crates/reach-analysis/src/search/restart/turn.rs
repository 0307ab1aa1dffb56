//! What the restarts know and spend in one pause of the search.

use std::time::Instant;

use ndarray::ArrayView1;
use reach_bnb::{Pause, Status};
use reach_bounds::Objectives;
use reach_dynamics::Window;

use super::section::Section;
use super::stage::{Proved, Stage};
use crate::monitor::Monitor;
use crate::search::settings::Setup;
use crate::system::Parts;

pub(super) struct Turn<'a, 'p> {
    pub(super) setup: Setup<'a>,
    pub(super) objectives: &'a Objectives,
    pub(super) pause: &'a mut Pause<'p>,
    /// The objectives that are not settled, in ascending order, and those of them that are visits.
    pub(super) open: Vec<u32>,
    visits: Vec<u32>,
    pub(super) uppers: Vec<f64>,
}

impl<'a, 'p> Turn<'a, 'p> {
    pub(super) fn new(setup: Setup<'a>, objectives: &'a Objectives, pause: &'a mut Pause<'p>) -> Self {
        let uppers = pause.uppers();
        let open = (0..uppers.len()).filter(|&i| uppers[i] > pause.threshold(i));
        let open: Vec<_> = open.map(|i| i as u32).collect();
        let is_visit = |&i: &u32| match setup.bounders.parts() {
            Parts::Linear(..) => false,
            Parts::Nonlinear(_, unrolled) => {
                matches!(unrolled.windows()[objectives.get(i as usize).step()], Window::Visit { .. })
            }
        };
        Self {
            setup,
            objectives,
            pause,
            visits: open.iter().copied().filter(is_visit).collect(),
            open,
            uppers,
        }
    }

    pub(super) fn window(&self, objective: u32) -> usize {
        self.objectives.get(objective as usize).step()
    }

    /// The steps that `objective` needs.
    pub(super) fn steps(&self, objective: u32) -> usize {
        self.setup.domain.system().steps_for(self.window(objective))
    }

    pub(super) fn has_visits(&self) -> bool {
        !self.visits.is_empty()
    }

    /// The steps that the open objectives need.
    pub(super) fn horizon(&self) -> usize {
        self.open.last().map_or(0, |&last| self.steps(last))
    }

    /// The open objectives that end after step `first`, or at it if that is 0, and by step `last`. Then the visits
    /// that end later.
    pub(super) fn open_within(&self, first: usize, last: usize) -> Vec<u32> {
        let until = |step: usize| self.open.partition_point(|&i| self.steps(i) <= step);
        let ended = &self.open[if first == 0 { 0 } else { until(first) }..until(last)];
        ended.iter().chain(self.visits.iter().filter(|&&i| self.steps(i) > last)).copied().collect()
    }

    /// By about how much `objective` varies if the states have these `ranges`.
    pub(super) fn range(&self, objective: u32, ranges: ArrayView1<f64>) -> f64 {
        // The ranges of the other observed values are not known.
        let widest = ranges.fold(0.0, |widest: f64, &range| widest.max(range));
        let term = |(i, entry): (usize, &f64)| entry.abs() * ranges.get(i).unwrap_or(&widest);
        let rows = self.objectives.get(objective as usize).rows();
        rows.map(|(_, normal)| normal.iter().enumerate().map(term).sum()).fold(0.0, f64::max)
    }

    pub(super) fn monitor(&self) -> Monitor {
        Monitor::start(self.pause.limits())
    }

    /// Searches `section` with at most this many `cells`. `None` if it cannot, or the limits allow nothing.
    pub(super) fn prove(&mut self, stage: &Stage, section: &Section, cells: u64) -> Option<Proved> {
        let limits = self.pause.limits();
        let cells = cells.min(limits.node_limit());
        if cells == 0 || self.is_interrupted() {
            return None;
        }
        let proved = stage.prove(section, limits.nodes(cells))?;
        self.pause.count_nodes(proved.nodes);
        Some(proved)
    }

    /// Stops the search if its time is up or it is cancelled. What the turn did may then depend on the clock, so
    /// the search must not count as converged.
    pub(super) fn is_interrupted(&mut self) -> bool {
        let limit: Option<Status> = self.pause.limits().interruption(Instant::now());
        limit.inspect(|&limit| self.pause.stop(limit)).is_some()
    }
}
