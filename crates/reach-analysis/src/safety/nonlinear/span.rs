//! When a property applies, in moments of the run.

use reach_dynamics::{Moment, NonlinearPlant, Window};

use crate::safety::nonlinear_property::NonlinearProperty;
use crate::safety::property::check_steps;

/// A time that differs from a sample's by at most this share of itself is that sample's.
const SAME_TIME: f64 = 1e-12;

/// The moments from one to another, or only the samples among them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub(super) from: Moment,
    pub(super) to: Moment,
    pub(super) samples_only: bool,
}

/// A property's window. Its ends in seconds may lie between two moments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Extent {
    /// It holds the window.
    pub(super) outer: Span,
    /// The window holds it. There is none for a single instant that is no moment.
    pub(super) inner: Option<Span>,
}

impl Span {
    /// Windows of at most one period, whose union it is.
    pub(super) fn windows(self) -> Vec<Window> {
        let Self { from, to, samples_only } = self;
        if samples_only {
            return (from.step..=to.step).map(|step| Window::At(Moment::sample(step))).collect();
        }
        if from == to {
            return vec![Window::At(from)];
        }
        let part = |step: usize| Window::During {
            from: if step == from.step { from } else { Moment::sample(step) },
            to: if step == to.step { to } else { Moment::sample(step + 1) },
        };
        (from.step..to.steps_needed()).map(part).collect()
    }

    /// The one window that is all of it.
    pub(super) fn as_visit(self) -> Window {
        Window::Visit { from: self.from, to: self.to, samples_only: self.samples_only }
    }

    /// Its part up to `end`, if it has one.
    pub(super) fn until(self, end: Moment) -> Option<Self> {
        let end = if self.samples_only { Moment::sample(end.step) } else { end };
        (self.from <= end).then_some(Self { to: if end < self.to { end } else { self.to }, ..self })
    }
}

impl Extent {
    /// The window of `property` within a horizon of `steps`, or what is wrong with it.
    pub(super) fn of(
        property: &NonlinearProperty,
        plant: &NonlinearPlant,
        steps: usize,
    ) -> Result<Self, String> {
        let Some((first, last)) = property.times().map(|times| times.into_inner()) else {
            let (first, last) = property.steps().map_or((0, steps), |steps| steps.into_inner());
            check_steps(first, last, steps)?;
            let samples_only = property.steps().is_some() || !plant.is_continuous();
            let span = Span { from: Moment::sample(first), to: Moment::sample(last), samples_only };
            return Ok(Self { outer: span, inner: Some(span) });
        };
        if !plant.is_continuous() {
            return Err("has a window in seconds, but the plant is a map, which has only steps".into());
        }
        if !(0.0 <= first && first <= last) {
            return Err(format!(
                "lasts from {first} s to {last} s, but it must start at 0 or later, and not after its end"
            ));
        }
        let ([before_first, after_first], [before_last, after_last]) =
            (around(first, plant.period()), around(last, plant.period()));
        if after_last.steps_needed() > steps {
            let period = plant.period();
            return Err(format!("lasts until {last} s, but the horizon is {steps} steps of {period} s"));
        }
        let span = |from, to| Span { from, to, samples_only: false };
        Ok(Self {
            outer: span(before_first, after_last),
            inner: (after_first <= before_last).then(|| span(after_first, before_last)),
        })
    }

    /// Whether step 0 is in the window.
    pub(super) fn holds_the_start(self) -> bool {
        self.inner.is_some_and(|span| span.from == Moment::sample(0))
    }
}

/// The moments next to `time`, which is not negative: one that is not after it, and one that is not before it.
fn around(time: f64, period: f64) -> [Moment; 2] {
    let periods = time / period;
    if time == 0.0
        || periods == f64::INFINITY
        || periods >= 0.5 && (periods - periods.round()).abs() <= SAME_TIME * periods
    {
        return [Moment::sample(periods.round() as usize); 2];
    }
    // The remainder of a rounded quotient is a float, so its sign is exact unless it underflows.
    let remainder = periods.mul_add(-period, time);
    let is_exact = remainder == 0.0 && time * f64::EPSILON.powi(2) >= f64::MIN_POSITIVE;
    let below = if is_exact || remainder > 0.0 { periods } else { periods.next_down().max(0.0) };
    let above = if is_exact || remainder < 0.0 { periods } else { periods.next_up() };
    // Neither is near a whole number above 0, and a float's fraction is exact.
    [below, above].map(|periods| Moment { step: periods as usize, phase: periods.fract() })
}

#[cfg(test)]
mod tests {
    use reach_testkit::Exact;

    use super::*;

    #[test]
    fn the_moments_around_a_time_are_on_either_side_of_it() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let (time, period) = (10.0 * rng.f64(), 0.01 + rng.f64());
            let seconds =
                |moment: Moment| (Exact::from(moment.step as f64) + moment.phase.into()) * period.into();
            let [before, after] = around(time, period);
            assert!(seconds(before) <= time && seconds(after) >= time, "{time} {period}");
            assert!(after.periods() <= before.periods().next_up());
        }
    }

    #[test]
    fn a_time_within_rounding_of_a_sample_is_that_sample() {
        assert_eq!(around(3.0, 0.3), [Moment::sample(10); 2]);
        assert_eq!(around(0.6, 0.05), [Moment::sample(12); 2]);
        assert_eq!(around(0.375, 0.25), [Moment { step: 1, phase: 0.5 }; 2]);
        assert!(around(3.0 + 1e-10, 0.3)[0] > Moment::sample(10));
    }
}
