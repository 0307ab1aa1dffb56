//! What is known of one claim.

use reach_bnb::Status;

use super::claim::Claim;
use super::finite::{Entry, Verifier};
use super::motion::Motion;
use super::tuning::LAST_EFFORT;
use crate::error::limit_in_words;
use crate::safety::invariant::Invariant;
use crate::safety::report::{Counterexample, Verdict};

pub(super) struct Goal {
    pub(super) claim: Claim,
    /// The proof that it holds for all time, or that it does not.
    pub(super) invariant: Option<Invariant>,
    pub(super) counterexample: Option<Counterexample>,
    /// It is proved up to this step.
    pub(super) cleared: Option<usize>,
    /// The step of a simulated violation that was not confirmed.
    pub(super) suspected: Option<usize>,
    /// Where the proof that came furthest failed.
    pub(super) obstacle: Obstacle,
}

/// Why there is no proof, in the order of the proof's parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Obstacle {
    NoSet,
    NotKept,
    NotEntered,
    NotOnTheWay,
    /// No invariant could prove it.
    ReadsTheTime,
}

impl Goal {
    pub(super) fn new(claim: Claim, verifier: &Verifier) -> Self {
        let reads_the_time = verifier.system.reads_the_time() || claim.reads_the_time();
        let obstacle = if reads_the_time { Obstacle::ReadsTheTime } else { Obstacle::NoSet };
        Self { claim, invariant: None, counterexample: None, cleared: None, suspected: None, obstacle }
    }

    pub(super) fn is_open(&self) -> bool {
        self.invariant.is_none() && self.counterexample.is_none()
    }

    /// Whether it is open, and an invariant would prove it.
    pub(super) fn wants_an_invariant(&self) -> bool {
        self.is_open() && self.obstacle != Obstacle::ReadsTheTime
    }

    pub(super) fn failed_at(&mut self, obstacle: Obstacle) {
        self.obstacle = self.obstacle.max(obstacle);
    }

    /// Takes the verdict from the initial set on its window from the last cleared step to `step`.
    pub(super) fn record(&mut self, entry: Entry, step: usize) {
        if entry.verdict == Verdict::Safe {
            self.cleared = self.cleared.max(Some(step));
        }
        self.counterexample = entry.counterexample;
    }

    /// `motion` is that of the longest simulations, with their steps. `is_cut_short` says whether a proof ran out of
    /// cells.
    pub(super) fn report(
        self,
        verifier: &Verifier,
        motion: Option<&(Motion, usize)>,
        is_cut_short: bool,
    ) -> Entry {
        let (verdict, reason) = match (&self.counterexample, &self.invariant) {
            (Some(_), _) => (Verdict::Unsafe, None),
            (None, Some(_)) => (Verdict::Safe, None),
            (None, None) => {
                let limit = verifier.limit();
                let mut clauses = Vec::from_iter(limit.and_then(limit_in_words).map(str::to_owned));
                clauses.push(self.obstacle.in_words().into());
                clauses.extend(
                    motion.map(|(motion, steps)| format!("in simulations of {steps} steps, {motion}")),
                );
                clauses.extend(
                    self.suspected
                        .map(|step| format!("a simulated violation at step {step} could not be confirmed")),
                );
                clauses.extend(self.cleared.map(|step| format!("the property is proved up to step {step}")));
                if is_cut_short && limit.is_none() {
                    clauses.push(OUT_OF_EFFORT.into());
                }
                (Verdict::Unknown(limit.unwrap_or(Status::Inconclusive)), Some(clauses.join("; ")))
            }
        };
        let Self { claim, invariant, counterexample, .. } = self;
        Entry { property: claim.property, verdict, reason, counterexample, invariant }
    }
}

/// What to say once [`LAST_EFFORT`] is spent.
pub(super) const OUT_OF_EFFORT: &str =
    "a search was cut short, and would go on longer under a limit on time or nodes";

/// Whether a search may be made with this `effort`.
pub(super) fn allows(verifier: &Verifier, effort: u64) -> bool {
    verifier.limit().is_none() && (effort <= LAST_EFFORT || verifier.has_a_limit())
}

impl Obstacle {
    fn in_words(self) -> &'static str {
        match self {
            Self::NoSet => "no invariant set was found",
            Self::NotKept => {
                "an invariant set was found, but the property could not be proved from all of it"
            }
            Self::NotEntered => {
                "an invariant set keeps the property, but not every trajectory is proved to reach it"
            }
            Self::NotOnTheWay => {
                "every trajectory reaches an invariant set that keeps the property, but the steps before that are undecided"
            }
            Self::ReadsTheTime => {
                "the loop or the property reads the time `t`, so no invariant set proves it"
            }
        }
    }
}
