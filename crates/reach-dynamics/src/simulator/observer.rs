//! The observed vector along a run, cached for the many objectives that read it.

use std::ops::Range;

use super::trajectory::Trajectory;
use crate::fault::{Cause, Fault};
use crate::taylor::Segment;
use crate::window::Moment;

/// Where a piece is divided. It is not the middle, so that no regular oscillation can hide from it.
const DIVISION: f64 = 0.472_135_955;
/// A piece is divided again if a cubic misses that point by this share of an entry's variation, ...
const CUBIC_TOLERANCE: f64 = 0.01;
/// ... plus this share of its size, ...
const NOISE: f64 = 1e-10;
/// ... up to this many times.
const MAX_DIVISIONS: usize = 10;
/// The cache starts again when it has more numbers than this.
const MAX_CACHED: usize = 1 << 22;

/// *Points* of the trajectory, by their numbers. Each has a phase, `y`, and the derivative of `y` by
/// the phase. Between neighbours in the *grid* of a period, each entry of `y` is nearly a cubic.
#[derive(Debug, Clone)]
pub(super) struct Observer {
    width: usize,
    points: Vec<f64>,
    grid: Vec<usize>,
    /// The part of `grid` for each period that has one.
    periods: Vec<Option<Range<usize>>>,
    /// `y` at each sample up to the last that was asked for.
    samples: Vec<f64>,
    y: Vec<f64>,
    variables: Vec<f64>,
    variable_rates: Vec<f64>,
    values: Vec<f64>,
    value_rates: Vec<f64>,
}

/// A view of one point.
#[derive(Clone, Copy)]
pub(super) struct Point<'a> {
    pub(super) phase: f64,
    pub(super) y: &'a [f64],
    pub(super) rate: &'a [f64],
}

impl Observer {
    pub(super) fn new(trajectory: &Trajectory) -> Self {
        let (width, tape) = (trajectory.unrolled.observed(), trajectory.unrolled.observations());
        let mut variable_rates = vec![0.0; tape.variables()];
        variable_rates[trajectory.layout.time] = trajectory.unrolled.system().plant().period();
        Self {
            width,
            points: Vec::new(),
            grid: Vec::new(),
            periods: Vec::new(),
            samples: Vec::new(),
            y: vec![0.0; width],
            variables: vec![0.0; tape.variables()],
            variable_rates,
            values: vec![0.0; tape.nodes().len()],
            value_rates: vec![0.0; tape.nodes().len()],
        }
    }

    pub(super) fn forget(&mut self) {
        self.points.clear();
        self.grid.clear();
        self.periods.clear();
        self.samples.clear();
    }

    pub(super) fn observe<'a>(&'a mut self, trajectory: &'a Trajectory, moment: Moment) -> &'a [f64] {
        if !moment.is_sample() || !trajectory.has(moment) {
            self.evaluate(trajectory, moment);
            return &self.y;
        }
        if self.width == trajectory.layout.states {
            return &trajectory.sample(moment.step)[..self.width];
        }
        for step in self.samples.len() / self.width..=moment.step {
            self.evaluate(trajectory, Moment::sample(step));
            self.samples.extend_from_slice(&self.y);
        }
        &self.samples[moment.step * self.width..][..self.width]
    }

    pub(super) fn fault(&mut self, trajectory: &Trajectory, moment: Moment) -> Option<Fault> {
        trajectory.has(moment).then(|| self.evaluate(trajectory, moment))?;
        let (tape, state) = (trajectory.unrolled.observations(), &self.y[..trajectory.layout.states]);
        let cause = Cause::of_values(tape, &self.values)?;
        Some(Fault::new(cause, tape, moment, trajectory.unrolled.time(moment), state))
    }

    #[inline]
    pub(super) fn point(&self, number: usize) -> Point<'_> {
        let (y, rate) = self.points[number + 1..][..2 * self.width].split_at(self.width);
        Point { phase: self.points[number], y, rate }
    }

    /// The number of the point at this place of the grid.
    #[inline]
    pub(super) fn grid_point(&self, place: usize) -> usize {
        self.grid[place]
    }

    /// The places in the grid of the period that starts at `step`, in the order of time.
    #[inline]
    pub(super) fn grid(&mut self, trajectory: &Trajectory, step: usize) -> Range<usize> {
        self.periods.get(step).cloned().flatten().unwrap_or_else(|| self.make_grid(trajectory, step))
    }

    /// Adds the point at `phase` of the period that starts at `step`, which the run must have reached.
    pub(super) fn add_point(&mut self, trajectory: &Trajectory, step: usize, phase: f64) -> usize {
        let segment = trajectory.path.segment_at(step, phase).expect("the run has reached the phase");
        self.add_point_of(trajectory, step, segment, phase)
    }

    /// The number that the next point will have.
    pub(super) fn next_point(&self) -> usize {
        self.points.len()
    }

    /// Drops the points from `number` on, none of which may be in a grid.
    pub(super) fn drop_points(&mut self, number: usize) {
        self.points.truncate(number);
    }

    fn evaluate(&mut self, trajectory: &Trajectory, moment: Moment) {
        if !trajectory.has(moment) {
            return self.y.fill(f64::NAN);
        }
        let (tape, states) = (trajectory.unrolled.observations(), trajectory.layout.states);
        trajectory.variables_at(moment, &mut self.variables);
        tape.evaluate_nodes(&self.variables, &mut self.values);
        self.y[..states].copy_from_slice(&self.variables[..states]);
        self.y[states..]
            .iter_mut()
            .zip(tape.outputs())
            .for_each(|(y, &node)| *y = self.values[node as usize]);
    }

    fn add_point_of(&mut self, trajectory: &Trajectory, step: usize, segment: &Segment, phase: f64) -> usize {
        let (tape, states) = (trajectory.unrolled.observations(), trajectory.layout.states);
        self.variables.copy_from_slice(trajectory.sample(step));
        self.variables[trajectory.layout.time] = trajectory.unrolled.time(Moment { step, phase });
        trajectory.path.state_and_rate(segment, phase, &mut self.variables, &mut self.variable_rates);
        tape.evaluate_nodes(&self.variables, &mut self.values);
        tape.push_forward(&self.values, &self.variable_rates, &mut self.value_rates);
        let number = self.points.len();
        self.points.push(phase);
        for (variables, values) in
            [(&self.variables, &self.values), (&self.variable_rates, &self.value_rates)]
        {
            self.points.extend_from_slice(&variables[..states]);
            self.points.extend(tape.outputs().iter().map(|&node| values[node as usize]));
        }
        number
    }

    fn make_grid(&mut self, trajectory: &Trajectory, step: usize) -> Range<usize> {
        if self.points.len() > MAX_CACHED {
            self.forget();
        }
        let first = self.grid.len();
        for segment in trajectory.path.period(step) {
            if self.grid.len() == first {
                let start = self.add_point_of(trajectory, step, segment, segment.start);
                self.grid.push(start);
            }
            let end = self.add_point_of(trajectory, step, segment, segment.end);
            // Many short segments need few divisions each, and would fill the memory with more.
            let halvings = -(segment.end - segment.start).log2();
            let divisions = MAX_DIVISIONS.saturating_sub(halvings as usize).max(2);
            self.divide(trajectory, (step, segment), (self.grid[self.grid.len() - 1], end), divisions);
        }
        self.periods.resize(self.periods.len().max(step + 1), None);
        self.periods[step] = Some(first..self.grid.len());
        first..self.grid.len()
    }

    /// Adds to the grid the points after `left`, up to and with `right`.
    fn divide(
        &mut self,
        trajectory: &Trajectory,
        (step, segment): (usize, &Segment),
        (left, right): (usize, usize),
        divisions: usize,
    ) {
        let (start, end) = (self.point(left).phase, self.point(right).phase);
        let middle = self.add_point_of(trajectory, step, segment, start + DIVISION * (end - start));
        if divisions == 1 || is_nearly_cubic(self.point(left), self.point(middle), self.point(right)) {
            return self.grid.extend([middle, right]);
        }
        self.divide(trajectory, (step, segment), (left, middle), divisions - 1);
        self.divide(trajectory, (step, segment), (middle, right), divisions - 1);
    }
}

/// Whether Hermite's cubic through the outer points predicts the middle one. An undefined entry passes.
fn is_nearly_cubic(left: Point, middle: Point, right: Point) -> bool {
    let (length, s) = (right.phase - left.phase, DIVISION);
    !(0..left.y.len()).any(|i| {
        let rise = right.y[i] - left.y[i];
        let (early, late) = (length * left.rate[i] - rise, length * right.rate[i] - rise);
        let cubic = left.y[i] + s * rise + s * (1.0 - s) * ((1.0 - s) * early - s * late);
        let variation = (middle.y[i] - left.y[i]).abs() + (right.y[i] - middle.y[i]).abs();
        (cubic - middle.y[i]).abs() > CUBIC_TOLERANCE * variation + NOISE * (1.0 + middle.y[i].abs())
    })
}
