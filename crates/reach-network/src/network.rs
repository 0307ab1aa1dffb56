use ndarray::{Array, Array1, Array2, ArrayView1, Axis, Dimension};

use crate::error::require_equal;
use crate::{Activation, Layer, NetworkError, Scalar};

/// A feed-forward network whose layers may read any earlier value. Its output is its last layer's.
///
/// The shapes agree and every coefficient is finite.
#[derive(Debug, Clone, PartialEq)]
pub struct Network<T = f64> {
    pub(crate) inputs: usize,
    pub(crate) layers: Vec<Layer<T>>,
}

impl Network {
    /// A network of `layers` on an input of size `inputs`.
    ///
    /// # Errors
    /// If there is no input or no layer, a shape does not fit, a layer reads a later value, or a
    /// coefficient is not finite.
    pub fn new(inputs: usize, layers: impl IntoIterator<Item = Layer>) -> Result<Self, NetworkError> {
        let layers: Vec<_> = layers.into_iter().collect();
        if inputs == 0 || layers.is_empty() {
            return Err(NetworkError::Shape("a network needs at least one input and one layer".into()));
        }
        let mut widths = vec![inputs];
        for layer in &layers {
            layer.check(&widths)?;
            widths.push(layer.width());
        }
        Ok(Self { inputs, layers })
    }

    /// A chain of dense layers, each given as its weight, bias and activation.
    ///
    /// # Errors
    /// As [`Network::new`].
    pub fn sequential(
        layers: impl IntoIterator<Item = (Array2<f64>, Array1<f64>, Activation)>,
    ) -> Result<Self, NetworkError> {
        let mut layers = layers.into_iter().peekable();
        let inputs = layers.peek().map_or(0, |(weight, ..)| weight.ncols());
        let dense =
            |(i, (weight, bias, activation))| Layer::new(bias).reading(i, weight).with_activation(activation);
        Self::new(inputs, layers.enumerate().map(dense))
    }

    /// The network that feeds this one's output to `next`.
    ///
    /// # Errors
    /// If `next` takes a different number of inputs than this network has outputs.
    pub fn then(&self, next: &Self) -> Result<Self, NetworkError> {
        let outputs = ("the first", self.outputs(), "output");
        require_equal(("the second network", next.inputs, "input"), outputs)?;
        let mut joined = self.clone();
        joined.layers.extend(next.layers.iter().map(|layer| layer.renumbered(|s| s + self.layers.len())));
        Ok(joined)
    }

    /// The derivative of the output at `input`, with one row for each output. At a kink it is the
    /// derivative of one of the pieces that meet there.
    ///
    /// # Errors
    /// If `input` has the wrong length.
    pub fn jacobian(&self, input: ArrayView1<f64>) -> Result<Array2<f64>, NetworkError> {
        let values = self.values(input)?;
        let mut derivatives = vec![Array2::eye(self.inputs)];
        for layer in &self.layers {
            let mut derivative = Array2::zeros((layer.width(), self.inputs));
            for (source, weight) in &layer.terms {
                derivative += &weight.dot(&derivatives[*source]);
            }
            let sums = layer.sums(&values);
            let slopes: Array1<_> =
                layer.activations.iter().zip(sums).map(|(f, x)| f.derivative(x)).collect();
            derivatives.push(derivative * slopes.insert_axis(Axis(1)));
        }
        Ok(derivatives.swap_remove(self.layers.len()))
    }

    /// The same network with its coefficients in another type: rounded for `f32`, exact for
    /// rationals. `None` if a coefficient does not fit the type.
    pub fn cast<T: Scalar>(&self) -> Option<Network<T>> {
        fn cast<T: Scalar, D: Dimension>(array: &Array<f64, D>) -> Option<Array<T, D>> {
            let fit = |&v: &f64| T::from_f64(v).filter(|t| t.to_f64().is_some_and(f64::is_finite));
            Array::from_shape_vec(array.raw_dim(), array.iter().map(fit).collect::<Option<_>>()?).ok()
        }
        let layers = self.layers.iter().map(|layer| {
            Some(Layer {
                terms: layer
                    .terms
                    .iter()
                    .map(|(s, weight)| Some((*s, cast(weight)?)))
                    .collect::<Option<_>>()?,
                bias: cast(&layer.bias)?,
                activations: layer.activations.clone(),
                relative_error: layer.relative_error,
            })
        });
        Some(Network { inputs: self.inputs, layers: layers.collect::<Option<_>>()? })
    }
}

impl<T: Scalar> Network<T> {
    /// The size of the input.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The size of the output.
    pub fn outputs(&self) -> usize {
        self.layers.last().map_or(self.inputs, Layer::width)
    }

    /// The layers, in the order in which they run.
    pub fn layers(&self) -> &[Layer<T>] {
        &self.layers
    }

    /// Whether each layer reads the one before it and nothing else.
    pub fn is_sequential(&self) -> bool {
        self.layers
            .iter()
            .enumerate()
            .all(|(i, layer)| matches!(layer.terms[..], [(source, _)] if source == i))
    }

    /// The output at `input`, computed in `T`. With rationals it is exact if every activation is
    /// piecewise linear; the curved ones go through `f64`.
    ///
    /// # Errors
    /// If `input` has the wrong length, or a curved activation's value does not fit `T`.
    pub fn evaluate(&self, input: ArrayView1<T>) -> Result<Array1<T>, NetworkError> {
        Ok(self.values(input)?.swap_remove(self.layers.len()))
    }

    fn values(&self, input: ArrayView1<T>) -> Result<Vec<Array1<T>>, NetworkError> {
        require_equal(("the input", input.len(), "entry"), ("the network", self.inputs, "input"))?;
        let mut values = vec![input.to_owned()];
        for (i, layer) in self.layers.iter().enumerate() {
            let outputs = layer.activations.iter().zip(layer.sums(&values)).map(|(f, x)| f.apply_as(x));
            let outputs: Option<_> = outputs.collect();
            values.push(outputs.ok_or_else(|| NetworkError::NotFinite(format!("the output of layer {i}")))?);
        }
        Ok(values)
    }
}
