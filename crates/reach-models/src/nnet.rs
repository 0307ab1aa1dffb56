//! The `.nnet` text format: a header, limits and scales for the inputs, then each layer's rows.
//!
//! OVERT and NeuralVerification.jl read only the number of layers, their sizes and their rows. So their
//! files have shorter headers, and zeros, words or placeholders in the five lines that they pass over.

mod rows;

use self::rows::Rows;
use super::affine::{Form, Tensor};
use super::chain::Chain;
use super::{Format, Model, limits};
use crate::FormatError;
use crate::reading::words::{count, quoted, quoted_lines};
use crate::reading::{number, text};
use crate::source::Source;

/// What NeuralVerification.jl writes in place of the flag.
const JULIA_MARK: &str = "This line extraneous";
/// What it writes for every input's limit, and never applies: the largest `Float16`, as Julia prints it.
const JULIA_LIMIT: f64 = 6.55e4;

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    let text = text::decode(source.bytes)?;
    let mut chain = Chain::default();
    let mut rows = Rows::new(&text, source.budget, &mut chain.assumptions)?;
    let (sizes, disagreement) = layer_sizes(&mut rows, &mut chain.assumptions)?;
    // Sizes that disagree with the header stand if the rows bear them out. If not, they are the likely fault.
    let Scaling { limits, scales } =
        body(rows, sizes, &mut chain).map_err(|error| disagreement.unwrap_or(error))?;

    chain.into_model_with(Format::Nnet, source, |layers, builder, mut x| {
        if let Some([lower, upper]) = &limits {
            x = builder.extreme(&x, lower, 1.0)?;
            x = builder.extreme(&x, upper, -1.0)?;
        }
        let Some([input, output]) = &scales else { return layers(builder, x) };
        x = builder.standardise(&x, &input.mean, &input.range)?;
        let y = layers(builder, x)?;
        builder.rescale(&y, &output.range, &output.mean)
    })
}

/// Reads all that follows the layer sizes, and puts the layers in `chain`.
fn body(mut rows: Rows, mut sizes: Vec<usize>, chain: &mut Chain) -> Result<Scaling, FormatError> {
    let is_from_julia = flag(&mut rows, &mut chain.assumptions)? == JULIA_MARK;
    let mut header = input_lines(&mut rows, &mut chain.assumptions)?;
    let has_placeholders = is_from_julia && is_placeholder(&header);
    // Some versions of that writer give another layer's size as the number of inputs.
    if has_placeholders && let Some(inputs) = rows.next_width().filter(|&inputs| inputs != sizes[0]) {
        chain.assumptions.push(format!(
            "the network has {}, as the rows of its first layer do, where the header says {}",
            count(inputs, "input"),
            sizes[0]
        ));
        sizes[0] = inputs;
    }
    let weights = sizes.windows(2).map(|pair| pair[0].saturating_mul(pair[1]));
    limits::check_dense_weights(weights.fold(0, usize::saturating_add))?;

    let (inputs, outputs) = (sizes[0], sizes[sizes.len() - 1]);
    let (limits, scales) = if has_placeholders {
        chain.assumptions.push(
            "the header has NeuralVerification.jl's placeholders, which mean no limits and no normalisation"
                .into(),
        );
        (None, None)
    } else {
        drop_spare_inputs(&mut header, inputs, &mut chain.assumptions);
        let [lower, upper, means, ranges] = &header;
        (
            clamp([lower, upper], inputs, &mut chain.assumptions)?,
            scales([means, ranges], inputs, outputs, &mut chain.assumptions)?,
        )
    };
    for (number, pair) in (1..).zip(sizes.windows(2)) {
        let weight = rows.matrix(pair[1], pair[0], &format!("the weights of layer {number}"))?;
        let bias = rows.matrix(pair[1], 1, &format!("the biases of layer {number}"))?;
        chain.layers.push((weight, bias.reshaped(&[pair[1]])?));
    }
    rows.finish()?;

    Ok(Scaling { limits, scales })
}

/// What the header puts around the layers.
struct Scaling {
    limits: Option<[Tensor; 2]>,
    scales: Option<[Scale; 2]>,
}

struct Scale {
    mean: Tensor,
    range: Tensor,
}

/// The size of the input, then of each layer; and the fault, if the header gives the first or last otherwise.
fn layer_sizes(
    rows: &mut Rows,
    assumptions: &mut Vec<String>,
) -> Result<(Vec<usize>, Option<FormatError>), FormatError> {
    // The numbers of layers, inputs and outputs, and the widest layer's size, which has no effect.
    const HEADER_NUMBERS: usize = 4;
    let header = rows.sizes("the header")?;
    let Some(&layers @ 1..) = header.first() else {
        return Err(rows.fault("the header must start with the number of layers, which is at least 1"));
    };
    if header.len() > HEADER_NUMBERS {
        assumptions
            .push(format!("the numbers after the first {HEADER_NUMBERS} on line {} are not used", rows.line));
    }
    let mut sizes = rows.sizes("the layer sizes")?;
    let span = match header[1..] {
        [] => String::new(),
        [inputs] => format!(", from {inputs}"),
        [inputs, outputs, ..] => format!(", from {inputs} to {outputs}"),
    };
    let asked = format!("the header asks for {} sizes{span}", layers.saturating_add(1));
    let fault = rows.fault(format_args!("{asked}, but this line does not give them"));
    let (Some(inputs), Some(outputs)) = (sizes.first(), sizes.get(layers)) else { return Err(fault) };
    let disagrees = header[1..].iter().zip([inputs, outputs]).any(|(declared, size)| declared != size);
    if disagrees {
        assumptions.push(format!(
            "{asked}; the layers run from {inputs} to {outputs}, as line {} has it",
            rows.line
        ));
    }
    if sizes.len() > layers + 1 {
        assumptions
            .push(format!("the header's {} count; further layer sizes are not used", count(layers, "layer")));
        sizes.truncate(layers + 1);
    }
    if sizes.contains(&0) {
        return Err(rows.fault("a layer has no neurons"));
    }
    sizes.iter().try_for_each(|&size| limits::check_width(size).map_err(|error| error.at_line(rows.line)))?;
    Ok((sizes, disagrees.then_some(fault)))
}

/// The line of the flag that the format has retired. It once marked a network as symmetric in an input.
fn flag<'a>(rows: &mut Rows<'a>, assumptions: &mut Vec<String>) -> Result<&'a str, FormatError> {
    let text = rows.text("the unused flag")?;
    if text != JULIA_MARK && number::parse(text) != Some(0.0) {
        assumptions.push(format!(
            "line {} ({}) is the format's unused flag, and has no effect",
            rows.line,
            quoted(text)
        ));
    }
    Ok(text)
}

/// The inputs' minima, maxima, means and ranges. A line of words gives none.
fn input_lines(rows: &mut Rows, assumptions: &mut Vec<String>) -> Result<[Vec<f64>; 4], FormatError> {
    let (mut header, mut skipped) = ([const { Vec::new() }; 4], Vec::new());
    for (row, role) in header.iter_mut().zip(["minima", "maxima", "means", "ranges"]) {
        match rows.words() {
            Some(line) => skipped.push(line),
            None => *row = rows.numbers(&format!("the inputs' {role}"))?,
        }
    }
    if !skipped.is_empty() {
        assumptions.push(format!("the words in {} count as zeros", quoted_lines(skipped)));
    }
    Ok(header)
}

fn is_placeholder(header: &[Vec<f64>; 4]) -> bool {
    let placeholders = [-JULIA_LIMIT, JULIA_LIMIT, 0.0, 1.0];
    header.iter().zip(placeholders).all(|(row, placeholder)| row.iter().all(|&value| value == placeholder))
}

/// The first ACAS Xu files describe seven inputs, of which the network has the first five.
fn drop_spare_inputs(header: &mut [Vec<f64>; 4], inputs: usize, assumptions: &mut Vec<String>) {
    let described = header[0].len();
    if described > inputs
        && header.each_ref().map(Vec::len) == [described, described, described + 1, described + 1]
    {
        header.iter_mut().for_each(|row| drop(row.drain(inputs..described)));
        assumptions
            .push(format!("the header describes {described} inputs; the network has the first {inputs}"));
    }
}

/// The least and the greatest value of each input.
fn clamp(
    [lower, upper]: [&[f64]; 2],
    inputs: usize,
    assumptions: &mut Vec<String>,
) -> Result<Option<[Tensor; 2]>, FormatError> {
    if is_blank(lower) && is_blank(upper) {
        assumptions.push("the inputs' minima and maxima are all 0, which is taken to mean no limits".into());
        return Ok(None);
    }
    if lower.len() != inputs || upper.len() != inputs {
        let (minima, maxima) = (lower.len(), upper.len());
        return Err(FormatError::invalid(format_args!(
            "there are {minima} minima and {maxima} maxima for {}",
            count(inputs, "input")
        )));
    }
    if let Some(input) = (0..inputs).find(|&input| lower[input] > upper[input]) {
        return Err(FormatError::invalid(format_args!(
            "the minimum of input {} is above its maximum",
            input + 1
        )));
    }
    assumptions
        .push("each input is held between the header's minimum and maximum, as the format has it".into());
    Ok(Some([vector(lower), vector(upper)]))
}

/// The scales of the inputs and of the outputs.
fn scales(
    [means, ranges]: [&[f64]; 2],
    inputs: usize,
    outputs: usize,
    assumptions: &mut Vec<String>,
) -> Result<Option<[Scale; 2]>, FormatError> {
    if is_blank(means) && is_blank(ranges) {
        assumptions.push("the means and ranges are all 0, which is taken to mean no normalisation".into());
        return Ok(None);
    }
    if means.len() != ranges.len() || ![inputs, inputs + 1, inputs + outputs].contains(&means.len()) {
        let (means, ranges, wanted) = (means.len(), ranges.len(), inputs + 1);
        return Err(FormatError::invalid(format_args!(
            "there are {means} means and {ranges} ranges; {wanted} are needed, one for each input and one for the outputs"
        )));
    }
    if ranges.contains(&0.0) || means.iter().chain(ranges).any(|value| value.is_infinite()) {
        return Err(FormatError::invalid(
            "a range is 0, or a mean or range is infinite; for no scaling write mean 0 and range 1",
        ));
    }
    assumptions
        .push("inputs and outputs are in the original units: the header's normalisation is applied".into());
    let input = Scale { mean: vector(&means[..inputs]), range: vector(&ranges[..inputs]) };
    let output = match means.len() - inputs {
        0 => {
            assumptions
                .push("the header has no mean or range for the outputs, so they are not scaled".into());
            Scale { mean: Tensor::scalar(0.0), range: Tensor::scalar(1.0) }
        }
        _ => Scale { mean: vector(&means[inputs..]), range: vector(&ranges[inputs..]) },
    };
    Ok(Some([input, output]))
}

/// Some writers fill a line that they have no use for with zeros.
fn is_blank(values: &[f64]) -> bool {
    values.iter().all(|&value| value == 0.0)
}

fn vector(values: &[f64]) -> Tensor {
    Tensor::vector(values.iter().copied().map(Form::exact))
}
