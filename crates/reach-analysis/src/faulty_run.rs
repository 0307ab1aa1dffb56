use std::fmt;

use reach_dynamics::{Fault, FaultKind};

use crate::witness::Witness;

/// A trajectory that the simulator could not follow to the horizon: it meets a pole, leaves a function's
/// domain, escapes, or is too stiff. It prints what happens, where, when, and from which start.
#[derive(Debug, Clone, PartialEq)]
pub struct FaultyRun {
    pub(crate) fault: Fault,
    pub(crate) witness: Witness,
}

impl FaultyRun {
    /// What happens, and when.
    pub fn fault(&self) -> &Fault {
        &self.fault
    }

    /// The trajectory's start, and what it draws up to the fault. Disturbances that it leaves out are at the
    /// centres of their ranges.
    pub fn witness(&self) -> &Witness {
        &self.witness
    }

    /// Whether the trajectory may well exist, and only takes too many steps to follow.
    pub fn is_stiff(&self) -> bool {
        self.fault.kind() == FaultKind::Stiff
    }
}

impl fmt::Display for FaultyRun {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "on the trajectory from {}, {}", self.witness.describe_start(), self.fault)
    }
}
