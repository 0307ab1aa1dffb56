use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use reach_bounds::Cell;
use reach_dynamics::{Fault, UnrolledLoop};
use reach_network::{ClosedLoop, Network, Unrolled};
use reach_polytope::{ConvexSet, Hyperrectangle, Zonotope};

use super::starts::Starts;
use crate::AnalysisError;
use crate::faulty_run::FaultyRun;
use crate::system::{Layout, LinearSystem, NonlinearSystem, System};
use crate::witness::Witness;

const MOST_STEPS: usize = 1_000_000;

/// A system, and the set of its inputs that is searched. The search takes it as a `Domain<dyn System>`.
#[derive(Debug)]
pub(crate) struct Domain<S: ?Sized = dyn System> {
    bounds: Hyperrectangle,
    root: Cell,
    starts: Starts,
    layout: Layout,
    system: S,
}

impl Domain<LinearSystem> {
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
        let steps = unrolled.steps();
        check_sizes(initial, system.states(), steps)?;
        if let Some(set) = entry(initial) {
            unrolled = unrolled.with_entry(set.center().to_owned(), set.generators().to_owned())?;
        }
        let [mut lower, mut upper] = coordinate_ranges(initial)?;
        for _ in 0..steps {
            for (low, high) in system.process_noise().into_iter().chain(system.sensor_noise()) {
                lower.extend(low);
                upper.extend(high);
            }
        }
        let process_noise = system.process_noise().map_or(0, |_| system.states());
        Self::new(LinearSystem::new(unrolled, process_noise), lower, upper)?.starting_in(initial)
    }

    /// A network alone, over the part of a box in which `normals * input <= offsets`.
    pub(crate) fn open_loop(
        network: Network,
        lower: Array1<f64>,
        upper: Array1<f64>,
        normals: Array2<f64>,
        offsets: Array1<f64>,
    ) -> Result<Self, AnalysisError> {
        let mut domain =
            Self::new(LinearSystem::new(Unrolled::once(network), 0), lower.to_vec(), upper.to_vec())?;
        domain.cut(normals.view(), offsets.view())?;
        Ok(domain)
    }
}

impl Domain<NonlinearSystem> {
    /// The inputs are the initial set's coordinates, the parameters, and then what each step draws. `initial`
    /// holds the states at the first step of `unrolled`, which need not be the first of the whole run.
    ///
    /// Simulations have the relative error `accuracy`, or else the least that they can have.
    pub(crate) fn nonlinear(
        mut unrolled: UnrolledLoop,
        initial: &ConvexSet,
        accuracy: Option<f64>,
    ) -> Result<Self, AnalysisError> {
        check_sizes(initial, unrolled.system().states(), unrolled.steps())?;
        if let Some(set) = entry(initial) {
            unrolled = unrolled.with_entry(set.center().to_owned(), set.generators().to_owned())?;
        }
        let [mut lower, mut upper] = coordinate_ranges(initial)?;
        for parameter in unrolled.system().plant().parameters() {
            lower.push(parameter.lower);
            upper.push(parameter.upper);
        }
        let (low, high) = unrolled.noise_bounds();
        for _ in 0..unrolled.steps() {
            lower.extend(&low);
            upper.extend(&high);
        }
        Self::new(NonlinearSystem::new(unrolled, accuracy), lower, upper)?.starting_in(initial)
    }
}

impl<S: ?Sized> Domain<S> {
    pub(crate) fn system(&self) -> &S {
        &self.system
    }

    pub(crate) fn layout(&self) -> Layout {
        self.layout
    }

    /// The corners of a box that holds the inputs.
    pub(crate) fn lower(&self) -> &[f64] {
        self.bounds.lower().to_slice().unwrap_or_default()
    }

    pub(crate) fn upper(&self) -> &[f64] {
        self.bounds.upper().to_slice().unwrap_or_default()
    }

    /// The same box, as the ends of each input.
    pub(crate) fn ranges(&self) -> Vec<(f64, f64)> {
        self.lower().iter().copied().zip(self.upper().iter().copied()).collect()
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
        self.starts.pull_in(&mut input[..self.layout.start]);
    }

    /// The part of [`Self::pull_in`] that moves even an input of the initial set, to make room for rounding.
    pub(super) fn leave_room(&self, input: &mut [f64]) {
        if matches!(self.starts, Starts::Zonotope(_)) {
            self.pull_in(input);
        }
    }

    /// Whether the [witness](Self::witness) of `input` is admissible.
    pub(crate) fn admits(&self, input: &[f64]) -> bool {
        self.starts.admits(&input[..self.layout.start])
    }

    /// The run of `input`, which ended in `fault`.
    pub(crate) fn faulty_run(&self, input: &[f64], fault: &Fault) -> FaultyRun {
        let drawn = (input.len() - self.layout.until(0)).checked_div(self.layout.drawn()).unwrap_or(0);
        FaultyRun { fault: fault.clone(), witness: self.witness(input, drawn.min(fault.moment().step + 1)) }
    }

    /// The input that is `input` of another `layout` as far as both have the same parts, and central elsewhere.
    pub(crate) fn converted(&self, input: &[f64], layout: Layout) -> Vec<f64> {
        let mut converted = self.center();
        converted[..layout.until(0)].copy_from_slice(&input[..layout.until(0)]);
        let shared = layout.drawn().min(self.layout.drawn());
        if shared > 0 {
            let steps = converted[layout.until(0)..].chunks_exact_mut(self.layout.drawn());
            for (to, from) in steps.zip(input[layout.until(0)..].chunks_exact(layout.drawn())) {
                to[..shared].copy_from_slice(&from[..shared]);
            }
        }
        converted
    }

    /// The initial state and the parameters of `input`, and what it draws in the first `steps` steps.
    pub(crate) fn witness(&self, input: &[f64], steps: usize) -> Witness {
        let layout @ Layout { start, parameters, process_noise, sensor_noise, disturbances } = self.layout;
        let part = |first: usize, size: usize| {
            (size > 0)
                .then(|| Array2::from_shape_fn((steps, size), |(k, i)| input[layout.until(k) + first + i]))
        };
        Witness {
            state: self.starts.state(&input[..start]),
            parameters: (parameters > 0).then(|| input[start..][..parameters].to_vec().into()),
            process_noise: part(0, process_noise),
            sensor_noise: part(process_noise, sensor_noise),
            disturbances: part(process_noise + sensor_noise, disturbances),
            is_admissible: self.admits(input),
        }
    }
}

impl<S: System> Domain<S> {
    pub(super) fn new(system: S, lower: Vec<f64>, upper: Vec<f64>) -> Result<Self, AnalysisError> {
        let bounds = Hyperrectangle::new(lower.into(), upper.into())?;
        Ok(Self { root: Cell::new(&bounds), bounds, starts: Starts::Box, layout: system.layout(), system })
    }

    /// Keeps the inputs whose start is in `initial`. The box must begin with its [`coordinate_ranges`].
    fn starting_in(mut self, initial: &ConvexSet) -> Result<Self, AnalysisError> {
        if let ConvexSet::Polytope(set) = initial {
            self.cut(set.normals(), set.offsets())?;
        }
        Ok(Self { starts: Starts::new(initial), ..self })
    }

    /// The normals apply to the first inputs.
    pub(super) fn cut(
        &mut self,
        normals: ArrayView2<f64>,
        offsets: ArrayView1<f64>,
    ) -> Result<(), AnalysisError> {
        for (normal, &offset) in normals.rows().into_iter().zip(offsets) {
            let padded = Array1::from_shape_fn(self.root.dim(), |i| normal.get(i).copied().unwrap_or(0.0));
            self.root = self.root.cut(padded.view(), offset)?;
        }
        Ok(())
    }
}

pub(crate) fn check_sizes(initial: &ConvexSet, states: usize, steps: usize) -> Result<(), AnalysisError> {
    let dim = initial.dim();
    let message = if steps > MOST_STEPS {
        format!("the horizon is {steps} steps, but it must be at most {MOST_STEPS}")
    } else if dim != states {
        format!("the initial set has dimension {dim}, but the state has dimension {states}")
    } else {
        return Ok(());
    };
    Err(AnalysisError::Invalid(message))
}

/// The initial set, if it is searched over the weights of its generators rather than over its states.
pub(crate) fn entry(initial: &ConvexSet) -> Option<&Zonotope> {
    match initial {
        ConvexSet::Zonotope(set) if set.generators().nrows() > 0 => Some(set),
        _ => None,
    }
}

/// The lower and the upper ends of the coordinates over which `initial` is searched.
pub(crate) fn coordinate_ranges(initial: &ConvexSet) -> Result<[Vec<f64>; 2], AnalysisError> {
    if let Some(set) = entry(initial) {
        return Ok([-1.0, 1.0].map(|end| vec![end; set.generators().nrows()]));
    }
    match initial {
        ConvexSet::Zonotope(set) => Ok([set.center().to_vec(), set.center().to_vec()]),
        ConvexSet::Box(_) | ConvexSet::Polytope(_) => {
            let bounds = initial.bounding_box()?;
            Ok([bounds.lower().to_vec(), bounds.upper().to_vec()])
        }
        _ => Err(AnalysisError::Invalid("this kind of initial set cannot be searched".into())),
    }
}
