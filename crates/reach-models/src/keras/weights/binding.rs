//! The weights that belong to each layer, and how a layer takes them.

use std::rc::Rc;

use super::store::Weight;
use crate::FormatError;
use crate::affine::Tensor;
use crate::keras::graph::Layer;
use crate::limits::Budget;
use crate::reading::words::listed;

/// The note for a file whose names do not confirm the order.
pub(super) const MATCHED_IN_ORDER: &str =
    "the weights are stored under other names than the layers have; they are matched in order";

/// The weights of a layer, or of each layer of a model. Layers that are one share theirs.
#[derive(Default)]
pub(in crate::keras) struct Binding<'a> {
    pub(super) own: Vec<Variable<'a>>,
    /// One for each layer of a model.
    pub(super) layers: Vec<Rc<Self>>,
}

/// A weight, with what its layer calls it if the file says so.
#[derive(Clone)]
pub(super) struct Variable<'a> {
    pub(super) role: Option<String>,
    pub(super) weight: &'a Weight,
}

/// What one call of a layer has not yet taken of its weights.
pub(in crate::keras) struct Unread<'a> {
    variables: Vec<Variable<'a>>,
    budget: &'a Budget,
}

impl<'a> Binding<'a> {
    /// The weights of the layer at this place in the model.
    pub(in crate::keras) fn layer(&self, place: usize) -> &Self {
        &self.layers[place]
    }

    pub(in crate::keras) fn all(&self) -> Vec<&'a Weight> {
        let own = self.own.iter().map(|variable| variable.weight);
        own.chain(self.layers.iter().flat_map(|layer| layer.all())).collect()
    }

    pub(in crate::keras) fn unread<'b>(&'b self, budget: &'b Budget) -> Unread<'b> {
        Unread { variables: self.own.clone(), budget }
    }

    pub(super) fn of_layer(layer: &Layer, own: Vec<Variable<'a>>) -> Self {
        for variable in &own {
            variable.weight.owner.get_or_init(|| layer.name.to_owned());
        }
        Self { own, layers: Vec::new() }
    }
}

impl<'a> Unread<'a> {
    /// The weight that Keras calls `role`. Where the file has no names, they are taken in the order in which
    /// the layer made them. The shape is checked before anything is unpacked.
    pub(in crate::keras) fn take(&mut self, role: &str, shape: &[usize]) -> Result<Tensor, FormatError> {
        let weight = self.remove(role)?;
        if weight.shape() != shape {
            return Err(FormatError::invalid(format_args!(
                "the layer needs a {role} of shape {shape:?}, but `{}` has the shape {:?}",
                weight.path,
                weight.shape()
            )));
        }
        weight.load(self.budget)
    }

    /// Takes out a weight that has no effect once training is over.
    pub(in crate::keras) fn skip(&mut self, role: &str) -> Result<(), FormatError> {
        self.remove(role).map(Weight::skip)
    }

    pub(in crate::keras) fn finish(self) -> Result<(), FormatError> {
        if self.variables.is_empty() {
            return Ok(());
        }
        Err(FormatError::unsupported(format_args!(
            "the layer has weights that Keras's class does not use: {}; save the model as `.keras`, or if the \
             class is your own, export it to ONNX",
            self.names()
        )))
    }

    fn remove(&mut self, role: &str) -> Result<&'a Weight, FormatError> {
        let place =
            self.variables.iter().position(|variable| variable.role.as_ref().is_none_or(|name| name == role));
        let place = place.ok_or_else(|| {
            FormatError::invalid(format_args!(
                "the file has no {role} for the layer; its other weights are {}",
                self.names()
            ))
        })?;
        Ok(self.variables.remove(place).weight)
    }

    fn names(&self) -> String {
        listed(self.variables.iter().map(|variable| &variable.weight.path))
    }
}

/// Whether the class is a supported one that can have weights.
pub(super) fn can_have_weights(class: &str) -> bool {
    matches!(
        class,
        "Dense" | "Conv1D" | "Conv2D" | "Conv3D" | "BatchNormalization" | "Normalization" | "PReLU"
    )
}
