use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1};
use reach_network::{Activation, ClosedLoop, Layer, Network, Plant};

use crate::error::{DynamicsError, ErrorKind, Size, require_equal};
use crate::expr::Expr;
use crate::plant::{NonlinearPlant, affine_rows};
use crate::tape::Tape;

/// A nonlinear plant under a network controller. Clones share the plant and the weights.
///
/// In each period, the controller reads the measurement plus the sensor noise. Its output is
/// saturated and held. The plant's differential equation runs for one period, or its map is applied.
/// Then the process noise is added to the state. Each noise takes any value in its box, anew at
/// every step.
#[derive(Debug, Clone, PartialEq)]
pub struct NonlinearLoop {
    plant: NonlinearPlant,
    controller: Arc<Network>,
    measurement: Option<Arc<(Vec<Expr>, Tape)>>,
    saturation: Option<Limits>,
    process_noise: Option<Limits>,
    sensor_noise: Option<Limits>,
}

/// The lower and the upper corner of a box.
type Corners<'a> = (ArrayView1<'a, f64>, ArrayView1<'a, f64>);

impl NonlinearLoop {
    /// The loop in which the controller sees the whole state.
    ///
    /// # Errors
    /// If the controller's inputs are not the plant's states, or its outputs not the plant's controls.
    pub fn new(plant: NonlinearPlant, controller: Network) -> Result<Self, DynamicsError> {
        let inputs = ("the controller", controller.inputs(), "input");
        require_equal(("plant.states", plant.states(), "name"), inputs)?;
        Self::join(plant, controller)
    }

    /// The loop in which the controller sees the values of `expressions`.
    ///
    /// # Errors
    /// If a size does not fit, or an expression has an unknown name or reads a control or a disturbance.
    pub fn measured(
        plant: NonlinearPlant,
        expressions: Vec<Expr>,
        controller: Network,
    ) -> Result<Self, DynamicsError> {
        let tape = plant.observe_at("measurement", "expressions", &expressions)?;
        let inputs = ("the controller", controller.inputs(), "input");
        require_equal(("measurement.expressions", expressions.len(), "entry"), inputs)?;
        Ok(Self { measurement: Some(Arc::new((expressions, tape))), ..Self::join(plant, controller)? })
    }

    /// A linear loop as expressions, with the states `x1`, `x2`, ... Given `continuous`, the plant is
    /// that one as a differential equation with that period, in place of the loop's own map.
    ///
    /// # Errors
    /// If the period is not positive and finite, or the two plants differ in size.
    pub fn from_linear(
        system: &ClosedLoop,
        continuous: Option<(&Plant, f64)>,
    ) -> Result<Self, DynamicsError> {
        let (plant, period) = continuous.unzip();
        Self::around(NonlinearPlant::from_linear(plant.unwrap_or(system.plant()), period)?, system)
    }

    /// As [`from_linear`](Self::from_linear), with the given names for the states.
    ///
    /// # Errors
    /// As that, or if there is not one distinct name for each state.
    pub fn from_linear_named(
        system: &ClosedLoop,
        continuous: Option<(&Plant, f64)>,
        names: &[impl AsRef<str>],
    ) -> Result<Self, DynamicsError> {
        let (plant, period) = continuous.unzip();
        Self::around(
            NonlinearPlant::from_linear_named(plant.unwrap_or(system.plant()), period, names)?,
            system,
        )
    }

    /// Holds each control between its limits, which may be infinite.
    ///
    /// # Errors
    /// If there is not one pair of limits for each control, or a pair holds no finite number.
    pub fn with_saturation(self, lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, DynamicsError> {
        let size = ("the controller", self.controller.outputs(), "output");
        Ok(Self { saturation: Some(Limits::new("controller.saturation", lower, upper, size)?), ..self })
    }

    /// Adds noise from a box to the state at each sample after the first.
    ///
    /// # Errors
    /// If the box does not have the state's size, is empty, or is not finite.
    pub fn with_process_noise(self, lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, DynamicsError> {
        let size = ("plant.states", self.states(), "name");
        Ok(Self { process_noise: Some(Limits::finite("noise.process", lower, upper, size)?), ..self })
    }

    /// Adds noise from a box to what the controller sees.
    ///
    /// # Errors
    /// If the box does not have the size of the controller's input, is empty, or is not finite.
    pub fn with_sensor_noise(self, lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, DynamicsError> {
        let size = ("the controller", self.controller.inputs(), "input");
        Ok(Self { sensor_noise: Some(Limits::finite("noise.sensor", lower, upper, size)?), ..self })
    }

    /// The size of the state.
    pub fn states(&self) -> usize {
        self.plant.states()
    }

    /// The plant.
    pub fn plant(&self) -> &NonlinearPlant {
        &self.plant
    }

    /// The controller, without measurement or saturation.
    pub fn controller(&self) -> &Network {
        &self.controller
    }

    /// The controller and its saturation as one network, from what it sees to the held control.
    #[expect(clippy::missing_panics_doc, reason = "the limits and the layers have passed their checks")]
    pub fn saturated_controller(&self) -> Network {
        let Some(Limits { lower, upper }) = &self.saturation else { return self.controller().clone() };
        let mut layers = self.controller.layers().to_vec();
        let is_affine = |layer: &mut Layer| layer.activations().iter().all(|&f| f == Activation::Identity);
        let last = layers.pop_if(is_affine).unwrap_or_else(|| {
            Layer::new(Array1::zeros(lower.len())).reading(layers.len(), Array2::eye(lower.len()))
        });
        layers.push(last.with_activations(lower.iter().zip(upper).map(|(&l, &u)| Activation::Clip(l, u))));
        Network::new(self.controller.inputs(), layers).expect("clipping keeps the shapes")
    }

    /// What the controller sees, unless that is the state.
    pub fn measurement(&self) -> Option<&[Expr]> {
        self.measurement.as_deref().map(|(expressions, _)| &expressions[..])
    }

    /// The lower and upper limits of the controls, if they have any.
    pub fn saturation(&self) -> Option<Corners<'_>> {
        self.saturation.as_ref().map(Limits::view)
    }

    /// The lower and upper corners of the process noise, if there is any.
    pub fn process_noise(&self) -> Option<Corners<'_>> {
        self.process_noise.as_ref().map(Limits::view)
    }

    /// The lower and upper corners of the sensor noise, if there is any.
    pub fn sensor_noise(&self) -> Option<Corners<'_>> {
        self.sensor_noise.as_ref().map(Limits::view)
    }

    pub(crate) fn measurement_tape(&self) -> Option<&Tape> {
        self.measurement.as_deref().map(|(_, tape)| tape)
    }

    fn join(plant: NonlinearPlant, controller: Network) -> Result<Self, DynamicsError> {
        let outputs = ("the controller", controller.outputs(), "output");
        require_equal(("plant.controls", plant.controls(), "name"), outputs)?;
        let controller = Arc::new(controller);
        Ok(Self {
            plant,
            controller,
            measurement: None,
            saturation: None,
            process_noise: None,
            sensor_noise: None,
        })
    }

    /// The loop `system`, with `plant` in place of its own.
    fn around(plant: NonlinearPlant, system: &ClosedLoop) -> Result<Self, DynamicsError> {
        require_equal(
            ("the continuous plant", plant.states(), "state"),
            ("the loop", system.states(), "state"),
        )?;
        let controller = system.controller().clone();
        let joined = match system.measurement() {
            Some((c, offset)) => {
                let expressions = affine_rows(&[(c, plant.state_names())], offset);
                Self::measured(plant, expressions, controller)?
            }
            None => Self::new(plant, controller)?,
        };
        let owned = |(lower, upper): Corners| Limits { lower: lower.to_owned(), upper: upper.to_owned() };
        Ok(Self {
            saturation: system.saturation().map(owned),
            process_noise: system.process_noise().map(owned),
            sensor_noise: system.sensor_noise().map(owned),
            ..joined
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
struct Limits {
    lower: Array1<f64>,
    upper: Array1<f64>,
}

impl Limits {
    fn new(name: &str, lower: Array1<f64>, upper: Array1<f64>, size: Size) -> Result<Self, DynamicsError> {
        require_equal((&format!("{name}.lower"), lower.len(), "entry"), size)?;
        require_equal((&format!("{name}.upper"), upper.len(), "entry"), size)?;
        let holds_a_number =
            |i: usize| lower[i].max(f64::MIN) <= upper[i].min(f64::MAX) && lower[i] <= upper[i];
        let Some(i) = (0..lower.len()).find(|&i| !holds_a_number(i)) else {
            return Ok(Self { lower, upper });
        };
        let found = format!("{name}.lower[{i}] is {} and {name}.upper[{i}] is {}", lower[i], upper[i]);
        Err(DynamicsError::new(ErrorKind::Range, found + ", but a finite number must lie between them"))
    }

    fn finite(name: &str, lower: Array1<f64>, upper: Array1<f64>, size: Size) -> Result<Self, DynamicsError> {
        if lower.iter().chain(&upper).all(|limit| limit.is_finite()) {
            return Self::new(name, lower, upper, size);
        }
        let message = format!("{name} holds a NaN or an infinity; every entry must be finite");
        Err(DynamicsError::new(ErrorKind::Range, message))
    }

    fn view(&self) -> Corners<'_> {
        (self.lower.view(), self.upper.view())
    }
}
