//! Interval arithmetic without rounding. It is loose, but costs one pass whatever the network, and it
//! is exact where sets most often touch a boundary: at a saturation, or in a state that never changes.

use std::cmp::Ordering;
use std::collections::HashSet;

use ndarray::ArrayView1;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::One;
use reach_network::{Activation, Unrolled};
use reach_numeric::rational::{Budget, Dyadic, GaveUp};

use super::constraint::{Constraint, Variable};
use super::inputs::InputSet;

/// Longer bounds are rounded outwards, so that they do not grow with every layer.
const MAX_BITS: u64 = 256;

/// Upper bounds on a value and on its negative. `None` is infinite.
type Range = [Option<Dyadic>; 2];

/// A box around the state at each step, computed as far as it is asked for.
pub(crate) struct Ranges<'a> {
    unrolled: &'a Unrolled,
    input: Vec<Range>,
    states: Vec<Vec<Range>>,
}

impl<'a> Ranges<'a> {
    pub(crate) fn new(unrolled: &'a Unrolled, inputs: &InputSet) -> Self {
        let (lower, upper) = inputs.outer_box();
        let input =
            upper.iter().zip(&lower).map(|(&upper, &lower)| [finite(upper), finite(-lower)]).collect();
        Self { unrolled, input, states: Vec::new() }
    }

    /// Constraints that every state at `step` satisfies, on those of its entries that are `wanted`.
    pub(crate) fn sides(
        &mut self,
        step: usize,
        wanted: &HashSet<Variable>,
        budget: &mut Budget,
    ) -> Result<Vec<Constraint>, GaveUp> {
        while self.states.len() <= step {
            let next = self.advance(budget)?;
            self.states.push(next);
        }
        let side = |i, sign: i8, end: &Option<Dyadic>| {
            let terms = [(Variable::Output(i), BigRational::from_integer(sign.into()))];
            Some(Constraint::new(terms, end.as_ref()?.over(&BigInt::one()), false))
        };
        let ranges =
            self.states[step].iter().enumerate().filter(|&(i, _)| wanted.contains(&Variable::Output(i)));
        Ok(ranges.flat_map(|(i, [above, below])| [side(i, 1, above), side(i, -1, below)]).flatten().collect())
    }

    fn advance(&self, budget: &mut Budget) -> Result<Vec<Range>, GaveUp> {
        let Self { unrolled, input, states } = self;
        budget.hold(2 * states.len() * unrolled.width(1), MAX_BITS / 64)?;
        let (start, drawn) = input.split_at(unrolled.coordinates());
        let Some(state) = states.last() else {
            let Some((center, generators)) = unrolled.entry() else { return Ok(start.to_vec()) };
            let columns = center.iter().zip(generators.columns());
            return columns.map(|(&c, weights)| plus(point(c), weights, start, budget)).collect();
        };
        let noise = &drawn[(states.len() - 1) * unrolled.noise()..][..unrolled.noise()];
        let mut values = vec![[state, noise].concat()];
        for layer in unrolled.network().layers() {
            let mut outputs = Vec::with_capacity(layer.width());
            for (neuron, (&bias, &activation)) in layer.bias().iter().zip(layer.activations()).enumerate() {
                let mut sum = if layer.relative_error() == 0.0 { point(bias) } else { [None, None] };
                for (source, weight) in layer.terms() {
                    sum = plus(sum, weight.row(neuron), &values[source], budget)?;
                }
                outputs.push(activate(activation, sum));
            }
            values.push(outputs);
        }
        Ok(values.pop().unwrap_or_default())
    }
}

fn finite(value: f64) -> Option<Dyadic> {
    value.is_finite().then(|| value.into())
}

fn point(value: f64) -> Range {
    [finite(value), finite(-value)]
}

fn plus(
    mut sum: Range,
    weights: ArrayView1<f64>,
    ranges: &[Range],
    budget: &mut Budget,
) -> Result<Range, GaveUp> {
    for (&weight, range) in weights.iter().zip(ranges).filter(|(weight, _)| **weight != 0.0) {
        let size = weight.abs().into();
        for (side, end) in sum.iter_mut().enumerate() {
            match (&mut *end, &range[side ^ usize::from(weight < 0.0)]) {
                (Some(end), Some(term)) => {
                    end.add_product(&size, term);
                    budget.spend(1, end.words())?;
                }
                _ => *end = None,
            }
        }
    }
    Ok(sum.map(|end| end.map(|end| end.rounded_up(MAX_BITS))))
}

fn activate(activation: Activation, [above, below]: Range) -> Range {
    match activation {
        Activation::Identity => [above, below],
        Activation::Relu => [clamped(above, 0.0, f64::INFINITY), clamped(below, f64::NEG_INFINITY, 0.0)],
        Activation::Clip(lower, upper) => [clamped(above, lower, upper), clamped(below, -upper, -lower)],
        // tanh(x) <= 0 for x <= 0, and else tanh(x) <= min(x, 1). It is odd.
        Activation::Tanh => [clamped(above, 0.0, 1.0), clamped(below, 0.0, 1.0)],
        Activation::Sigmoid => [finite(1.0), finite(0.0)],
        // With a slope from 0 to 1, these lie between min(x, 0) and max(x, 0).
        Activation::LeakyRelu(0.0..=1.0) | Activation::Elu(0.0..=1.0) | Activation::Silu => {
            [clamped(above, 0.0, f64::INFINITY), clamped(below, 0.0, f64::INFINITY)]
        }
        _ => [None, None],
    }
}

fn clamped(end: Option<Dyadic>, least: f64, most: f64) -> Option<Dyadic> {
    let Some(end) = end else { return finite(most) };
    let beyond = |limit, side| finite(limit).filter(|limit| end.compare(limit) == side);
    beyond(least, Ordering::Less).or_else(|| beyond(most, Ordering::Greater)).or(Some(end))
}

#[cfg(test)]
mod tests;
