//! A chain of dense layers from variables such as `W`, `b` and `act_fcns`.

use reach_network::Activation;

use super::flattened;
use super::value::{Fields, Value};
use crate::model::affine::Tensor;
use crate::model::chain::Chain;
use crate::model::element::Stored;
use crate::model::{Format, Model, Source, listed};
use crate::{FormatError, activation};

const WEIGHTS: &[&str] = &["w", "weights", "weight", "ws"];
const BIASES: &[&str] = &["b", "bias", "biases", "bs"];
const ACTIVATIONS: &[&str] = &["act_fcns", "activation_fcns", "act", "acts", "activations", "activation"];
/// NNV's tools also store what follows from the weights.
const REDUNDANT: &[&str] = &[
    "number_of_layers",
    "number_of_inputs",
    "number_of_outputs",
    "number_of_neurons",
    "number_of_weights",
    "layer_sizes",
    "dims",
];

pub(super) fn read(variables: &Fields, source: Source) -> Result<Model, FormatError> {
    let mut unused = flattened(variables);
    let known = listed(unused.iter().map(|(name, _)| name));
    let (Some(weights), Some(biases)) = (take(&mut unused, WEIGHTS)?, take(&mut unused, BIASES)?) else {
        return Err(FormatError::invalid(format_args!(
            "a network needs cell arrays `W` and `b`, but the file has {known}; export a network object to ONNX"
        )));
    };
    let (weights, biases) = (matrices(&weights)?, matrices(&biases)?);
    if weights.len() != biases.len() {
        let (weights, biases) = (weights.len(), biases.len());
        return Err(FormatError::invalid(format_args!(
            "the file has {weights} weight matrices, but {biases} biases"
        )));
    }
    let mut chain = Chain {
        activations: take(&mut unused, ACTIVATIONS)?.as_deref().map(activations).transpose()?,
        float_type: weights.iter().chain(&biases).filter_map(|matrix| matrix.element.float_type()).max(),
        ..Chain::default()
    };
    // LipSDP and its relatives name one activation, for all the hidden layers.
    if let Some(names) = &mut chain.activations
        && (names.len() == 1 || names.len() + 1 == weights.len())
        && (1..weights.len()).contains(&names.len())
    {
        let last = source.options.output_activation.unwrap_or_default();
        names.resize(weights.len() - 1, names[0]);
        names.push(last);
        chain
            .assumptions
            .push(format!("the file's activations are the hidden layers'; the last layer has {last}"));
    }
    unused.retain(|(name, _)| !REDUNDANT.contains(&last_part(name)));
    if !unused.is_empty() {
        chain.assumptions.push(format!(
            "these variables are not applied: {}",
            listed(unused.iter().map(|(name, _)| name))
        ));
    }

    let fits = |outputs: usize| {
        weights.iter().zip(&biases).all(|(weight, bias)| weight.shape[outputs] == bias.values.len())
            && weights.windows(2).all(|pair| pair[0].shape[outputs] == pair[1].shape[1 - outputs])
    };
    let is_transposed = !fits(0) && fits(1);
    if is_transposed {
        chain
            .assumptions
            .push("each weight has a column for each neuron, since only that fits the shapes".into());
    }
    for (weight, bias) in weights.iter().zip(&biases) {
        let weight = Tensor::constants(&weight.shape, &weight.values, source.budget)?;
        let weight = if is_transposed { weight.permuted(&[1, 0], source.budget)? } else { weight };
        chain.layers.push((weight, Tensor::constants(&[bias.values.len()], &bias.values, source.budget)?));
    }
    chain.into_model(Format::Mat, source)
}

/// Each layer's value, with a name for messages.
type PerLayer<'a> = Vec<(String, &'a Value)>;

/// Takes out the cell array with one of the names, or the variables numbered like `W1` and `W2`.
fn take<'a>(
    variables: &mut Vec<(String, &'a Value)>,
    names: &[&str],
) -> Result<Option<PerLayer<'a>>, FormatError> {
    let is_named = |(name, _): &mut (String, _)| {
        names.iter().any(|known| last_part(stem(name)).eq_ignore_ascii_case(known))
    };
    let mut found: Vec<_> = variables.extract_if(.., is_named).collect();
    found.sort_by_key(|(name, _)| (name.len(), name.clone()));
    match &found[..] {
        [] => Ok(None),
        [(name, value)] => {
            Ok(Some((1..).zip(value.items()).map(|(i, cell)| (format!("{name}{{{i}}}"), cell)).collect()))
        }
        [(first, _), ..] if found.iter().all(|(name, _)| stem(name) == stem(first) && stem(name) != name) => {
            Ok(Some(found))
        }
        _ => Err(FormatError::invalid(format_args!(
            "the variables {} all have names for one part of a network; keep one",
            listed(found.iter().map(|(name, _)| name))
        ))),
    }
}

fn matrices<'a>(values: &PerLayer<'a>) -> Result<Vec<&'a Stored>, FormatError> {
    values.iter().map(|(name, value)| value.matrix().map_err(|error| error.at_key(name))).collect()
}

fn activations(values: &[(String, &Value)]) -> Result<Vec<Activation>, FormatError> {
    let mut activations = Vec::new();
    for (name, value) in values {
        let Value::Text(rows) = value else {
            let fault = "the activations must be character arrays, such as {'relu', 'linear'}; convert them with `cellstr`";
            return Err(FormatError::unsupported(fault).at_key(name));
        };
        for row in rows {
            // NNV's name for a ReLU that saturates at 1.
            let row = row.trim_matches([' ', '\0']).replace("relu1", "satlin");
            activations.push(activation::parse(&row).map_err(|error| error.at_key(name))?);
        }
    }
    Ok(activations)
}

fn stem(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches('_')
}

fn last_part(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(_, field)| field)
}
