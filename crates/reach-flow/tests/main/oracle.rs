//! Trajectories to hundreds of bits: a map's by its own formula, and a differential equation's by its closed form.

use fastrand::Rng;
use reach_dynamics::{Function, Node, Tape, UnrolledLoop};
use reach_testkit::elementary::{atan, cos, exp, ln, pi, pow, quotient, rounded, sin, sqrt, tan, tanh};
use reach_testkit::{Exact, evaluate};

/// The outputs of `tape`. They are exact if it is a polynomial.
pub(crate) fn values(tape: &Tape, variables: &[Exact]) -> Vec<Exact> {
    let mut nodes: Vec<Exact> = Vec::new();
    for &node in tape.nodes() {
        let of = |node: u32| nodes[node as usize].clone();
        nodes.push(match node {
            Node::Constant(value) => value.into(),
            Node::Pi => pi(),
            Node::Variable(number) => variables[number as usize].clone(),
            Node::Add(a, b) => of(a) + of(b),
            Node::Subtract(a, b) => of(a) - of(b),
            Node::Multiply(a, b) => of(a) * of(b),
            Node::Divide(a, b) => quotient(&of(a), &of(b)),
            Node::Negate(a) => -of(a),
            Node::Square(a) => of(a) * of(a),
            Node::Power(a, b) => pow(&of(a), &of(b)),
            Node::Abs(a) => of(a).abs(),
            Node::Min(a, b) => of(if of(a) < of(b) { a } else { b }),
            Node::Max(a, b) => of(if of(a) > of(b) { a } else { b }),
            Node::Apply(function, a) => match function {
                Function::Sin => sin(&of(a)),
                Function::Cos => cos(&of(a)),
                Function::Tan => tan(&of(a)),
                Function::Exp => exp(&of(a)),
                Function::Log => ln(&of(a)),
                Function::Sqrt => sqrt(&of(a)),
                Function::Tanh => tanh(&of(a)),
                Function::Atan => atan(&of(a)),
            },
        });
    }
    tape.outputs().iter().map(|&node| nodes[node as usize].clone()).collect()
}

/// One trajectory. The disturbances that are no inputs jump between the ends of their ranges.
pub(crate) struct Run<'a> {
    system: &'a UnrolledLoop,
    /// The state after `s` seconds from the time `t`, while the controls and the disturbances are constant.
    solution: Option<&'a Tape>,
    /// Each stretch of constant disturbances: its step and its first phase, and the variables there without the time.
    stretches: Vec<(usize, f64, Vec<Exact>)>,
}

impl<'a> Run<'a> {
    /// The disturbances jump about `jumps` times in a period.
    pub(crate) fn new(
        (system, solution): (&'a UnrolledLoop, Option<&'a Tape>),
        input: &[f64],
        (rng, jumps): (&mut Rng, usize),
    ) -> Self {
        let (closed_loop, plant) = (system.system(), system.system().plant());
        let mut input = input.iter().map(|&entry| Exact::from(entry));
        let mut state = Vec::from_iter(input.by_ref().take(system.coordinates()));
        let parameters = state.split_off(state.len() - plant.parameters().len());
        if let Some((center, generators)) = system.entry() {
            let entries = center.iter().zip(generators.columns());
            state = entries.map(|(&center, column)| Exact::dot(column, &state) + center.into()).collect();
        }
        let mut draw = |count: usize| Vec::from_iter(input.by_ref().take(count));
        let mut ends = Vec::from_iter(plant.disturbances().iter().map(|_| rng.bool()));
        let (mut run, controller) =
            (Self { system, solution, stretches: Vec::new() }, closed_loop.controller());
        for step in 0..system.steps() {
            let process_noise = draw(closed_loop.process_noise().map_or(0, |_| state.len()));
            let sensor_noise = draw(closed_loop.sensor_noise().map_or(0, |_| controller.inputs()));
            let held = draw(if system.holds_disturbances() { ends.len() } else { 0 });
            let lasting = [&state[..], &parameters].concat();
            let seen = system.measurement().map_or(state.clone(), |tape| run.read(tape, lasting, step, 0.0));
            let mut controls = evaluate(controller, plus(seen, sensor_noise));
            if let Some((lower, upper)) = closed_loop.saturation() {
                for ((control, &lower), &upper) in controls.iter_mut().zip(lower).zip(upper) {
                    *control = reach_testkit::activate(
                        reach_network::Activation::Clip(lower, upper),
                        control.clone(),
                    );
                }
            }
            let jumps = if held.len() == ends.len() { 0 } else { jumps };
            let mut phases = Vec::from_iter((0..jumps).map(|_| rng.f64()).chain([0.0, 1.0]));
            phases.sort_by(f64::total_cmp);
            for stretch in phases.windows(2) {
                if stretch[0] > 0.0 {
                    let jumping = rng.usize(..ends.len());
                    ends[jumping] ^= true;
                }
                let signals = plant.disturbances().iter().zip(&ends).skip(held.len());
                let signals =
                    signals.map(|(range, &is_upper)| if is_upper { range.upper } else { range.lower });
                let mut variables = [&state[..], &parameters, &controls, &held].concat();
                variables.extend(signals.map(Exact::from));
                run.stretches.push((step, stretch[0], variables));
                state = run.lasting(step, stretch[1])[..state.len()].to_vec();
            }
            state = plus(state, process_noise);
        }
        run.stretches.push((system.steps(), 0.0, [state, parameters].concat()));
        run
    }

    /// The observed vector. Phase 1 is the end of the period, before its process noise.
    pub(crate) fn observed(&self, step: usize, phase: f64) -> Vec<Exact> {
        let lasting = self.lasting(step, phase);
        let states = lasting[..self.system.system().states()].to_vec();
        [states, self.read(self.system.observations(), lasting, step, phase)].concat()
    }

    /// The states and the parameters.
    fn lasting(&self, step: usize, phase: f64) -> Vec<Exact> {
        let plant = self.system.system().plant();
        let (_, from, variables) =
            self.stretches.iter().rfind(|stretch| (stretch.0, stretch.1) <= (step, phase)).unwrap();
        let (mut variables, states) = (variables.clone(), plant.states());
        let parameters = variables[states..][..plant.parameters().len()].to_vec();
        let state = match self.solution {
            _ if phase == *from => variables[..states].to_vec(),
            None => self.read(self.system.equations(), variables, step, 0.0),
            Some(solution) => {
                variables.push((Exact::from(phase) - (*from).into()) * plant.period().into());
                self.read(solution, variables, step, *from).into_iter().map(rounded).collect()
            }
        };
        [state, parameters].concat()
    }

    /// The outputs of a tape whose first variables are given, and whose last is the time.
    fn read(&self, tape: &Tape, mut variables: Vec<Exact>, step: usize, phase: f64) -> Vec<Exact> {
        let periods = Exact::from((self.system.first_step() + step) as f64) + phase.into();
        variables.resize(tape.variables() - 1, Exact::default());
        variables.push(periods * self.system.system().plant().period().into());
        values(tape, &variables)
    }
}

fn plus(values: Vec<Exact>, noise: Vec<Exact>) -> Vec<Exact> {
    let mut noise = noise.into_iter();
    values.into_iter().map(|value| value + noise.next().unwrap_or_default()).collect()
}
