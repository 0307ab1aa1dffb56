//! The exit status.

use reach_core::{Status, Tube, Verdict};
use reach_study::StudyError;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exit {
    Done = 0,
    Unsafe = 1,
    BadInput = 2,
    StoppedEarly = 3,
}

impl Exit {
    pub(crate) fn of_sets(tube: &Tube) -> Self {
        if tube.status() == Status::Converged { Self::Done } else { Self::StoppedEarly }
    }

    pub(crate) fn of_verdict(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Safe => Self::Done,
            Verdict::Unsafe => Self::Unsafe,
            Verdict::Unknown(_) => Self::StoppedEarly,
        }
    }

    pub(crate) fn of_error(error: &anyhow::Error) -> Self {
        if error.downcast_ref().is_some_and(StudyError::is_stopped_early) {
            Self::StoppedEarly
        } else {
            Self::BadInput
        }
    }
}
