//! The search of a section: for objectives of the whole run, and for a polytope that holds its end.

use std::sync::{Arc, OnceLock};

use ndarray::ArrayView2;
use reach_bnb::{Evaluation, Goal, Limits, Search, Status};
use reach_bounds::Objectives;

use super::section::Section;
use super::tuning::FULL_PASS_EVERY;
use crate::search::inputs::Input;
use crate::search::route::{Checkpoint, Route, push_copy, push_facet, width};
use crate::search::tree::Tree;
use crate::search::witness_source::{Ending, Trial, WitnessSource};
use crate::system::System;

/// How low a bound must be brought.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Aim {
    /// To this level. The search ends if a trajectory exceeds it.
    Level(f64),
    /// To `level`, or if a trajectory exceeds that, to within `tolerance` of the highest.
    LevelOrNear { level: f64, tolerance: f64 },
    /// To `level` or to within `tolerance` of the highest trajectory, whichever is higher.
    Near { level: f64, tolerance: f64 },
}

/// What is asked of a section.
pub(crate) struct Stage<'a> {
    /// The objectives of the whole run, of which there is at least one, and the numbers of some with their aims.
    pub(crate) objectives: &'a Objectives,
    pub(crate) chosen: &'a [(u32, Aim)],
    /// Normals at the section's last step, and an aim for each.
    pub(crate) end: Option<(ArrayView2<'a, f64>, &'a [Aim])>,
    /// Where cells may be left to later restarts. Those know nothing of an `end`.
    pub(super) checkpoints: Option<&'a Arc<[Checkpoint]>>,
}

/// What holds for every trajectory of a section.
pub(crate) struct Proved {
    /// A bound for each chosen objective, which is infinite if the section does not have its window.
    pub(crate) uppers: Vec<f64>,
    /// A bound along each normal of the end, and the level at which its aim would have been met.
    pub(crate) offsets: Vec<f64>,
    pub(crate) levels: Vec<f64>,
    pub(crate) status: Status,
    pub(crate) nodes: u64,
}

impl Aim {
    pub(super) fn level(self) -> f64 {
        let (Self::Level(level) | Self::LevelOrNear { level, .. } | Self::Near { level, .. }) = self;
        level
    }
}

impl Stage<'_> {
    /// Searches `section` until all aims are met or a limit is reached. The bounds hold however it ends.
    pub(crate) fn prove(&self, section: &Section, limits: Limits) -> Option<Proved> {
        let (setup, count) = (section.setup(), self.chosen.len());
        let (system, whole) =
            (setup.domain.system(), |i: usize| self.objectives.get(self.chosen[i].0 as usize));
        let end_aims = self.end.map_or(&[][..], |(_, aims)| aims);
        let aim = |i: usize| if i < count { self.chosen[i].1 } else { end_aims[i - count] };
        // Each window, with a place among the chosen objectives and then the normals.
        let mut order: Vec<_> =
            (0..count).filter_map(|i| Some((section.window(whole(i).step())?, i))).collect();
        order.extend(
            (0..end_aims.len()).map(|i| (system.sample_window(section.last - section.first), count + i)),
        );
        order.sort_unstable();
        let (mut objectives, width) = (system.objectives(), width(self.objectives.get(0)));
        for &(window, i) in &order {
            match self.end.filter(|_| i >= count) {
                Some((normals, _)) => {
                    push_facet(&mut objectives, window, normals.row(i - count), width).ok()?
                }
                None => push_copy(&mut objectives, window, whole(i)).ok()?,
            }
        }

        let route = match self.checkpoints.filter(|_| self.end.is_none()) {
            Some(checkpoints) => {
                let origins = order.iter().map(|&(_, i)| self.chosen[i].0);
                Route::new(checkpoints, (system, section.first), &objectives, origins).ok()?.into()
            }
            None => OnceLock::new(),
        };
        let aims: Vec<_> = order.iter().map(|&(_, i)| aim(i)).collect();
        let tree =
            Tree { route, ..Tree::new(setup, &objectives, Aims { system, aims: &aims }, FULL_PASS_EVERY) };
        // With no gap, an objective's best value is its threshold.
        let mut search = Search::new(&tree, &tree, Goal::Gap(0.0)).limits(limits);
        aims.iter()
            .enumerate()
            .for_each(|(number, aim)| search.offer(number, aim.level(), &Input::default()));
        let outcome = search.run([setup.domain.root().clone().into()]);

        let mut uppers = vec![f64::INFINITY; count + end_aims.len()];
        let mut levels: Vec<_> = end_aims.iter().map(|aim| aim.level()).collect();
        for (number, &(_, i)) in order.iter().enumerate() {
            uppers[i] = outcome.upper(number);
            if let (Some(facet), Some((level, _))) = (i.checked_sub(count), outcome.best(number)) {
                levels[facet] = level;
            }
        }
        let offsets = uppers.split_off(count);
        Some(Proved { uppers, offsets, levels, status: outcome.status(), nodes: outcome.nodes() })
    }
}

/// Raises each objective's threshold as its aim allows. It keeps no witness: a section's are no real trajectories.
struct Aims<'a> {
    system: &'a dyn System,
    aims: &'a [Aim],
}

impl WitnessSource for Aims<'_> {
    fn assess(&self, trial: Trial, node: &mut Evaluation<Input>) -> bool {
        let Trial { objectives, simulation, input, aim, last, .. } = trial;
        let count = node.open().partition_point(|&number| number <= last);
        let furthest = node.open()[..count].last().map_or(aim, |&number| number.max(aim));
        simulation.run(input, self.system.steps_for(objectives.get(furthest as usize).step()));
        let (nothing, mut has_helped) = (Input::default(), false);
        for i in 0..count {
            let number = node.open()[i];
            let value = simulation.value(objectives.get(number as usize));
            match self.aims[number as usize] {
                Aim::Level(level) if value > level => {
                    node.stop(Status::Inconclusive);
                    return false;
                }
                Aim::Level(_) => {}
                Aim::LevelOrNear { level, .. } if value <= level => {}
                Aim::LevelOrNear { tolerance, .. } | Aim::Near { tolerance, .. } => {
                    has_helped |= node.offer(number, value + tolerance, &nothing);
                }
            }
        }
        has_helped
    }

    /// A stage has few cells, which end it before a search for the floor would pay.
    fn ending(&self) -> Ending {
        Ending::ByWithdrawal
    }

    fn level(&self, node: &Evaluation<Input>, objective: u32) -> f64 {
        node.best(objective)
    }
}
