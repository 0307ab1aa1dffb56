//! The `.nnet` text format: a header, limits and scales for the inputs, then each layer's rows.

use super::affine::{Form, Tensor};
use super::chain::Chain;
use super::limits::{self, Budget};
use super::{Format, Model, Source};
use crate::matrix::number::{self, Numbers};
use crate::words::count;
use crate::{FormatError, text};

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    let budget = source.budget;
    let text = text::decode(source.bytes)?;
    let mut rows = Rows::new(&text, budget)?;
    let mut chain = Chain::default();
    let sizes = layer_sizes(&mut rows, &mut chain.assumptions)?;
    let (inputs, outputs) = (sizes[0], sizes[sizes.len() - 1]);
    rows.next("the unused flag")?;
    let mut header = [const { Vec::new() }; 4];
    for (row, role) in header.iter_mut().zip(["minima", "maxima", "means", "ranges"]) {
        *row = rows.next(&format!("the inputs' {role}"))?;
    }
    drop_spare_inputs(&mut header, inputs, &mut chain.assumptions);
    let [lower, upper, means, ranges] = &header;
    let limits = clamp([lower, upper], inputs, &mut chain.assumptions)?;
    let scales = scales([means, ranges], inputs, outputs, &mut chain.assumptions)?;
    for (number, pair) in (1..).zip(sizes.windows(2)) {
        let weight = rows.matrix(pair[1], pair[0], &format!("the weights of layer {number}"))?;
        let bias = rows.matrix(pair[1], 1, &format!("the biases of layer {number}"))?;
        chain.layers.push((weight, bias.reshaped(&[pair[1]])?));
    }
    rows.finish()?;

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

struct Scale {
    mean: Tensor,
    range: Tensor,
}

/// The size of the input, then of each layer.
fn layer_sizes(rows: &mut Rows, assumptions: &mut Vec<String>) -> Result<Vec<usize>, FormatError> {
    let [layers, inputs, outputs, ..] = rows.sizes("the header")?[..] else {
        return Err(rows.fault("the header must give the numbers of layers, inputs and outputs"));
    };
    let mut sizes = rows.sizes("the layer sizes")?;
    if layers == 0 || (sizes.first(), sizes.get(layers)) != (Some(&inputs), Some(&outputs)) {
        return Err(rows.fault(format_args!(
            "the header asks for {} sizes, from {inputs} to {outputs}, but this line does not give them",
            layers.saturating_add(1)
        )));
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
    Ok(sizes)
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
        0 => Scale { mean: Tensor::scalar(0.0), range: Tensor::scalar(1.0) },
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

/// The lines that hold numbers.
struct Rows<'a> {
    lines: Box<dyn Iterator<Item = (usize, &'a str)> + 'a>,
    /// `None` where only white space separates the numbers.
    separator: Option<char>,
    /// The number of the line that was read last.
    line: usize,
    numbers: Numbers<'a>,
    budget: &'a Budget,
}

impl<'a> Rows<'a> {
    fn new(text: &'a str, budget: &'a Budget) -> Result<Self, FormatError> {
        let is_content = |(_, line): &(usize, &str)| {
            let start = line.trim_start_matches(|c: char| c.is_whitespace() || ",;|\"".contains(c));
            !start.is_empty() && !start.starts_with("//") && !start.starts_with("```")
        };
        // The header is whole numbers, so its separator cannot be a decimal comma.
        let separator = |line: &str| [';', '|', ','].into_iter().find(|&mark| line.contains(mark));
        let is_title = move |(_, line): &(usize, &str)| {
            cells(line, separator(line)).find(|cell| !cell.is_empty()).and_then(number::parse).is_none()
                || line.contains(|c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E'))
        };
        let mut lines = (1..).zip(text.lines()).filter(is_content).skip_while(is_title).peekable();
        let header =
            lines.peek().ok_or_else(|| FormatError::invalid("the file has no header line of numbers"))?;
        let separator = separator(header.1);
        Ok(Self {
            lines: Box::new(lines),
            separator,
            line: 0,
            numbers: Numbers::new(separator == Some(';')),
            budget,
        })
    }

    fn next(&mut self, role: &str) -> Result<Vec<f64>, FormatError> {
        let (line, text) =
            self.lines.next().ok_or_else(|| self.fault(format_args!("the file ends before {role}")))?;
        self.line = line;
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '"' || Some(c) == self.separator);
        let mut values = Vec::new();
        for (column, cell) in (1..).zip(cells(text.trim_end_matches(','), self.separator)) {
            self.budget.spend(1)?;
            values.push(self.numbers.read(cell, line, column)?);
        }
        Ok(values)
    }

    fn sizes(&mut self, role: &str) -> Result<Vec<usize>, FormatError> {
        let values = self.next(role)?;
        if values.iter().any(|&value| value < 0.0 || value.fract() != 0.0) {
            return Err(self.fault(format_args!("{role} must be whole numbers")));
        }
        Ok(values.into_iter().map(|value| value as usize).collect())
    }

    fn matrix(&mut self, rows: usize, columns: usize, role: &str) -> Result<Tensor, FormatError> {
        limits::entries(&[rows, columns])?;
        let mut values = Vec::new();
        for _ in 0..rows {
            let row = self.next(&format!("the end of {role}"))?;
            if row.len() != columns {
                let found = count(row.len(), "number");
                return Err(
                    self.fault(format_args!("this line has {found}, but a line of {role} needs {columns}"))
                );
            }
            values.extend(row);
        }
        Tensor::constants(&[rows, columns], &values, self.budget)
    }

    fn finish(mut self) -> Result<(), FormatError> {
        match self.lines.next() {
            Some((line, _)) => {
                Err(FormatError::invalid("the file goes on after the last layer's biases").at_line(line))
            }
            None => self.numbers.finish(),
        }
    }

    fn fault(&self, message: impl std::fmt::Display) -> FormatError {
        FormatError::invalid(message).at_line(self.line)
    }
}

fn cells(line: &str, separator: Option<char>) -> impl Iterator<Item = &str> {
    let cells = line.split(move |c: char| separator.map_or(c.is_whitespace(), |mark| c == mark));
    let cells = cells.filter(move |cell| separator.is_some() || !cell.is_empty());
    cells.map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"'))
}
