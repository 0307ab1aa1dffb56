//! Where simulated trajectories go in the long run.

use std::fmt;

use ndarray::{Array1, Array2, Axis, Zip, s};

use super::runs::Run;
use super::tuning::{AT_REST, CLOUD, CONVERGING, DRIFTING, LEAST_SCALE, LONGEST_CYCLE, NEAR_THE_LIMIT};

/// What the trajectories seem to do. It prints as a clause of a reason.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Motion {
    /// One cannot be followed, for this cause.
    Ends(String),
    Drifts,
    Converges,
    /// They keep moving within a bounded set.
    Wanders,
    /// Each is at an equilibrium or on a cycle.
    Rests,
}

/// The states of some complete runs, from each step to their end. Only every `stride`-th step is read.
pub(super) struct Tails<'a> {
    runs: &'a [Run],
    steps: usize,
    pub(super) stride: usize,
    /// Row `i` has the least, and the greatest, value of each state from step `i * stride` on.
    lower: Array2<f64>,
    upper: Array2<f64>,
    /// The length against which each state's spread is measured.
    pub(super) scales: Array1<f64>,
}

impl<'a> Tails<'a> {
    pub(super) fn new(runs: &'a [Run], stride: usize) -> Self {
        let sampled = |run: &'a Run| run.states.slice(s![..;stride, ..]);
        let (mut lower, mut upper) = (sampled(&runs[0]).to_owned(), sampled(&runs[0]).to_owned());
        for run in runs {
            lower.zip_mut_with(&sampled(run), |least, &x| *least = least.min(x));
            upper.zip_mut_with(&sampled(run), |greatest, &x| *greatest = greatest.max(x));
        }
        for (ends, extreme) in [(&mut lower, f64::min as fn(_, _) -> _), (&mut upper, f64::max)] {
            for column in ends.columns_mut() {
                column.into_iter().rfold(f64::NAN, |later, end| {
                    *end = extreme(later, *end);
                    *end
                });
            }
        }

        let scales = Zip::from(lower.row(0))
            .and(upper.row(0))
            .map_collect(|&least, &greatest| (greatest - least).max(LEAST_SCALE * greatest.max(-least)));
        let largest = scales.fold(0.0, |largest, &scale| scale.max(largest));
        let least = LEAST_SCALE * if largest > 0.0 { largest } else { 1.0 };
        let steps = runs[0].states.nrows() - 1;
        Self { runs, steps, stride, lower, upper, scales: scales.mapv(|scale| scale.max(least)) }
    }

    /// The corners of the box of the states from `step` on.
    pub(super) fn corners(&self, step: usize) -> [Array1<f64>; 2] {
        [&self.lower, &self.upper].map(|ends| ends.row(step / self.stride).to_owned())
    }

    /// The greatest width of that box, as a share of the scales.
    pub(super) fn spread(&self, step: usize) -> f64 {
        let [lower, upper] = self.corners(step);
        self.share(upper - lower)
    }

    pub(super) fn final_spread(&self) -> f64 {
        self.spread(self.steps / 2)
    }

    /// The first step from which each state's spread is within `level` of its limit.
    pub(super) fn step_at(&self, level: f64) -> usize {
        let [lower, upper] = self.corners(self.steps / 2);
        let limit = (upper - lower) * if level > NEAR_THE_LIMIT.1 { NEAR_THE_LIMIT.0 } else { 1.0 };
        let steps = Vec::from_iter((0..=self.steps / 2).step_by(self.stride));
        let before = steps.partition_point(|&step| {
            let [lower, upper] = self.corners(step);
            self.share(upper - lower - &limit) > level
        });
        steps[before.min(steps.len() - 1)]
    }

    /// Some of the states from `step` on, one a row. Most are from soon after it, where they spread most.
    pub(super) fn cloud(&self, step: usize) -> Array2<f64> {
        let (count, later) = ((CLOUD / self.runs.len()).max(2), (self.steps - step) / self.stride);
        let gaps =
            (0..count).map(|i| (((later + 1) as f64).powf(i as f64 / count as f64) as usize - 1).max(i));
        let steps = Vec::from_iter(gaps.map(|gap| step + gap.min(later) * self.stride));
        Array2::from_shape_fn((self.runs.len() * count, self.scales.len()), |(row, i)| {
            self.runs[row / count].states[[steps[row % count], i]]
        })
    }

    /// The fewest steps after which each run's end repeats itself: 1 for equilibria.
    pub(super) fn cycle(&self) -> Option<usize> {
        let repeats = |run: &Run, length: usize| {
            self.share((&run.states.row(self.steps) - &run.states.row(self.steps - length)).abs())
                <= AT_REST * length as f64 / self.steps as f64
        };
        (1..=LONGEST_CYCLE.min(self.steps / 4))
            .find(|&length| self.runs.iter().all(|run| repeats(run, length)))
    }

    pub(super) fn motion(&self) -> Motion {
        let (quarter, half) = (self.steps / 4, self.steps / 2);
        let drifts = |run: &Run| {
            let ends = |steps: std::ops::RangeInclusive<usize>| {
                let states = run.states.slice(s![steps, ..]);
                [f64::min, f64::max].map(|extreme| {
                    states.map_axis(Axis(0), |values| values.fold(f64::NAN, |a, &b| extreme(a, b)))
                })
            };
            let ([lower, upper], [last_lower, last_upper]) = (ends(quarter..=half), ends(half..=self.steps));
            let outside = self.share(lower - &last_lower).max(self.share(&last_upper - upper));
            outside > AT_REST.max(DRIFTING * self.share(last_upper - last_lower))
        };
        match self.final_spread() {
            _ if self.cycle().is_some() => Motion::Rests,
            spread if spread < CONVERGING * self.spread(quarter) => Motion::Converges,
            _ if 2 * self.runs.iter().filter(|run| drifts(run)).count() > self.runs.len() => Motion::Drifts,
            _ => Motion::Wanders,
        }
    }

    /// The greatest of `lengths`, as a share of its state's scale.
    fn share(&self, lengths: Array1<f64>) -> f64 {
        (lengths / &self.scales).fold(f64::NEG_INFINITY, |greatest, &share| share.max(greatest))
    }
}

impl fmt::Display for Motion {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Ends(cause) => write!(f, "a trajectory cannot be followed, since {cause}"),
            Self::Drifts => f.write_str("the trajectories keep drifting"),
            Self::Converges => f.write_str("the trajectories are still converging"),
            Self::Wanders => f.write_str(
                "the trajectories never come to rest, as under noise, on a limit cycle or in chaos",
            ),
            Self::Rests => f.write_str("the trajectories end at rest or on a cycle"),
        }
    }
}
