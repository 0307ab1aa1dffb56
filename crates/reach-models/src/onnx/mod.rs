//! ONNX graphs. The reader runs the graph on affine forms, so it looks for no patterns.

mod data;
mod data_type;
mod external;
mod graph;
mod item;
mod node;
mod operators;
mod opset;
mod proto;
mod scope;
mod signature;
mod wire;

use std::collections::HashSet;

use self::data::Initializer;
use self::data_type::DataType;
use self::graph::Interpreter;
use self::item::Value;
pub use self::operators::ONNX_OPERATORS;
pub use self::opset::ONNX_OPSETS;
use self::proto::{GraphProto, ValueInfoProto};
use super::affine::Builder;
use super::{Format, Model, limits};
use crate::FormatError;
use crate::port::Port;
use crate::reading::words::listed;
use crate::source::Source;

/// From this IR version on, a stored tensor is listed as an input only so that a caller can replace it.
const IR_WITH_DEFAULTS: i64 = 4;

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    let Source { options, budget, .. } = source;
    let mut assumptions = Vec::new();
    let proto = wire::decode(source.bytes, budget, &mut assumptions)?;
    let graph = proto.graph.as_ref().ok_or_else(|| FormatError::invalid("the file holds no ONNX graph"))?;
    let free = free_inputs(graph, proto.ir_version, &mut assumptions);
    let free_names: Vec<_> = free.iter().map(|info| info.name.as_str()).collect();
    let (mut names, mut shapes, mut data_types) = (Vec::new(), Vec::new(), Vec::new());
    for place in Port::chosen_inputs(&free_names, options.input.as_deref(), &mut assumptions)? {
        let (shape, data_type) =
            describe(free[place], &mut assumptions).map_err(|error| error.at_key(free_names[place]))?;
        names.push(free_names[place]);
        shapes.push(shape);
        data_types.push(data_type);
    }
    let (builder, tensors) = Builder::with_inputs(&shapes, budget)?;
    let mut interpreter = Interpreter::new(&proto, graph, &free_names, builder, source)?;
    for ((name, tensor), &data_type) in names.iter().zip(tensors).zip(&data_types) {
        interpreter.bind(name, Value { tensor, data_type });
    }

    let outputs: Vec<_> = graph.output.iter().map(|info| info.name.as_str()).collect();
    let inner = graph.node.iter().flat_map(|node| &node.output).map(String::as_str);
    let name = Port::chosen_output(&outputs, inner, options.output.as_deref(), &mut assumptions)?;
    let mut output = interpreter.output(name)?;
    let (mut builder, files) = interpreter.finish(&mut assumptions);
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

    let float_type = data_types.into_iter().filter_map(DataType::float_type).max();
    Ok(Model {
        input: Some(Port::joined(&names, shapes)),
        output: Some(Port { name: name.to_owned(), shape: output.shape().to_vec() }),
        files,
        ..Model::new(network, Format::Onnx, float_type, assumptions)
    })
}

/// The inputs that have no stored value.
fn free_inputs<'a>(
    graph: &'a GraphProto,
    ir_version: i64,
    assumptions: &mut Vec<String>,
) -> Vec<&'a ValueInfoProto> {
    let stored: HashSet<_> = Initializer::all_of(graph).into_iter().map(Initializer::name).collect();
    let (fixed, free): (Vec<_>, _) = graph.input.iter().partition(|info| stored.contains(info.name.as_str()));
    if ir_version >= IR_WITH_DEFAULTS && !fixed.is_empty() {
        let names = listed(fixed.iter().map(|info| &info.name));
        assumptions.push(format!("each input that has a stored default keeps it: {names}"));
    }
    free
}

/// An input's shape and type.
fn describe(
    info: &ValueInfoProto,
    assumptions: &mut Vec<String>,
) -> Result<(Vec<usize>, DataType), FormatError> {
    let tensor = info.r#type.as_ref().and_then(|kind| kind.tensor_type.as_ref());
    let Some((declared, data_type)) =
        tensor.and_then(|tensor| Some((tensor.shape.as_ref()?, tensor.elem_type)))
    else {
        return Err(FormatError::unsupported("the input is not a tensor with a shape; export it with one"));
    };
    let data_type = DataType::numbered(data_type.into())?;
    if !data_type.is_float() {
        return Err(FormatError::unsupported(format_args!(
            "the input has the type {data_type}; only floating-point inputs are supported"
        )));
    }
    let length = |axis: &proto::Dimension| usize::try_from(axis.dim_value.max(1)).unwrap_or(usize::MAX);
    let shape: Vec<_> = declared.dim.iter().map(length).collect();
    limits::entries(&shape)?;
    let name = &info.name;
    if declared.dim.iter().any(|axis| axis.dim_value <= 0) {
        assumptions
            .push(format!("each dynamic axis of `{name}` has length 1, which gives the shape {shape:?}"));
    }
    Ok((shape, data_type))
}
