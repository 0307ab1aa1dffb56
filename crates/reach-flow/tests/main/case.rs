//! A loop with a known solution, and the check that a pass encloses it.

use fastrand::Rng;
use ndarray::{Array1, Array2, arr1, array};
use reach_bounds::{Bounds, Cell, Encloser, Memo, Objective, Objectives, Request};
use reach_dynamics::{Expr, Moment, NonlinearLoop, NonlinearPlant, PlantBuilder, Tape, UnrolledLoop, Window};
use reach_flow::Flow;
use reach_network::{Activation, Network};
use reach_polytope::Hyperrectangle;
use reach_testkit::elementary::quotient;
use reach_testkit::{Exact, point_between, uniform};

use crate::oracle::Run;

/// The phases at which trajectories are read. Windows start and end at some of them.
const PHASES: [f64; 7] = [0.0, 0.2, 0.3, 0.45, 0.7, 0.9, 1.0];

#[derive(Clone)]
pub(crate) struct Case {
    pub(crate) system: UnrolledLoop,
    pub(crate) solution: Option<Tape>,
    /// How many random inputs are tried, beside those that the flow suggests.
    pub(crate) runs: usize,
    /// How many divisions made the cell, and what a cell around it left.
    pub(crate) depth: u32,
    pub(crate) memo: Option<Memo>,
}

/// How far the bounds on single rows are above the best trajectories, and how far apart those are.
#[derive(Debug, Default)]
pub(crate) struct Slack {
    pub(crate) at_instants: f64,
    pub(crate) over_stretches: f64,
    pub(crate) width: f64,
}

/// A plant with the control `u`, from equations such as `x = -y; y = x`.
pub(crate) fn ode(equations: &str, period: f64) -> PlantBuilder {
    let plant = NonlinearPlant::builder().controls(["u"]).sample_time(period);
    pairs(equations).fold(plant, |plant, (name, rate)| plant.states([name]).derivative(name, rate))
}

/// The same for a map.
pub(crate) fn map(equations: &str) -> PlantBuilder {
    let plant = NonlinearPlant::builder().controls(["u"]);
    pairs(equations).fold(plant, |plant, (name, next)| plant.states([name]).next(name, next))
}

/// The loop in which the control is zero.
pub(crate) fn uncontrolled(plant: PlantBuilder) -> NonlinearLoop {
    let plant = plant.build().unwrap();
    let layer = (Array2::zeros((1, plant.states())), array![0.0], Activation::Identity);
    NonlinearLoop::new(plant, Network::sequential([layer]).unwrap()).unwrap()
}

/// The cell whose coordinates are within `radius` of `center`, with all the noise that `system` allows.
pub(crate) fn around(system: &UnrolledLoop, center: &[f64], radius: f64) -> Cell {
    let (least, most) = system.noise_bounds();
    let corner = |offset: f64, noise: Array1<f64>| {
        let coordinates = center.iter().map(|center| center + offset);
        Array1::from_iter(coordinates.chain(noise.to_vec().repeat(system.steps())))
    };
    Cell::new(&Hyperrectangle::new(corner(-radius, least), corner(radius, most)).unwrap())
}

/// The same loop, read at the samples and, if it can be, at instants and over stretches between them.
pub(crate) fn with_every_window(system: UnrolledLoop) -> UnrolledLoop {
    let mut windows = vec![Window::At(Moment::sample(0))];
    for step in 0..system.steps() {
        let (at, next) = (|phase| Moment { step, phase }, Moment::sample(step + 1));
        if system.system().plant().is_continuous() {
            windows.push(Window::At(at(0.3)));
            let stretches = [(at(0.2), at(0.7)), (at(0.0), next), (at(0.9), next)];
            windows.extend(stretches.map(|(from, to)| Window::During { from, to }));
        }
        windows.push(Window::At(next));
    }
    let (from, to) = (Moment::sample(1), Moment::sample(system.steps()));
    windows.push(Window::Visit { from, to, samples_only: true });
    system.with_windows(windows).unwrap()
}

/// For each window: both ways along the first few axes, any direction, and the least of three rows.
pub(crate) fn objectives(rng: &mut Rng, system: &UnrolledLoop) -> Objectives {
    let width = system.observed();
    let mut objectives = Objectives::with_shape(width, system.windows().len() - 1);
    for window in 0..system.windows().len() {
        let axes = Array2::<f64>::eye(width);
        let normals =
            axes.rows().into_iter().take(4).map(|axis| axis.to_owned()).chain([uniform(rng, width)]);
        for normal in normals.flat_map(|normal| [-&normal, normal]) {
            objectives.push(window, normal.view()).unwrap();
        }
        objectives.push_least(window, uniform(rng, (3, width)).view(), uniform(rng, 3).view()).unwrap();
    }
    objectives
}

/// One pass over a cell that `depth` divisions made.
pub(crate) fn pass(
    system: &UnrolledLoop,
    (cell, depth, memo): (&Cell, u32, Option<&Memo>),
    objectives: &Objectives,
    thresholds: &[f64],
) -> Bounds {
    let (all, mut bounds) = (Vec::from_iter(0..objectives.len() as u32), Bounds::default());
    bounds.begin(cell, all.len());
    bounds.hints_mut().set_depth(depth);
    let request = Request::new(objectives, &all).with_thresholds(thresholds).with_memo(memo);
    Flow::default().prepare(system).bound(&request, &mut bounds);
    bounds
}

impl Case {
    /// `solution` gives each state after `s` seconds from the time `t`, as in `k = exp(s); x = k * x`. The names
    /// that are no states are definitions. A map needs none.
    pub(crate) fn new(system: UnrolledLoop, solution: &str) -> Self {
        let plant = system.system().plant();
        let mut names = Vec::from_iter(plant.state_names().iter().map(String::as_str));
        let formulas = pairs(solution).map(|(name, text)| (name.to_owned(), Expr::parse(text).unwrap()));
        let (states, definitions): (Vec<_>, Vec<_>) = formulas.partition(|pair| names.contains(&&*pair.0));
        names.extend(plant.parameters().iter().map(|range| range.name.as_str()));
        names.extend(plant.control_names().iter().map(String::as_str));
        names.extend(plant.disturbances().iter().map(|range| range.name.as_str()).chain(["s"]));
        let outputs = Vec::from_iter(states.into_iter().map(|pair| pair.1));
        let solution = plant.is_continuous().then(|| Tape::new(&outputs, &names, &definitions).unwrap());
        Self { system, solution, runs: 6, depth: 0, memo: None }
    }

    /// Checks that every bound is finite, and that it and its planes are above every trajectory that is tried.
    /// Then does the same with thresholds that are only just met, deep in a search.
    #[track_caller]
    pub(crate) fn check(&self, cell: &Cell) -> Slack {
        let (system, rng) = (&self.system, &mut Rng::with_seed(7));
        let objectives = objectives(rng, system);
        let bounds = pass(system, (cell, self.depth, self.memo.as_ref()), &objectives, &[]);
        let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; objectives.len()];
        let mut found = Vec::new();
        for (number, input) in self.inputs(rng, cell, (&bounds, &objectives)).into_iter().enumerate() {
            let run = Run::new((system, self.solution.as_ref()), &input, (rng, number % 3));
            let values = self.values(&run, &objectives);
            for (range, value) in ranges.iter_mut().zip(&values) {
                *range = [range[0].min(value.round_up()), range[1].max(value.round_up())];
            }
            found.push((input, values));
        }
        assert!(!found.is_empty(), "no input is in the cell");
        let thresholds = Vec::from_iter(ranges.iter().map(|[least, most]| most + 0.1 * (most - least)));
        for bounds in [&bounds, &pass(system, (cell, 200, self.memo.as_ref()), &objectives, &thresholds)] {
            found.iter().for_each(|(input, values)| self.assert_above(bounds, &objectives, input, values));
        }

        let mut slack = Slack::default();
        for (i, [least, most]) in ranges.into_iter().enumerate() {
            let (objective, excess) = (objectives.get(i), bounds.upper(i) - most);
            slack.width = slack.width.max(most - least);
            match system.windows()[objective.step()] {
                _ if objective.rows().count() > 1 => {}
                Window::At(_) => slack.at_instants = slack.at_instants.max(excess),
                Window::During { .. } => slack.over_stretches = slack.over_stretches.max(excess),
                Window::Visit { .. } => {}
            }
        }
        slack
    }

    /// Points of the cell: random ones, the corners if they are few, and those at which the flow expects the last sample to be greatest.
    fn inputs(
        &self,
        rng: &mut Rng,
        cell: &Cell,
        (bounds, objectives): (&Bounds, &Objectives),
    ) -> Vec<Vec<f64>> {
        let (lower, upper, frame) = (cell.lower(), cell.upper(), bounds.frame());
        let last = Window::At(Moment::sample(self.system.steps()));
        let chosen =
            (0..objectives.len()).filter(|&i| self.system.windows()[objectives.get(i).step()] == last);
        let suggested = chosen.filter_map(|i| bounds.suggestion(i)).map(|point| {
            let entry =
                |i: usize| (frame.center()[i] + frame.radius()[i] * point[i]).clamp(lower[i], upper[i]);
            (0..cell.dim()).map(entry).collect()
        });
        let mut inputs: Vec<Vec<f64>> = suggested.chain([lower.to_vec(), upper.to_vec()]).collect();
        let corner = |bits: usize| (0..cell.dim()).map(|i| [lower[i], upper[i]][bits >> i & 1]).collect();
        inputs.extend((0..if cell.dim() <= 3 { 1 << cell.dim() } else { 0 }).map(corner));
        inputs.extend((0..self.runs).map(|_| point_between(rng, lower, upper)));
        inputs.retain(|input| {
            cell.cuts().all(|(normal, offset)| Exact::dot(normal, &Exact::all(input)) <= offset)
        });
        if self.system.system().plant().disturbances().is_empty() {
            inputs.sort_by(|a, b| a.partial_cmp(b).unwrap());
            inputs.dedup();
        }
        inputs
    }

    /// Each objective's value. For a stretch, it is the greatest at the phases that are read.
    fn values(&self, run: &Run, objectives: &Objectives) -> Vec<Exact> {
        let within = |window: Window, (step, phase): (usize, f64)| {
            let is_between =
                matches!(window, Window::During { .. }) || window == Window::At(Moment { step, phase });
            (window.start()..=window.end()).contains(&Moment { step, phase }) && (phase == 0.0 || is_between)
        };
        let moments = (0..=self.system.steps()).flat_map(|step| PHASES.map(|phase| (step, phase)));
        let read =
            moments.filter(|&moment| self.system.windows().iter().any(|&window| within(window, moment)));
        let path = Vec::from_iter(read.map(|(step, phase)| ((step, phase), run.observed(step, phase))));
        let value = |objective: Objective| {
            let window = self.system.windows()[objective.step()];
            let depths = path.iter().filter(|point| within(window, point.0)).map(|(_, observed)| {
                let rows =
                    objective.rows().map(|(constant, row)| Exact::dot(row, observed) + constant.into());
                -greatest(rows.map(|row| -row))
            });
            if matches!(window, Window::Visit { .. }) { -greatest(depths) } else { greatest(depths) }
        };
        (0..objectives.len()).map(|i| value(objectives.get(i))).collect()
    }

    #[track_caller]
    fn assert_above(&self, bounds: &Bounds, objectives: &Objectives, input: &[f64], values: &[Exact]) {
        let frame = bounds.frame();
        let point =
            Vec::from_iter(input.iter().zip(frame.center()).zip(frame.radius()).map(|((&x, &c), &r)| {
                if r > 0.0 { quotient(&(Exact::from(x) - c.into()), &r.into()) } else { Exact::default() }
            }));
        for (i, value) in values.iter().enumerate() {
            let (upper, window) = (bounds.upper(i), self.system.windows()[objectives.get(i).step()]);
            let mut planes =
                bounds.planes(i).map(|(constant, slopes)| Exact::dot(slopes, &point) + constant.into());
            assert!(
                upper.is_finite() && *value <= upper && planes.all(|plane| *value <= plane),
                "{:?} from {}: objective {i} is {value:?} in {window:?}, and its bound is {upper:e}",
                Vec::from_iter(self.system.system().plant().equations().iter().map(Expr::to_string)),
                arr1(input),
            );
        }
    }
}

fn greatest(values: impl Iterator<Item = Exact>) -> Exact {
    values.reduce(|a, b| if a > b { a } else { b }).unwrap()
}

fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split(';').filter_map(|pair| pair.split_once('=')).map(|(name, value)| (name.trim(), value))
}
