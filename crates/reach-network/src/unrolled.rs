use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

use crate::error::{require_equal, require_finite};
use crate::{ClosedLoop, Layer, Network, NetworkError};

/// A network applied to its own output, for a number of steps.
///
/// The *input* of the whole is the coordinates of the state at step 0, followed by the noise of each
/// step in turn. Those coordinates are the state itself unless an [entry](Self::with_entry) maps
/// them to it. A network alone is the case of one step, whose output may have any size.
#[derive(Debug, Clone, PartialEq)]
pub struct Unrolled {
    network: Network,
    steps: usize,
    states: usize,
    entry: Option<(Array1<f64>, Array2<f64>)>,
}

impl Unrolled {
    /// `network` repeated `steps` times. Its inputs beyond the size of its output are noise, which
    /// is drawn anew at each step.
    ///
    /// # Errors
    /// If the network has more outputs than inputs.
    pub fn new(network: Network, steps: usize) -> Result<Self, NetworkError> {
        let (inputs, states) = (network.inputs(), network.outputs());
        if states > inputs {
            require_equal(("the repeated network", states, "output"), ("only", inputs, "input"))?;
        }
        Ok(Self { network, steps, states, entry: None })
    }

    /// A network alone: its input is step 0, and its output is step 1.
    pub fn once(network: Network) -> Self {
        Self { states: network.inputs(), network, steps: 1, entry: None }
    }

    /// Starts from the state `center + sum of coordinate * generator`, with one generator a row.
    ///
    /// # Errors
    /// If a size is not the state's, there is no generator, or an entry is not finite.
    pub fn with_entry(self, center: Array1<f64>, generators: Array2<f64>) -> Result<Self, NetworkError> {
        let state = ("the state", self.states, "entry");
        require_equal(("the entry's center", center.len(), "entry"), state)?;
        require_equal(("each generator", generators.ncols(), "entry"), state)?;
        require_finite("the entry", center.iter().chain(&generators))?;
        if generators.is_empty() {
            return Err(NetworkError::Shape("the entry needs at least one generator".into()));
        }
        Ok(Self { entry: Some((center, generators)), ..self })
    }

    /// The network of one step. It reads the state and then the step's noise.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The entry's center and generators, if there is one.
    pub fn entry(&self) -> Option<(ArrayView1<'_, f64>, ArrayView2<'_, f64>)> {
        self.entry.as_ref().map(|(center, generators)| (center.view(), generators.view()))
    }

    /// The size of the state at `step`.
    pub fn width(&self, step: usize) -> usize {
        if step == 0 { self.states } else { self.network.outputs() }
    }

    /// How many inputs give the state at step 0.
    pub fn coordinates(&self) -> usize {
        self.entry.as_ref().map_or(self.states, |(_, generators)| generators.nrows())
    }

    /// How many inputs each step draws as noise.
    pub fn noise(&self) -> usize {
        self.network.inputs() - self.states
    }

    /// The size of the whole input.
    pub fn inputs(&self) -> usize {
        self.coordinates() + self.steps * self.noise()
    }

    /// About how many multiply-adds it takes to simulate one step.
    pub fn work_of_a_step(&self) -> usize {
        self.network.layers().iter().flat_map(Layer::terms).map(|(_, weight)| weight.len()).sum()
    }

    /// The states from step 0 to the last.
    ///
    /// # Errors
    /// If `input` has the wrong length.
    pub fn trajectory(&self, input: ArrayView1<f64>) -> Result<Vec<Array1<f64>>, NetworkError> {
        require_equal(("the input", input.len(), "entry"), ("the unrolled network", self.inputs(), "input"))?;
        let (coordinates, noise) = input.split_at(ndarray::Axis(0), self.coordinates());
        let start = self.entry().map_or_else(|| coordinates.to_owned(), |(c, g)| coordinates.dot(&g) + c);
        let mut states = vec![start];
        for step in 0..self.steps {
            let drawn = noise.slice(s![step * self.noise()..(step + 1) * self.noise()]);
            let seen: Array1<f64> = states[step].iter().chain(drawn).copied().collect();
            states.push(self.network.evaluate(seen.view())?);
        }
        Ok(states)
    }

    /// The map from the whole input to the last state, as one network: the paper's `F^(k)`.
    pub fn to_network(&self) -> Network {
        let (n, inputs) = (self.states, self.inputs());
        let (center, generators) = self.entry.clone().unwrap_or_else(|| (Array1::zeros(n), Array2::eye(n)));
        let mut weight = Array2::zeros((n, inputs));
        weight.slice_mut(s![.., ..self.coordinates()]).assign(&generators.t());
        let mut layers = vec![Layer::new(center).reading(0, weight)];
        for step in 0..self.steps {
            if self.noise() > 0 {
                let size = n + self.noise();
                let mut drawn = Array2::zeros((size, inputs));
                drawn.slice_mut(s![n.., self.coordinates() + step * self.noise()..]).diag_mut().fill(1.0);
                let mut carried = Array2::zeros((size, n));
                carried.diag_mut().fill(1.0);
                layers.push(Layer::new(Array1::zeros(size)).reading(layers.len(), carried).reading(0, drawn));
            }
            let shift = layers.len();
            layers.extend(self.network.layers.iter().map(|layer| layer.renumbered(|source| source + shift)));
        }
        Network { inputs, layers }
    }
}

impl ClosedLoop {
    /// The loop over `steps` steps, with its skip connection. A step's noise is the process noise,
    /// then the sensor noise.
    pub fn unroll(&self, steps: usize) -> Unrolled {
        Unrolled { network: self.network(), steps, states: self.states(), entry: None }
    }
}
