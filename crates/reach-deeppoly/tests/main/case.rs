//! Random questions for a propagator, and the exact check of its answers.

use fastrand::Rng;
use ndarray::{Array1, aview1};
use proptest::prelude::*;
use reach_bounds::{Bounds, Cell, Interval, Lipschitz, Objective, Objectives, Propagator};
use reach_deeppoly::{DeepPoly, Slopes};
use reach_network::Unrolled;
use reach_polytope::Hyperrectangle;
use reach_testkit::{Activations, Exact, Numbers, Recipe, point_between, trajectory};

pub(crate) fn propagators() -> [(&'static str, Box<dyn Propagator>); 4] {
    [
        ("interval", Box::new(Interval::default())),
        ("Lipschitz", Box::new(Lipschitz::default())),
        ("classic DeepPoly", Box::new(DeepPoly::default().slopes(Slopes::Classic))),
        ("DeepPoly", Box::new(DeepPoly::default())),
    ]
}

pub(crate) fn whole_box(lower: Array1<f64>, upper: Array1<f64>) -> Cell {
    Cell::new(&Hyperrectangle::new(lower, upper).unwrap())
}

/// Both signs of each entry of the state at each of `steps`.
pub(crate) fn axes(unrolled: &Unrolled, steps: impl IntoIterator<Item = usize>) -> Objectives {
    let mut objectives = Objectives::new(unrolled);
    for step in steps {
        for axis in ndarray::Array2::<f64>::eye(unrolled.width(step)).rows() {
            objectives.push(step, axis).unwrap();
            objectives.push(step, (-&axis).view()).unwrap();
        }
    }
    objectives
}

pub(crate) fn exact_value(objective: Objective, states: &[Vec<Exact>]) -> Exact {
    let rows = objective.rows().map(|(c, normal)| Exact::dot(normal, &states[objective.step()]) + c.into());
    rows.reduce(|least, value| if value < least { value } else { least }).unwrap()
}

pub(crate) struct Case {
    pub(crate) rng: Rng,
    pub(crate) numbers: Numbers,
    pub(crate) unrolled: Unrolled,
    pub(crate) cell: Cell,
    /// A point of the cell.
    pub(crate) member: Vec<f64>,
    pub(crate) objectives: Objectives,
}

impl Case {
    /// A network alone or a loop, over a box.
    pub(crate) fn new(seed: u64, numbers: Numbers) -> Self {
        let mut rng = Rng::with_seed(seed);
        let size = [(2, 2), (3, 5), (5, 3), (2, 12)][rng.usize(..4)];
        let activations = Activations::ALL[rng.usize(..3)];
        let recipe = Recipe { size, inexact: rng.u8(..4) == 0, ..Recipe::new(numbers, activations) };
        let (states, outputs) = (rng.usize(1..=4), rng.usize(1..=3));
        let mut unrolled = match rng.bool() {
            true => Unrolled::once(recipe.network(&mut rng, states, outputs)),
            false => recipe.closed_loop(&mut rng, states, true).unroll(rng.usize(1..=3)),
        };
        if rng.u8(..4) == 0 {
            let count = rng.usize(1..=2 * states + 2);
            let generators = numbers.matrix(&mut rng, count, states);
            unrolled = unrolled.with_entry(numbers.vector(&mut rng, states), generators).unwrap();
        }
        Self::over(rng, numbers, unrolled)
    }

    pub(crate) fn over(mut rng: Rng, numbers: Numbers, unrolled: Unrolled) -> Self {
        let (lower, upper) = numbers.corners(&mut rng, unrolled.inputs());
        let mut objectives = Objectives::new(&unrolled);
        for step in 0..=unrolled.steps() {
            for _ in 0..rng.usize(if step < unrolled.steps() { 0..3 } else { 2..5 }) {
                let (rows, kind) = ([1, 1, 2, 3][rng.usize(..4)], [Numbers::Plain, numbers][rng.usize(..2)]);
                let normals = kind.matrix(&mut rng, rows, unrolled.width(step));
                let constants = kind.vector(&mut rng, rows) * f64::from(rng.u8(..2));
                objectives.push_least(step, normals.view(), constants.view()).unwrap();
            }
        }
        let member = point_between(&mut rng, lower.view(), upper.view());
        Self { rng, numbers, unrolled, cell: whole_box(lower, upper), member, objectives }
    }

    /// Cuts the cell as closely past its member as a float allows, or half-way from there to a corner.
    pub(crate) fn cut(&mut self) {
        let kind = [Numbers::Plain, Numbers::Coarse, self.numbers][self.rng.usize(..3)];
        let normal = kind.vector(&mut self.rng, self.cell.dim());
        let corner = point_between(&mut self.rng, self.cell.lower(), self.cell.upper());
        let [near, far] = [&self.member, &corner].map(|x| Exact::dot(&normal, &Exact::all(x)).round_up());
        let offset = if self.rng.bool() { near } else { near.max(near.midpoint(far)) };
        if offset.is_finite() {
            self.cell = self.cell.cut(normal.view(), offset).unwrap();
        }
    }

    /// The member, and points between it and the box that are exactly in the cell.
    pub(crate) fn samples(&mut self, count: usize) -> Vec<Sample> {
        let drawn: Vec<_> =
            (0..count).map(|_| point_between(&mut self.rng, self.cell.lower(), self.cell.upper())).collect();
        drawn.into_iter().chain([self.member.clone()]).filter_map(|point| self.sample_near(point)).collect()
    }

    /// Where the propagator itself believes that the objectives peak, which is where a bound is closest.
    pub(crate) fn suggested(&self, bounds: &Bounds, count: usize) -> Vec<Sample> {
        let (frame, cell) = (bounds.frame(), &self.cell);
        let inputs = (0..count).filter_map(|i| bounds.suggestion(i)).map(|point| {
            let at = |k: usize| frame.center()[k] + frame.radius()[k] * point[k];
            (0..cell.dim()).map(|k| at(k).max(cell.lower()[k]).min(cell.upper()[k])).collect()
        });
        inputs.filter_map(|input| self.sample_near(input)).collect()
    }

    /// Checks the bounds and the planes of the `chosen` objectives at each sample.
    pub(crate) fn check(&self, name: &str, bounds: &Bounds, chosen: &[u32], samples: &[Sample]) -> Verdict {
        for (Sample { input, states }, (i, &number)) in
            samples.iter().flat_map(|sample| chosen.iter().enumerate().map(move |entry| (sample, entry)))
        {
            let (value, upper) = (exact_value(self.objectives.get(number as usize), states), bounds.upper(i));
            prop_assert!(value <= upper, "{name}: objective {number} is {value:?} > {upper:e} at {input:?}");
            for (constant, slopes) in bounds.planes(i) {
                let below = is_under_plane(value.clone() - constant.into(), slopes, bounds, input);
                prop_assert!(below, "{name}: objective {number} is above a plane at {input:?}");
            }
        }
        Ok(())
    }

    /// An infinite bound passes [`Self::check`], so only numbers that can overflow may excuse one. Large
    /// weights can, when they compound over several steps.
    pub(crate) fn check_finite(&self, name: &str, bounds: &Bounds, chosen: &[u32]) -> Verdict {
        let large = matches!(self.numbers, Numbers::Wide | Numbers::Cancelling);
        for (i, &number) in chosen.iter().enumerate() {
            let excused =
                self.numbers.may_overflow() || large && self.objectives.get(number as usize).step() > 1;
            prop_assert!(
                excused || bounds.upper(i).is_finite(),
                "{name}: objective {number} has no finite bound"
            );
        }
        Ok(())
    }

    fn sample_near(&self, point: Vec<f64>) -> Option<Sample> {
        let pulled = [0.0, 1e-15, 1e-12, 0.5, 0.9].into_iter().map(|share: f64| -> Vec<f64> {
            let pairs = point.iter().zip(&self.member);
            pairs.map(|(&x, &m)| (x * (1.0 - share) + m * share).clamp(x.min(m), x.max(m))).collect()
        });
        let input = pulled.into_iter().find(|input| holds(&self.cell, input))?;
        Some(Sample { states: trajectory(&self.unrolled, &input), input })
    }
}

pub(crate) type Verdict = Result<(), TestCaseError>;

#[derive(Clone)]
pub(crate) struct Sample {
    input: Vec<f64>,
    states: Vec<Vec<Exact>>,
}

pub(crate) fn holds(cell: &Cell, input: &[f64]) -> bool {
    let exact = Exact::all(input);
    let mut axes = aview1(input).into_iter().zip(cell.lower()).zip(cell.upper());
    axes.all(|((x, low), high)| low <= x && x <= high)
        && cell.cuts().all(|(normal, offset)| Exact::dot(normal, &exact) <= offset)
}

/// Whether `height <= sum of slope * (input - center) / radius`, with the radii multiplied out.
fn is_under_plane(height: Exact, slopes: &[f64], bounds: &Bounds, input: &[f64]) -> bool {
    let (mut excess, mut scale) = (height, Exact::from(1.0));
    let axes = slopes.iter().zip(input).zip(bounds.frame().center().iter().zip(bounds.frame().radius()));
    for ((&slope, &x), (&center, &radius)) in
        axes.filter(|(_, (_, radius))| radius.is_finite() && **radius > 0.0)
    {
        let rise = (Exact::from(x) - center.into()) * slope.into();
        excess = excess * radius.into() - rise * scale.clone();
        scale = scale * radius.into();
    }
    excess <= 0.0
}
