use std::sync::OnceLock;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use reach_bounds::Cell;
use reach_network::{ClosedLoop, Network, Simulator, Unrolled};
use reach_polytope::{ConvexSet, Hyperrectangle};

use super::starts::Starts;
use crate::AnalysisError;

const MOST_STEPS: usize = 1_000_000;

/// A real way for a loop to run: an initial state, and the noise of each step.
#[derive(Debug, Clone, PartialEq)]
pub struct Witness {
    state: Array1<f64>,
    process_noise: Option<Array2<f64>>,
    sensor_noise: Option<Array2<f64>>,
    is_admissible: bool,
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

    /// The process noise, with a row for each step, if the loop has any.
    pub fn process_noise(&self) -> Option<ArrayView2<'_, f64>> {
        self.process_noise.as_ref().map(|noise| noise.view())
    }

    /// The sensor noise, with a row for each step, if the loop has any.
    pub fn sensor_noise(&self) -> Option<ArrayView2<'_, f64>> {
        self.sensor_noise.as_ref().map(|noise| noise.view())
    }
}

/// A network, and the set of its inputs that is searched.
#[derive(Debug)]
pub(crate) struct Domain {
    unrolled: Unrolled,
    simulator: OnceLock<Simulator>,
    bounds: Hyperrectangle,
    root: Cell,
    starts: Starts,
    /// How much of each step's noise is process noise.
    process_noise: usize,
}

impl Domain {
    /// The inputs are the initial set's coordinates, and then the noise of each step.
    pub(crate) fn closed_loop(
        system: &ClosedLoop,
        initial: &ConvexSet,
        steps: usize,
    ) -> Result<Self, AnalysisError> {
        Self::through(system, system.unroll(steps), initial)
    }

    /// The same, with another `unrolled` form of the loop.
    pub(crate) fn through(
        system: &ClosedLoop,
        mut unrolled: Unrolled,
        initial: &ConvexSet,
    ) -> Result<Self, AnalysisError> {
        let (dim, states, steps) = (initial.dim(), system.states(), unrolled.steps());
        if steps > MOST_STEPS {
            let message = format!("the horizon is {steps} steps, but it must be at most {MOST_STEPS}");
            return Err(AnalysisError::Invalid(message));
        }
        if dim != states {
            let message =
                format!("the initial set has dimension {dim}, but the state has dimension {states}");
            return Err(AnalysisError::Invalid(message));
        }
        let (mut lower, mut upper) = match initial {
            ConvexSet::Zonotope(set) if set.generators().nrows() > 0 => {
                unrolled = unrolled.with_entry(set.center().to_owned(), set.generators().to_owned())?;
                (vec![-1.0; unrolled.coordinates()], vec![1.0; unrolled.coordinates()])
            }
            ConvexSet::Zonotope(set) => (set.center().to_vec(), set.center().to_vec()),
            ConvexSet::Box(_) | ConvexSet::Polytope(_) => {
                let bounds = initial.bounding_box()?;
                (bounds.lower().to_vec(), bounds.upper().to_vec())
            }
            _ => return Err(AnalysisError::Invalid("this kind of initial set cannot be searched".into())),
        };
        for _ in 0..steps {
            for (low, high) in system.process_noise().into_iter().chain(system.sensor_noise()) {
                lower.extend(low);
                upper.extend(high);
            }
        }
        let mut domain = Self::new(unrolled, lower.into(), upper.into())?;
        domain.process_noise = system.process_noise().map_or(0, |_| states);
        if let ConvexSet::Polytope(set) = initial {
            domain.cut(set.normals(), set.offsets())?;
        }
        domain.starts = Starts::new(initial);
        Ok(domain)
    }

    /// A network alone, over the part of a box in which `normals * input <= offsets`.
    pub(crate) fn open_loop(
        network: Network,
        lower: Array1<f64>,
        upper: Array1<f64>,
        normals: Array2<f64>,
        offsets: Array1<f64>,
    ) -> Result<Self, AnalysisError> {
        let mut domain = Self::new(Unrolled::once(network), lower, upper)?;
        domain.cut(normals.view(), offsets.view())?;
        Ok(domain)
    }

    pub(crate) fn unrolled(&self) -> &Unrolled {
        &self.unrolled
    }

    /// The weights are laid out once, for all who ask.
    pub(crate) fn simulator(&self) -> Simulator {
        self.simulator.get_or_init(|| Simulator::new(&self.unrolled)).clone()
    }

    /// The corners of a box that holds the inputs.
    pub(crate) fn lower(&self) -> &[f64] {
        self.bounds.lower().to_slice().unwrap_or_default()
    }

    pub(crate) fn upper(&self) -> &[f64] {
        self.bounds.upper().to_slice().unwrap_or_default()
    }

    pub(super) fn root(&self) -> &Cell {
        &self.root
    }

    /// An input near the middle.
    pub(crate) fn center(&self) -> Vec<f64> {
        let mut center: Vec<_> =
            self.lower().iter().zip(self.upper()).map(|(low, &high)| low.midpoint(high)).collect();
        self.pull_in(&mut center);
        center
    }

    /// Moves an input of the box to one whose initial state, as floats, is in the initial set.
    pub(crate) fn pull_in(&self, input: &mut [f64]) {
        self.starts.pull_in(&mut input[..self.unrolled.coordinates()]);
    }

    /// The part of [`Self::pull_in`] that moves even an input of the initial set, to make room for rounding.
    pub(super) fn leave_room(&self, input: &mut [f64]) {
        if matches!(self.starts, Starts::Zonotope(_)) {
            self.pull_in(input);
        }
    }

    /// Whether the [witness](Self::witness) of `input` is admissible.
    pub(crate) fn admits(&self, input: &[f64]) -> bool {
        self.starts.admits(&input[..self.unrolled.coordinates()])
    }

    /// The initial state of `input`, and its noise for the first `steps` steps.
    pub(crate) fn witness(&self, input: &[f64], steps: usize) -> Witness {
        let (coordinates, noise) = input.split_at(self.unrolled.coordinates());
        let width = self.unrolled.noise();
        let part = |first: usize, end: usize| {
            (end > first)
                .then(|| Array2::from_shape_fn((steps, end - first), |(k, i)| noise[k * width + first + i]))
        };
        Witness {
            state: self.starts.state(coordinates),
            is_admissible: self.admits(input),
            process_noise: part(0, self.process_noise),
            sensor_noise: part(self.process_noise, width),
        }
    }

    fn new(unrolled: Unrolled, lower: Array1<f64>, upper: Array1<f64>) -> Result<Self, AnalysisError> {
        let bounds = Hyperrectangle::new(lower.iter().copied().collect(), upper.iter().copied().collect())?;
        Ok(Self {
            unrolled,
            simulator: OnceLock::new(),
            root: Cell::new(&bounds),
            bounds,
            starts: Starts::Box,
            process_noise: 0,
        })
    }

    /// The normals apply to the first inputs.
    fn cut(&mut self, normals: ArrayView2<f64>, offsets: ArrayView1<f64>) -> Result<(), AnalysisError> {
        for (normal, &offset) in normals.rows().into_iter().zip(offsets) {
            let padded = Array1::from_shape_fn(self.root.dim(), |i| normal.get(i).copied().unwrap_or(0.0));
            self.root = self.root.cut(padded.view(), offset)?;
        }
        Ok(())
    }
}
