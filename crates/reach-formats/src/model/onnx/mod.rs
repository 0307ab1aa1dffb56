//! ONNX graphs. The reader runs the graph on affine forms, so it looks for no patterns.

mod data;
mod graph;
mod node;
mod operators;
mod proto;
mod wire;

use std::collections::HashSet;
use std::ops::RangeInclusive;

use self::data::Value;
use self::graph::Interpreter;
pub use self::operators::ONNX_OPERATORS;
use self::proto::{GraphProto, OperatorSetIdProto, ValueInfoProto};
use super::affine::{Builder, Tensor};
use super::element::Element;
use super::{Format, Model, Port, Source, limits, listed};
use crate::FormatError;

/// The ONNX opsets whose operators are known. A later one is read like the last, and
/// [`Model::assumptions`] says so.
pub const ONNX_OPSETS: RangeInclusive<u32> = 6..=24;

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    let Source { options, budget, .. } = source;
    let proto = wire::decode(source.bytes, budget)?;
    let graph = proto.graph.as_ref().ok_or_else(|| FormatError::invalid("the file holds no ONNX graph"))?;
    let mut assumptions = Vec::new();
    let opset = checked_opset(&proto.opset_import, &mut assumptions)?;

    let mut inputs = Vec::new();
    for info in chosen_inputs(graph, options.input.as_deref(), &mut assumptions)? {
        inputs.push((info, describe(info, &mut assumptions).map_err(|error| error.at_key(&info.name))?));
    }
    let sizes = inputs.iter().map(|(_, (shape, _))| limits::entries(shape)).collect::<Result<Vec<_>, _>>()?;
    let (builder, all) = Builder::new(&[sizes.iter().sum()], budget)?;
    let mut interpreter = Interpreter::new(&proto, graph, opset, builder, source)?;
    let mut rest = all.forms().iter().cloned();
    for ((info, (shape, element)), &size) in inputs.iter().zip(&sizes) {
        let tensor = Tensor::vector(rest.by_ref().take(size)).reshaped(shape)?;
        interpreter.bind(&info.name, Value { tensor, element: *element });
    }

    let name = chosen_output(graph, options.output.as_deref(), &mut assumptions)?;
    let output = interpreter.output(name)?;
    let (builder, files) = interpreter.finish();
    let network = builder.finish(&output).map_err(|error| error.at_key(name))?;
    options.check_activations(&network)?;

    let float_type = inputs.iter().filter_map(|(_, (_, element))| element.float_type()).max();
    let names: Vec<_> = inputs.iter().map(|(info, _)| info.name.as_str()).collect();
    let shape = if let [(_, (shape, _))] = &inputs[..] { shape.clone() } else { all.shape().to_vec() };
    Ok(Model {
        input: Some(Port { name: names.join(","), shape }),
        output: Some(Port { name: name.to_owned(), shape: output.shape().to_vec() }),
        files,
        ..Model::new(network, Format::Onnx, float_type, assumptions)
    })
}

fn is_standard(domain: &str) -> bool {
    matches!(domain, "" | "ai.onnx")
}

fn opset(imports: &[OperatorSetIdProto]) -> Option<i64> {
    imports.iter().find(|import| is_standard(&import.domain)).map(|import| import.version)
}

fn checked_opset(imports: &[OperatorSetIdProto], assumptions: &mut Vec<String>) -> Result<i64, FormatError> {
    let (first, last) = (i64::from(*ONNX_OPSETS.start()), i64::from(*ONNX_OPSETS.end()));
    let opset = opset(imports)
        .ok_or_else(|| FormatError::invalid("the model names no opset; it may be cut short"))?;
    if opset < first {
        return Err(FormatError::unsupported(format_args!(
            "the model has opset {opset}; export it with opset {first} or later"
        )));
    }
    if opset > last {
        assumptions.push(format!("the operators of opset {opset} mean what they do in opset {last}"));
    }
    Ok(opset)
}

/// The inputs that `names` lists with commas between, or the first.
fn chosen_inputs<'a>(
    graph: &'a GraphProto,
    names: Option<&str>,
    assumptions: &mut Vec<String>,
) -> Result<Vec<&'a ValueInfoProto>, FormatError> {
    // Old exporters list the weights among the inputs.
    let stored: HashSet<_> = graph.initializer.iter().map(|tensor| &tensor.name).collect();
    let free: Vec<_> = graph.input.iter().filter(|info| !stored.contains(&info.name)).collect();
    let known = listed(free.iter().map(|info| &info.name));
    let find = |name: &str| free.iter().copied().find(|info| info.name == name);
    let Some(names) = names else {
        let first = free.first().ok_or_else(|| FormatError::invalid("the graph has no input"))?;
        if free.len() > 1 {
            assumptions.push(format!("the input is the first of {known}"));
        }
        return Ok(vec![first]);
    };
    if let Some(info) = find(names) {
        return Ok(vec![info]);
    }
    let missing =
        |name| FormatError::invalid(format_args!("the graph has no input `{name}`; its inputs are {known}"));
    names.split(',').map(|name| find(name.trim()).ok_or_else(|| missing(name))).collect()
}

fn chosen_output<'a>(
    graph: &'a GraphProto,
    name: Option<&str>,
    assumptions: &mut Vec<String>,
) -> Result<&'a str, FormatError> {
    let outputs = graph.output.iter().map(|info| info.name.as_str());
    let known = listed(outputs.clone());
    let Some(name) = name else {
        if graph.output.len() > 1 {
            assumptions.push(format!("the output is the first of {known}"));
        }
        return outputs.clone().next().ok_or_else(|| FormatError::invalid("the graph has no output"));
    };
    let inner = graph.node.iter().flat_map(|node| &node.output).map(String::as_str);
    let missing =
        || FormatError::invalid(format_args!("the graph has no tensor `{name}`; its outputs are {known}"));
    outputs.chain(inner).find(|&found| found == name).ok_or_else(missing)
}

/// An input's shape and type.
fn describe(
    info: &ValueInfoProto,
    assumptions: &mut Vec<String>,
) -> Result<(Vec<usize>, Element), FormatError> {
    let tensor = info.r#type.as_ref().and_then(|kind| kind.tensor_type.as_ref());
    let Some((declared, data_type)) =
        tensor.and_then(|tensor| Some((tensor.shape.as_ref()?, tensor.elem_type)))
    else {
        return Err(FormatError::unsupported("the input is not a tensor with a shape; export it with one"));
    };
    let element = data::element(data_type.into())?;
    if element.float_type().is_none() {
        return Err(FormatError::unsupported(
            "the input holds integers; only floating-point inputs are supported",
        ));
    }
    let length = |axis: &proto::Dimension| usize::try_from(axis.dim_value.max(1)).unwrap_or(usize::MAX);
    let shape: Vec<_> = declared.dim.iter().map(length).collect();
    let (name, size) = (&info.name, limits::entries(&shape)?);
    if declared.dim.iter().any(|axis| axis.dim_value <= 0) {
        assumptions
            .push(format!("each dynamic axis of `{name}` has length 1, which gives the shape {shape:?}"));
    }
    if shape.first().is_some_and(|&batch| 1 < batch && batch < size) {
        assumptions.push(format!(
            "`{name}` of shape {shape:?} is one input of {size} values; if its first axis is a batch, export with a \
             batch of one"
        ));
    }
    Ok((shape, element))
}
