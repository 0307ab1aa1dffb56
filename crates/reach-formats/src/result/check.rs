//! The consistency of a result, which both reading and writing demand.

use std::fmt::Display;

use reach_models::reading::words::count;

use super::{InitialSet, ResultFile, Step};
use crate::FormatError;
use crate::problem::checked_steps;

impl ResultFile {
    pub(super) fn check(&self) -> Result<(), FormatError> {
        let horizon = checked_steps(self.horizon)?;
        let states = self.state_names.len();
        require(states > 0, "state_names", "must name the states of a result that has no facets")?;
        vector("tolerance", &[self.tolerance], 1)?;
        vector("stats.solve_seconds", &[self.stats.solve_seconds], 1)?;
        let is_positive = self.sample_time.is_none_or(|time| time > 0.0 && time.is_finite());
        require(is_positive, "sample_time", "must be positive and finite")?;

        match &self.initial {
            Some(InitialSet::Box { lower, upper }) => {
                vector("initial.lower", lower, states).and(vector("initial.upper", upper, states))?;
            }
            Some(InitialSet::Zonotope { center, generators }) => {
                vector("initial.center", center, states).and(rows(
                    "initial.generators",
                    generators,
                    states,
                ))?;
            }
            Some(InitialSet::Polytope { normals, offsets }) => {
                half_spaces("initial", normals, offsets, states)?
            }
            None => {}
        }
        for (i, property) in self.properties.iter().enumerate() {
            half_spaces(format_args!("properties[{i}]"), &property.normals, &property.offsets, states)?;
            let [first, last] = property.steps;
            require(
                first <= last,
                format_args!("properties[{i}].steps"),
                "must be the first step and then the last",
            )?;
        }
        if let Some(found) = &self.counterexample {
            let fits = found.states.iter().all(|state| state.len() == states);
            require(
                fits,
                "counterexample.states",
                format_args!("must have {} each", count(states, "entry")),
            )?;
            noise("counterexample", &found.process_noise, &found.sensor_noise)?;
            require(
                found.step < found.states.len().min(horizon + 1),
                "counterexample.step",
                "is past its states or the horizon",
            )?;
        }
        require(
            self.steps.is_empty() || self.steps.len() == horizon,
            "steps",
            "must run from 1 to the horizon",
        )?;
        self.steps.iter().enumerate().try_for_each(|(i, step)| step.check(i, states))?;
        for (i, trajectory) in self.trajectories.iter().enumerate() {
            let key = format_args!("trajectories[{i}]");
            require(
                trajectory.len() == horizon + 1,
                key,
                "must have a state for each step from 0 to the horizon",
            )?;
            rows(key, trajectory, states)?;
        }
        Ok(())
    }
}

impl Step {
    /// Checks entry `i` of the steps of a result with this many `states`.
    pub(super) fn check(&self, i: usize, states: usize) -> Result<(), FormatError> {
        require(self.step == i + 1, format_args!("steps[{i}].step"), format_args!("must be {}", i + 1))?;
        let distance = self.hull_distance.map_or(0.0, |distance| distance.value);
        require(distance >= 0.0, format_args!("steps[{i}].hull_distance"), "must not be negative")?;
        rows(format_args!("steps[{i}].inner_points"), &self.inner_points, states)?;
        for (j, facet) in self.facets.iter().enumerate() {
            let key = format_args!("steps[{i}].facets[{j}]");
            vector(format_args!("{key}.normal"), &facet.normal, states)?;
            vector(format_args!("{key}.witness"), &facet.witness, states)?;
            noise(key, &facet.process_noise, &facet.sensor_noise)?;
            require(!facet.offset.is_nan() && !facet.attained.is_nan(), key, "holds a NaN")?;
        }
        Ok(())
    }
}

type Noise = Option<Vec<Vec<f64>>>;

fn noise(key: impl Display, process: &Noise, sensor: &Noise) -> Result<(), FormatError> {
    let mut values = [process, sensor].into_iter().flatten().flatten().flatten();
    require(values.all(|v| v.is_finite()), key, "holds noise that is not finite")
}

fn half_spaces(
    key: impl Display,
    normals: &[Vec<f64>],
    offsets: &[f64],
    states: usize,
) -> Result<(), FormatError> {
    rows(format_args!("{key}.normals"), normals, states)?;
    vector(format_args!("{key}.offsets"), offsets, normals.len())
}

fn rows(key: impl Display, rows: &[Vec<f64>], length: usize) -> Result<(), FormatError> {
    rows.iter().enumerate().try_for_each(|(i, row)| vector(format_args!("{key}[{i}]"), row, length))
}

fn vector(key: impl Display, values: &[f64], length: usize) -> Result<(), FormatError> {
    if values.len() != length {
        return require(false, key, format!("has {}, but must have {length}", count(values.len(), "entry")));
    }
    require(values.iter().all(|v| v.is_finite()), key, "holds a NaN or an infinity")
}

fn require(holds: bool, key: impl Display, fault: impl Display) -> Result<(), FormatError> {
    if holds { Ok(()) } else { Err(FormatError::invalid(format!("{key} {fault}")).at_key(key)) }
}
