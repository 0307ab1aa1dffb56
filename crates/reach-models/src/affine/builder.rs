use reach_network::{Activation, Network};

use super::form::Neuron;
use super::layers::{self, Unit};
use super::{Form, Tensor, batch, for_each_index};
use crate::FormatError;
use crate::limits::{self, Budget};

/// The relative error that folding may reach when an operand was rounded already.
const TOLERATED_ERROR: f64 = 1e-13;
/// A matrix product takes in forms of up to this many terms, as from a scaling or a residual sum.
/// Multiplying out longer ones would undo a bottleneck and make the network slower.
const FOLDED_TERMS: usize = 8;
/// A layer between two steps has to earn its cost, by making the error this many times smaller.
const GAIN_OF_A_LAYER: f64 = 16.0;
/// The memory of a neuron beside its sum: its [`Unit`], and what the passes over all layers note about it.
const NEURON_BYTES: usize = 128;
/// The memory of a layer beside its neurons, here and in the network.
const LAYER_BYTES: usize = 512;

/// The layers of a network in the making.
#[derive(Debug)]
pub(crate) struct Builder<'a> {
    /// Layer 0 stands for the input.
    layers: Vec<Vec<Unit>>,
    budget: &'a Budget,
}

/// `(x - mean) / sqrt(variance + epsilon) * scale + shift`, each part broadcast against `x`.
#[derive(Debug)]
pub(crate) struct Normalisation {
    pub(crate) mean: Tensor,
    pub(crate) variance: Tensor,
    pub(crate) epsilon: f64,
    pub(crate) scale: Tensor,
    pub(crate) shift: Tensor,
}

impl<'a> Builder<'a> {
    /// A builder, and its input.
    pub(crate) fn new(inputs: usize, budget: &'a Budget) -> Result<(Self, Tensor), FormatError> {
        limits::check_width(inputs)?;
        let mut builder = Self { layers: Vec::new(), budget };
        let input = builder.push(vec![Unit::linear(&Form::ZERO); inputs])?;
        Ok((builder, input))
    }

    /// A builder whose input is several tensors, one after another.
    pub(crate) fn with_inputs(
        shapes: &[Vec<usize>],
        budget: &'a Budget,
    ) -> Result<(Self, Vec<Tensor>), FormatError> {
        let sizes = shapes.iter().map(|shape| limits::entries(shape)).collect::<Result<Vec<_>, _>>()?;
        let (builder, all) = Self::new(sizes.iter().sum(), budget)?;
        let mut rest = all.forms().iter().cloned();
        let input = |(shape, size): (&Vec<_>, _)| Tensor::vector(rest.by_ref().take(size)).reshaped(shape);
        Ok((builder, shapes.iter().zip(sizes).map(input).collect::<Result<_, _>>()?))
    }

    pub(crate) fn budget(&self) -> &'a Budget {
        self.budget
    }

    /// Applies an affine operation. Where that would round and a layer in between avoids it, the
    /// operands become layers first.
    pub(crate) fn fold<const N: usize>(
        &mut self,
        operands: [&Tensor; N],
        operation: impl Fn([&Tensor; N], &Budget) -> Result<Tensor, FormatError>,
    ) -> Result<Tensor, FormatError> {
        let folded = operation(operands, self.budget)?;
        let error = folded.relative_error();
        if error == 0.0 || error <= TOLERATED_ERROR && operands.iter().any(|x| x.relative_error() > 0.0) {
            return Ok(folded);
        }
        let settled = self.settle_where(operands, |form| form.neuron().is_none() && !form.is_constant())?;
        let apart = operation(settled.each_ref(), self.budget)?;
        // If the layer is not worth it, nothing reads it and it is dropped.
        Ok(if GAIN_OF_A_LAYER * apart.relative_error() < error { apart } else { folded })
    }

    /// As [`Builder::fold`], for an operation that sums many entries into each of its own.
    pub(crate) fn mix<const N: usize>(
        &mut self,
        operands: [&Tensor; N],
        operation: impl Fn([&Tensor; N], &Budget) -> Result<Tensor, FormatError>,
    ) -> Result<Tensor, FormatError> {
        let short = self.settle_where(operands, |form| form.terms().len() > FOLDED_TERMS)?;
        self.fold(short.each_ref(), operation)
    }

    /// `weight x + bias`, for a vector `x`.
    pub(crate) fn dense(
        &mut self,
        x: &Tensor,
        weight: &Tensor,
        bias: &Tensor,
    ) -> Result<Tensor, FormatError> {
        let fault = match (weight.shape(), x.forms().len(), bias.forms().len()) {
            (&[_, columns], given, _) if columns != given => {
                format!("the weight has {columns} columns, but the layer before it has {given} outputs")
            }
            (&[rows, _], _, given) if rows != given && bias.rank() > 0 => {
                format!("the weight has {rows} rows, but the bias has {given} entries")
            }
            _ => return self.mix([x], |[x], budget| weight.matmul(x, budget)?.plus(bias, budget)),
        };
        Err(FormatError::invalid(fault))
    }

    pub(crate) fn add(&mut self, a: &Tensor, b: &Tensor) -> Result<Tensor, FormatError> {
        self.fold([a, b], |[a, b], budget| a.plus(b, budget))
    }

    pub(crate) fn subtract(&mut self, a: &Tensor, b: &Tensor) -> Result<Tensor, FormatError> {
        self.fold([a, b], |[a, b], budget| a.minus(b, budget))
    }

    /// `x * scale + shift`.
    pub(crate) fn rescale(
        &mut self,
        x: &Tensor,
        scale: &Tensor,
        shift: &Tensor,
    ) -> Result<Tensor, FormatError> {
        self.fold([x, scale, shift], |[x, scale, shift], budget| x.times(scale, budget)?.plus(shift, budget))
    }

    /// The product entry by entry: affine, or `x sigmoid(x)`, which is SiLU.
    pub(crate) fn multiply(&mut self, a: &Tensor, b: &Tensor) -> Result<Tensor, FormatError> {
        for (x, gate) in [(a, b), (b, a)] {
            let gates = |(x, gate): (&Form, &Form)| {
                self.unit(gate)
                    .is_some_and(|unit| unit.activation == Activation::Sigmoid && unit.sum.is_copy_of(x))
            };
            if x.shape() == gate.shape() && x.forms().iter().zip(gate.forms()).all(gates) {
                return self.activate(x, Activation::Silu);
            }
        }
        self.fold([a, b], |[a, b], budget| a.times(b, budget))
    }

    pub(crate) fn divide(&mut self, x: &Tensor, divisor: &Tensor) -> Result<Tensor, FormatError> {
        if x.is_constant() {
            x.divided_by(divisor, self.budget)
        } else {
            self.multiply(x, &divisor.reciprocal(self.budget)?)
        }
    }

    /// `(x - mean) / deviation`.
    pub(crate) fn standardise(
        &mut self,
        x: &Tensor,
        mean: &Tensor,
        deviation: &Tensor,
    ) -> Result<Tensor, FormatError> {
        let factor = deviation.reciprocal(self.budget)?;
        self.fold([x, &factor], |[x, factor], budget| x.minus(mean, budget)?.times(factor, budget))
    }

    pub(crate) fn normalise(&mut self, x: &Tensor, by: &Normalisation) -> Result<Tensor, FormatError> {
        let budget = self.budget;
        let deviation = by.variance.plus(&Tensor::scalar(by.epsilon), budget)?.sqrt(budget)?;
        let factor = deviation.reciprocal(budget)?.times(&by.scale, budget)?;
        self.fold([x, &factor], |[x, factor], budget| {
            x.minus(&by.mean, budget)?.times(factor, budget)?.plus(&by.shift, budget)
        })
    }

    pub(crate) fn activate(&mut self, x: &Tensor, activation: Activation) -> Result<Tensor, FormatError> {
        self.activate_each(x, |_| Ok(activation))
    }

    /// Leaky ReLU with a slope for each entry.
    pub(crate) fn leak(&mut self, x: &Tensor, slopes: &Tensor) -> Result<Tensor, FormatError> {
        let x = x.zip(slopes, self.budget, |x, _| Ok(x.clone()))?;
        self.activate_each(&x, |index| slopes.at(index).exact_constant("a slope").map(Activation::LeakyRelu))
    }

    /// SELU, with the doubles that PyTorch and Keras round its two constants to.
    pub(crate) fn selu(&mut self, x: &Tensor) -> Result<Tensor, FormatError> {
        const ALPHA: f64 = 1.673_263_242_354_377_2;
        const SCALE: f64 = 1.050_700_987_355_480_5;
        self.scaled_elu(x, ALPHA, SCALE)
    }

    /// CELU. For `x < 0` it is `alpha (exp(x / alpha) - 1)`, which is `alpha elu(x / alpha)` if `alpha > 0`.
    pub(crate) fn celu(&mut self, x: &Tensor, alpha: f64) -> Result<Tensor, FormatError> {
        let scaled = self.divide(x, &Tensor::scalar(alpha))?;
        self.scaled_elu(&scaled, 1.0, alpha)
    }

    /// `scale` times the ELU with this `alpha`.
    pub(crate) fn scaled_elu(&mut self, x: &Tensor, alpha: f64, scale: f64) -> Result<Tensor, FormatError> {
        let curve = self.activate(x, Activation::Elu(alpha))?;
        self.multiply(&curve, &Tensor::scalar(scale))
    }

    /// Applies to each entry the activation that its index gives.
    fn activate_each(
        &mut self,
        x: &Tensor,
        activation: impl Fn(&[usize]) -> Result<Activation, FormatError>,
    ) -> Result<Tensor, FormatError> {
        limits::check_width(x.forms().len())?;
        let mut units = Vec::with_capacity(x.forms().len());
        for_each_index(x.shape(), |index| {
            units.push(Unit { sum: x.at(index).clone(), activation: layers::simplest(activation(index)?) });
            Ok(())
        })?;
        if units.iter().all(|unit| unit.activation == Activation::Identity) {
            return Ok(x.clone());
        }
        // Two clips in a row, such as a maximum and then a minimum, are one.
        let merged = units.iter().map(|unit| self.unit(&unit.sum)?.followed_by(unit.activation));
        let units = merged.collect::<Option<_>>().unwrap_or(units);
        self.push(units)?.reshaped(x.shape())
    }

    /// The larger of two tensors entry by entry, or with `sign` -1 the smaller.
    pub(crate) fn extreme(&mut self, a: &Tensor, b: &Tensor, sign: f64) -> Result<Tensor, FormatError> {
        let limit = |value: f64| {
            if sign > 0.0 {
                Activation::Clip(value, f64::INFINITY)
            } else {
                Activation::Clip(-f64::INFINITY, value)
            }
        };
        let is_limit = |x: &Tensor| x.is_constant() && x.relative_error() == 0.0;
        let (x, other) = if is_limit(a) { (b, a) } else { (a, b) };
        if !is_limit(other) {
            // max(a, b) = b + max(a - b, 0), and likewise for the minimum.
            let difference = self.subtract(a, b)?;
            let excess = self.activate(&difference, limit(0.0))?;
            return self.add(b, &excess);
        }
        if is_limit(x) {
            let pick = |a: &Form, b: &Form| match (a.offset().value, b.offset().value) {
                (a, b) if a.is_nan() || b.is_nan() => {
                    Err(FormatError::invalid("a limit or its operand is a NaN"))
                }
                (a, b) => Ok(Form::exact(limit(b).apply(a))),
            };
            return x.zip(other, self.budget, pick);
        }
        let x = x.zip(other, self.budget, |x, _| Ok(x.clone()))?;
        self.activate_each(&x, |index| Ok(limit(other.at(index).offset().value)))
    }

    /// If the input and `output` are a batch along their first axes, leaves the first row of the input
    /// and gives that of the output. `input` is the input's shape.
    pub(crate) fn first_of_batch(&mut self, input: &[usize], output: &Tensor) -> Option<Tensor> {
        let (&[rows, _, ..], [length, rest @ ..]) = (input, output.shape()) else { return None };
        let forms = output.forms();
        if rows < 2 || rows != *length || forms.is_empty() || !batch::is_batch(&self.layers, forms, rows) {
            return None;
        }
        let inputs = self.layers[0].len() / rows;
        self.layers[0].truncate(inputs);
        Tensor::vector(forms[..forms.len() / rows].iter().cloned()).reshaped(&[&[1], rest].concat()).ok()
    }

    /// The network that computes `output`, without the neurons that it does not need.
    pub(crate) fn finish(mut self, output: &Tensor) -> Result<Network, FormatError> {
        if output.is_constant() {
            return Err(FormatError::invalid("the output is empty or does not depend on the input"));
        }
        limits::check_width(output.forms().len())?;
        // Outputs that are neurons of one layer need no further layer to collect them.
        let layer = output.forms()[0].neuron().map(|neuron| neuron.layer);
        let copy = |form| self.unit(form).filter(|_| form.neuron().map(|n| n.layer) == layer).cloned();
        let copies: Option<_> = output.forms().iter().map(copy).collect();
        self.push(copies.unwrap_or_else(|| output.forms().iter().map(Unit::linear).collect()))?;
        layers::assemble(&self.layers)
    }

    /// The neuron whose bare output `form` is, unless that is an input.
    pub(super) fn unit(&self, form: &Form) -> Option<&Unit> {
        self.unit_at(form.neuron()?)
    }

    pub(super) fn unit_at(&self, neuron: Neuron) -> Option<&Unit> {
        (neuron.layer > 0).then(|| &self.layers[neuron.layer as usize][neuron.index as usize])
    }

    /// Makes a layer of each operand that has a `wanted` form.
    fn settle_where<const N: usize>(
        &mut self,
        operands: [&Tensor; N],
        wanted: impl Fn(&Form) -> bool,
    ) -> Result<[Tensor; N], FormatError> {
        let mut settled = operands.map(Tensor::clone);
        for x in settled.iter_mut().filter(|x| x.forms().iter().any(&wanted)) {
            limits::check_width(x.forms().len())?;
            *x = self.push(x.forms().iter().map(Unit::linear).collect())?.reshaped(x.shape())?;
        }
        Ok(settled)
    }

    fn push(&mut self, mut units: Vec<Unit>) -> Result<Tensor, FormatError> {
        limits::check_width(units.len())?;
        self.budget.keep(LAYER_BYTES + NEURON_BYTES * units.len())?;
        units.shrink_to_fit();
        for unit in &units {
            self.budget.spend(unit.sum.terms().len())?;
            unit.sum.check_finite()?;
        }
        let layer = self.layers.len() as u32;
        let output = |index: &[usize]| Form::of_neuron(Neuron { layer, index: index[0] as u32 }, self.budget);
        let outputs = Tensor::from_fn(&[units.len()], self.budget, output)?;
        self.layers.push(units);
        Ok(outputs)
    }
}
