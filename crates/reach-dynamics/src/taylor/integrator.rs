//! Chooses the order and the length of each step.

use super::guards::{Event, Guard, guards};
use super::path::Path;
use super::polynomial::value_and_slope;
use super::series::Series;
use super::settings::*;
use crate::fault::Cause;
use crate::tape::Tape;

#[derive(Debug, Clone)]
pub(crate) struct Integrator {
    pub(super) series: Series,
    pub(super) guards: Vec<Guard>,
    /// The error allowed in one step, for each state and then each guard.
    allowances: Vec<f64>,
    pub(super) tolerance: f64,
    /// The tape's nodes at the start of the period, and of the step.
    pub(super) first_values: Vec<f64>,
    pub(super) values: Vec<f64>,
    /// The tape's variables and nodes, and the states' slopes, at the end of a step on trial.
    pub(super) trial_variables: Vec<f64>,
    pub(super) trial_values: Vec<f64>,
    pub(super) trial_slopes: Vec<f64>,
}

/// The time at phase 0, and the period.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) start: f64,
    pub(crate) period: f64,
}

/// The state of one period's integration. Lengths of time are in periods.
pub(super) struct Progress<'a> {
    pub(super) tape: &'a Tape,
    pub(super) clock: Clock,
    pub(super) variables: &'a mut [f64],
    pub(super) phase: f64,
    /// The longest that the next step may be.
    pub(super) limit: f64,
    overshoot: f64,
}

/// A step of the series in the table, which has passed its checks.
struct Step {
    order: usize,
    unit: f64,
    end: f64,
    /// The node that is undefined at the end.
    undefined: Option<u32>,
}

impl Integrator {
    pub(crate) fn new(tape: &Tape, accuracy: f64) -> Self {
        let (series, states) = (Series::new(tape), tape.outputs().len());
        let guards = guards(tape, &series);
        Self {
            allowances: vec![0.0; states + guards.len()],
            series,
            guards,
            tolerance: TOLERANCE_SHARE * accuracy,
            first_values: vec![0.0; tape.nodes().len()],
            values: vec![0.0; tape.nodes().len()],
            trial_variables: vec![0.0; tape.variables()],
            trial_values: vec![0.0; tape.nodes().len()],
            trial_slopes: vec![0.0; states],
        }
    }

    /// Moves `variables` through one period, and adds its steps to `path`. On a fault they are left at
    /// the phase that is given with it.
    pub(crate) fn advance(
        &mut self,
        tape: &Tape,
        clock: Clock,
        variables: &mut [f64],
        path: &mut Path,
    ) -> Result<(), (Cause, f64)> {
        path.begin_period();
        let (periods, earlier_steps) = path.size();
        let steps_left =
            (MAX_STEPS_IN_A_RUN + periods * EXTRA_STEPS_FOR_A_PERIOD).saturating_sub(earlier_steps);
        tape.evaluate_nodes(variables, &mut self.values);
        Cause::of_values(tape, &self.values).map_or(Ok(()), |cause| Err((cause, 0.0)))?;
        self.first_values.copy_from_slice(&self.values);
        self.trial_variables.copy_from_slice(variables);
        let mut progress = Progress { tape, clock, variables, phase: 0.0, limit: 1.0, overshoot: OVERSHOOT };
        for _ in 0..steps_left.min(MAX_STEPS_IN_A_PERIOD) {
            self.step(&mut progress, path).map_err(|cause| (cause, progress.phase))?;
            if progress.phase == 1.0 {
                return Ok(());
            }
        }
        Err((self.diagnose_exhaustion(&progress), progress.phase))
    }

    fn step(&mut self, progress: &mut Progress, path: &mut Path) -> Result<(), Cause> {
        let (start, states) = (progress.phase, self.trial_slopes.len());
        self.series.start(&progress.variables[..states], &self.values);
        let step = self.taylor_step(progress);
        let length = step.as_ref().map_or(0.0, |step| step.end - start);
        let is_fatal = step.as_ref().is_some_and(|step| step.undefined.is_some());
        let mut obstacle = None;
        if length < SHORT_STEP.min(1.0 - start) && !is_fatal {
            match self.euler_step(progress, length, path) {
                Ok(end) => return self.accept(progress, end),
                Err(cause) => obstacle = cause,
            }
        }
        let Some(step) = step else { return Err(self.diagnose(progress, obstacle)) };
        if length < SHORT_STEP {
            // Euler's method has used the trial values since.
            self.try_end(progress, step.order, step.unit, step.end);
        }
        path.push(
            (start, step.end),
            step.unit,
            step.order + 1,
            self.series.states().iter().map(|row| &row[..]),
        );
        self.accept(progress, step.end)?;
        step.undefined.map_or(Ok(()), |node| Err(Cause::undefined(progress.tape, node)))
    }

    /// Makes the trial's end the start of the next step.
    fn accept(&mut self, progress: &mut Progress, end: f64) -> Result<(), Cause> {
        progress.variables.copy_from_slice(&self.trial_variables);
        progress.phase = end;
        std::mem::swap(&mut self.values, &mut self.trial_values);
        let state = &progress.variables[..self.trial_slopes.len()];
        if state.iter().all(|x| x.abs() < ESCAPED) { Ok(()) } else { Err(Cause::ESCAPE) }
    }

    /// The longest step that the series allows, if it makes progress.
    fn taylor_step(&mut self, progress: &mut Progress) -> Option<Step> {
        let (start, mut least_order) = (progress.phase, MIN_ORDER);
        'expansion: loop {
            let (unit, (order, reach)) = RESCALINGS.iter().find_map(|factor| {
                let unit = factor * progress.limit.min(1.0 - start);
                Some((unit, self.expand(unit * progress.clock.period, least_order)?))
            })?;
            let mut length = reach * unit;
            let event = self.first_event(order, reach);
            let mut undefined = event.and_then(|event| event.undefined);
            let limit = MAX_GROWTH * length;
            if let Some(Event { at, .. }) = event {
                let is_repeated = at * unit < REPEATED_KINK;
                progress.overshoot =
                    if is_repeated { OVERSHOOT_GROWTH * progress.overshoot } else { OVERSHOOT };
                length = length.min(at * unit + if undefined.is_some() { 0.0 } else { progress.overshoot });
            }
            while length > SHORTEST_STEP * start || length >= 1.0 - start || undefined.is_some() {
                let end = if length >= 1.0 - start { 1.0 } else { start + length };
                let is_accurate = self.try_end(progress, order, unit, end);
                let is_at_pole = undefined.is_some() && (order == MAX_ORDER || length < SHORT_STEP);
                if is_accurate || is_at_pole {
                    progress.limit = limit;
                    return Some(Step { order, unit, end, undefined });
                }
                if order < MAX_ORDER {
                    // Terms that vanish, as those of t^9 do at 0, were taken for convergence.
                    least_order = MAX_ORDER;
                    continue 'expansion;
                }
                (length, undefined) = (if length > SHORTEST_STEP { length / 2.0 } else { 0.0 }, None);
            }
            return None;
        }
    }

    /// Expands the series in units of `seconds`, until two terms in a row are within their allowances.
    /// Gives the order, and how many units a step may be. `None` if a coefficient is not finite.
    fn expand(&mut self, seconds: f64, least_order: usize) -> Option<(usize, f64)> {
        self.series.extend(1, seconds);
        self.set_allowances();
        let mut excesses = [f64::INFINITY; 2];
        for k in 2..=MAX_ORDER {
            self.series.extend(k, seconds);
            let of_states = self.series.states().iter().map(|row| row[k]);
            let terms = of_states.chain(self.guards.iter().map(|guard| guard.coefficient(&self.series, k)));
            let excess =
                terms.zip(&self.allowances).fold(0.0, |sum, (term, allowed)| sum + term.abs() / allowed);
            if !excess.is_finite() {
                return None;
            }
            excesses = [excesses[1], excess];
            if k >= least_order && excesses[0] <= 1.0 && excess <= 1.0 {
                return Some((k, 1.0));
            }
        }
        // At s units, term k is `excess * s^k` allowances.
        let reach = |excess: f64, k: usize| excess.powf(-1.0 / k as f64);
        Some((MAX_ORDER, reach(excesses[0], MAX_ORDER - 1).min(reach(excesses[1], MAX_ORDER)).min(1.0)))
    }

    fn set_allowances(&mut self) {
        let states = self.series.states();
        let largest = states.iter().fold(0.0, |largest, row| row[0].abs().max(row[1].abs()).max(largest));
        let floor = (SCALE_FLOOR * f64::min(largest, 1.0)).max(LEAST_SCALE);
        let (of_states, of_guards) = self.allowances.split_at_mut(states.len());
        for (allowance, row) in of_states.iter_mut().zip(states) {
            *allowance = self.tolerance * (row[0].abs() + row[1].abs().min(1.0)).max(floor);
        }
        for (allowance, guard) in of_guards.iter_mut().zip(&self.guards) {
            let size = guard.coefficient(&self.series, 0).abs() + guard.coefficient(&self.series, 1).abs();
            let scale = if guard.is_relative() && size > 0.0 { size } else { size.max(floor) };
            *allowance = (self.tolerance.max(GUARD_TOLERANCE) * scale).max(f64::MIN_POSITIVE);
        }
    }

    fn first_event(&self, order: usize, reach: f64) -> Option<Event> {
        self.guards.iter().fold(None, |first: Option<Event>, guard| {
            let event = guard.event(&self.series, order, first.map_or(reach, |first| first.at));
            // Of a kink and a pole at one time, as in 1 / abs(x), the pole counts.
            event
                .filter(|event| first.is_none_or(|first| event.at < first.at || first.undefined.is_none()))
                .or(first)
        })
    }

    /// Puts the series' value at the phase `end` on trial. Gives whether it satisfies the equations there.
    fn try_end(&mut self, progress: &Progress, order: usize, unit: f64, end: f64) -> bool {
        let s = (end - progress.phase) / unit;
        for (i, row) in self.series.states().iter().enumerate() {
            (self.trial_variables[i], self.trial_slopes[i]) = value_and_slope(&row[..=order], s);
        }
        self.evaluate_trial(progress, end);
        let seconds = unit * progress.clock.period;
        progress.tape.outputs().iter().enumerate().all(|(i, &node)| {
            let defect = s * (self.trial_values[node as usize] * seconds - self.trial_slopes[i]);
            let scale = 1.0 + self.trial_variables[i].abs() + progress.variables[i].abs();
            defect.abs() <= DEFECT_FACTOR * self.tolerance * scale
        })
    }

    pub(super) fn evaluate_trial(&mut self, progress: &Progress, end: f64) {
        self.trial_variables[progress.variables.len() - 1] =
            progress.clock.start + end * progress.clock.period;
        progress.tape.evaluate_nodes(&self.trial_variables, &mut self.trial_values);
    }
}
