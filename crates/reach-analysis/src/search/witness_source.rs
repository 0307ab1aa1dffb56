use reach_bnb::Evaluation;
use reach_bounds::{Bounder, Objectives};

use super::inputs::Input;
use super::point_bounds::PointBounds;
use crate::system::Simulation;

/// Turns promising inputs into witnesses.
pub(super) trait WitnessSource: Sync {
    /// Offers what the trial's input is worth to the open objectives, and says whether that helped.
    fn assess(&self, trial: Trial, node: &mut Evaluation<Input>) -> bool;

    /// Whether there is no memory for more witnesses.
    fn is_full(&self) -> bool {
        false
    }

    /// How to tell that dividing a cell further is of no use.
    fn ending(&self) -> Ending {
        Ending::AtTheFloor
    }

    /// The value that an objective's bound must come down to, but for the tolerance.
    fn level(&self, node: &Evaluation<Input>, objective: u32) -> f64;
}

/// When a cell's open objectives are given up.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    /// When their gaps are not far above the difference between bounding a point and simulating it.
    AtTheFloor,
    /// When their gaps have long stopped shrinking.
    WhenStalled,
    /// Never: the source withdraws an objective from all cells at once.
    ByWithdrawal,
}

/// An input to try.
pub(super) struct Trial<'a> {
    pub(super) objectives: &'a Objectives,
    pub(super) simulation: &'a mut dyn Simulation,
    pub(super) bounder: &'a mut dyn Bounder,
    pub(super) point_bounds: &'a mut PointBounds,
    pub(super) input: &'a [f64],
    /// The objective that it was suggested for, and how many inputs of this cell came before it.
    pub(super) aim: u32,
    pub(super) attempt: usize,
    /// The objectives after this one are left to a restart, so the input need not be followed that far.
    pub(super) last: u32,
}
