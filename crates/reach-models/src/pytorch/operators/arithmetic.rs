//! Affine operators, reductions, and arithmetic on constants.

use std::rc::Rc;

use super::activation::{along_channels, check_not_training};
use super::call::{Call, Found};
use super::machine::Machine;
use super::value::{Unknown, Value};
use crate::FormatError;
use crate::affine::{Builder, Form, Normalisation, Tensor, position};
use crate::state_dict::derived;

pub(super) fn apply(call: &Call, machine: &mut Machine) -> Found<Value> {
    let (budget, builder) = (machine.builder.budget(), &mut machine.builder);
    let input = || call.bind(["self"])?[0].tensor();
    let pair = || call.bind(["self", "other"]).and_then(|[a, b]| Ok([a.tensor()?, b.tensor()?]));
    let tensor = match call.name {
        "add" | "sub" | "subtract" | "rsub" => {
            let [a, b, alpha] = call.bind(["self", "other", "alpha"])?;
            let (a, b) = if call.name == "rsub" { (b, a) } else { (a, b) };
            let (a, b) = (a.tensor()?, scaled(builder, &b.tensor()?, alpha)?);
            if call.name == "add" { builder.add(&a, &b)? } else { builder.subtract(&a, &b)? }
        }
        "mul" | "multiply" => pair().and_then(|[a, b]| builder.multiply(&a, &b))?,
        "div" | "divide" | "true_divide" => pair().and_then(|[a, b]| builder.divide(&a, &b))?,
        "neg" => builder.multiply(&input()?, &Tensor::scalar(-1.0))?,
        "reciprocal" => input()?.reciprocal(budget)?,
        "sqrt" => input()?.sqrt(budget)?,
        "rsqrt" => input()?.sqrt(budget)?.reciprocal(budget)?,
        "exp" => input()?.map(budget, |x| {
            let power = x.constant("the argument of `exp`")?.exp();
            power.map(Form::Constant).ok_or_else(|| FormatError::unsupported("`exp` overflows or underflows"))
        })?,
        "pow" => {
            let [x, exponent] = call.bind(["self", "exponent"])?;
            match (x.tensor()?, exponent.number()?) {
                (x, 2.0) => x.times(&x, budget)?,
                (x, 0.5) => x.sqrt(budget)?,
                (_, other) => {
                    return Err(FormatError::unsupported(format_args!("`pow` by {other} is not supported")));
                }
            }
        }
        "gt" | "ge" => return Ok(Some(Value::Comparison(Rc::new(pair()?)))),
        "lt" | "le" => return pair().map(|[a, b]| Some(Value::Comparison(Rc::new([b, a])))),
        "linear" | "matmul" | "mm" | "mv" | "dot" | "vdot" | "addmm" => {
            let product = product(call, builder)?;
            machine.awaits_activation |= !product.is_constant();
            product
        }
        "batch_norm" => {
            let names = [
                "input",
                "weight",
                "bias",
                "running_mean",
                "running_var",
                "training",
                "momentum",
                "eps",
                "cudnn_enabled",
            ];
            let [x, scale, shift, mean, variance, training, _, epsilon, _] = call.bind(names)?;
            check_not_training(call, training)?;
            batch_norm(builder, [x, scale, shift, mean, variance, epsilon])?
        }
        "stored_batch_norm" => batch_norm(
            builder,
            call.bind(["input", "weight", "bias", "running_mean", "running_var", "eps"])?,
        )?,
        "_weight_norm" => {
            let [direction, length, axis] = call.bind(["v", "g", "dim"])?;
            let (direction, length) = (direction.tensor()?, length.tensor()?);
            // -1 stands for the norm of the whole tensor.
            let shape = match axis.or(Value::Integer(0)).integer()? {
                -1 => Vec::new(),
                axis => {
                    let kept = position(axis, direction.rank(), "axis")?;
                    reduced(&direction, &Vec::from_iter((0..direction.rank()).filter(|&axis| axis != kept)))
                }
            };
            derived::weight_norm(&direction, &length.reshaped(&shape)?, budget)?
        }
        "sum" | "mean" | "amax" | "amin" => reduce(call, builder)?,
        "max" | "min" if call.positional.len() == 1 && call.keywords.is_empty() => reduce(call, builder)?,
        "max" | "min" => {
            let places = FormatError::unsupported("the place of an extreme is not supported");
            let both = vec![Value::real(reduce(call, builder)?), Unknown::shapeless(places)];
            return Value::list(both).map(Some);
        }
        _ => return Ok(None),
    };
    Ok(Some(Value::real(tensor)))
}

fn scaled(builder: &mut Builder, x: &Tensor, factor: &Value) -> Result<Tensor, FormatError> {
    factor.given().map_or(Ok(x.clone()), |factor| builder.multiply(x, &factor.tensor()?))
}

fn product(call: &Call, builder: &mut Builder) -> Result<Tensor, FormatError> {
    let zero = Value::Float(0.0);
    let (a, b, sum) = match call.name {
        "linear" => {
            let [x, weight, bias] = call.bind(["input", "weight", "bias"])?;
            let (x, weight, bias) = (x.tensor()?, weight.tensor()?, bias.or(zero).tensor()?);
            // A single row needs no transposed copy of the weight.
            if let (Some((&inputs, rows)), &[outputs, _]) = (x.shape().split_last(), weight.shape())
                && x.forms().len() == inputs
                && bias.rank() <= 1
            {
                return builder
                    .dense(&x.reshaped(&[inputs])?, &weight, &bias)?
                    .reshaped(&[rows, &[outputs]].concat());
            }
            (x, weight.permuted(&[1, 0], builder.budget())?, bias)
        }
        "addmm" => {
            let [sum, a, b, beta, alpha] = call.bind(["self", "mat1", "mat2", "beta", "alpha"])?;
            (a.tensor()?, scaled(builder, &b.tensor()?, alpha)?, scaled(builder, &sum.tensor()?, beta)?)
        }
        _ => {
            call.bind(["self", "other"]).and_then(|[a, b]| Ok((a.tensor()?, b.tensor()?, zero.tensor()?)))?
        }
    };
    builder.mix([&a, &b], |[a, b], budget| a.matmul(b, budget)?.plus(&sum, budget))
}

fn batch_norm(
    builder: &mut Builder,
    [x, scale, shift, mean, variance, epsilon]: [&Value; 6],
) -> Result<Tensor, FormatError> {
    if mean.given().is_none() || variance.given().is_none() {
        return Err(FormatError::unsupported(
            "the batch normalisation keeps no running statistics, so it is no function of one input",
        ));
    }
    let x = x.tensor()?;
    let along = |values: &Value| along_channels(&values.tensor()?, &x);
    let by = Normalisation {
        mean: along(mean)?,
        variance: along(variance)?,
        epsilon: epsilon.number()?,
        scale: along(&scale.or(Value::Float(1.0)))?,
        shift: along(&shift.or(Value::Float(0.0)))?,
    };
    builder.normalise(&x, &by)
}

fn reduce(call: &Call, builder: &mut Builder) -> Result<Tensor, FormatError> {
    let [x, axes, keeps_axes] = call.bind(["self", "dim", "keepdim"])?;
    let x = x.tensor()?;
    let axes = match axes {
        Value::None => Vec::new(),
        &Value::Integer(axis) => vec![axis],
        _ => axes.integers()?,
    };
    let axes =
        axes.into_iter().map(|axis| position(axis, x.rank(), "axis")).collect::<Result<Vec<_>, _>>()?;
    let axes = if axes.is_empty() { (0..x.rank()).collect() } else { axes };
    let shape = reduced(&x, &axes);
    let outputs = builder.budget().spend_on_tensor(&shape)?;
    let vector = match call.name {
        "sum" | "mean" => {
            let count = if call.name == "mean" { x.forms().len() / outputs.max(1) } else { 1 };
            builder.mix([&x], |[x], budget| derived::sums(&derived::groups(x, &shape)?, count, budget))?
        }
        name => {
            builder.extremes(derived::groups(&x, &shape)?, if name.ends_with("max") { 1.0 } else { -1.0 })?
        }
    };
    if keeps_axes.or(Value::Bool(false)).flag()? {
        return vector.reshaped(&shape);
    }
    vector
        .reshaped(&Vec::from_iter((0..x.rank()).filter(|axis| !axes.contains(axis)).map(|axis| shape[axis])))
}

/// The shape of `x` with a length of 1 along `axes`.
fn reduced(x: &Tensor, axes: &[usize]) -> Vec<usize> {
    x.shape()
        .iter()
        .enumerate()
        .map(|(axis, &length)| if axes.contains(&axis) { 1 } else { length })
        .collect()
}
