use reach_bnb::Evaluation;
use reach_bounds::Objectives;

use super::inputs::Input;
use crate::system::Simulation;

/// Turns promising inputs into witnesses.
pub(super) trait WitnessSource: Sync {
    /// Offers what the trial's input is worth to the open objectives, and says whether that helped.
    fn assess(&self, trial: Trial, node: &mut Evaluation<Input>) -> bool;

    /// Whether there is no memory for more witnesses.
    fn is_full(&self) -> bool {
        false
    }

    /// The value that an objective's bound must come down to, but for the tolerance.
    fn level(&self, node: &Evaluation<Input>, objective: u32) -> f64;
}

/// An input to try.
pub(super) struct Trial<'a> {
    pub(super) objectives: &'a Objectives,
    pub(super) simulation: &'a mut dyn Simulation,
    pub(super) input: &'a [f64],
    /// The objective that it was suggested for, and how many inputs of this cell came before it.
    pub(super) aim: u32,
    pub(super) attempt: usize,
}
