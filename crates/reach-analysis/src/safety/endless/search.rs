//! The order in which violations and invariants are sought, for regions to avoid or require.

use std::collections::HashSet;

use reach_polytope::{ConvexSet, Hyperrectangle, Polytope};

use super::candidate::Candidate;
use super::claim::Claim;
use super::finite::{Entry, Verifier, needs_more_cells};
use super::goal::{Goal, allows};
use super::motion::{Motion, Tails};
use super::proof::Proof;
use super::proposal::Recipe;
use super::runs::{Run, Runner, Start, affordable_runs, starts};
use super::tuning::{
    EFFORT_GROWTH, FEWEST_CELLS, FIRST_HORIZON, HORIZON_GROWTH, LAST_HORIZON, LONGEST_TRIAL, MOST_SUSPECTS,
    RUNS, VERIFICATION_WORK, VERIFICATIONS,
};
use crate::AnalysisError;

pub(super) struct Search<'a> {
    verifier: &'a Verifier<'a>,
    initial: &'a ConvexSet,
    goals: Vec<Goal>,
    /// The caller's sets that are not yet tried, each with its period.
    proposed: Vec<(Polytope, usize)>,
    /// Starts whose trajectories the samples did not foresee.
    suspects: Vec<Start>,
    /// The likeness of each set that was a candidate.
    tried: HashSet<Vec<i64>>,
    candidates: Vec<Candidate>,
    /// The verifier's work at which candidates get no more at this effort.
    most_work: u64,
    /// The earliest entry that ran out of cells at this effort.
    hard_entry: Option<usize>,
    /// The horizon of the first scan that ran out of cells. Longer ones would too.
    hard_scan: Option<usize>,
    /// That of the longest simulations, with their steps.
    motion: Option<(Motion, usize)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        verifier: &'a Verifier<'a>,
        initial: &'a ConvexSet,
        claims: impl IntoIterator<Item = Claim>,
        proposed: &[(Polytope, usize)],
    ) -> Self {
        Self {
            verifier,
            initial,
            goals: claims.into_iter().map(|claim| Goal::new(claim, verifier)).collect(),
            proposed: proposed.to_vec(),
            suspects: Vec::new(),
            tried: HashSet::new(),
            candidates: Vec::new(),
            most_work: verifier.work().saturating_add(VERIFICATIONS.0 * VERIFICATION_WORK),
            hard_entry: None,
            hard_scan: None,
            motion: None,
        }
    }

    /// An entry for each claim. All the work is bounded, unless the caller has set a limit.
    pub(super) fn run(mut self) -> Result<Vec<Entry>, AnalysisError> {
        let mut steps = FIRST_HORIZON;
        while self.goes_on() && self.round(steps)? && steps < LAST_HORIZON {
            steps *= HORIZON_GROWTH;
        }
        self.scan(self.hard_scan.unwrap_or(FIRST_HORIZON), EFFORT_GROWTH)?;
        let mut effort = EFFORT_GROWTH;
        while self.is_cut_short() && allows(self.verifier, effort) && effort < u64::MAX {
            self.most_work = self.verifier.work().saturating_add(VERIFICATIONS.1 * VERIFICATION_WORK);
            self.hard_entry = None;
            self.attempt_all(effort, |_| true)?;
            effort = effort.saturating_mul(EFFORT_GROWTH);
        }
        let is_cut_short = self.is_cut_short();
        let report = |goal: Goal| goal.report(self.verifier, self.motion.as_ref(), is_cut_short);
        Ok(self.goals.into_iter().map(report).collect())
    }

    /// Does all that simulations of `steps` suggest, and says whether longer ones may show more.
    fn round(&mut self, steps: usize) -> Result<bool, AnalysisError> {
        let count = affordable_runs(self.verifier, steps).or((steps == FIRST_HORIZON).then_some(RUNS.0));
        let Some(count) = count else { return Ok(false) };
        let Some(runs) = self.simulate(count, steps)? else { return Ok(false) };
        self.confirm_violations(&runs)?;
        if !self.goes_on() {
            return Ok(false);
        }
        if let Some(cause) = runs.iter().find_map(|run| run.fault.clone()) {
            self.motion = Some((Motion::Ends(cause), steps));
            self.scan(runs.iter().map(|run| run.states.nrows()).fold(steps, usize::min), 1)?;
            return Ok(false);
        }
        let (tails, suspects) = (Tails::new(&runs, 1), self.suspects.len());
        let motion = tails.motion();
        self.motion = Some((motion.clone(), steps));
        self.try_proposed(&runs)?;
        if let Some(cycle @ 2..) = tails.cycle() {
            self.try_sets_around(&Tails::new(&runs, cycle), &motion, steps)?;
        }
        self.try_sets_around(&tails, &motion, steps)?;
        // A set that meets the properties itself is the plainest proof, and converging trajectories may yet give one.
        let may_improve = motion == Motion::Converges
            && steps < LONGEST_TRIAL
            && affordable_runs(self.verifier, steps * HORIZON_GROWTH).is_some();
        if !may_improve {
            if self.hard_scan.is_none() {
                self.scan(steps, 1)?;
            }
            self.attempt_all(1, |candidate| !candidate.needs_more_cells)?;
        }
        let is_foreseen = |goal: &Goal| goal.wants_an_invariant() && goal.claim.first < steps / 2;
        Ok(motion != Motion::Rests
            || self.suspects.len() > suspects
            || self.goals.iter().any(|goal| goal.is_open() && !is_foreseen(goal)))
    }

    /// `None` if a limit is reached.
    fn simulate(&self, count: usize, steps: usize) -> Result<Option<Vec<Run>>, AnalysisError> {
        let mut runner = Runner::new(self.verifier, steps)?;
        let suspects = self.suspects.iter().rev().take(MOST_SUSPECTS.min(count)).cloned();
        let starts = starts(self.verifier, self.initial, count)?.into_iter().chain(suspects);
        let run =
            |(number, start)| (!self.verifier.monitor.is_interrupted()).then(|| runner.run(start, number));
        Ok(starts.enumerate().map(run).collect())
    }

    /// Verifies each goal from the start of the run that seems to violate it first.
    fn confirm_violations(&mut self, runs: &[Run]) -> Result<(), AnalysisError> {
        for goal in self.goals.iter_mut().filter(|goal| goal.is_open()) {
            let claim = &goal.claim;
            let violations = runs.iter().filter_map(|run| {
                let mut samples = claim.violations(run).enumerate();
                Some((samples.find(|&(step, is_bad)| is_bad && step >= claim.first)?.0, run))
            });
            let Some((step, run)) = violations.min_by_key(|&(step, run)| (!run.start.is_admissible, step))
            else {
                continue;
            };
            // The first violation may be within rounding of the boundary, which a replay in floats would miss.
            let step = step + usize::from(claim.violations(run).nth(step + 1) == Some(true));
            if let Some(property) = claim.within(step, step)
                && goal.suspected.replace(step) != Some(step)
            {
                let start = match run.start.is_admissible {
                    true => Hyperrectangle::new(run.start.state.clone(), run.start.state.clone())?.into(),
                    false => self.initial.clone(),
                };
                goal.counterexample =
                    self.verifier.verify(&start, vec![property], step.max(1), 1)?.remove(0).counterexample;
            }
        }
        Ok(())
    }

    /// Verifies the open goals up to `steps`, which finds violations that the samples miss.
    fn scan(&mut self, steps: usize, effort: u64) -> Result<(), AnalysisError> {
        if !self.goes_on() || steps > FIRST_HORIZON && self.verifier.affordable_cells(steps) < FEWEST_CELLS {
            return Ok(());
        }
        let open = self.goals.iter_mut().filter(|goal| goal.is_open() && goal.cleared < Some(steps));
        let (goals, properties): (Vec<_>, Vec<_>) = open
            .filter_map(|goal| {
                goal.claim.within(goal.cleared.unwrap_or(0), steps).map(|property| (goal, property))
            })
            .unzip();
        let entries = self.verifier.verify(self.initial, properties, steps.max(1), effort)?;
        self.hard_scan = self.hard_scan.or(entries.iter().any(needs_more_cells).then_some(steps));
        goals.into_iter().zip(entries).for_each(|(goal, entry)| goal.record(entry, steps));
        Ok(())
    }

    /// Tries each of the caller's sets once all of `runs` are in it at one step.
    fn try_proposed(&mut self, runs: &[Run]) -> Result<(), AnalysisError> {
        for (set, period) in std::mem::take(&mut self.proposed) {
            let holds = |run: &Run, step| set.contains(run.states.row(step)) == Ok(true);
            match (0..runs[0].states.nrows()).find(|&step| runs.iter().all(|run| holds(run, step))) {
                Some(entry) => {
                    let candidate = Candidate::new(set.clone(), set.into(), entry, self.goals.len());
                    let mut candidate = Candidate { periods: vec![period], ..candidate };
                    self.attempt(&mut candidate, EFFORT_GROWTH, true)?;
                    self.candidates.push(candidate);
                }
                None => self.proposed.push((set, period)),
            }
        }
        Ok(())
    }

    fn try_sets_around(&mut self, tails: &Tails, motion: &Motion, steps: usize) -> Result<(), AnalysisError> {
        let mut runner = Runner::new(self.verifier, (steps / 2).min(LONGEST_TRIAL))?;
        let mut simulated = HashSet::new();
        for recipe in Recipe::all(self.verifier.system.states()) {
            if !self.may_attempt() {
                break;
            }
            let is_reached = *motion != Motion::Converges || tails.final_spread() <= recipe.level;
            let Some(proposal) = is_reached.then(|| recipe.fit(tails)).flatten() else { continue };
            let likeness = proposal.likeness();
            if self.tried.contains(&likeness) || !simulated.insert(likeness.clone()) {
                continue;
            }
            let claims = Vec::from_iter(self.goals.iter().map(|goal| goal.is_open().then_some(&goal.claim)));
            let candidate = Candidate::new(proposal.set, proposal.cover, proposal.entry, claims.len());
            if let Some(mut candidate) = candidate.simulated(self.verifier, &mut runner, &claims)? {
                // Longer simulations may show a delay where these do not.
                if candidate.has_a_delay(&self.goals.iter().map(Goal::is_open).collect::<Vec<_>>()) {
                    self.tried.insert(likeness);
                    self.attempt(&mut candidate, 1, false)?;
                    self.candidates.push(candidate);
                }
            }
        }
        Ok(())
    }

    /// Goes on with the `chosen` candidates, those with the shortest delays first.
    fn attempt_all(&mut self, effort: u64, chosen: impl Fn(&Candidate) -> bool) -> Result<(), AnalysisError> {
        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.sort_by_key(Candidate::rank);
        for candidate in candidates.iter_mut().filter(|candidate| chosen(candidate)) {
            if self.may_attempt() {
                self.attempt(candidate, effort, true)?;
            }
        }
        self.candidates = candidates;
        Ok(())
    }

    fn attempt(
        &mut self,
        candidate: &mut Candidate,
        effort: u64,
        allows_delays: bool,
    ) -> Result<(), AnalysisError> {
        let Self { verifier, initial, goals, suspects, hard_entry, .. } = self;
        Proof { verifier, initial, goals, suspects, hard_entry, effort, allows_delays }.attempt(candidate)
    }

    fn goes_on(&self) -> bool {
        self.goals.iter().any(Goal::is_open) && self.verifier.limit().is_none()
    }

    fn may_attempt(&self) -> bool {
        self.goes_on()
            && self.goals.iter().any(Goal::wants_an_invariant)
            && self.verifier.work() < self.most_work
    }

    /// Whether a candidate is left that might prove a goal.
    fn is_cut_short(&self) -> bool {
        let wanting = Vec::from_iter(self.goals.iter().map(Goal::wants_an_invariant));
        self.candidates.iter().any(|candidate| candidate.may_return() && candidate.has_a_delay(&wanting))
    }
}
