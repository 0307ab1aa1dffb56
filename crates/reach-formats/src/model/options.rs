use reach_network::{Activation, Layer, Network};

use crate::FormatError;

/// What a model's file leaves open.
///
/// An option that contradicts the file is an error; it never overrides the file.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ModelOptions {
    pub(super) activation: Option<Activation>,
    pub(super) output_activation: Option<Activation>,
    pub(super) input: Option<String>,
    pub(super) output: Option<String>,
    pub(super) keeps_batch: bool,
}

impl ModelOptions {
    /// The activation after every layer but the last, for a file that stores none. The default is ReLU.
    #[must_use]
    pub fn activation(mut self, activation: Activation) -> Self {
        self.activation = Some(activation);
        self
    }

    /// The activation after the last layer, for a file that stores none. The default is the identity.
    #[must_use]
    pub fn output_activation(mut self, activation: Activation) -> Self {
        self.output_activation = Some(activation);
        self
    }

    /// The input of an ONNX or Keras model that has several. The default is the first.
    #[must_use]
    pub fn input(mut self, name: impl Into<String>) -> Self {
        self.input = Some(name.into());
        self
    }

    /// The output: any tensor of an ONNX graph or layer of a Keras model, by default the first output.
    /// In a state dict it selects the layers, as key prefixes in running order with commas between.
    #[must_use]
    pub fn output(mut self, name: impl Into<String>) -> Self {
        self.output = Some(name.into());
        self
    }

    /// Whether an ONNX model that was exported for a fixed batch takes the whole batch as one input, as
    /// a VNN-LIB query expects. By default it takes one row.
    #[must_use]
    pub fn keep_batch(mut self, keep: bool) -> Self {
        self.keeps_batch = keep;
        self
    }

    /// The activations of a chain of layers: those that its file stores, or else the options'.
    pub(super) fn activations(
        &self,
        stored: Option<&[Activation]>,
        layers: usize,
        assumptions: &mut Vec<String>,
    ) -> Result<Vec<Activation>, FormatError> {
        if let Some(stored) = stored {
            let found = stored.len();
            if found != layers {
                return Err(FormatError::invalid(format_args!(
                    "the file lists {found} activations for {layers} layers"
                )));
            }
            return Ok(stored.to_vec());
        }
        let hidden = self.activation.unwrap_or(Activation::Relu);
        let last = self.output_activation.unwrap_or_default();
        let origin = |option: Option<_>| if option.is_some() { "as given" } else { "assumed" };
        assumptions.push(format!(
            "the file stores no activations: {hidden} after every layer but the last ({}), {last} after the last ({})",
            origin(self.activation),
            origin(self.output_activation),
        ));
        Ok((1..=layers).map(|layer| if layer == layers { last } else { hidden }).collect())
    }

    /// Refuses activations that differ from those that the file stores.
    pub(super) fn check_activations(&self, network: &Network) -> Result<(), FormatError> {
        let Some((last, hidden)) = network.layers().split_last() else { return Ok(()) };
        let hidden =
            hidden.iter().flat_map(Layer::activations).filter(|&&found| found != Activation::Identity);
        let checks = [
            ("activation", self.activation, hidden.copied().collect()),
            ("output_activation", self.output_activation, last.activations().to_vec()),
        ];
        for (option, given, stored) in checks {
            if let (Some(given), Some(found)) = (given, stored.first())
                && !stored.iter().any(|&stored| in_single_precision(stored) == in_single_precision(given))
            {
                return Err(FormatError::invalid(format_args!(
                    "{option} is given as {given}, but the file stores {found}; leave {option} out"
                )));
            }
        }
        Ok(())
    }

    /// Refuses a name for the input or, unless the format can select one, for the output.
    pub(super) fn check_no_names(&self, selects_output: bool) -> Result<(), FormatError> {
        let (option, name) = match (&self.input, &self.output) {
            (Some(name), _) => ("input", name),
            (_, Some(name)) if !selects_output => ("output", name),
            _ => return Ok(()),
        };
        Err(FormatError::invalid(format_args!(
            "{option} is given as `{name}`, but the file has one {option}, without a name; leave {option} out"
        )))
    }
}

/// Files round an activation's parameters to `f32`, and people do not.
fn in_single_precision(activation: Activation) -> Activation {
    let round = |value: f64| f64::from(value as f32);
    match activation {
        Activation::LeakyRelu(slope) => Activation::LeakyRelu(round(slope)),
        Activation::Clip(lower, upper) => Activation::Clip(round(lower), round(upper)),
        Activation::Elu(scale) => Activation::Elu(round(scale)),
        other => other,
    }
}
