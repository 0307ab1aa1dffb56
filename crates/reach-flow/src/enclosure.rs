//! The loop's variables as forms over one cell, advanced through the controller and the plant.

mod errors;

use ndarray::{Array1, Array2, s};
use reach_bounds::{Bounds, Frame};
use reach_deeppoly::Slopes;
use reach_deeppoly::engine::{Engine, Forms, Inherited, Kernel, Layers};
use reach_dynamics::UnrolledLoop;
use reach_numeric::rounding::{gamma, inflate};
use reach_numeric::{Ball, Interval};

use crate::balls::Balls;
use crate::basis::Basis;
use crate::blame::{Blame, Causes, add};
use crate::control::Control;
use crate::function::ball_of;
use crate::integrator::{Integrator, Start, Step};
use crate::models::{FIRST_PLACE, Models};
use crate::perturbation::Perturbation;
use crate::program::Program;
use crate::series::{Arithmetic, Series};
use crate::sizes::Sizes;

/// A step across a kink adds an error of about its length squared. In the smallest cells, this is the share
/// of a period's motion that it may add.
const POINT_ACCURACY: f64 = 1e-14;

pub(crate) struct Enclosure<'a> {
    pub(crate) system: &'a UnrolledLoop,
    pub(crate) sizes: Sizes,
    /// The zonotope that gives the states and the parameters from the first axes, if they are not those axes.
    entry: Option<(Array1<f64>, Array2<f64>)>,
    controller: Layers<'static>,
    measurement: Option<Series>,
    pub(crate) equations: Series,
    /// The ranges of the disturbances that are not held.
    disturbances: Vec<(usize, Ball)>,
    perturbation: Option<Perturbation>,
    integrator: Integrator,

    pub(crate) engine: Engine,
    pub(crate) variables: Forms,
    next: Forms,
    pub(crate) basis: Basis,
    pub(crate) models: Models,
    pub(crate) balls: Balls,
    /// The step that was found last.
    pub(crate) step: Step,
    pub(crate) blame: Blame,
    /// For each variable, the causes of its errors in this period.
    causes: Vec<Causes>,
    /// The greatest sum so far of the states' radii along the axes and their products.
    widest: f64,
    terms: Vec<(Ball, usize)>,
    sums: Vec<f64>,
}

impl<'a> Enclosure<'a> {
    pub(crate) fn new(system: &'a UnrolledLoop, kernel: Kernel) -> Self {
        let (sizes, plant) = (Sizes::of(system), system.system().plant());
        let moves = |variable| plant.is_continuous() && !(sizes.states..sizes.forms()).contains(&variable);
        let equations = Series::new(Program::new(system.equations(), moves), FIRST_PLACE);
        let ranges = plant.disturbances().iter().map(|range| Ball::between((range.lower, range.upper)));
        let disturbances: Vec<_> = (sizes.forms()..).zip(ranges.skip(sizes.held_disturbances)).collect();
        let entry = system.entry().map(|(center, generators)| {
            let (count, parameters) = (generators.nrows(), sizes.lasting - sizes.states);
            let mut extended = Array2::zeros((count + parameters, sizes.lasting));
            extended.slice_mut(s![..count, ..sizes.states]).assign(&generators);
            extended.slice_mut(s![count.., sizes.states..]).diag_mut().fill(1.0);
            (center.iter().copied().chain(vec![0.0; parameters]).collect(), extended)
        });
        Self {
            system,
            sizes,
            entry,
            controller: Layers::copied(&system.system().saturated_controller()),
            measurement: system
                .measurement()
                .map(|tape| Series::new(Program::new(tape, |_| false), FIRST_PLACE)),
            perturbation: Perturbation::new(&equations, disturbances.clone()),
            equations,
            disturbances,
            integrator: Integrator::default(),
            engine: Engine::new(Slopes::default(), kernel),
            variables: Forms::default(),
            next: Forms::default(),
            basis: Basis::new(sizes.forms(), kernel),
            models: Models::new(kernel),
            balls: Balls::default(),
            step: Step::default(),
            blame: Blame::default(),
            causes: vec![Causes::default(); sizes.forms()],
            widest: 0.0,
            terms: Vec::new(),
            sums: Vec::new(),
        }
    }

    /// Starts at step 0 on the cell of `bounds`. The places below `taken` are left to the caller.
    pub(crate) fn begin(&mut self, bounds: &Bounds, taken: usize) {
        let (frame, depth, coordinates) = (bounds.frame(), bounds.hints().depth(), self.system.coordinates());
        let has_products = self.basis.choose_axes(frame, coordinates);
        self.engine.begin(bounds, &self.basis.leading, has_products);
        self.basis.begin(&self.engine, &mut self.models);
        self.measurement.iter_mut().chain([&mut self.equations]).for_each(|series| series.base = taken);
        let entry = self.entry.as_ref().map(|(center, generators)| (center.view(), generators.view()));
        self.variables.enter((self.engine.symbols(), self.sizes.forms()), frame, coordinates, entry);
        (self.integrator.control, self.widest) = (Control::new(depth), 0.0);
        self.perturbation.iter_mut().for_each(|perturbation| perturbation.begin(depth));
        self.causes.fill(Causes::default());
        if self.is_point() {
            self.integrator.control.accuracy = 0.0;
        }
    }

    /// The time at a phase of the period after sample `step`.
    pub(crate) fn time(&self, step: usize, phase: Interval) -> Interval {
        (phase + (self.system.first_step() + step) as f64) * self.system.system().plant().period()
    }

    /// Writes the variables as those of a program whose first place is `first`, at this `time`.
    pub(crate) fn load(&mut self, first: usize, time: Interval) {
        let last = first + self.sizes.forms() + self.disturbances.len();
        self.models.reserve(last + 1);
        self.basis.load(&self.variables, &mut self.models, first);
        for &(slot, range) in &self.disturbances {
            self.models.write(first + slot, Ball::point(range.center), |_| {});
        }
        self.models.write(last, ball_of(time), |_| {});
    }

    /// Computes the controls of the period after sample `step`, and takes its held disturbances.
    pub(crate) fn control(
        &mut self,
        step: usize,
        inherited: &mut Inherited,
        bounds: &mut Bounds,
    ) -> Option<()> {
        let Sizes { lasting, controls, held_disturbances, process_noise, sensor_noise, .. } = self.sizes;
        let first_axis = self.system.coordinates() + step * self.system.noise() + process_noise;
        let mut causes = Causes::default();
        if let Some(series) = self.measurement.take() {
            self.evaluate(&series, step);
            let outputs = series.program.output(0)..series.program.slots();
            outputs.clone().for_each(|slot| add(&mut causes, 1.0, self.blame.of(slot)));
            let places = series.place(outputs.start, 0)..series.place(outputs.end, 0);
            self.basis.expand((&self.models, places), &self.variables, false, &mut self.next);
            self.measurement = Some(series);
        } else if sensor_noise > 0 {
            self.next.copy_from(&self.variables);
        }
        add_noise(&mut self.next, 0..sensor_noise, first_axis, bounds.frame());
        let seen = if self.measurement.is_some() || sensor_noise > 0 { &self.next } else { &self.variables };

        let (outputs, own) =
            self.engine.apply((&mut self.controller, step), seen, inherited, bounds.frame_mut())?;
        causes.iter_mut().zip(own).for_each(|(cause, own)| *cause += own);
        self.variables.extend_to(outputs.terms.rows());
        for symbol in 0..outputs.terms.rows() {
            let row = &mut self.variables.terms[symbol][lasting..];
            row[..controls].copy_from_slice(&outputs.terms[symbol][..controls]);
            row[controls..][..held_disturbances].fill(0.0);
        }
        self.variables.error[lasting..][..controls].copy_from_slice(&outputs.error[..controls]);
        let held = lasting + controls..self.sizes.forms();
        self.variables.error[held.clone()].fill(0.0);
        add_noise(&mut self.variables, held, first_axis + sensor_noise, bounds.frame());
        self.causes[lasting..][..controls].fill(causes);
        self.name_errors(lasting..lasting + controls);
        Some(())
    }

    /// Applies a map, from sample `step`.
    pub(crate) fn apply_map(&mut self, step: usize) -> Option<()> {
        let first = self.equations.place(0, 0);
        self.load(first, self.time(step, Interval::ZERO));
        self.models.reserve(self.equations.place(0, 1));
        self.equations.evaluate(&mut self.models);
        self.trace_equations();
        let outputs = self.equations.place(self.equations.program.output(0), 0);
        self.take_states(outputs)?;
        self.name_errors(0..self.sizes.states);
        Some(())
    }

    /// Finds the next [step](Self::step) of a differential equation, from `phase` of the period after sample `step`
    /// to at most `end`. The variables stay at its start.
    pub(crate) fn find_step(&mut self, step: usize, phase: f64, end: f64) -> Option<()> {
        self.load(self.equations.place(0, 0), self.time(step, phase.into()));
        let (period, mut room) = (self.system.system().plant().period(), end - phase);
        let is_divisible = !self.basis.leading.is_empty();
        if let Some(perturbation) = &mut self.perturbation {
            let accuracy = self.integrator.control.accuracy.powi(2).max(POINT_ACCURACY);
            let stores = (&self.models, &mut self.balls);
            room = perturbation.relax((&mut self.equations, period), (room, accuracy.sqrt()), stores)?;
        }
        let start = Start { series: &self.equations, period, is_divisible };
        let found = self.integrator.step(&start, room, (&mut self.models, &mut self.balls), &mut self.step);
        if phase == 0.0 || found.is_none() {
            self.trace_equations();
        }
        found?;
        match &mut self.perturbation {
            Some(perturbation) => {
                perturbation.bound((&mut self.equations, period), &mut self.balls, &mut self.step)
            }
            None => Some(()),
        }
    }

    /// Moves the variables to the end of the step that was found.
    pub(crate) fn take_step(&mut self) -> Option<()> {
        let (states, length) = (self.sizes.states, self.step.length);
        let first = self.equations.place(self.equations.program.output(0), 0);
        self.step.powers(&self.equations, length, &mut self.terms);
        for j in 0..states {
            let truncation = Ball { center: 0.0, radius: self.step.truncation(j, length) };
            self.models.combine(first + j, 1.0, truncation, (&self.terms, j));
        }
        self.take_states(first)?;
        for effects in self.perturbation.iter().flat_map(|perturbation| perturbation.effects(length)) {
            self.engine.add_symbol(&mut self.variables, &[]);
            let symbol = self.engine.symbols() - 1;
            for (j, effect) in effects.enumerate() {
                self.variables.terms[symbol][j] = effect.center;
                self.variables.error[j] = inflate(self.variables.error[j] + effect.radius, 0);
            }
        }
        self.name_errors(0..states);
        Some(())
    }

    /// Adds the process noise of the period after sample `step`.
    pub(crate) fn add_process_noise(&mut self, step: usize, frame: &Frame) {
        let first_axis = self.system.coordinates() + step * self.system.noise();
        add_noise(&mut self.variables, 0..self.sizes.process_noise, first_axis, frame);
    }

    /// Keeps for the cell's parts the ranges of the neurons from `step` on.
    pub(crate) fn hand_on(&mut self, inherited: &Inherited, step: usize) {
        self.engine.hand_on(inherited, &self.controller, step);
    }

    /// Whether the cell has one trajectory. Its radius is then all error, and losing a share of that in each period
    /// would make it grow exponentially.
    fn is_point(&self) -> bool {
        self.basis.leading.is_empty() && self.basis.trailing.is_empty() && self.disturbances.is_empty()
    }

    /// Evaluates a program at sample `step`, and traces its errors.
    fn evaluate(&mut self, series: &Series, step: usize) {
        self.load(series.place(0, 0), self.time(step, Interval::ZERO));
        self.models.reserve(series.place(0, 1));
        series.evaluate(&mut self.models);
        self.blame.trace(series, &self.models, self.basis.leading.len());
    }

    /// Takes the models from `first` on as the new states. `None` unless they are finite.
    fn take_states(&mut self, first: usize) -> Option<()> {
        let places = first..first + self.sizes.states;
        places.clone().all(|place| self.models.head(place).magnitude().is_finite()).then_some(())?;
        self.basis.expand((&self.models, places), &self.variables, true, &mut self.next);
        std::mem::swap(&mut self.variables, &mut self.next);
        Some(())
    }
}

/// Adds the frame's axes from `first_axis` on to some `columns`, in which they do not appear yet.
fn add_noise(forms: &mut Forms, columns: std::ops::Range<usize>, first_axis: usize, frame: &Frame) {
    for (j, axis) in columns.zip(first_axis..) {
        forms.terms[0][j] += frame.center()[axis];
        forms.terms[1 + axis][j] = frame.radius()[axis];
        forms.error[j] = inflate(forms.error[j] + gamma(0) * forms.terms[0][j].abs(), 1);
    }
}

#[cfg(test)]
pub(crate) mod fixture;
#[cfg(test)]
mod tests;
