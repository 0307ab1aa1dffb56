mod placement;

use reach_network::{Activation, Network};

use self::placement::Placement;
use crate::FormatError;

/// What a model's file leaves open.
///
/// An option never overrides the file. One that contradicts the file, or has nothing to apply to, is an
/// error. One that agrees with what the file stores is accepted, and so serves as a check.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ModelOptions {
    pub(super) activation: Option<Activation>,
    pub(super) output_activation: Option<Activation>,
    pub(super) input: Option<String>,
    pub(super) output: Option<String>,
    pub(super) keeps_batch: bool,
    allows_idle_activation: bool,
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

    /// Accepts an `activation` for which the model has no hidden layer.
    #[doc(hidden)]
    #[must_use]
    pub fn allow_idle_activation(self) -> Self {
        Self { allows_idle_activation: true, ..self }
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
            self.check_placement(&Placement::of_chain(stored))?;
            return Ok(stored.to_vec());
        }
        let hidden = self.activation.unwrap_or(Activation::Relu);
        let last = self.output_activation.unwrap_or_default();
        let origin = |option: Option<_>| if option.is_some() { "as given" } else { "assumed" };
        let (hidden_origin, last_origin) = (origin(self.activation), origin(self.output_activation));
        assumptions.push(if layers == 1 {
            self.activation.map_or(Ok(()), |given| self.refuse_idle(given))?;
            format!("the file stores no activations: {last} after its only layer ({last_origin})")
        } else {
            format!(
                "the file stores no activations: {hidden} after every layer but the last ({hidden_origin}), \
                 {last} after the last ({last_origin})"
            )
        });
        Ok((1..=layers).map(|layer| if layer == layers { last } else { hidden }).collect())
    }

    /// Refuses activations that differ from those that the file stores.
    pub(super) fn check_activations(&self, network: &Network) -> Result<(), FormatError> {
        if self.activation.is_none() && self.output_activation.is_none() {
            return Ok(());
        }
        let mut faults = Vec::new();
        for placement in Placement::of_network(network) {
            match self.check_placement(&placement) {
                // The network has no layer for a last step that only copies, such as `Linear` with the
                // weight 1. So the activation that it ends with may be a hidden one of the file.
                Err(fault) if fault.is_idle_option() && agrees(self.activation, &placement.last) => {
                    return Ok(());
                }
                Err(fault) => faults.push(fault),
                Ok(()) => return Ok(()),
            }
        }
        // A contradiction weighs more than an idle option, and the last placement is the most natural.
        faults.into_iter().max_by_key(|fault| !fault.is_idle_option()).map_or(Ok(()), Err)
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

    fn check_placement(
        &self,
        Placement { hidden, last, has_hidden_layer }: &Placement,
    ) -> Result<(), FormatError> {
        check_agreement("output_activation", self.output_activation, last, "after its last layer")?;
        let stored = if hidden.is_empty() { &[Activation::Identity] } else { &hidden[..] };
        match self.activation {
            Some(given) if !has_hidden_layer && given != Activation::Identity => self.refuse_idle(given),
            given => check_agreement("activation", given, stored, "before its last layer"),
        }
    }

    fn refuse_idle(&self, activation: Activation) -> Result<(), FormatError> {
        if self.allows_idle_activation {
            return Ok(());
        }
        Err(FormatError::idle_option(format_args!(
            "activation is given as {activation}, but has no effect, since the model has no hidden layer; leave \
             activation out. The one after the last layer is output_activation"
        )))
    }
}

/// Whether each of the `stored` activations is the `given` one, if one is given.
fn agrees(given: Option<Activation>, stored: &[Activation]) -> bool {
    given.is_none_or(|given| {
        stored.iter().all(|&found| in_single_precision(found) == in_single_precision(given))
    })
}

fn check_agreement(
    option: &str,
    given: Option<Activation>,
    stored: &[Activation],
    place: &str,
) -> Result<(), FormatError> {
    // Slopes that are learnt for each neuron are all different activations.
    const KINDS_SHOWN: usize = 4;
    let Some(given) = given.filter(|_| !agrees(given, stored)) else { return Ok(()) };
    let mut kinds = Vec::new();
    for found in stored {
        if kinds.len() < KINDS_SHOWN && !kinds.contains(found) {
            kinds.push(*found);
        }
    }
    let kinds = kinds.iter().map(Activation::to_string).collect::<Vec<_>>().join(" and ");
    Err(FormatError::invalid(format_args!(
        "{option} is given as {given}, but the file stores {kinds} {place}; leave {option} out"
    )))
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
