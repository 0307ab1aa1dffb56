use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

/// A real way for a loop to run: an initial state, the parameters, and the noise and disturbances of each step.
#[derive(Debug, Clone, PartialEq)]
pub struct Witness {
    pub(crate) state: Array1<f64>,
    pub(crate) parameters: Option<Array1<f64>>,
    pub(crate) process_noise: Option<Array2<f64>>,
    pub(crate) sensor_noise: Option<Array2<f64>>,
    pub(crate) disturbances: Option<Array2<f64>>,
    pub(crate) is_admissible: bool,
}

impl Witness {
    /// The initial state.
    pub fn state(&self) -> ArrayView1<'_, f64> {
        self.state.view()
    }

    /// Whether the [state](Self::state) is proved to lie exactly in the initial set. It always is, unless
    /// that set is flat or as thin as the spacing of `f64`s, and none was found in it nearby: no `f64`
    /// satisfies `3 x = 1`. The state may then miss the set by rounding.
    pub fn is_admissible(&self) -> bool {
        self.is_admissible
    }

    /// The values of the plant's uncertain parameters, if it has any.
    pub fn parameters(&self) -> Option<ArrayView1<'_, f64>> {
        self.parameters.as_ref().map(|parameters| parameters.view())
    }

    /// The disturbances, with a row for each period over which they are held, if the plant has any.
    pub fn disturbances(&self) -> Option<ArrayView2<'_, f64>> {
        self.disturbances.as_ref().map(|disturbances| disturbances.view())
    }

    /// The process noise, with a row for each step, if the loop has any.
    pub fn process_noise(&self) -> Option<ArrayView2<'_, f64>> {
        self.process_noise.as_ref().map(|noise| noise.view())
    }

    /// The sensor noise, with a row for each step, if the loop has any.
    pub fn sensor_noise(&self) -> Option<ArrayView2<'_, f64>> {
        self.sensor_noise.as_ref().map(|noise| noise.view())
    }

    /// The initial state and the parameters, for a message.
    pub(crate) fn describe_start(&self) -> String {
        let state = self.state.to_vec();
        match &self.parameters {
            Some(parameters) => format!("{state:?} with the parameters {:?}", parameters.to_vec()),
            None => format!("{state:?}"),
        }
    }
}
