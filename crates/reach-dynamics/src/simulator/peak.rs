//! The greatest value of an objective over a window of a run.

use super::observer::{Observer, Point};
use super::run::Simulator;
use super::trajectory::Trajectory;
use crate::window::{Moment, Window};

/// A piece is left once it cannot beat the peak by this share of `1 + |peak|`.
const PEAK_TOLERANCE: f64 = 1e-13;
/// The most points that are added between two neighbours of the grid.
const MAX_REFINEMENTS: usize = 100;
/// A piece is divided at least this share of its length from either end.
const LEAST_SHARE: f64 = 0.01;

/// Where the least of some rows is greatest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Peak {
    /// The least row's value.
    pub value: f64,
    /// The moment at which it has that value.
    pub moment: Moment,
    /// The number of the least row.
    pub row: usize,
}

impl Simulator {
    /// The greatest `d(t)` over `window`, where `d` is the least of `constant + normal . y` over the
    /// `rows`. It is not negated for a visit. The window need not be one of the loop's.
    ///
    /// The value is NaN if the last run did not reach the window's end, or if an entry of `y` that a
    /// row reads is undefined at the moment that is given. It is minus infinity for a window that
    /// holds no moment. Points of the trajectory are cached, so further objectives cost little.
    pub fn greatest<'a>(
        &mut self,
        window: Window,
        rows: impl Iterator<Item = (f64, &'a [f64])> + Clone,
    ) -> Peak {
        let (trajectory, from, to) = (&self.trajectory, window.start(), window.end());
        let is_sampled = matches!(window, Window::Visit { samples_only: true, .. })
            || (!trajectory.unrolled.system().plant().is_continuous() && from < to);
        if !trajectory.has(if is_sampled { Moment::sample(to.step) } else { to }) {
            return Peak { value: f64::NAN, moment: to, row: 0 };
        }
        let peak = Peak { value: f64::NEG_INFINITY, moment: from, row: 0 };
        let mut search = PeakSearch { trajectory, observer: &mut self.observer, rows, peak, refinements: 0 };
        if is_sampled {
            (from.steps_needed()..=to.step).for_each(|step| search.offer_moment(Moment::sample(step)));
        } else if from == to {
            search.offer_moment(to);
        } else if from < to {
            search.offer_moment(to);
            // The grid's best point comes first, so that only the pieces near it are refined.
            for refines in [false, true] {
                for step in from.step..to.steps_needed() {
                    let start = if step == from.step { from.phase } else { 0.0 };
                    search.scan(step, (start, if step == to.step { to.phase } else { 1.0 }), refines);
                }
            }
        }
        search.peak
    }
}

struct PeakSearch<'a, Rows> {
    trajectory: &'a Trajectory,
    observer: &'a mut Observer,
    rows: Rows,
    peak: Peak,
    refinements: usize,
}

impl<'r, Rows: Iterator<Item = (f64, &'r [f64])> + Clone> PeakSearch<'_, Rows> {
    fn offer_moment(&mut self, moment: Moment) {
        let (value, row) = least(self.rows.clone(), self.observer.observe(self.trajectory, moment));
        self.offer(Peak { value, moment, row });
    }

    fn offer_point(&mut self, step: usize, number: usize) {
        let point = self.observer.point(number);
        let (value, row) = least(self.rows.clone(), point.y);
        // The end of a period is the next sample, or the last moment before its process noise.
        let moment = match point.phase {
            1.0 if self.trajectory.layout.drawn_process.is_empty() => Moment::sample(step + 1),
            phase => Moment { step, phase: phase.min(1.0_f64.next_down()) },
        };
        self.offer(Peak { value, moment, row });
    }

    fn offer(&mut self, peak: Peak) {
        if peak.value > self.peak.value || (peak.value.is_nan() && !self.peak.value.is_nan()) {
            self.peak = peak;
        }
    }

    /// Offers the grid's points between two phases of a period, or else refines the pieces between them.
    fn scan(&mut self, step: usize, (start, end): (f64, f64), refines: bool) {
        let grid = self.observer.grid(self.trajectory, step);
        let (first_added, mut left) = (self.observer.next_point(), None);
        for place in grid {
            let mut number = self.observer.grid_point(place);
            let phase = self.observer.point(number).phase;
            if phase < start {
                continue;
            }
            if left.is_none() && phase > start {
                let first = self.observer.add_point(self.trajectory, step, start);
                self.offer_point(step, first);
                left = Some(first);
            }
            if phase > end {
                number = self.observer.add_point(self.trajectory, step, end);
            }
            match left.replace(number) {
                Some(left) if refines => {
                    self.refinements = 0;
                    self.refine(step, left, number);
                }
                _ if refines => {}
                _ => self.offer_point(step, number),
            }
            if phase >= end {
                break;
            }
        }
        self.observer.drop_points(first_added);
    }

    fn refine(&mut self, step: usize, left: usize, right: usize) {
        let (a, b) = (self.observer.point(left), self.observer.point(right));
        let needed = self.peak.value + PEAK_TOLERANCE * (1.0 + self.peak.value.abs());
        if self.refinements == MAX_REFINEMENTS || !self.rows.clone().all(|row| ceiling(row, a, b) > needed) {
            return;
        }
        let phase = a.phase + (b.phase - a.phase) * self.likely_share(a, b);
        if phase <= a.phase || phase >= b.phase {
            return;
        }
        self.refinements += 1;
        let middle = self.observer.add_point(self.trajectory, step, phase);
        self.offer_point(step, middle);
        let mut pieces = [(left, middle), (middle, right)];
        if self.least_with_rate(self.observer.point(middle)).1 > 0.0 {
            pieces.reverse();
        }
        pieces.into_iter().for_each(|(left, right)| self.refine(step, left, right));
        self.observer.drop_points(middle);
    }

    /// How far from `a` to `b` the peak is likely to be: where one row's rate is zero, or two rows cross.
    fn likely_share(&self, a: Point, b: Point) -> f64 {
        let ((early, rise, early_row), (late, fall, late_row)) =
            (self.least_with_rate(a), self.least_with_rate(b));
        let share = if early_row == late_row {
            rise / (rise - fall)
        } else {
            ((late - early) / (b.phase - a.phase) - fall) / (rise - fall)
        };
        if rise > 0.0 && fall < 0.0 && share.is_finite() {
            share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE)
        } else {
            0.5
        }
    }

    /// The least row's value, rate and number.
    fn least_with_rate(&self, point: Point) -> (f64, f64, usize) {
        let (value, row) = least(self.rows.clone(), point.y);
        (value, self.rows.clone().nth(row).map_or(0.0, |(_, normal)| dot(normal, point.rate)), row)
    }
}

/// The least row's value and number, or those of the first that is NaN.
#[inline]
fn least<'r>(rows: impl Iterator<Item = (f64, &'r [f64])>, y: &[f64]) -> (f64, usize) {
    rows.enumerate().fold((f64::INFINITY, 0), |least, (row, (constant, normal))| {
        let value = constant + dot(normal, y);
        if value < least.0 || (value.is_nan() && !least.0.is_nan()) { (value, row) } else { least }
    })
}

/// An estimate from above of a row between two points.
#[inline]
fn ceiling((constant, normal): (f64, &[f64]), a: Point, b: Point) -> f64 {
    let length = b.phase - a.phase;
    let (early, late) = (dot(normal, a.y), dot(normal, b.y));
    let (rise, fall) = (length * dot(normal, a.rate), length * dot(normal, b.rate));
    // A cubic is below its Bezier points, and a concave function is below its tangents.
    let cubic = early.max(late).max(early + rise / 3.0).max(late - fall / 3.0);
    let has_turn = rise > 0.0 && fall < 0.0;
    constant + if has_turn { cubic.max(early + rise * (late - early - fall) / (rise - fall)) } else { cubic }
}

/// An entry with no weight does not count, even if it is undefined.
#[inline]
fn dot(normal: &[f64], y: &[f64]) -> f64 {
    let sum: f64 = normal.iter().zip(y).map(|(weight, y)| weight * y).sum();
    if sum.is_nan() {
        normal.iter().zip(y).filter(|&(&weight, _)| weight != 0.0).map(|(w, y)| w * y).sum()
    } else {
        sum
    }
}
