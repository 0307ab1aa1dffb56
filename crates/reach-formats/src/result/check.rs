//! The consistency of a result, which both reading and writing demand.

use std::fmt::Display;

use reach_models::reading::words::count;

use super::backward::Backward;
use super::file::{InitialSet, ResultFile};
use super::plant::Plant;
use super::sets::Step;
use super::verdicts::{Counterexample, Property};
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
        self.plant.iter().try_for_each(Plant::check)?;
        for (i, property) in self.properties.iter().enumerate() {
            property.check(i, states, self.sample_time.is_some())?;
        }
        for (i, invariant) in self.invariants.iter().enumerate() {
            let key = format_args!("invariants[{i}]");
            half_spaces(key, &invariant.normals, &invariant.offsets, states)?;
            require(invariant.period > 0, format_args!("{key}.period"), "must be at least 1")?;
        }
        if let Some(found) = &self.counterexample {
            let is_endless = self.properties.iter().any(|own| own.name == found.property && own.is_endless());
            let horizon = if is_endless { found.states.len() } else { horizon };
            found.check(states, horizon, self.plant.as_ref().map_or(0, |plant| plant.parameters.len()))?;
        }
        require(
            self.steps.is_empty() || self.steps.len() == horizon,
            "steps",
            "must run from 1 to the horizon",
        )?;
        self.steps.iter().enumerate().try_for_each(|(i, step)| step.check(i, states))?;
        self.backward.iter().try_for_each(|backward| backward.check(states, horizon))?;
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
            noise(key, [&facet.process_noise, &facet.sensor_noise, &facet.disturbances])?;
            finite(format_args!("{key}.parameters"), facet.parameters.iter().flatten())?;
            require(!facet.offset.is_nan() && !facet.attained.is_nan(), key, "holds a NaN")?;
        }
        for (j, facet) in self.between.iter().flat_map(|set| &set.facets).enumerate() {
            let key = format_args!("steps[{i}].between.facets[{j}]");
            vector(format_args!("{key}.normal"), &facet.normal, states)?;
            require(!facet.offset.is_nan(), key, "holds a NaN")?;
        }
        Ok(())
    }
}

impl Backward {
    fn check(&self, states: usize, horizon: usize) -> Result<(), FormatError> {
        let [least, most] = self.unsafe_share;
        require(
            [0.0, least, most, 1.0].is_sorted(),
            "backward.unsafe_share",
            "must be in order, from 0 to 1",
        )?;
        vector("backward.share_gap", &[self.share_gap], 1)?;
        let numbers = self.steps.iter().map(|step| step.step);
        require(numbers.eq(1..=horizon), "backward.steps", "must run from 1 to the horizon")?;
        for (i, step) in self.steps.iter().enumerate() {
            let key = format_args!("backward.steps[{i}]");
            require(step.empty == step.facets.is_empty(), key, "must either be empty or have facets")?;
            for (j, facet) in step.facets.iter().enumerate() {
                let key = format_args!("{key}.facets[{j}]");
                vector(format_args!("{key}.normal"), &facet.normal, states)?;
                facet
                    .witness
                    .iter()
                    .try_for_each(|witness| vector(format_args!("{key}.witness"), witness, states))?;
                noise(key, [&facet.process_noise, &facet.sensor_noise, &facet.disturbances])?;
                finite(format_args!("{key}.parameters"), facet.parameters.iter().flatten())?;
                require(!facet.offset.is_nan(), key, "holds a NaN")?;
            }
        }
        self.cells.iter().enumerate().try_for_each(|(i, cell)| {
            let key = format_args!("backward.cells[{i}]");
            vector(format_args!("{key}.lower"), &cell.lower, states)?;
            vector(format_args!("{key}.upper"), &cell.upper, states)?;
            half_spaces(key, &cell.normals, &cell.offsets, states)
        })
    }
}

impl Plant {
    fn check(&self) -> Result<(), FormatError> {
        require(self.period > 0.0 && self.period.is_finite(), "plant.period", "must be positive and finite")?;
        finite("plant.constants", self.constants.iter().map(|constant| &constant.value))?;
        finite("plant.parameters", self.parameters.iter().flat_map(|range| [&range.lower, &range.upper]))?;
        finite("plant.disturbances", self.disturbances.iter().flat_map(|range| [&range.lower, &range.upper]))
    }
}

impl Property {
    fn check(&self, i: usize, states: usize, is_continuous: bool) -> Result<(), FormatError> {
        let key = format_args!("properties[{i}]");
        half_spaces(key, &self.normals, &self.offsets, states)?;
        require(
            self.conditions.is_empty() || self.normals.is_empty(),
            key,
            "has both half-spaces and conditions",
        )?;
        require(
            self.steps.is_sorted(),
            format_args!("{key}.steps"),
            "must be the first step and then the last",
        )?;
        let Some([first, last]) = self.times else { return Ok(()) };
        let key = format_args!("{key}.times");
        require(is_continuous, key, "needs a `sample_time`")?;
        require(
            0.0 <= first && first <= last && first.is_finite() && last.is_finite() != self.is_endless(),
            key,
            "must be the first instant and then the last",
        )
    }
}

impl Counterexample {
    fn check(&self, states: usize, horizon: usize, parameters: usize) -> Result<(), FormatError> {
        // These states may have overflowed, so only their sizes are checked.
        let sized = |key, rows: &[Vec<f64>]| {
            let fits = rows.iter().all(|state| state.len() == states);
            require(fits, key, format_args!("must have {} each", count(states, "entry")))
        };
        sized("counterexample.states", &self.states)?;
        noise("counterexample", [&self.process_noise, &self.sensor_noise, &self.disturbances])?;
        require(
            self.step < self.states.len().min(horizon + 1),
            "counterexample.step",
            "is past its states or the horizon",
        )?;
        finite("counterexample.time", &self.time)?;
        vector("counterexample.parameters", self.parameters.as_deref().unwrap_or_default(), parameters)?;
        let Some(curve) = &self.curve else { return Ok(()) };
        sized("counterexample.curve.states", &curve.states)?;
        vector("counterexample.curve.times", &curve.times, curve.states.len())?;
        require(curve.times.is_sorted(), "counterexample.curve.times", "must be in order")
    }
}

type Noise = Option<Vec<Vec<f64>>>;

fn noise(key: impl Display, kinds: [&Noise; 3]) -> Result<(), FormatError> {
    let mut values = kinds.into_iter().flatten().flatten().flatten();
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
    finite(key, values)
}

fn finite<'a>(key: impl Display, values: impl IntoIterator<Item = &'a f64>) -> Result<(), FormatError> {
    require(values.into_iter().all(|v| v.is_finite()), key, "holds a NaN or an infinity")
}

fn require(holds: bool, key: impl Display, fault: impl Display) -> Result<(), FormatError> {
    if holds { Ok(()) } else { Err(FormatError::invalid(format!("{key} {fault}")).at_key(key)) }
}
