//! State dicts in the safetensors format.

use std::collections::{BTreeMap, HashMap};

use reach_network::{Activation, Network};
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensorError, SafeTensors};

use super::state_dict::StateDict;
use super::state_dict::keys::note_naming;
use super::{FloatType, Format, Model, limits};
use crate::reading::element::{ByteOrder, Element, Stored};
use crate::source::Source;
use crate::{FormatError, activation};

/// The metadata key that lists each layer's activation, with semicolons between.
const ACTIVATIONS: &str = "reach.activations";
/// The metadata key that says which framework wrote the file.
const FRAMEWORK: &str = "format";

/// The bytes of a safetensors file that [`read`](super::read) gives back as the same network.
///
/// The keys are those of a PyTorch `Sequential` with an activation after each dense layer. The
/// weights are `f32` if that loses nothing. Activations go in the metadata, unless they are the
/// default ones: ReLU between the layers and none after the last.
///
/// # Errors
/// If the network is not a plain chain of exact layers with one activation each.
pub fn write_safetensors(network: &Network) -> Result<Vec<u8>, FormatError> {
    let (mut tensors, mut activations) = (Vec::new(), Vec::new());
    for (index, layer) in network.layers().iter().enumerate() {
        let activation = layer.activations()[0];
        let is_uniform = layer.activations().iter().all(|&other| other == activation);
        if !network.is_sequential() || !is_uniform || layer.relative_error() > 0.0 {
            return Err(FormatError::unsupported(
                "safetensors can only hold a chain of exact dense layers with one activation each",
            ));
        }
        activations.push(activation);
        for (_, weight) in layer.terms() {
            tensors.push((format!("{}.weight", 2 * index), weight.into_dyn()));
        }
        tensors.push((format!("{}.bias", 2 * index), layer.bias().into_dyn()));
    }
    let is_single =
        tensors.iter().flat_map(|(_, tensor)| tensor).all(|&value| f64::from(value as f32) == value);
    let dtype = if is_single { Dtype::F32 } else { Dtype::F64 };
    let encode = |&value: &f64| {
        if is_single { (value as f32).to_le_bytes().to_vec() } else { value.to_le_bytes().to_vec() }
    };
    let data: Vec<Vec<u8>> =
        tensors.iter().map(|(_, tensor)| tensor.iter().flat_map(encode).collect()).collect();
    let views = tensors
        .iter()
        .zip(&data)
        .map(|((key, tensor), data)| Ok((key, TensorView::new(dtype, tensor.shape().to_vec(), data)?)));
    let is_default = activations.split_last().is_some_and(|(&last, hidden)| {
        last == Activation::Identity && hidden.iter().all(|&activation| activation == Activation::Relu)
    });
    let names: Vec<_> = activations.iter().map(Activation::to_string).collect();
    let metadata = (!is_default).then(|| HashMap::from([(ACTIVATIONS.to_owned(), names.join(";"))]));
    let views = views.collect::<Result<Vec<_>, SafeTensorError>>().map_err(FormatError::invalid)?;
    safetensors::serialize(views, metadata).map_err(FormatError::invalid)
}

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    let damaged =
        |error| FormatError::invalid(format_args!("the safetensors file is damaged or cut short: {error}"));
    let (_, header) = SafeTensors::read_metadata(source.bytes).map_err(damaged)?;
    let file = SafeTensors::deserialize(source.bytes).map_err(damaged)?;
    let mut views: BTreeMap<_, _> = file.tensors().into_iter().collect();
    let (mut activations, mut unread) = (None, Vec::new());
    for (key, value) in header.metadata().iter().flatten().collect::<BTreeMap<_, _>>() {
        match (key.as_str(), file.tensor(value)) {
            (ACTIVATIONS, _) => {
                activations = Some(value.split(';').map(activation::parse).collect::<Result<_, _>>()?);
            }
            (FRAMEWORK, _) => {}
            // `save_model` stores a shared tensor once, and lists its other keys here.
            (_, Ok(shared)) if !views.contains_key(key) => _ = views.insert(key.clone(), shared),
            _ => unread.push(key),
        }
    }
    limits::check_weights(views.values().map(TensorView::shape))?;
    let tensors = views.into_iter().map(|(key, view)| {
        let tensor = decode(&view, source).map_err(|error| error.at_key(&key))?;
        Ok((key, tensor))
    });
    let tensors = tensors.collect::<Result<_, FormatError>>()?;
    let assumptions =
        Vec::from_iter(note_naming("these entries of the file's metadata are not applied", &unread));
    StateDict { tensors, is_ordered: false, activations, assumptions }.into_model(Format::Safetensors, source)
}

fn decode(view: &TensorView, source: Source) -> Result<Stored, FormatError> {
    let size = view.dtype().bitsize() / 8;
    let element = match view.dtype() {
        Dtype::BF16 => Element::Float(FloatType::Bf16),
        Dtype::F16 => Element::Float(FloatType::F16),
        Dtype::F32 => Element::Float(FloatType::F32),
        Dtype::F64 => Element::Float(FloatType::F64),
        Dtype::I8 | Dtype::I16 | Dtype::I32 | Dtype::I64 => Element::Signed(size),
        Dtype::BOOL | Dtype::U8 | Dtype::U16 | Dtype::U32 | Dtype::U64 => Element::Unsigned(size),
        other => {
            return Err(FormatError::unsupported(format_args!(
                "the tensor has the type {other}; F16, BF16, F32 and F64 are supported"
            )));
        }
    };
    let values = element.decode_all(view.data(), source.budget.tensor(view.shape())?, ByteOrder::Little)?;
    Ok(Stored { shape: view.shape().to_vec(), values, element })
}
