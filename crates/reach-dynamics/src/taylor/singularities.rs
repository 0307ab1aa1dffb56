//! Where the Taylor method stalls: steps that need no series, and the reason that a trajectory ends.

use super::guards::Guard;
use super::integrator::{Integrator, Progress};
use super::path::Path;
use super::settings::{IMMINENT, LONGEST_EULER_STEP, MAX_GROWTH, SCALE_FLOOR, SHORTEST_STEP, VANISHED};
use crate::fault::Cause;

impl Integrator {
    /// Takes a step longer than `shortest` by Euler's method, which needs no series, and so can pass a
    /// zero of a root. Gives its end, or else what was undefined at the end of the last attempt.
    pub(super) fn euler_step(
        &mut self,
        progress: &mut Progress,
        shortest: f64,
        path: &mut Path,
    ) -> Result<f64, Option<Cause>> {
        let (start, mut obstacle) = (progress.phase, None);
        let mut length = LONGEST_EULER_STEP.min(1.0 - start);
        while length > shortest.max(SHORTEST_STEP) || length == 1.0 - start {
            let end = (start + length).min(1.0);
            match self.try_euler(progress, end) {
                Ok(true) => {
                    self.series.set_lines(&self.trial_variables);
                    path.push((start, end), end - start, 2, self.series.states().iter().map(|row| &row[..]));
                    progress.limit = progress.limit.max(MAX_GROWTH * length);
                    return Ok(end);
                }
                outcome => obstacle = outcome.err(),
            }
            length /= MAX_GROWTH;
        }
        Err(obstacle)
    }

    /// Puts Euler's step to `end` on trial. Gives whether Heun's correction to it is negligible.
    fn try_euler(&mut self, progress: &Progress, end: f64) -> Result<bool, Cause> {
        let (tape, seconds) = (progress.tape, (end - progress.phase) * progress.clock.period);
        for (i, &node) in tape.outputs().iter().enumerate() {
            let x = progress.variables[i];
            let next = x + seconds * self.values[node as usize];
            // Under x' = -sqrt(x) the state comes to rest at zero, and any step would pass that.
            let comes_to_rest = x * next.signum() < 0.0 && next.abs() < self.tolerance * SCALE_FLOOR;
            self.trial_variables[i] = if comes_to_rest { 0.0 } else { next };
        }
        self.evaluate_trial(progress, end);
        Cause::of_values(tape, &self.trial_values).map_or(Ok(()), Err)?;
        if let Some(guard) =
            self.guards.iter().find(|guard| guard.is_crossed(&self.series, &self.trial_values))
        {
            return Err(Cause::undefined(tape, guard.node));
        }
        Ok(tape.outputs().iter().zip(&*progress.variables).all(|(&node, x)| {
            let correction = seconds * (self.trial_values[node as usize] - self.values[node as usize]) / 2.0;
            correction.abs() <= self.tolerance * (SCALE_FLOOR + x.abs())
        }))
    }

    /// Why the steps ran out. Close to a pole, the rounding of the divisor keeps them short.
    pub(super) fn diagnose_exhaustion(&mut self, progress: &Progress) -> Cause {
        self.series.start(&progress.variables[..self.trial_slopes.len()], &self.values);
        self.series.extend(1, IMMINENT * progress.clock.period);
        // A divisor that merely oscillates fast may look imminent too, but it stays away from zero.
        let is_cause = |guard: &&Guard| {
            guard.is_imminent(&self.series)
                && guard.clearance(&self.values) < VANISHED * guard.clearance(&self.first_values)
        };
        self.guards
            .iter()
            .find(is_cause)
            .map_or(Cause::STIFF, |guard| Cause::undefined(progress.tape, guard.node))
    }

    /// Why no step makes progress.
    pub(super) fn diagnose(&mut self, progress: &Progress, obstacle: Option<Cause>) -> Cause {
        (1..=3).for_each(|k| self.series.extend(k, IMMINENT * progress.clock.period));
        // A state that escapes moves away from zero, ever faster.
        let escapes = |row: &[f64]| row[1] / row[0] > 1.0 && row[2] / row[0] > 0.0 && row[3] / row[0] > 0.0;
        match self.guards.iter().find(|guard| guard.is_imminent(&self.series)) {
            Some(guard) => Cause::undefined(progress.tape, guard.node),
            None if self.series.states().iter().any(|row| escapes(row)) => Cause::ESCAPE,
            None => obstacle.unwrap_or(Cause::STIFF),
        }
    }
}
