use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use crate::error::{require_equal, require_finite};
use crate::{Activation, NetworkError, Scalar};

/// A row of neurons: `activation(bias + sum of weight * value)`, over one or more earlier values.
///
/// Values are numbered: 0 is the network's input, and `i + 1` is the output of layer `i`. A layer is
/// checked when it goes into a [`Network`](crate::Network).
///
/// ```
/// use ndarray::{Array2, array};
/// use reach_network::{Activation, Layer, Network};
///
/// // x + relu(2 x - 1)
/// let hidden = Layer::new(array![-1.0]).reading(0, array![[2.0]]).with_activation(Activation::Relu);
/// let sum = Layer::new(array![0.0]).reading(0, Array2::eye(1)).reading(1, Array2::eye(1));
/// assert_eq!(Network::new(1, [hidden, sum])?.evaluate(array![3.0].view())?, array![8.0]);
/// # Ok::<(), reach_network::NetworkError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Layer<T = f64> {
    pub(crate) terms: Vec<(usize, Array2<T>)>,
    pub(crate) bias: Array1<T>,
    pub(crate) activations: Vec<Activation>,
    pub(crate) relative_error: f64,
}

impl Layer {
    /// A layer with one neuron for each entry of `bias`, no inputs yet and no activation.
    pub fn new(bias: Array1<f64>) -> Self {
        let activations = vec![Activation::Identity; bias.len()];
        Self { terms: Vec::new(), bias, activations, relative_error: 0.0 }
    }

    /// Adds `weight` times the value numbered `source`. `weight` has one row for each neuron.
    #[must_use]
    pub fn reading(mut self, source: usize, weight: Array2<f64>) -> Self {
        self.terms.push((source, weight));
        self
    }

    /// Gives every neuron the same activation.
    #[must_use]
    pub fn with_activation(mut self, activation: Activation) -> Self {
        self.activations.fill(activation);
        self
    }

    /// Gives each neuron its own activation.
    #[must_use]
    pub fn with_activations(mut self, activations: impl IntoIterator<Item = Activation>) -> Self {
        self.activations = activations.into_iter().collect();
        self
    }

    /// States that the coefficients were rounded: each true weight and bias differs from the stored
    /// one by at most `bound` times the stored one's magnitude. Bounds then hold for the true layer.
    /// This is how a division by a constant stays sound.
    #[must_use]
    pub fn with_relative_error(mut self, bound: f64) -> Self {
        self.relative_error = bound;
        self
    }

    /// `widths` are the sizes of the values that come before this layer.
    pub(crate) fn check(&self, widths: &[usize]) -> Result<(), NetworkError> {
        let name = format!("layer {}", widths.len() - 1);
        let (weight_name, bias_name) = (format!("the weight of {name}"), format!("the bias of {name}"));
        let neurons = ("its bias", self.width(), "entry");
        if self.width() == 0 {
            return Err(NetworkError::Shape(format!("{name} has no neurons")));
        }
        require_equal((&name, self.activations.len(), "activation"), neurons)?;
        require_finite(&bias_name, &self.bias)?;
        for (source, weight) in &self.terms {
            let Some(&width) = widths.get(*source) else {
                return Err(NetworkError::Shape(format!(
                    "{name} reads value {source}, which comes after it"
                )));
            };
            let origin = source.checked_sub(1).map_or("the input".into(), |layer| format!("layer {layer}"));
            require_equal((&weight_name, weight.nrows(), "row"), neurons)?;
            require_equal((&weight_name, weight.ncols(), "column"), (&origin, width, "value"))?;
            require_finite(&weight_name, weight)?;
        }
        if !(0.0..=1e-3).contains(&self.relative_error) {
            let found = self.relative_error;
            return Err(NetworkError::Parameter(format!(
                "{name} has a relative error of {found}; it must be between 0 and 0.001"
            )));
        }
        self.activations.iter().try_for_each(|activation| activation.check())
    }
}

impl<T: Scalar> Layer<T> {
    /// The number of neurons.
    pub fn width(&self) -> usize {
        self.bias.len()
    }

    /// The values that the layer reads, each with its weight.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (usize, ArrayView2<'_, T>)> {
        self.terms.iter().map(|(source, weight)| (*source, weight.view()))
    }

    /// Each neuron's bias.
    pub fn bias(&self) -> ArrayView1<'_, T> {
        self.bias.view()
    }

    /// Each neuron's activation.
    pub fn activations(&self) -> &[Activation] {
        &self.activations
    }

    /// See [`Layer::with_relative_error`]. Zero for a layer whose coefficients are exact.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// The weighted sums, given all earlier values.
    pub(crate) fn sums(&self, values: &[Array1<T>]) -> Array1<T> {
        Array1::from_shape_fn(self.width(), |neuron| {
            let mut sum = T::zero();
            for (source, weight) in &self.terms {
                for (w, x) in weight.row(neuron).iter().zip(&values[*source]).filter(|(w, _)| !w.is_zero()) {
                    sum = sum + w.clone() * x.clone();
                }
            }
            sum + self.bias[neuron].clone()
        })
    }

    /// The same layer, reading `renumber(source)` in place of each `source`.
    pub(crate) fn renumbered(&self, renumber: impl Fn(usize) -> usize) -> Self {
        let mut layer = self.clone();
        layer.terms.iter_mut().for_each(|(source, _)| *source = renumber(*source));
        layer
    }
}
