//! The three facts of an [`Invariant`], and the steps before it. Every `safe` for all time is made here.

use reach_polytope::{ConvexSet, Polytope};

use super::candidate::{Candidate, Delay};
use super::finite::{Verifier, needs_more_cells};
use super::goal::{Goal, Obstacle};
use super::runs::Start;
use super::tuning::{DELAYS, EARLIER, ENTRIES, ENTRY_EFFORT, LAST_HORIZON};
use crate::AnalysisError;
use crate::safety::invariant::Invariant;
use crate::safety::nonlinear_property::NonlinearProperty;
use crate::safety::report::Verdict;

/// One attempt to prove some goals by a candidate.
pub(super) struct Proof<'a> {
    pub(super) verifier: &'a Verifier<'a>,
    pub(super) initial: &'a ConvexSet,
    pub(super) goals: &'a mut [Goal],
    /// It gains the starts of trajectories that miss the candidate.
    pub(super) suspects: &'a mut Vec<Start>,
    /// The earliest entry that ran out of cells at this effort.
    pub(super) hard_entry: &'a mut Option<usize>,
    pub(super) effort: u64,
    /// Whether to try for goals that hold only some steps after the candidate.
    pub(super) allows_delays: bool,
}

/// The property that every trajectory is in `set` at `step`.
pub(super) fn is_in(name: &str, set: &Polytope, step: usize) -> NonlinearProperty {
    NonlinearProperty::require(name, set).during(step..=step)
}

impl Proof<'_> {
    pub(super) fn attempt(&mut self, candidate: &mut Candidate) -> Result<(), AnalysisError> {
        candidate.needs_more_cells =
            self.hard_entry.is_some_and(|hard| candidate.entry as f64 >= EARLIER * hard as f64);
        if candidate.needs_more_cells || self.guesses(candidate).is_empty() && self.kept(candidate).is_empty()
        {
            return Ok(());
        }
        let Some(period) = self.prove_return(candidate)? else { return Ok(()) };
        self.prove_keeping(candidate, period)?;
        self.prove_entry(candidate, period)
    }

    /// The period after which the candidate is back in itself.
    fn prove_return(&mut self, candidate: &mut Candidate) -> Result<Option<usize>, AnalysisError> {
        while let (None, Some(&period)) = (candidate.period, candidate.periods.last()) {
            let returns = vec![is_in("return", &candidate.set, period)];
            let entry = self.verifier.verify(&candidate.cover, returns, period, self.effort)?.remove(0);
            if needs_more_cells(&entry) {
                candidate.needs_more_cells = true;
                break;
            }
            candidate.period = (entry.verdict == Verdict::Safe).then_some(period);
            candidate.periods.pop();
        }
        Ok(candidate.period)
    }

    /// Turns guessed delays into proved ones.
    fn prove_keeping(&mut self, candidate: &mut Candidate, period: usize) -> Result<(), AnalysisError> {
        self.goals.iter_mut().for_each(|goal| goal.failed_at(Obstacle::NotKept));
        let mut guesses = self.guesses(candidate);
        for tries_left in (0..DELAYS).rev() {
            let Some(longest) = guesses.iter().map(|&(_, delay)| delay).max() else { break };
            let kept =
                guesses.iter().map(|&(goal, delay)| self.goals[goal].claim.over(delay, delay + period));
            let entries =
                self.verifier.verify(&candidate.cover, kept.collect(), longest + period, self.effort)?;
            let mut next = Vec::new();
            for ((goal, delay), entry) in guesses.into_iter().zip(entries) {
                let later = 2 * entry.counterexample.as_ref().map_or(delay, |found| found.step()) + 1;
                candidate.delays[goal] = match entry.verdict {
                    Verdict::Safe => Delay::Proved(delay),
                    _ if needs_more_cells(&entry) => {
                        candidate.needs_more_cells = true;
                        Delay::Guess(delay)
                    }
                    _ if tries_left > 0 && later <= LAST_HORIZON => {
                        next.extend(self.allows_delays.then_some((goal, later)));
                        Delay::Guess(later)
                    }
                    _ => Delay::Never,
                };
            }
            guesses = next;
        }
        Ok(())
    }

    /// Shows that the trajectories reach the candidate, and that each kept goal holds until the candidate keeps it.
    fn prove_entry(&mut self, candidate: &mut Candidate, period: usize) -> Result<(), AnalysisError> {
        for _ in 0..ENTRIES {
            let (kept, entry) = (self.kept(candidate), candidate.entry);
            let Some(longest) = kept.iter().map(|&(_, delay)| delay).max() else { return Ok(()) };
            let on_the_way = |&(goal, delay): &(usize, usize)| {
                let Goal { claim, cleared, .. } = &self.goals[goal];
                claim.within(cleared.unwrap_or(0), entry + delay).filter(|_| *cleared < Some(entry + delay))
            };
            let ways = Vec::from_iter(kept.iter().map(on_the_way));
            let properties = ways.iter().flatten().cloned().chain([is_in("entry", &candidate.set, entry)]);
            let (steps, effort) = (entry + longest, self.effort.saturating_mul(ENTRY_EFFORT));
            let mut entries =
                self.verifier.verify(self.initial, properties.collect(), steps.max(1), effort)?;
            candidate.needs_more_cells |= entries.iter().any(needs_more_cells);
            let arrival = entries.pop().expect("each property has its entry");
            if needs_more_cells(&arrival) {
                *self.hard_entry = Some(entry);
            }
            let has_entered = arrival.verdict == Verdict::Safe;

            let mut entries = entries.into_iter();
            for ((goal, delay), way) in kept.into_iter().zip(ways) {
                let (goal, found) = (&mut self.goals[goal], way.and_then(|_| entries.next()));
                let holds_on_the_way = found.as_ref().is_none_or(|found| found.verdict == Verdict::Safe);
                found.into_iter().for_each(|found| goal.record(found, entry + delay));
                goal.failed_at(if has_entered { Obstacle::NotOnTheWay } else { Obstacle::NotEntered });
                if has_entered && holds_on_the_way {
                    goal.invariant = Some(Invariant { set: candidate.set.clone(), period, entry, delay });
                }
            }
            let Some(late) = arrival.counterexample else { break };
            self.suspects.push(late.witness().into());
            // Whole periods keep the phase of a cycle.
            candidate.entry += (entry / 2 + 1).next_multiple_of(period);
        }
        if !candidate.needs_more_cells {
            self.kept(candidate).into_iter().for_each(|(goal, _)| candidate.delays[goal] = Delay::Never);
        }
        Ok(())
    }

    /// The goals that have a delay to try, each with it.
    fn guesses(&self, candidate: &Candidate) -> Vec<(usize, usize)> {
        self.wanting(candidate, |delay| match delay {
            Delay::Guess(delay) if delay == 0 || self.allows_delays => Some(delay),
            _ => None,
        })
    }

    /// The goals that the candidate is proved to keep, each with its delay.
    fn kept(&self, candidate: &Candidate) -> Vec<(usize, usize)> {
        self.wanting(candidate, |delay| if let Delay::Proved(delay) = delay { Some(delay) } else { None })
    }

    fn wanting(&self, candidate: &Candidate, steps: impl Fn(Delay) -> Option<usize>) -> Vec<(usize, usize)> {
        let wanting = (0..self.goals.len()).filter(|&goal| self.goals[goal].wants_an_invariant());
        wanting.filter_map(|goal| Some((goal, steps(candidate.delays[goal])?))).collect()
    }
}
