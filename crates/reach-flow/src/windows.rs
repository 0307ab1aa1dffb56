//! An objective over a stretch of one step: its greatest value there, or its best instant.

use reach_bounds::Bounds;
use reach_numeric::Ball;

use crate::enclosure::Enclosure;
use crate::models::Head;
use crate::observer::Observer;
use crate::settings::{
    MOST_DIVISIONS, MOST_HALVINGS, SHARE_OF_EXCESS, SHARE_OF_SPREAD, SHARE_OF_VARIATION, VISIT_HALVINGS,
    VISIT_INSTANTS,
};

/// Entry `i` of the bounds, whose rows the observer has chosen. A bound of at most `enough` needs no improving.
pub(crate) struct Target<'a, 'b> {
    pub(crate) enclosure: &'a mut Enclosure<'b>,
    pub(crate) observer: &'a mut Observer,
    pub(crate) bounds: &'a mut Bounds,
    pub(crate) i: usize,
    pub(crate) enough: f64,
}

impl Target<'_, '_> {
    /// A bound on the greater of `peak` and the least row at every time of `stretch`.
    ///
    /// This is a small branch and bound in time. A stretch is halved while its width adds much to its bound.
    pub(crate) fn greatest(&mut self, stretch: [f64; 2], mut peak: f64, pending: &mut Vec<[f64; 2]>) -> f64 {
        let over_region = least(self.observer.over_region(self.enclosure).map(Ball::upper));
        if over_region <= self.enough.max(peak) {
            return peak.max(over_region);
        }
        let depth = self.bounds.hints().depth();
        let mut divisions = MOST_DIVISIONS * (1 + depth as usize);
        let shortest = (stretch[1] - stretch[0]) * (-f64::from(MOST_HALVINGS + depth)).exp2();
        let mut whole_variation = None;
        pending.clear();
        pending.push(stretch);
        while let Some([from, to]) = pending.pop() {
            let level = self.enough.max(peak);
            if let Some(end) = self.observer.monotone_end(self.enclosure, [from, to]) {
                self.observer.over(self.enclosure, [end; 2], to);
                peak = peak.max(self.bound_least(level));
                continue;
            }
            self.observer.over(self.enclosure, [from, to], to);
            let (quick, rises, middle) = (self.least_row(), self.rises(), from.midpoint(to));
            if quick <= level {
                peak = peak.max(quick);
                continue;
            }
            self.observer.over(self.enclosure, [middle; 2], middle);
            let (at_middle, spread) = (self.least_row(), least(self.heads().map(Head::spread)));
            let variation = if at_middle.is_finite() { quick - at_middle } else { 0.0 };
            let whole = *whole_variation.get_or_insert(if variation.is_finite() { variation } else { 0.0 });
            // A root's thresholds come from few witnesses, or none, so it also aims at bounds that are close in themselves.
            let close = if depth == 0 {
                SHARE_OF_SPREAD * spread + SHARE_OF_VARIATION * whole
            } else {
                f64::INFINITY
            };
            let is_last = divisions == 0 || to - from <= shortest || !(from < middle && middle < to);
            let enough = self.enough;
            let is_final = |upper: f64| {
                upper <= level || is_last || variation <= close.min(SHARE_OF_EXCESS * (upper - enough))
            };
            // The dearer bound is only found where the quick one would end the division, or cannot close it.
            let mut upper = quick;
            if is_final(quick) || depth > 0 && at_middle > level {
                self.observer.over(self.enclosure, [from, to], to);
                upper = self.bound_least(level);
            }
            if is_final(upper) {
                peak = peak.max(upper);
            } else {
                divisions -= 1;
                pending.extend(if rises {
                    [[from, middle], [middle, to]]
                } else {
                    [[middle, to], [from, middle]]
                });
            }
        }
        peak
    }

    /// A bound on the greatest row at some one time of `stretch`, or else `best`.
    pub(crate) fn best_instant(&mut self, [from, to]: [f64; 2], best: f64) -> f64 {
        let hope =
            self.observer.over_region(self.enclosure).map(Ball::lower).fold(f64::NEG_INFINITY, f64::max);
        if hope >= best {
            return best;
        }
        let mut found = (self.greatest_row_at(to), to);
        // If no state comes near the region in this step, any instant will do.
        if hope <= self.enough.max(0.0) || self.enough == f64::NEG_INFINITY {
            let mut stride = (to - from) / VISIT_INSTANTS as f64;
            for instant in (0..VISIT_INSTANTS).map(|k| (from + k as f64 * stride).min(to)) {
                found = self.better(found, instant);
            }
            for _ in 0..VISIT_HALVINGS + self.bounds.hints().depth() as usize {
                stride /= 2.0;
                let around = [found.1 - stride, found.1 + stride];
                found = around
                    .into_iter()
                    .filter(|s| (from..=to).contains(s))
                    .fold(found, |found, s| self.better(found, s));
            }
        }
        if found.0 <= self.enough || hope > self.enough.max(0.0) && best.is_finite() {
            return best.min(found.0);
        }
        self.greatest_row_at(found.1);
        let upper = self.bound_greatest();
        if upper > self.enough {
            self.blame_width();
        }
        best.min(upper)
    }

    /// A bound on the least row, as the rows were last computed. One of at most `level` is not improved.
    pub(crate) fn bound_least(&mut self, level: f64) -> f64 {
        let (quick, rows) = (self.least_row(), 0..self.observer.rows());
        if quick <= level {
            quick
        } else {
            quick.min(self.observer.bound(self.enclosure, rows, (self.i, level), self.bounds))
        }
    }

    /// A bound on the greatest row, as the rows were last computed.
    pub(crate) fn bound_greatest(&mut self) -> f64 {
        let mut peak = f64::NEG_INFINITY;
        for row in 0..self.observer.rows() {
            let (mut upper, level) =
                (self.heads().nth(row).map_or(f64::INFINITY, Head::upper), self.enough.max(peak));
            if upper > level {
                upper = upper.min(self.observer.bound(
                    self.enclosure,
                    row..row + 1,
                    (self.i, level),
                    self.bounds,
                ));
            }
            peak = peak.max(upper);
        }
        peak
    }

    /// A cell that is wider than a region is never inside it at one instant, however exact its bounds are. So this
    /// blames the axes for their slopes in the greatest row.
    fn blame_width(&mut self) {
        let greatest = self.heads().enumerate().max_by(|a, b| a.1.upper().total_cmp(&b.1.upper()));
        if let Some((row, _)) = greatest.filter(|(_, head)| head.upper().is_finite()) {
            let slopes = self.enclosure.models.coefficients(self.observer.places(row));
            for (&axis, slope) in self.enclosure.basis.leading.iter().zip(slopes) {
                self.bounds.hints_mut().axes_mut()[axis] += slope.abs();
            }
        }
    }

    /// The better of a bound with its instant, and the one at `instant`.
    fn better(&mut self, found: (f64, f64), instant: f64) -> (f64, f64) {
        let upper = if found.0 <= self.enough { found.0 } else { self.greatest_row_at(instant) };
        if upper < found.0 { (upper, instant) } else { found }
    }

    fn greatest_row_at(&mut self, instant: f64) -> f64 {
        self.observer.over(self.enclosure, [instant; 2], instant);
        self.heads().map(Head::upper).fold(f64::NEG_INFINITY, f64::max)
    }

    fn least_row(&self) -> f64 {
        least(self.heads().map(Head::upper))
    }

    /// Whether the least row rises with the time.
    fn rises(&self) -> bool {
        let row = self
            .heads()
            .enumerate()
            .min_by(|a, b| a.1.center.total_cmp(&b.1.center))
            .map_or(0, |least| least.0);
        self.enclosure.models.coefficients(self.observer.places(row))[self.enclosure.basis.time_symbol()]
            > 0.0
    }

    fn heads(&self) -> impl Iterator<Item = Head> + Clone {
        self.observer.heads(self.enclosure)
    }
}

/// The least of some bounds. It is infinite unless all are finite, since a row may then be undefined.
fn least(bounds: impl Iterator<Item = f64> + Clone) -> f64 {
    if bounds.clone().all(f64::is_finite) { bounds.fold(f64::INFINITY, f64::min) } else { f64::INFINITY }
}
