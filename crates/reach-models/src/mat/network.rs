//! A chain of dense layers from variables such as `W`, `b` and `act_fcns`.

use reach_network::Activation;

use super::value::{Fields, Value, flattened};
use crate::affine::Tensor;
use crate::chain::Chain;
use crate::reading::element::Stored;
use crate::reading::words::listed;
use crate::source::Source;
use crate::{Format, FormatError, Model, activation};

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

/// Parts of the names of variables that scale a network's inputs or outputs.
const SCALING: &[&str] = &["mean", "std", "scal", "offset", "range", "min", "max", "norm", "gain"];

pub(super) fn read(variables: &Fields, source: Source) -> Result<Model, FormatError> {
    let mut unused = flattened(variables);
    let known = listed(unused.iter().map(|(name, _)| name));
    let (Some(weights), Some(biases)) = (take(&mut unused, WEIGHTS)?, take(&mut unused, BIASES)?) else {
        return Err(FormatError::invalid(format_args!(
            "a network needs cell arrays `W` and `b`, but the file has {known}; export a network object to ONNX"
        )));
    };
    let names = take(&mut unused, ACTIVATIONS)?;
    let mut chain = Chain { activations: names.as_deref().map(activations).transpose()?, ..Chain::default() };
    check_pairing(&weights, &biases, names.as_ref(), &mut chain.assumptions)?;
    let (weights, biases) = (matrices(&weights)?, vectors(&biases)?);
    chain.float_type = weights.iter().chain(&biases).filter_map(|matrix| matrix.element.float_type()).max();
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
    // A long list is cut short, so those come first that are most likely meant to be applied.
    unused.sort_by_key(|(name, _)| !SCALING.iter().any(|part| name.to_lowercase().contains(part)));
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
    } else if fits(1) && weights.iter().any(|weight| weight.values.len() > 1) {
        chain
            .assumptions
            .push("the weights are square, and each is taken to have a row for each neuron".into());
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
    found.sort_by_key(|(name, _)| layer_number(name));
    let is_numbered = found.iter().all(|(name, _)| layer_number(name).is_some())
        && found
            .windows(2)
            .map(|pair| (&pair[0].0, &pair[1].0))
            .all(|(name, next)| stem(name) == stem(next) && layer_number(name) < layer_number(next));
    match &found[..] {
        [] => Ok(None),
        [(_, value)] if is_numbered && !matches!(value, Value::List(_)) => Ok(Some(found)),
        [(name, value)] => {
            Ok(Some((1..).zip(value.items()).map(|(i, cell)| (format!("{name}{{{i}}}"), cell)).collect()))
        }
        _ if is_numbered => Ok(Some(found)),
        _ => Err(FormatError::invalid(format_args!(
            "the variables {} all have names for one part of a network; keep one",
            listed(found.iter().map(|(name, _)| name))
        ))),
    }
}

/// The parts of a layer are paired by their order. This checks that their names do not say otherwise.
fn check_pairing(
    weights: &PerLayer,
    biases: &PerLayer,
    activations: Option<&PerLayer>,
    assumptions: &mut Vec<String>,
) -> Result<(), FormatError> {
    if weights.len() != biases.len() {
        let (weights, biases) = (weights.len(), biases.len());
        return Err(FormatError::invalid(format_args!(
            "the file has {weights} weight matrices, but {biases} biases"
        )));
    }
    let names = |part: &PerLayer| listed(part.iter().map(|(name, _)| name));
    // Cells have no numbers, and so no gaps.
    let numbers =
        |part: &PerLayer| part.iter().filter_map(|(name, _)| layer_number(name)).collect::<Vec<_>>();
    let is_gapless = |numbers: &[u64]| (1..).zip(numbers).all(|(place, &number)| number - numbers[0] < place);
    let starts_at_first_layer = |numbers: &[u64]| numbers.first().is_none_or(|&first| first <= 1);
    let of_weights = numbers(weights);
    for part in [biases].into_iter().chain(activations) {
        let own = numbers(part);
        let is_in_order =
            [&of_weights, &own].iter().all(|numbers| is_gapless(numbers) && starts_at_first_layer(numbers));
        // Numbers from a sequence of modules have gaps, in which the activations lie.
        let lies_with_its_weight = |(layer, number): (usize, &u64)| {
            of_weights.get(layer).is_some_and(|own| own <= number)
                && of_weights.get(layer + 1).is_none_or(|next| number < next)
        };
        if !(is_in_order || own.iter().enumerate().all(lies_with_its_weight)) {
            return Err(FormatError::invalid(format_args!(
                "{} are not numbered as {} are; give the parts of a layer one number",
                names(part),
                names(weights)
            )));
        }
        if let (Some((weight, _)), Some((other, _))) = (weights.first(), part.first())
            && owner(weight) != owner(other)
        {
            assumptions
                .push(format!("`{other}` goes with `{weight}`, though they are not fields of one struct"));
        }
    }
    if !(is_gapless(&of_weights) && starts_at_first_layer(&of_weights)) {
        assumptions
            .push(format!("the layers are {}, and none has a number that these leave out", names(weights)));
    }
    Ok(())
}

fn vectors<'a>(values: &PerLayer<'a>) -> Result<Vec<&'a Stored>, FormatError> {
    let vectors = matrices(values)?;
    match vectors.iter().position(|vector| vector.shape.iter().all(|&length| length > 1)) {
        Some(place) => {
            let fault =
                format!("this has the shape {:?}, but a bias is a row or a column", vectors[place].shape);
            Err(FormatError::invalid(fault).at_key(&values[place].0))
        }
        None => Ok(vectors),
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
        if rows.is_empty() {
            return Err(FormatError::invalid("the activation is empty; write 'linear' for none").at_key(name));
        }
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

/// The number that a name ends with.
fn layer_number(name: &str) -> Option<u64> {
    name[stem(name).len()..].trim_start_matches('_').parse().ok()
}

/// The struct that a name is a field of.
fn owner(name: &str) -> Option<&str> {
    Some(name.rsplit_once('.')?.0)
}

fn last_part(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(_, field)| field)
}
