//! Where a curved region is sliced, and its outlines there.

use ndarray::{Array1, Array2};
use reach_dynamics::{Node, Tape};

use super::contour;
use crate::clock::{Clock, significant};
use crate::figure::Interval;
use crate::region::Rule;
use crate::{Conditions, Region, ReportError, Scene};

/// A legend gives the values of at most this many hidden variables.
const MOST_LISTED: usize = 3;

/// A region's conditions, and the point through which each step's slice passes.
pub(crate) struct Slices {
    /// The slacks of the conditions. The variables are the states, the parameters and the time.
    pub(crate) tape: Tape,
    pub(crate) names: Vec<String>,
    /// The variables that the conditions read, in order.
    pub(crate) read: Vec<usize>,
    /// A value for every variable, at each step of the window.
    pub(crate) anchors: Vec<Vec<f64>>,
    /// The anchor that a figure shows: that of the violation, or else the one that tells most of the verdict.
    pub(crate) decisive: usize,
    states: usize,
    clock: Clock,
}

impl Slices {
    /// A slice passes through the counterexample if that breaks this region, and otherwise through the middle of
    /// the step's set.
    pub(crate) fn new(scene: &Scene, region: &Region, conditions: &Conditions) -> Result<Self, ReportError> {
        let invalid = |cause: String| ReportError::Value(format!("the region `{}`: {cause}", region.name));
        let (parameters, values): (Vec<_>, Vec<_>) = conditions.parameters.iter().cloned().unzip();
        if let Some((name, value)) = conditions.parameters.iter().find(|(_, value)| !value.is_finite()) {
            return Err(invalid(format!("the parameter `{name}` is {value}, but must be finite")));
        }
        let mut names = [scene.state_names.clone(), parameters].concat();
        let tape = conditions.compile(&names).map_err(|error| invalid(error.message().into()))?;
        names.push("t".into());
        let is_read = |&variable: &usize| tape.nodes().contains(&Node::Variable(variable as u32));
        let read = Vec::from_iter((0..names.len()).filter(is_read));
        let (states, clock) = (scene.initial.dim(), scene.clock());
        let mut slices = Self { tape, names, read, anchors: Vec::new(), decisive: 0, states, clock };

        let [first, last] = region.window.steps(clock);
        let [from, to] = region.window.places(clock).unwrap_or([0.0, f64::INFINITY]);
        let anchor = |place: f64, state: &Array1<f64>| {
            [&state.to_vec(), &values, &[clock.time_at(place)][..]].concat()
        };
        let broken = scene.counterexample.as_ref().filter(|found| found.property == region.name);
        let middles = scene.middles(&slices.read_states())?;
        let first = first.min(last);
        let anchors = (first..=last).map(|step| {
            let on_path = broken.filter(|found| step < found.states.nrows());
            let state =
                on_path.map_or_else(|| middles[step].clone(), |found| found.states.row(step).to_owned());
            anchor(clock.place(step).clamp(from, to), &state)
        });
        slices.anchors = anchors.collect();
        slices.decisive = slices.most_telling(region.rule);
        if let Some((found, trace)) = broken.zip(scene.trace()?)
            && (first..=last).contains(&found.step)
            && region.rule != Rule::Visit
        {
            slices.decisive = found.step - first;
            slices.anchors[slices.decisive] = anchor(trace.violation.0, &trace.violation.1);
        }
        Ok(slices)
    }

    pub(crate) fn read_states(&self) -> Vec<usize> {
        self.read.iter().copied().filter(|&variable| variable < self.states).collect()
    }

    /// The variable that is the time.
    pub(crate) fn time(&self) -> usize {
        self.names.len() - 1
    }

    /// The outlines of the decisive slice in the plane of two variables. The time is in the units of its axis.
    pub(crate) fn outlines(&self, pair: [usize; 2], window: [Interval; 2]) -> Vec<Array2<f64>> {
        let mut variables = self.anchors[self.decisive].clone();
        let mut values = vec![0.0; self.tape.nodes().len()];
        contour::outlines(window, |point| {
            for (variable, value) in pair.into_iter().zip(point) {
                variables[variable] = if variable == self.time() { self.clock.time_at(value) } else { value };
            }
            self.tape.evaluate_nodes(&variables, &mut values);
            self.tape.outputs().iter().all(|&slack| values[slack as usize] >= 0.0)
        })
    }

    /// "; slice at v = 1.5, t = 2", or nothing if the conditions read only the variables of `pair`.
    pub(crate) fn caveat(&self, pair: [usize; 2]) -> String {
        let hidden = self.read.iter().filter(|variable| !pair.contains(variable));
        let value = |variable: usize| significant(self.anchors[self.decisive][variable], 3).replace('-', "−");
        let mut held: Vec<_> =
            hidden.map(|&variable| format!("{} = {}", self.names[variable], value(variable))).collect();
        if held.len() > MOST_LISTED {
            held.splice(MOST_LISTED.., ["…".into()]);
        }
        if held.is_empty() { String::new() } else { format!("; slice at {}", held.join(", ")) }
    }

    /// The anchor that is nearest to leaving a goal, or deepest in any other region.
    fn most_telling(&self, rule: Rule) -> usize {
        let sign = if rule == Rule::Require { -1.0 } else { 1.0 };
        let depth = |anchor: &Vec<f64>| self.tape.evaluate(anchor).into_iter().fold(f64::INFINITY, f64::min);
        let scores = self.anchors.iter().map(|anchor| sign * depth(anchor)).enumerate();
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
    }
}
