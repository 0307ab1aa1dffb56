use std::sync::OnceLock;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, aview1};
use reach_bounds::Cell;
use reach_bounds::rounding::gamma;
use reach_network::{ClosedLoop, Network, Simulator, Unrolled};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope};

use crate::AnalysisError;

const MOST_STEPS: usize = 1_000_000;

/// A real way for a loop to run: an initial state, and the noise of each step.
#[derive(Debug, Clone, PartialEq)]
pub struct Witness {
    state: Array1<f64>,
    process_noise: Option<Array2<f64>>,
    sensor_noise: Option<Array2<f64>>,
}

impl Witness {
    /// The initial state. From a zonotope, or a polytope with no interior, it is rounded to `f64`.
    pub fn state(&self) -> ArrayView1<'_, f64> {
        self.state.view()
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
    /// The initial set, if the box holds more than it.
    polytope: Option<Polytope>,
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
            domain.polytope = Some(set.clone());
        }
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

    /// Moves an input of the box into the initial polytope, along the line to its deepest point.
    pub(super) fn pull_in(&self, input: &mut [f64]) {
        let Some(set) = &self.polytope else { return };
        let (inner, mut share) = (set.inner_point(), 1.0_f64);
        for (normal, offset) in set.normals().rows().into_iter().zip(set.offsets()) {
            let (mut room, mut advance, mut size) = (*offset, 0.0, offset.abs());
            for ((n, inner), x) in normal.iter().zip(inner).zip(&*input) {
                room -= n * inner;
                advance += n * (x - inner);
                size += n.abs() * (inner.abs() + x.abs());
            }
            // Stay inside by more than the rounding. Where the set is too thin for that, no `f64` may be in it.
            let margin = 2.0 * gamma(normal.len()) * size;
            let room = if room > 1e6 * margin { room - margin } else { room.max(0.0) + 4.0 * margin };
            if advance > room {
                share = share.min(room / advance);
            }
        }
        if share < 1.0 {
            input.iter_mut().zip(inner).for_each(|(x, inner)| *x = inner + share * (*x - inner));
        }
    }

    /// The initial state of `input`, and its noise for the first `steps` steps.
    pub(crate) fn witness(&self, input: &[f64], steps: usize) -> Witness {
        let (coordinates, noise) = input.split_at(self.unrolled.coordinates());
        let coordinates = aview1(coordinates);
        let width = self.unrolled.noise();
        let part = |first: usize, end: usize| {
            (end > first)
                .then(|| Array2::from_shape_fn((steps, end - first), |(k, i)| noise[k * width + first + i]))
        };
        Witness {
            state: self
                .unrolled
                .entry()
                .map_or_else(|| coordinates.to_owned(), |(c, g)| coordinates.dot(&g) + c),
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
            polytope: None,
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
