//! Where the parts of a scene lie, in time and in the states.

use ndarray::{Array1, ArrayView2};

use crate::clock::Clock;
use crate::counterexample::Trace;
use crate::{ReportError, Scene};

/// The least and the greatest value of each of some states.
pub(crate) type Ranges = Vec<[f64; 2]>;

impl Scene {
    pub(crate) fn clock(&self) -> Clock {
        let in_seconds = self.motion.curve.is_some()
            || self.steps.iter().any(|step| step.between.is_some())
            || self.regions.iter().any(|region| region.window.is_timed());
        Clock { in_seconds, period: self.sample_time.unwrap_or(self.map_period), horizon: self.last_step() }
    }

    /// Whether a step has no set for the period before it.
    pub(crate) fn lacks_sets_between(&self) -> bool {
        self.steps.iter().any(|step| step.between.is_none())
    }

    pub(crate) fn trace(&self) -> Result<Option<Trace<'_>>, ReportError> {
        self.counterexample.as_ref().map(|found| found.trace(&self.motion, self.clock())).transpose()
    }

    pub(crate) fn last_step(&self) -> usize {
        let ends = self.sampled_paths().map(|states| states.nrows().saturating_sub(1));
        ends.fold(self.horizon.max(self.steps.len()), usize::max)
    }

    /// The counterexample and the trajectories, with a row for each step.
    pub(crate) fn sampled_paths(&self) -> impl Iterator<Item = ArrayView2<'_, f64>> {
        let counterexample = self.counterexample.iter().map(|counterexample| &counterexample.states);
        counterexample.chain(&self.trajectories).map(|states| states.view())
    }

    /// The least and the greatest value of each of `states` in each set, from step 0.
    pub(crate) fn ranges(&self, states: &[usize]) -> Result<Vec<Ranges>, ReportError> {
        let bounds = self.initial.bounding_box()?;
        let first = states.iter().map(|&state| [bounds.lower()[state], bounds.upper()[state]]).collect();
        let later = self.steps.iter().map(|step| step.polytope.quick_ranges(states));
        Ok(std::iter::once(Ok(first)).chain(later).collect::<Result<_, _>>()?)
    }

    /// How far from zero a region is followed along the states that a picture hides. It is far beyond
    /// anything in the scene, yet near enough that rounding spares the states that are shown.
    pub(crate) fn far(&self, ranges: &[Ranges]) -> f64 {
        let bounds = ranges.iter().flatten().flatten();
        let size =
            bounds.chain(self.sampled_paths().flatten()).fold(0.0, |size, value| value.abs().max(size));
        if size > 0.0 { (1e3 * size).min(1e300) } else { 1e3 }
    }

    /// The ranges of `states` in each period that has a set, from the one that ends at step 1.
    pub(crate) fn ranges_between(&self, states: &[usize]) -> Result<Vec<Option<Ranges>>, ReportError> {
        let sets = self.steps.iter().map(|step| step.between.as_ref());
        Ok(sets.map(|set| set.map(|set| set.quick_ranges(states)).transpose()).collect::<Result<_, _>>()?)
    }

    /// For each step, a point whose `states` are in the middle of the set's ranges. A step with no set has a path's
    /// state, or else the point of the step before.
    pub(crate) fn middles(&self, states: &[usize]) -> Result<Vec<Array1<f64>>, ReportError> {
        let (ranges, mut point) = (self.ranges(states)?, Array1::zeros(self.initial.dim()));
        let middle = |step: usize| {
            if let Some(ranges) = ranges.get(step) {
                states
                    .iter()
                    .zip(ranges)
                    .for_each(|(&state, [lower, upper])| point[state] = lower.midpoint(*upper));
            } else if let Some(path) = self.sampled_paths().find(|path| step < path.nrows()) {
                point.assign(&path.row(step));
            }
            point.clone()
        };
        Ok((0..=self.last_step()).map(middle).collect())
    }
}
