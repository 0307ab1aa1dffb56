//! Networks, plants and loops as plain lists, with matrices as lists of rows. Reading goes through the
//! constructors. An infinite limit is saved as none, since some formats have no infinity.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::require_equal;
use crate::{Activation, ClosedLoop, Layer, Network, NetworkError, Plant};

type Rows = Vec<Vec<f64>>;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum SavedActivation {
    Identity,
    Relu,
    LeakyRelu(f64),
    Clip(Option<f64>, Option<f64>),
    Tanh,
    Sigmoid,
    Elu(f64),
    Silu,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedLayer {
    /// The number of each value that it reads, with its weight.
    terms: Vec<(usize, Rows)>,
    bias: Vec<f64>,
    activations: Vec<SavedActivation>,
    relative_error: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedNetwork {
    inputs: usize,
    layers: Vec<SavedLayer>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedPlant {
    a: Rows,
    b: Rows,
    e: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedLoop {
    plant: Plant,
    controller: Network,
    measurement: Option<(Rows, Vec<f64>)>,
    saturation: Option<SavedLimits>,
    process_noise: Option<SavedLimits>,
    sensor_noise: Option<SavedLimits>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedLimits {
    lower: Vec<Option<f64>>,
    upper: Vec<Option<f64>>,
}

macro_rules! saved_as {
    ($($kind:ty => $form:ty),*) => {$(
        impl Serialize for $kind {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                <$form>::of(self).serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $kind {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$form>::deserialize(deserializer)?.read().map_err(serde::de::Error::custom)
            }
        }
    )*};
}
saved_as!(Network => SavedNetwork, Plant => SavedPlant, ClosedLoop => SavedLoop);

impl SavedActivation {
    fn of(activation: &Activation) -> Self {
        match *activation {
            Activation::Identity => Self::Identity,
            Activation::Relu => Self::Relu,
            Activation::LeakyRelu(slope) => Self::LeakyRelu(slope),
            Activation::Clip(lower, upper) => Self::Clip(finite(&lower), finite(&upper)),
            Activation::Tanh => Self::Tanh,
            Activation::Sigmoid => Self::Sigmoid,
            Activation::Elu(scale) => Self::Elu(scale),
            Activation::Silu => Self::Silu,
        }
    }

    fn read(self) -> Activation {
        match self {
            Self::Identity => Activation::Identity,
            Self::Relu => Activation::Relu,
            Self::LeakyRelu(slope) => Activation::LeakyRelu(slope),
            Self::Clip(lower, upper) => {
                Activation::Clip(lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY))
            }
            Self::Tanh => Activation::Tanh,
            Self::Sigmoid => Activation::Sigmoid,
            Self::Elu(scale) => Activation::Elu(scale),
            Self::Silu => Activation::Silu,
        }
    }
}

impl SavedNetwork {
    fn of(network: &Network) -> Self {
        let layer = |layer: &Layer| SavedLayer {
            terms: layer.terms().map(|(source, weight)| (source, rows(weight))).collect(),
            bias: layer.bias().to_vec(),
            activations: layer.activations().iter().map(SavedActivation::of).collect(),
            relative_error: layer.relative_error(),
        };
        Self { inputs: network.inputs(), layers: network.layers().iter().map(layer).collect() }
    }

    fn read(self) -> Result<Network, NetworkError> {
        let mut layers = Vec::new();
        for SavedLayer { terms, bias, activations, relative_error } in self.layers {
            let mut layer = Layer::new(bias.into()).with_relative_error(relative_error);
            for (source, weight) in terms {
                layer =
                    layer.reading(source, matrix(&format!("the weight of layer {}", layers.len()), &weight)?);
            }
            layers.push(layer.with_activations(activations.into_iter().map(SavedActivation::read)));
        }
        Network::new(self.inputs, layers)
    }
}

impl SavedPlant {
    fn of(plant: &Plant) -> Self {
        Self { a: rows(plant.a()), b: rows(plant.b()), e: plant.e().to_vec() }
    }

    fn read(self) -> Result<Plant, NetworkError> {
        Plant::new(matrix("plant.a", &self.a)?, matrix("plant.b", &self.b)?)?.with_constant(self.e.into())
    }
}

impl SavedLoop {
    fn of(system: &ClosedLoop) -> Self {
        Self {
            plant: system.plant().clone(),
            controller: system.controller().clone(),
            measurement: system.measurement().map(|(c, offset)| (rows(c), offset.to_vec())),
            saturation: system.saturation().map(SavedLimits::of),
            process_noise: system.process_noise().map(SavedLimits::of),
            sensor_noise: system.sensor_noise().map(SavedLimits::of),
        }
    }

    fn read(self) -> Result<ClosedLoop, NetworkError> {
        let mut system = match self.measurement {
            Some((c, offset)) => {
                ClosedLoop::measured(self.plant, matrix("measurement.c", &c)?, offset.into(), self.controller)
            }
            None => ClosedLoop::new(self.plant, self.controller),
        }?;
        if let Some((lower, upper)) = self.saturation.map(SavedLimits::read) {
            system = system.with_saturation(lower, upper)?;
        }
        if let Some((lower, upper)) = self.process_noise.map(SavedLimits::read) {
            system = system.with_process_noise(lower, upper)?;
        }
        if let Some((lower, upper)) = self.sensor_noise.map(SavedLimits::read) {
            system = system.with_sensor_noise(lower, upper)?;
        }
        Ok(system)
    }
}

impl SavedLimits {
    fn of((lower, upper): (ArrayView1<f64>, ArrayView1<f64>)) -> Self {
        Self { lower: lower.iter().map(finite).collect(), upper: upper.iter().map(finite).collect() }
    }

    fn read(self) -> (Array1<f64>, Array1<f64>) {
        let ends = |ends: Vec<Option<f64>>, open| ends.into_iter().map(|end| end.unwrap_or(open)).collect();
        (ends(self.lower, f64::NEG_INFINITY), ends(self.upper, f64::INFINITY))
    }
}

fn finite(limit: &f64) -> Option<f64> {
    limit.is_finite().then_some(*limit)
}

fn rows(matrix: ArrayView2<f64>) -> Rows {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

fn matrix(name: &str, rows: &Rows) -> Result<Array2<f64>, NetworkError> {
    let width = rows.first().map_or(0, Vec::len);
    for (index, row) in rows.iter().enumerate() {
        require_equal((&format!("row {index} of {name}"), row.len(), "entry"), ("row 0", width, "entry"))?;
    }
    Ok(Array2::from_shape_fn((rows.len(), width), |(row, column)| rows[row][column]))
}
