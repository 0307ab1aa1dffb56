use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

use crate::error::{require_equal, require_finite};
use crate::{Activation, Layer, Network, NetworkError, Plant};

/// A plant under a network controller `f`:
///
/// `x' = a x + b saturate(f(c x + offset + sensor)) + e + process`
///
/// The measurement `c x + offset`, the saturation and both noises are optional. Each noise takes any
/// value in its box, anew at every step.
#[derive(Debug, Clone, PartialEq)]
pub struct ClosedLoop {
    plant: Plant,
    controller: Network,
    measurement: Option<(Array2<f64>, Array1<f64>)>,
    saturation: Option<Limits>,
    process_noise: Option<Limits>,
    sensor_noise: Option<Limits>,
}

impl ClosedLoop {
    /// The loop in which the controller sees the whole state.
    ///
    /// # Errors
    /// If the controller's inputs are not the plant's states, or its outputs not the plant's controls.
    pub fn new(plant: Plant, controller: Network) -> Result<Self, NetworkError> {
        require_equal(("plant.a", plant.states(), "row"), ("the controller", controller.inputs(), "input"))?;
        Self::join(plant, controller, None)
    }

    /// The loop in which the controller sees `c x + offset`.
    ///
    /// # Errors
    /// If a shape does not fit, or an entry is not finite.
    pub fn measured(
        plant: Plant,
        c: Array2<f64>,
        offset: Array1<f64>,
        controller: Network,
    ) -> Result<Self, NetworkError> {
        let rows = ("measurement.c", c.nrows(), "row");
        require_equal(("measurement.c", c.ncols(), "column"), ("plant.a", plant.states(), "row"))?;
        require_equal(rows, ("the controller", controller.inputs(), "input"))?;
        require_equal(("measurement.offset", offset.len(), "entry"), rows)?;
        require_finite("measurement.c", &c)?;
        require_finite("measurement.offset", &offset)?;
        Self::join(plant, controller, Some((c, offset)))
    }

    /// Holds each control between its limits, which may be infinite.
    ///
    /// # Errors
    /// If there is not one pair of limits for each control, or a pair holds no finite number.
    pub fn with_saturation(self, lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, NetworkError> {
        let size = ("the controller", self.controller.outputs(), "output");
        Ok(Self { saturation: Some(Limits::new("controller.saturation", lower, upper, size)?), ..self })
    }

    /// Adds noise from a box to the next state.
    ///
    /// # Errors
    /// If the box does not have the state's size, is empty, or is not finite.
    pub fn with_process_noise(self, lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, NetworkError> {
        require_finite("noise.process", lower.iter().chain(&upper))?;
        let size = ("plant.a", self.states(), "row");
        Ok(Self { process_noise: Some(Limits::new("noise.process", lower, upper, size)?), ..self })
    }

    /// Adds noise from a box to what the controller sees.
    ///
    /// # Errors
    /// If the box does not have the size of the controller's input, is empty, or is not finite.
    pub fn with_sensor_noise(self, lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, NetworkError> {
        require_finite("noise.sensor", lower.iter().chain(&upper))?;
        let size = ("the controller", self.controller.inputs(), "input");
        Ok(Self { sensor_noise: Some(Limits::new("noise.sensor", lower, upper, size)?), ..self })
    }

    /// The size of the state.
    pub fn states(&self) -> usize {
        self.plant.states()
    }

    /// The plant.
    pub fn plant(&self) -> &Plant {
        &self.plant
    }

    /// The controller, without measurement or saturation.
    pub fn controller(&self) -> &Network {
        &self.controller
    }

    /// The measurement's `c` and `offset`, if there is one.
    pub fn measurement(&self) -> Option<(ArrayView2<'_, f64>, ArrayView1<'_, f64>)> {
        self.measurement.as_ref().map(|(c, offset)| (c.view(), offset.view()))
    }

    /// The lower and upper limits of the controls, if they have any.
    pub fn saturation(&self) -> Option<(ArrayView1<'_, f64>, ArrayView1<'_, f64>)> {
        self.saturation.as_ref().map(Limits::view)
    }

    /// The lower and upper corners of the process noise, if there is any.
    pub fn process_noise(&self) -> Option<(ArrayView1<'_, f64>, ArrayView1<'_, f64>)> {
        self.process_noise.as_ref().map(Limits::view)
    }

    /// The lower and upper corners of the sensor noise, if there is any.
    pub fn sensor_noise(&self) -> Option<(ArrayView1<'_, f64>, ArrayView1<'_, f64>)> {
        self.sensor_noise.as_ref().map(Limits::view)
    }

    /// The successor of `state`, without noise.
    ///
    /// # Errors
    /// If `state` has the wrong length.
    pub fn step(&self, state: ArrayView1<f64>) -> Result<Array1<f64>, NetworkError> {
        require_equal(("the state", state.len(), "entry"), ("plant.a", self.states(), "row"))?;
        let seen = self.measurement().map_or_else(|| state.to_owned(), |(c, offset)| c.dot(&state) + offset);
        let mut control = self.controller.evaluate(seen.view())?;
        for (u, clip) in control.iter_mut().zip(self.saturation.iter().flat_map(Limits::clips)) {
            *u = clip.apply(*u);
        }
        Ok(self.plant.a().dot(&state) + self.plant.b().dot(&control) + self.plant.e())
    }

    /// One step of the loop as a network, with `a x` as a skip connection.
    ///
    /// Its input is the state, then the process noise if there is any, then the sensor noise if
    /// there is any. Its output is the next state.
    pub fn network(&self) -> Network {
        let (n, seen) = (self.states(), self.controller.inputs());
        let sensor_start = n + self.process_noise.as_ref().map_or(0, |_| n);
        let inputs = sensor_start + self.sensor_noise.as_ref().map_or(0, |_| seen);
        let on_input = |matrix: ArrayView2<f64>, noise_start: Option<usize>| {
            let mut weight = Array2::zeros((matrix.nrows(), inputs));
            weight.slice_mut(s![.., ..n]).assign(&matrix);
            if let Some(start) = noise_start {
                weight.slice_mut(s![.., start..]).diag_mut().fill(1.0);
            }
            weight
        };

        let mut layers = Vec::new();
        if self.measurement.is_some() || inputs > n {
            let (c, offset) = self.measurement.clone().unwrap_or_else(|| (Array2::eye(n), Array1::zeros(n)));
            let weight = on_input(c.view(), self.sensor_noise.as_ref().map(|_| sensor_start));
            layers.push(Layer::new(offset).reading(0, weight));
        }
        let shift = layers.len();
        layers.extend(self.controller.layers.iter().map(|layer| layer.renumbered(|source| source + shift)));
        if let Some(limits) = &self.saturation {
            let linear = |layer: &mut Layer| layer.activations.iter().all(|&f| f == Activation::Identity);
            let m = self.plant.controls();
            let last = layers.pop_if(linear);
            let last =
                last.unwrap_or_else(|| Layer::new(Array1::zeros(m)).reading(layers.len(), Array2::eye(m)));
            layers.push(last.with_activations(limits.clips()));
        }
        let drift = on_input(self.plant.a(), self.process_noise.as_ref().map(|_| n));
        let next = Layer::new(self.plant.e().to_owned()).reading(0, drift);
        layers.push(next.reading(layers.len(), self.plant.b().to_owned()));
        Network { inputs, layers }
    }

    fn join(
        plant: Plant,
        controller: Network,
        measurement: Option<(Array2<f64>, Array1<f64>)>,
    ) -> Result<Self, NetworkError> {
        require_equal(
            ("plant.b", plant.controls(), "column"),
            ("the controller", controller.outputs(), "output"),
        )?;
        Ok(Self { plant, controller, measurement, saturation: None, process_noise: None, sensor_noise: None })
    }
}

#[derive(Debug, Clone, PartialEq)]
struct Limits {
    lower: Array1<f64>,
    upper: Array1<f64>,
}

impl Limits {
    fn new(
        name: &str,
        lower: Array1<f64>,
        upper: Array1<f64>,
        size: crate::error::Size,
    ) -> Result<Self, NetworkError> {
        require_equal((&format!("{name}.lower"), lower.len(), "entry"), size)?;
        require_equal((&format!("{name}.upper"), upper.len(), "entry"), size)?;
        let limits = Self { lower, upper };
        let faulty = limits.clips().position(|clip| clip.check().is_err());
        match faulty {
            None => Ok(limits),
            Some(i) => Err(NetworkError::Parameter(format!(
                "{name}.lower[{i}] is {} and {name}.upper[{i}] is {}, but a finite number must lie between them",
                limits.lower[i], limits.upper[i]
            ))),
        }
    }

    fn view(&self) -> (ArrayView1<'_, f64>, ArrayView1<'_, f64>) {
        (self.lower.view(), self.upper.view())
    }

    fn clips(&self) -> impl Iterator<Item = Activation> {
        self.lower.iter().zip(&self.upper).map(|(&lower, &upper)| Activation::Clip(lower, upper))
    }
}
