//! ONNX graphs. The reader runs the graph on affine forms, so it looks for no patterns.

mod data;
mod graph;
mod item;
mod node;
mod operators;
mod proto;
mod wire;

use std::collections::HashSet;
use std::ops::RangeInclusive;

use self::graph::Interpreter;
use self::item::Value;
pub use self::operators::ONNX_OPERATORS;
use self::proto::{OperatorSetIdProto, ValueInfoProto};
use super::affine::Builder;
use super::element::Element;
use super::{Format, Model, Port, Source, limits};
use crate::FormatError;

/// The ONNX opsets whose operators are known. A later one is read like the last, and
/// [`Model::assumptions`] says so.
pub const ONNX_OPSETS: RangeInclusive<u32> = 6..=29;

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    let Source { options, budget, .. } = source;
    let proto = wire::decode(source.bytes, budget)?;
    let graph = proto.graph.as_ref().ok_or_else(|| FormatError::invalid("the file holds no ONNX graph"))?;
    let mut assumptions = Vec::new();
    let opset = checked_opset(&proto.opset_import, &mut assumptions)?;

    // Old exporters list the weights among the inputs.
    let stored: HashSet<_> = graph.initializer.iter().map(|tensor| &tensor.name).collect();
    let free: Vec<_> = graph.input.iter().filter(|info| !stored.contains(&info.name)).collect();
    let free_names: Vec<_> = free.iter().map(|info| info.name.as_str()).collect();
    let (mut names, mut shapes, mut elements) = (Vec::new(), Vec::new(), Vec::new());
    for place in Port::chosen_inputs(&free_names, options.input.as_deref(), &mut assumptions)? {
        let (shape, element) =
            describe(free[place], &mut assumptions).map_err(|error| error.at_key(free_names[place]))?;
        names.push(free_names[place]);
        shapes.push(shape);
        elements.push(element);
    }
    let (builder, tensors) = Builder::with_inputs(&shapes, budget)?;
    let mut interpreter = Interpreter::new(&proto, graph, opset, builder, source)?;
    for ((name, tensor), &element) in names.iter().zip(tensors).zip(&elements) {
        interpreter.bind(name, Value { tensor, element });
    }

    let outputs: Vec<_> = graph.output.iter().map(|info| info.name.as_str()).collect();
    let inner = graph.node.iter().flat_map(|node| &node.output).map(String::as_str);
    let name = Port::chosen_output(&outputs, inner, options.output.as_deref(), &mut assumptions)?;
    let mut output = interpreter.output(name)?;
    let (mut builder, files) = interpreter.finish();
    if let [shape] = &mut shapes[..] {
        let input = format!("`{}` of shape {shape:?}", names[0]);
        if !options.keeps_batch
            && let Some(first) = builder.first_of_batch(shape, &output)
        {
            assumptions
                .push(format!("{input} is a batch, since its rows are treated alike and apart; one is read"));
            (shape[0], output) = (1, first);
        } else if matches!(shape[..], [(2..), _, ..]) && !options.keeps_batch {
            assumptions.push(format!("{input} is one input, and not a batch"));
        }
    }
    let network = builder.finish(&output).map_err(|error| error.at_key(name))?;
    options.check_activations(&network)?;

    let float_type = elements.into_iter().filter_map(Element::float_type).max();
    Ok(Model {
        input: Some(Port::joined(&names, shapes)),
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
    limits::entries(&shape)?;
    let name = &info.name;
    if declared.dim.iter().any(|axis| axis.dim_value <= 0) {
        assumptions
            .push(format!("each dynamic axis of `{name}` has length 1, which gives the shape {shape:?}"));
    }
    Ok((shape, element))
}
