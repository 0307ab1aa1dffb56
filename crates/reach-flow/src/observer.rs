//! One objective's rows, at an instant of a step or over a stretch of it.

use reach_bounds::{Bounds, Objective};
use reach_deeppoly::engine::Forms;
use reach_dynamics::UnrolledLoop;
use reach_numeric::rounding::{gamma, inflate};
use reach_numeric::{Ball, Interval};

use crate::blame::{Causes, add};
use crate::enclosure::Enclosure;
use crate::models::{FIRST_PLACE, Head};
use crate::program::Program;
use crate::series::{Arithmetic, Series};

/// The rows of the objective that is chosen, as models or over a box.
#[derive(Debug)]
pub(crate) struct Observer {
    /// The entries of the observed vector that come after the states.
    series: Series,
    /// Each row's constant, and where its terms end. A term's place is that of an entry of the observed vector.
    rows: Vec<(Ball, usize)>,
    terms: Vec<(Ball, usize)>,
    /// The states that the rows need, and whether they read more than states.
    needed: Vec<usize>,
    is_nonlinear: bool,
    powers: Vec<(Ball, usize)>,
    forms: Forms,
}

/// How fast a state changes over a stretch of time: by `rate` at its middle, give or take `spread`, and with a
/// second derivative of at most `curvature`.
struct Motion {
    rate: f64,
    spread: f64,
    curvature: f64,
}

impl Observer {
    pub(crate) fn new(system: &UnrolledLoop) -> Self {
        let series = Series::new(Program::new(system.observations(), |_| false), FIRST_PLACE);
        let (rows, terms, needed, powers, forms) = Default::default();
        Self { series, rows, terms, needed, is_nonlinear: false, powers, forms }
    }

    /// The first place that it leaves free, for objectives with at most this many rows.
    pub(crate) fn places(&self, rows: usize) -> usize {
        self.series.place(0, 1) + rows
    }

    /// Takes the rows of `objective` times `sign`, for a plant with this many `states`.
    pub(crate) fn choose(&mut self, objective: Objective, sign: f64, states: usize) {
        self.rows.clear();
        self.terms.clear();
        let slot = |j: usize| if j < states { j } else { self.series.program.output(j - states) };
        for (constant, normal) in objective.rows() {
            let terms = normal.iter().enumerate().filter(|(_, entry)| **entry != 0.0);
            self.terms.extend(terms.map(|(j, entry)| (Ball::point(sign * entry), slot(j))));
            self.rows.push((Ball::point(sign * constant), self.terms.len()));
        }
        self.is_nonlinear = self.terms.iter().any(|term| term.1 >= states);
        self.needed.clear();
        self.needed
            .extend((0..states).filter(|&j| self.is_nonlinear || self.terms.iter().any(|term| term.1 == j)));
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows.len()
    }

    /// Each row's model, as it was last computed.
    pub(crate) fn heads(&self, enclosure: &Enclosure) -> impl Iterator<Item = Head> + Clone {
        (0..self.rows.len()).map(|row| enclosure.models.head(self.places(row)))
    }

    /// A ball for each row, over the whole of the enclosure's step.
    pub(crate) fn over_region(&self, enclosure: &mut Enclosure) -> impl Iterator<Item = Ball> + Clone {
        let Enclosure { balls, step, .. } = enclosure;
        step.region.iter().enumerate().for_each(|(slot, &ball)| balls[self.series.place(slot, 0)] = ball);
        self.compute_rows(balls);
        let balls = &*balls;
        (0..self.rows.len()).map(move |row| balls[self.places(row)])
    }

    /// Computes the rows at a sample, which is the enclosure's present one.
    pub(crate) fn at_sample(&self, enclosure: &mut Enclosure, step: usize) {
        enclosure.models.reserve(self.places(self.rows.len()));
        enclosure.load(self.series.place(0, 0), enclosure.time(step, Interval::ZERO));
        self.compute_rows(&mut enclosure.models);
    }

    /// Computes the rows over the times from `from` to `to` of the enclosure's step. The remainder is that of the
    /// times up to `latest`.
    ///
    /// Around the middle `m`, a state at `m + h t` is within `h spread + h^2 curvature / 2` of `x(m) + h rate t`,
    /// and `t` is the step's symbol for time.
    pub(crate) fn over(&mut self, enclosure: &mut Enclosure, [from, to]: [f64; 2], latest: f64) {
        let Ball { center: middle, radius: half } = Ball::between((from, to));
        let symbol = enclosure.basis.time_symbol();
        enclosure.step.powers(&enclosure.equations, middle, &mut self.powers);
        for &j in &self.needed {
            let (place, step) = (self.series.place(j, 0), &enclosure.step);
            // Covered twice: this is off by `2 u` of itself, and `combine` inflates it by over `12 u` more than it must.
            let radius = inflate(step.truncation(j, latest) + step.deviation[j] * latest, 1);
            enclosure.models.combine(place, 1.0, Ball { center: 0.0, radius }, (&self.powers, j));
            if half > 0.0 {
                let Motion { rate, spread, curvature } = motion(enclosure, j, middle, to);
                // Covered twice: this is off by `3 u` of itself. `motion` inflates both parts by over `9 u` more than it
                // must, and `extend` pays for underflow.
                let error = inflate(half * (spread + half * curvature / 2.0), 3);
                enclosure.models.extend(place, (symbol, half * rate), error);
            }
        }
        if self.is_nonlinear {
            let (equations, time) = (&enclosure.equations, self.series.program.variables - 1);
            for slot in enclosure.sizes.states..enclosure.sizes.lasting {
                let copy = [(Ball::point(1.0), equations.place(slot, 0))];
                enclosure.models.combine(self.series.place(slot, 0), 1.0, Ball::default(), (&copy, 0));
            }
            let (place, period) = (self.series.place(time, 0), enclosure.system.system().plant().period());
            enclosure.models.write(place, Ball::point(middle), |terms| terms[symbol] = half);
            let terms = [(Ball::point(1.0), equations.place(time, 0)), (Ball::point(period), place)];
            enclosure.models.combine(place, 1.0, Ball::default(), (&terms, 0));
        }
        self.compute_rows(&mut enclosure.models);
    }

    /// The end of a stretch at which the polynomial of a single linear row is greatest, if it is monotone there.
    pub(crate) fn monotone_end(&self, enclosure: &Enclosure, [from, to]: [f64; 2]) -> Option<f64> {
        (self.rows.len() == 1 && !self.is_nonlinear).then_some(())?;
        let Ball { center: middle, radius: half } = Ball::between((from, to));
        let (mut rise, mut slack) = (0.0, 0.0);
        for &(multiple, j) in &self.terms {
            let Motion { rate, spread, curvature } = motion(enclosure, j, middle, to);
            rise += multiple.center * rate;
            slack +=
                multiple.center.abs() * (spread + half * curvature + gamma(self.terms.len()) * rate.abs());
        }
        (rise.abs() > inflate(slack, self.terms.len() + 4)).then_some(if rise > 0.0 { to } else { from })
    }

    /// A bound on the least of some `rows`, as they were last computed, over the cell's own symbols. It leaves entry
    /// `i` of `bounds` without a bound. If the bound is above `enough`, it suggests a point and lays the blame.
    pub(crate) fn bound(
        &mut self,
        enclosure: &mut Enclosure,
        rows: std::ops::Range<usize>,
        (i, enough): (usize, f64),
        bounds: &mut Bounds,
    ) -> f64 {
        if !self.heads(enclosure).all(|head| head.magnitude().is_finite()) {
            self.blame(enclosure, rows, bounds);
            return f64::INFINITY;
        }
        let Enclosure { basis, models, variables, engine, .. } = enclosure;
        basis.expand(
            (models, self.places(rows.start)..self.places(rows.end)),
            variables,
            false,
            &mut self.forms,
        );
        engine.bound_least((i, enough), (&self.forms, rows.len()), bounds);
        let upper = bounds.upper(i);
        bounds.forget(i);
        if upper > enough {
            self.blame(enclosure, rows, bounds);
        }
        upper
    }

    /// Blames the axes for the errors of the rows' own nonlinear terms.
    fn blame(&self, enclosure: &mut Enclosure, rows: std::ops::Range<usize>, bounds: &mut Bounds) {
        if self.is_nonlinear {
            let (leading, mut causes) = (&enclosure.basis.leading, Causes::default());
            enclosure.blame.trace(&self.series, &enclosure.models, leading.len());
            for &(multiple, slot) in rows.flat_map(|row| self.terms_of(row)) {
                add(&mut causes, multiple.center.abs(), enclosure.blame.of(slot));
            }
            leading
                .iter()
                .zip(causes)
                .for_each(|(&axis, cause)| bounds.hints_mut().axes_mut()[axis] += cause);
        }
    }

    fn terms_of(&self, row: usize) -> &[(Ball, usize)] {
        &self.terms[row.checked_sub(1).map_or(0, |before| self.rows[before].1)..self.rows[row].1]
    }

    fn compute_rows(&self, store: &mut impl Arithmetic) {
        if self.is_nonlinear {
            self.series.evaluate(store);
        }
        for (row, &(constant, _)) in self.rows.iter().enumerate() {
            store.combine(self.places(row), 1.0, constant, (self.terms_of(row), self.series.place(0, 0)));
        }
    }
}

/// The motion of a state's polynomial at `middle`, with its curvature at all times from 0 to `latest`.
fn motion(enclosure: &Enclosure, state: usize, middle: f64, latest: f64) -> Motion {
    let (degree, mut rate, mut spread, mut size, mut curvature) = (enclosure.step.degree, 0.0, 0.0, 0.0, 0.0);
    for order in (1..=degree).rev() {
        let (head, k) = (enclosure.models.head(enclosure.equations.place(state, order)), order as f64);
        rate = rate * middle + k * head.center;
        spread = spread * middle + k * head.spread();
        size = size * middle + k * head.center.abs();
        if order > 1 {
            curvature = curvature * latest + k * (k - 1.0) * head.magnitude();
        }
    }
    let roundings = 2 * degree + 3;
    Motion {
        rate,
        spread: inflate(spread + gamma(roundings) * size, roundings),
        curvature: inflate(curvature, roundings),
    }
}

#[cfg(test)]
mod tests;
