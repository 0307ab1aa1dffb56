//! How a model within a model is joined to the layers around it.

use std::collections::BTreeMap;

use super::arguments::{Nest, Origin};
use super::graph::{Graph, Layer};
use super::reading::Reading;
use super::{config, settings};
use crate::FormatError;
use crate::affine::Tensor;
use crate::reading::words::listed;

type Passed<'a> = Nest<'a, Tensor>;

/// The value of each input layer of `model`, when it is called with `passed`.
pub(super) fn inputs<'a>(
    model: &Graph<'a>,
    passed: &Passed,
    reading: &Reading,
) -> Result<Vec<(&'a str, Tensor)>, FormatError> {
    let values = match passed {
        Nest::Dict(entries) => {
            let values = by_name(&model.inputs, entries)?;
            check_version(&model.inputs, passed, &values, reading)?;
            values
        }
        _ => by_structure(&model.inputs, passed)?,
    };
    let bind = |(&name, value): (&&'a str, &Passed)| {
        let x = value.operand(reading.budget)?;
        Ok((name, model.layer(name).map_or(Ok(x.clone()), |layer| conformed(&x, layer))?))
    };
    model.inputs.tensors().zip(values).map(bind).collect()
}

/// The outputs of `model`, in the order in which the layers around it count them.
pub(super) fn outputs<'a>(model: &Graph<'a>, reading: &Reading) -> Vec<Origin<'a>> {
    let outputs: Vec<_> = model.outputs.tensors().copied().collect();
    if reading.writer.is_keras3 && outputs.len() > 1 && model.outputs.has_dict() {
        reading.note(format!(
            "the outputs of `{}` are taken to be a plain dict; the file would be the same for an OrderedDict, \
             whose entries Keras counts in another order",
            config::name(model.json)
        ));
    }
    outputs
}

/// A dict is matched with the keys of a dict of inputs, and otherwise with the names of the input layers.
/// As in Keras, it may hold more than the model takes.
fn by_name<'p, 'a>(
    inputs: &Nest<&str>,
    passed: &'p BTreeMap<&str, Passed<'a>>,
) -> Result<Vec<&'p Passed<'a>>, FormatError> {
    let names: Vec<_> = match inputs {
        Nest::Dict(entries) => entries.iter().map(|(&key, input)| (key, input)).collect(),
        _ => inputs.tensors().copied().zip(inputs.leaves()).collect(),
    };
    let mut values = Vec::new();
    for (name, input) in names {
        let value = passed.get(name).ok_or_else(|| {
            FormatError::invalid(format_args!(
                "the model takes the input `{name}`, but is called with {}",
                listed(passed.keys())
            ))
        })?;
        values.extend(by_structure(input, value)?);
    }
    Ok(values)
}

/// The leaves of `passed`, if there is one for each input and no dict among them leaves room for doubt.
fn by_structure<'p, 'a>(
    inputs: &Nest<&str>,
    passed: &'p Passed<'a>,
) -> Result<Vec<&'p Passed<'a>>, FormatError> {
    let (wanted, values) = (inputs.tensors().count(), passed.leaves());
    if wanted != values.len() {
        let found = values.len();
        return Err(FormatError::invalid(format_args!(
            "the model takes {wanted} inputs, but is called with {found}"
        )));
    }
    if passed.has_dict() && !is_alike(inputs, passed) {
        return Err(FormatError::unsupported(
            "the model is called with other lists and dicts than its inputs have",
        ));
    }
    Ok(values)
}

fn is_alike(inputs: &Nest<&str>, passed: &Passed) -> bool {
    match (inputs, passed) {
        (Nest::List(a), Nest::List(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_alike(a, b)),
        (Nest::Dict(a), Nest::Dict(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_alike(a, b))
        }
        (Nest::Tensor(_), Nest::Tensor(_) | Nest::Plain(_)) => true,
        _ => false,
    }
}

/// Some versions of Keras 3 pass a dict's values in the order of its keys, whatever the inputs are named.
/// Where that is another function, a model that they wrote runs one way in them and another in the rest.
fn check_version(
    inputs: &Nest<&str>,
    passed: &Passed,
    by_name: &[&Passed],
    reading: &Reading,
) -> Result<(), FormatError> {
    let is_same = by_name.iter().zip(passed.leaves()).all(|(&named, sorted)| std::ptr::eq(named, sorted));
    if is_same || !reading.writer.is_keras3 {
        return Ok(());
    }
    let mended_in = if matches!(inputs, Nest::Dict(_)) { (3, 16) } else { (3, 8) };
    if reading.writer.is_in((3, 4)..mended_in) {
        return Err(FormatError::unsupported(
            "the model is called with a dict, which this version of Keras may pass by the order of its keys and \
             others pass by name; call it with a list",
        ));
    }
    if reading.writer.version.is_none() {
        reading.note("a dict is passed to a nested model by name; some versions of Keras 3 go by the order of its keys");
    }
    Ok(())
}

/// Keras casts a value to its input layer's type, and adds or drops a last axis of length 1 to fit it.
fn conformed(x: &Tensor, input: &Layer) -> Result<Tensor, FormatError> {
    let settings = &input.json["config"];
    if let Some(name) = settings::type_name(&settings["dtype"]).filter(|name| !name.contains("float")) {
        return Err(FormatError::unsupported(format_args!(
            "the input `{}` casts its value to {name}, which is not continuous",
            input.name
        )));
    }
    let declared = config::list(&settings["batch_shape"]).or(config::list(&settings["batch_input_shape"]));
    match (declared, x.shape()) {
        (Some(declared), [rest @ .., 1]) if declared.len() == rest.len() => x.reshaped(rest),
        (Some([rest @ .., last]), shape) if rest.len() == shape.len() && last == 1 => {
            x.reshaped(&[shape, &[1]].concat())
        }
        _ => Ok(x.clone()),
    }
}
