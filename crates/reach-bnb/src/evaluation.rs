use std::time::Instant;

use crate::{Goal, Limits, Status};

/// What is known of the objectives in the cell that is being bounded.
///
/// Methods take an objective's number, and panic if there is no such objective.
#[derive(Debug)]
pub struct Evaluation<W> {
    goal: Goal,
    /// The search's limits, with the memory that was free when the round began, and the search's start.
    limits: Limits,
    start: Instant,
    /// The limit that cut the work on this cell short.
    pub(crate) stopped: Option<Status>,
    depth: u32,
    open: Vec<u32>,
    upper: Vec<f64>,
    /// The best values when the round began, but for what this cell has offered.
    best: Vec<f64>,
    /// The goal's threshold for each of those.
    thresholds: Vec<f64>,
    /// The largest bound of any cell that this thread has closed.
    closed: Vec<f64>,
    offers: Vec<Offer<W>>,
    /// Where each objective stands in `offers`, if it does.
    offer_of: Vec<u32>,
}

/// A witness, with the value that it gives an objective.
#[derive(Debug)]
pub(crate) struct Offer<W> {
    pub(crate) objective: u32,
    pub(crate) value: f64,
    pub(crate) witness: W,
    previous: f64,
}

impl<W: Clone> Evaluation<W> {
    /// The objectives that are not yet settled in this cell, in increasing order. The list changes
    /// only through [`Self::prune`] and [`Self::abandon`].
    pub fn open(&self) -> &[u32] {
        &self.open
    }

    /// How many times a root was divided to make this cell.
    pub fn depth(&self) -> u32 {
        self.depth
    }

    /// The least bound known for an open objective in this cell. It starts as the parent's.
    #[inline]
    pub fn upper(&self, objective: u32) -> f64 {
        self.upper[objective as usize]
    }

    /// The value of the best witness so far, or minus infinity.
    #[inline]
    pub fn best(&self, objective: u32) -> f64 {
        self.best[objective as usize]
    }

    /// A bound at or below this settles the objective here, so there is no need for a better one.
    #[inline]
    pub fn threshold(&self, objective: u32) -> f64 {
        self.thresholds[objective as usize]
    }

    /// States that the objective is at most `upper` all over the cell. A NaN states nothing.
    #[inline]
    pub fn tighten(&mut self, objective: u32, upper: f64) {
        let known = &mut self.upper[objective as usize];
        *known = known.min(upper);
    }

    /// Offers a witness at which the objective is `value`, and says whether it is the best so far.
    /// A value that is not finite is refused.
    #[inline]
    pub fn offer(&mut self, objective: u32, value: f64, witness: &W) -> bool {
        let previous = self.best(objective);
        if !(value > previous && value.is_finite()) {
            return false;
        }
        self.set_best(objective as usize, value);
        let place = &mut self.offer_of[objective as usize];
        match self.offers.get_mut(*place as usize).filter(|offer| offer.objective == objective) {
            Some(offer) => (offer.value, offer.witness) = (value, witness.clone()),
            None => {
                *place = self.offers.len() as u32;
                self.offers.push(Offer { objective, value, witness: witness.clone(), previous });
            }
        }
        true
    }

    /// Closes the objectives whose bounds have reached their thresholds.
    pub fn prune(&mut self) {
        self.abandon(|node, objective| node.upper(objective) <= node.threshold(objective));
    }

    /// Closes the objectives for which `hopeless` holds, because dividing the cell would not help
    /// them. Their bounds stand, and the search may end as [`Status::PrecisionLimit`](crate::Status).
    pub fn abandon(&mut self, mut hopeless: impl FnMut(&Self, u32) -> bool) {
        let mut open = std::mem::take(&mut self.open);
        open.retain(|&objective| {
            let close = hopeless(self, objective);
            if close {
                self.close(objective, self.upper(objective));
            }
            !close
        });
        self.open = open;
    }

    /// States that a part of the cell has been cut away, in which no open objective exceeds its
    /// present threshold.
    pub fn trimmed(&mut self) {
        for i in 0..self.open.len() {
            let objective = self.open[i];
            self.close(objective, self.threshold(objective).min(self.upper(objective)));
        }
    }

    /// The search's limits, with the time that is left, and the memory that the waiting cells leave.
    pub fn limits(&self) -> Limits {
        self.limits.after(self.start.elapsed(), 0)
    }

    /// States that a limit cut the work on this cell short. The search ends after this round, with that
    /// status. [`Status::Converged`] is no limit, and states nothing.
    pub fn stop(&mut self, limit: Status) {
        if limit != Status::Converged {
            self.stopped = Some(limit);
        }
    }

    pub(crate) fn new(goal: Goal, objectives: usize, limits: Limits, start: Instant) -> Self {
        Self {
            goal,
            limits,
            start,
            stopped: None,
            depth: 0,
            open: Vec::new(),
            upper: vec![f64::INFINITY; objectives],
            best: vec![f64::NEG_INFINITY; objectives],
            thresholds: vec![goal.threshold(f64::NEG_INFINITY); objectives],
            closed: vec![f64::NEG_INFINITY; objectives],
            offers: Vec::new(),
            offer_of: vec![0; objectives],
        }
    }

    pub(crate) fn begin_round(&mut self, best: &[f64], free_memory: usize) {
        self.limits.memory = free_memory;
        for (objective, &best) in best.iter().enumerate() {
            if best != self.best[objective] {
                self.set_best(objective, best);
            }
        }
    }

    pub(crate) fn begin(&mut self, inherited: &[(u32, f64)], depth: u32) {
        self.depth = depth;
        self.open.clear();
        for &(objective, upper) in inherited {
            self.open.push(objective);
            self.upper[objective as usize] = upper;
        }
        self.prune();
    }

    /// Hands over the offers and forgets them, so that the next cell sees the same best values
    /// whichever thread takes it.
    pub(crate) fn finish(&mut self) -> Vec<Offer<W>> {
        let offers: Vec<_> = self.offers.drain(..).collect();
        offers.iter().for_each(|offer| self.set_best(offer.objective as usize, offer.previous));
        offers
    }

    /// How far the most open objective is from its goal.
    pub(crate) fn urgency(&self) -> f64 {
        self.open.iter().map(|&i| self.goal.distance(self.upper(i), self.best(i))).fold(f64::MIN, f64::max)
    }

    pub(crate) fn closed(&self) -> &[f64] {
        &self.closed
    }

    fn set_best(&mut self, objective: usize, value: f64) {
        (self.best[objective], self.thresholds[objective]) = (value, self.goal.threshold(value));
    }

    fn close(&mut self, objective: u32, upper: f64) {
        let closed = &mut self.closed[objective as usize];
        *closed = closed.max(upper);
    }
}
