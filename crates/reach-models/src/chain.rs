use reach_network::Activation;

use super::affine::{Builder, Tensor};
use super::{FloatType, Format, Model};
use crate::FormatError;
use crate::source::Source;

/// A dense layer's weight, with a row for each neuron, and its bias.
pub(super) type Dense = (Tensor, Tensor);

/// Dense layers that run one after another.
#[derive(Debug, Default)]
pub(super) struct Chain {
    pub(super) layers: Vec<Dense>,
    /// One for each layer, if the file has them.
    pub(super) activations: Option<Vec<Activation>>,
    pub(super) float_type: Option<FloatType>,
    pub(super) assumptions: Vec<String>,
}

impl Chain {
    pub(super) fn into_model(self, format: Format, source: Source) -> Result<Model, FormatError> {
        self.into_model_with(format, source, |chain, builder, x| chain(builder, x))
    }

    /// `around` is given the chain as a function, to put steps of its own before and after it.
    pub(super) fn into_model_with(
        mut self,
        format: Format,
        Source { options, budget, .. }: Source,
        around: impl FnOnce(
            &dyn Fn(&mut Builder, Tensor) -> Result<Tensor, FormatError>,
            &mut Builder,
            Tensor,
        ) -> Result<Tensor, FormatError>,
    ) -> Result<Model, FormatError> {
        options.check_no_names(false)?;
        let inputs = self.layers.first().and_then(|(weight, _)| weight.shape().last().copied());
        let inputs = inputs.ok_or_else(|| FormatError::invalid("the file holds no layers"))?;
        let activations =
            options.activations(self.activations.as_deref(), self.layers.len(), &mut self.assumptions)?;
        let run = |builder: &mut Builder, x| {
            (1..).zip(&self.layers).zip(&activations).try_fold(
                x,
                |x, ((number, (weight, bias)), &activation)| {
                    let sums = builder.dense(&x, weight, bias);
                    sums.and_then(|sums| builder.activate(&sums, activation))
                        .map_err(|error| error.at_key(format_args!("layer {number}")))
                },
            )
        };
        let (mut builder, input) = Builder::new(inputs, budget)?;
        let output = around(&run, &mut builder, input)?;
        let network = builder.finish(&output)?;
        Ok(Model::new(network, format, self.float_type, self.assumptions))
    }
}
