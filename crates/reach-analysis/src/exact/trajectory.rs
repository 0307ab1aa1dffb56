use std::cmp::Ordering;

use ndarray::{Array1, ArrayView1};
use num_rational::BigRational;
use reach_bnb::Limits;
use reach_network::{Activation, Layer, Unrolled};
use reach_numeric::rational::{Budget, Dyadic, GaveUp, common_denominator, nearest};

use super::budgets::SMALL;
use super::constraint::{Constraint, Variable};
use crate::monitor::Monitor;

/// The exact trajectory of a piecewise-linear network from one rational input, and on request the
/// linear piece on which that input lies.
///
/// Every value is stored times `odd`, the odd part of the input's denominator, which makes it dyadic.
pub(crate) struct Trajectory {
    odd: Dyadic,
    input: Vec<Form>,
    /// Only the last state is kept exactly, since each is longer than the one before.
    state: Vec<Form>,
    /// Every state, rounded to nearest. There are none with a piece.
    rounded_states: Option<Vec<Array1<f64>>>,
    /// Which side of each kink the input is on, in the order of evaluation. Their intersection is
    /// the piece.
    pub(crate) phases: Vec<Constraint>,
}

impl Trajectory {
    /// The states from step 0 to `steps`. Gives up on a step whose network is curved or rounded.
    pub(crate) fn new(
        unrolled: &Unrolled,
        point: &[BigRational],
        steps: usize,
        budget: &mut Budget,
    ) -> Result<Self, GaveUp> {
        Self::starting(used(unrolled, point, steps), false).run(unrolled, steps, budget)
    }

    /// As [`new`](Self::new), with the piece.
    pub(crate) fn with_piece(
        unrolled: &Unrolled,
        point: &[BigRational],
        steps: usize,
        budget: &mut Budget,
    ) -> Result<Self, GaveUp> {
        let point = used(unrolled, point, steps);
        let slopes = point.len().saturating_pow(2) / 2;
        budget.hold(slopes, 0)?;
        budget.spend(slopes, 0)?;
        Self::starting(point, true).run(unrolled, steps, budget)
    }

    /// The last state.
    pub(crate) fn state(&self) -> impl Iterator<Item = BigRational> {
        self.state.iter().map(|form| form.value.over(&self.odd.mantissa))
    }

    /// The states from step 0 on, rounded to nearest.
    pub(crate) fn into_rounded_states(self) -> Vec<Array1<f64>> {
        self.rounded_states.unwrap_or_default()
    }

    /// The constraint on the input that says, on this piece, what `constraint` says of the last state.
    pub(crate) fn pull_back(&self, constraint: &Constraint) -> Constraint {
        let mut excess = self.constant(&(-&constraint.offset).into());
        for (variable, coefficient) in &constraint.terms {
            let form = match *variable {
                Variable::Input(i) => &self.input[i],
                Variable::Output(i) => &self.state[i],
            };
            excess.add_product(&coefficient.clone().into(), form);
        }
        self.below_zero(&excess, constraint.strict)
    }

    fn starting(point: &[BigRational], slopes: bool) -> Self {
        let denominator = common_denominator(point);
        let twos = denominator.trailing_zeros().unwrap_or(0);
        let form = |(i, x): (usize, &BigRational)| {
            let own_twos = x.denom().trailing_zeros().unwrap_or(0);
            let mantissa = x.numer() * ((&denominator >> twos) / (x.denom() >> own_twos));
            let unit = (0..=i).map(|j| if j == i { Dyadic::one() } else { Dyadic::default() });
            let slopes = if slopes { unit.collect() } else { Vec::new() };
            Form { value: Dyadic { mantissa, exponent: -(own_twos as i64) }, slopes }
        };
        let input = point.iter().enumerate().map(form).collect();
        let (odd, rounded_states) = ((denominator >> twos).into(), (!slopes).then(Vec::new));
        Self { odd, input, state: Vec::new(), rounded_states, phases: Vec::new() }
    }

    fn run(mut self, unrolled: &Unrolled, steps: usize, budget: &mut Budget) -> Result<Self, GaveUp> {
        let layers = unrolled.network().layers();
        if steps > 0 && !layers.iter().all(is_exact) {
            return Err(GaveUp);
        }
        let (coordinates, noise) = (unrolled.coordinates(), unrolled.noise());
        let start = &self.input[..coordinates];
        self.enter(match unrolled.entry() {
            None => start.to_vec(),
            Some((center, generators)) => (center.iter().zip(generators.columns()))
                .map(|(&c, weights)| self.constant(&c.into()).plus(weights, start, budget))
                .collect::<Result<_, _>>()?,
        });
        for step in 0..steps {
            let drawn = &self.input[coordinates + step * noise..][..noise];
            let mut values = vec![[&self.state, drawn].concat()];
            for layer in layers {
                let mut outputs = Vec::with_capacity(layer.width());
                for (neuron, (&bias, &activation)) in layer.bias().iter().zip(layer.activations()).enumerate()
                {
                    let mut sum = self.constant(&bias.into());
                    for (source, weight) in layer.terms() {
                        sum = sum.plus(weight.row(neuron), &values[source], budget)?;
                    }
                    outputs.push(self.activate(activation, sum));
                }
                values.push(outputs);
            }
            self.enter(values.pop().unwrap_or_default());
        }
        Ok(self)
    }

    /// Makes `state` the last one.
    fn enter(&mut self, state: Vec<Form>) {
        self.state = state;
        if let Some(mut rounded_states) = self.rounded_states.take() {
            rounded_states.push(self.state().map(|x| nearest(&x)).collect());
            self.rounded_states = Some(rounded_states);
        }
    }

    fn activate(&mut self, activation: Activation, sum: Form) -> Form {
        match activation {
            Activation::Relu if self.is_below(&sum, 0.0) => Form::default(),
            Activation::LeakyRelu(slope) if self.is_below(&sum, 0.0) => sum.times(slope),
            Activation::Clip(lower, _) if lower.is_finite() && self.is_below(&sum, lower) => {
                self.constant(&lower.into())
            }
            Activation::Clip(_, upper) if upper.is_finite() && !self.is_below(&sum, upper) => {
                self.constant(&upper.into())
            }
            _ => sum,
        }
    }

    /// Whether `sum < kink`, which is recorded if it varies with the input.
    fn is_below(&mut self, sum: &Form, kink: f64) -> bool {
        let mut excess = sum.clone();
        excess.value.add_product(&(-kink).into(), &self.odd);
        let below = excess.value.sign() == Ordering::Less;
        if !excess.slopes.iter().all(Dyadic::is_zero) {
            let phase = self.below_zero(&excess, true);
            self.phases.push(if below { phase } else { phase.negated() });
        }
        below
    }

    fn below_zero(&self, form: &Form, strict: bool) -> Constraint {
        // form(x) = slopes * x + intercept, so value - slopes * input is `odd` times the intercept.
        let mut intercept = form.value.clone();
        for (slope, x) in form.slopes.iter().zip(&self.input) {
            intercept.add_product(slope, &Dyadic { mantissa: -&x.value.mantissa, ..x.value });
        }
        intercept.mantissa /= &self.odd.mantissa;
        let numbers = form.slopes.iter().chain([&intercept]).filter(|number| !number.is_zero());
        let unit = numbers.map(|number| number.exponent).min().unwrap_or(0);
        let terms = form.slopes.iter().enumerate().filter(|(_, slope)| !slope.is_zero());
        let terms = terms.map(|(i, slope)| (Variable::Input(i), slope.in_units(unit))).collect();
        Constraint { terms, offset: -intercept.in_units(unit), strict }
    }

    fn constant(&self, value: &Dyadic) -> Form {
        let mut form = Form::default();
        form.value.add_product(value, &self.odd);
        form
    }
}

/// The true state of `input` at `step`, rounded to the nearest `f64`s, if exact arithmetic finds it quickly.
pub(crate) fn exact_state(unrolled: &Unrolled, input: &[f64], step: usize) -> Option<Vec<f64>> {
    let input: Vec<_> = input.iter().copied().map(BigRational::from_float).collect::<Option<_>>()?;
    let monitor = Monitor::start(Limits::default());
    let trajectory = Trajectory::new(unrolled, &input, step, &mut monitor.budget(SMALL)).ok()?;
    Some(trajectory.into_rounded_states().pop()?.to_vec())
}

/// The part of an input on which the first `steps` steps depend.
fn used<'a>(unrolled: &Unrolled, point: &'a [BigRational], steps: usize) -> &'a [BigRational] {
    &point[..unrolled.coordinates() + steps * unrolled.noise()]
}

fn is_exact(layer: &Layer) -> bool {
    // Named one by one, so that a new activation is refused until `activate` knows it.
    let known = |activation: &Activation| {
        matches!(
            activation,
            Activation::Identity | Activation::Relu | Activation::LeakyRelu(_) | Activation::Clip(..)
        )
    };
    layer.relative_error() == 0.0 && layer.activations().iter().all(known)
}

/// A value and its derivatives by the inputs. Those that are left off the end are zero.
#[derive(Debug, Clone, Default)]
struct Form {
    value: Dyadic,
    slopes: Vec<Dyadic>,
}

impl Form {
    fn add_product(&mut self, factor: &Dyadic, other: &Self) {
        self.value.add_product(factor, &other.value);
        self.slopes.resize(self.slopes.len().max(other.slopes.len()), Dyadic::default());
        self.slopes.iter_mut().zip(&other.slopes).for_each(|(slope, other)| slope.add_product(factor, other));
    }

    fn times(&self, factor: f64) -> Self {
        let mut product = Self::default();
        product.add_product(&factor.into(), self);
        product
    }

    fn plus(mut self, weights: ArrayView1<f64>, forms: &[Self], budget: &mut Budget) -> Result<Self, GaveUp> {
        for (&weight, form) in weights.iter().zip(forms) {
            if weight != 0.0 && !(form.value.is_zero() && form.slopes.is_empty()) {
                let words =
                    form.slopes.iter().fold(form.value.words(), |words, slope| words.max(slope.words()));
                budget.spend(1 + form.slopes.len(), words)?;
                self.add_product(&weight.into(), form);
            }
        }
        Ok(self)
    }
}
