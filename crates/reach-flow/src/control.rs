//! The choice of each step's order and length. No bound rests on it.

use crate::settings::{ACCEPTED_EXCESS, DEPTH_TO_HALVE, FIRST_ORDER, GRAIN, ORDERS, ROOT_ACCURACY};

/// A step that is well within its target is followed by a longer or a cheaper one.
const ROOM_TO_LENGTHEN: f64 = 0.2;
const ROOM_TO_LOWER: f64 = 0.02;
/// A new length aims at this share of the target, and is within these multiples of the old one.
const AIM: f64 = 0.5;
const CHANGE: (f64, f64) = (0.1, 2.0);
/// A step that could not be validated shrinks at least by this factor.
const AFTER_FAILURE: f64 = 0.7;

/// The order and the length for the next attempt. A length is a share of the period.
#[derive(Debug, Default)]
pub(crate) struct Control {
    pub(crate) order: usize,
    length: f64,
    /// The share of the state's radius that one period may lose to truncation.
    pub(crate) accuracy: f64,
}

/// How an attempt went.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempt {
    pub(crate) length: f64,
    pub(crate) is_valid: bool,
    /// The greatest ratio of a truncation error to its target. It is infinite if one is undefined.
    pub(crate) excess: f64,
    /// Whether the last terms of the series were falling, and the order past which shorter steps are cheaper.
    pub(crate) converges: bool,
    pub(crate) highest_order: usize,
}

impl Control {
    /// For a cell that `depth` divisions made.
    pub(crate) fn new(depth: u32) -> Self {
        let accuracy = ROOT_ACCURACY * (-f64::from(depth) / DEPTH_TO_HALVE).exp2();
        Self { order: FIRST_ORDER, length: 1.0, accuracy }
    }

    /// The length of the next attempt, when there is `room` to the end. Steps share that evenly.
    pub(crate) fn length(&self, room: f64) -> f64 {
        on_grid(room / (room / self.length * (1.0 - GRAIN)).ceil()).min(room)
    }

    /// Says whether the attempt is taken as a step, and prepares the next either way.
    pub(crate) fn judge(&mut self, attempt: Attempt) -> bool {
        let Attempt { length, is_valid, excess, converges, highest_order } = attempt;
        let change = (AIM / excess).powf(1.0 / (self.order + 1) as f64).clamp(CHANGE.0, CHANGE.1);
        let is_taken = is_valid && excess <= ACCEPTED_EXCESS;
        if excess > 1.0 || !is_valid {
            if self.order < highest_order && converges && excess.is_finite() {
                // Each order gains about a digit.
                self.order = (self.order + 1 + (excess.log10() / 2.0).max(0.0) as usize).min(highest_order);
            } else if is_taken {
                self.length = length * change;
            } else {
                self.length = length * if excess.is_finite() { change.min(AFTER_FAILURE) } else { 0.5 };
            }
        } else if self.length < 1.0 {
            if excess < ROOM_TO_LENGTHEN {
                self.length = self.length.max(length * change).min(1.0);
            } else if self.order < highest_order {
                self.order += 1;
            }
        } else if excess < ROOM_TO_LOWER {
            self.order = (self.order - 1).max(ORDERS.0);
        }
        is_taken
    }
}

/// The least multiple of the grain that is not below `length`.
pub(crate) fn on_grid(length: f64) -> f64 {
    (length / GRAIN).ceil() * GRAIN
}
