//! A tube as plain lists, with matrices as lists of rows. Reading checks that its parts fit together.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2};
use reach_bnb::Status;
use reach_polytope::Polytope;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::facet::{Facet, Origin, StepSet};
use super::hull_distance::HullDistance;
use super::step::Step;
use super::tube::Tube;
use super::unbounded::UnboundedStep;
use crate::search::{Extreme, Input, Stats};
use crate::witness::Witness;

type Rows = Vec<Vec<f64>>;

const STATUSES: [Status; 7] = [
    Status::Converged,
    Status::TimeLimit,
    Status::NodeLimit,
    Status::MemoryLimit,
    Status::PrecisionLimit,
    Status::Interrupted,
    Status::Inconclusive,
];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedTube {
    status: String,
    reason: Option<String>,
    tolerance: f64,
    template: Option<String>,
    steps: Vec<SavedStep>,
    unbounded_steps: Vec<SavedUnbounded>,
    stats: Stats,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedStep {
    polytope: Polytope,
    /// One for each row of the polytope.
    witnesses: Vec<SavedWitness>,
    witness_states: Rows,
    between: Option<Polytope>,
    hull: Option<SavedHull>,
}

/// The step's polytope has only its normals. Among the offsets, `None` stands for infinity.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedUnbounded {
    step: SavedStep,
    offsets: Vec<Option<f64>>,
    between: Option<Vec<Option<f64>>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedWitness {
    attained: f64,
    state: Vec<f64>,
    parameters: Option<Vec<f64>>,
    process_noise: Option<Rows>,
    sensor_noise: Option<Rows>,
    disturbances: Option<Rows>,
    is_admissible: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedHull {
    inner_points: Rows,
    /// `None` stands for infinity, which some formats lack.
    distance: Option<f64>,
    is_proved: bool,
}

impl Serialize for Tube {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let steps = self.steps.iter().zip(self.witness_states(usize::MAX));
        let saved = SavedTube {
            status: self.status.to_string(),
            reason: self.reason.clone(),
            tolerance: self.tolerance,
            template: self.template.clone(),
            steps: steps.map(|(step, states)| SavedStep::of(step, states.view())).collect(),
            unbounded_steps: self.unbounded.iter().map(SavedUnbounded::of).collect(),
            stats: self.stats,
        };
        saved.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Tube {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedTube::deserialize(deserializer)?.read().map_err(serde::de::Error::custom)
    }
}

impl SavedTube {
    fn read(self) -> Result<Tube, String> {
        let Self { status, reason, tolerance, template, steps, unbounded_steps, stats } = self;
        let known = STATUSES.into_iter().find(|known| known.to_string() == status);
        let status = known.ok_or_else(|| format!("`{status}` is no status of a search"))?;
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(format!("the tolerance is {tolerance}, but it must be positive and finite"));
        }
        let first = steps.first().or(unbounded_steps.first().map(|unbounded| &unbounded.step));
        let states = first.ok_or("a tube needs at least one step")?.polytope.dim();
        let read = |(index, step): (_, SavedStep)| {
            step.read(index, states, None).map_err(|fault| format!("step {index}: {fault}"))
        };
        let steps: Vec<_> = (1..).zip(steps).map(read).collect::<Result<_, _>>()?;
        let read = |(index, step): (_, SavedUnbounded)| {
            step.read(index, states).map_err(|fault| format!("step {index}: {fault}"))
        };
        let unbounded: Vec<_> =
            (steps.len() + 1..).zip(unbounded_steps).map(read).collect::<Result<_, _>>()?;
        if status == Status::Converged && !unbounded.is_empty() {
            return Err("a tube with unbounded steps cannot have converged".into());
        }
        Ok(Tube { status, reason, tolerance, template, steps, unbounded, stats })
    }
}

impl SavedStep {
    fn of(step: &Step, witness_states: ArrayView2<f64>) -> Self {
        let hull = |(points, distance): &(Array2<f64>, HullDistance)| SavedHull {
            inner_points: rows(points.view()),
            distance: distance.value.is_finite().then_some(distance.value),
            is_proved: distance.is_proved,
        };
        Self {
            polytope: step.polytope().clone(),
            witnesses: step.facets.iter().map(SavedWitness::of).collect(),
            witness_states: rows(witness_states),
            between: step.between.clone(),
            hull: step.inner.as_ref().map(hull),
        }
    }

    /// `offsets` take the place of the polytope's.
    fn read(self, index: usize, states: usize, offsets: Option<Array1<f64>>) -> Result<Step, String> {
        let Self { polytope, witnesses, witness_states, between, hull } = self;
        require_count("the dimension of the polytope", polytope.dim(), states)?;
        require_count("the number of witnesses", witnesses.len(), polytope.offsets().len())?;
        if between.as_ref().is_some_and(|between| between.normals() != polytope.normals()) {
            return Err("`between` must have the normals of the polytope".into());
        }
        let offsets = offsets.unwrap_or_else(|| polytope.offsets().to_owned());
        let mut extremes = Vec::with_capacity(witnesses.len());
        for (&SavedWitness { attained, .. }, &upper) in witnesses.iter().zip(&offsets) {
            if !(attained.is_finite() && attained <= upper) {
                return Err(format!("a witness attains {attained}, but its facet's offset is {upper}"));
            }
            extremes.push(Extreme { upper, attained, input: Input::default() });
        }
        let witnesses =
            witnesses.into_iter().map(|witness| witness.read(index, states)).collect::<Result<_, _>>()?;
        let origin = Origin::Saved { witnesses, states: matrix("witness_states", &witness_states, states)? };
        let set = Arc::new(StepSet { index, polytope, origin });
        let facets =
            extremes.into_iter().enumerate().map(|(row, extreme)| Facet::new(&set, row, extreme)).collect();
        Ok(Step { set, facets, between, inner: hull.map(|hull| hull.read(states)).transpose()? })
    }
}

impl SavedUnbounded {
    fn of(unbounded: &UnboundedStep) -> Self {
        let finite = |offset: f64| offset.is_finite().then_some(offset);
        Self {
            step: SavedStep::of(&unbounded.step, Array2::zeros((0, 0)).view()),
            offsets: unbounded.facets().iter().map(|facet| finite(facet.offset())).collect(),
            between: unbounded.between.as_ref().map(|offsets| offsets.iter().copied().map(finite).collect()),
        }
    }

    fn read(self, index: usize, states: usize) -> Result<UnboundedStep, String> {
        let facets = self.step.polytope.offsets().len();
        let read = |offsets: Vec<Option<f64>>| {
            require_count("the number of offsets", offsets.len(), facets)?;
            if !offsets.iter().flatten().all(|offset| offset.is_finite()) {
                return Err("an offset is a NaN or an infinity; leave out one that is infinite".to_owned());
            }
            Ok(Array1::from_iter(offsets.into_iter().map(|offset| offset.unwrap_or(f64::INFINITY))))
        };
        let step = self.step.read(index, states, Some(read(self.offsets)?))?;
        Ok(UnboundedStep { step, between: self.between.map(read).transpose()? })
    }
}

impl SavedWitness {
    fn of(facet: &Facet) -> Self {
        let witness = facet.to_witness();
        Self {
            attained: facet.attained(),
            state: witness.state().to_vec(),
            parameters: witness.parameters().map(|parameters| parameters.to_vec()),
            process_noise: witness.process_noise().map(rows),
            sensor_noise: witness.sensor_noise().map(rows),
            disturbances: witness.disturbances().map(rows),
            is_admissible: witness.is_admissible(),
        }
    }

    fn read(self, steps: usize, states: usize) -> Result<Witness, String> {
        let vector = |name, entries: Vec<f64>, size| {
            Ok::<_, String>(matrix(name, &[entries], size)?.row(0).to_owned())
        };
        let drawn = |name, rows: Option<Rows>, size: Option<usize>| {
            let Some(rows) = rows else { return Ok(None) };
            require_count(&format!("the number of rows of {name}"), rows.len(), steps)?;
            matrix(name, &rows, size.unwrap_or(rows[0].len())).map(Some)
        };
        let parameters = self.parameters.map(|values| vector("parameters", values.clone(), values.len()));
        Ok(Witness {
            state: vector("a witness's state", self.state, states)?,
            parameters: parameters.transpose()?,
            process_noise: drawn("process_noise", self.process_noise, Some(states))?,
            sensor_noise: drawn("sensor_noise", self.sensor_noise, None)?,
            disturbances: drawn("disturbances", self.disturbances, None)?,
            is_admissible: self.is_admissible,
        })
    }
}

impl SavedHull {
    fn read(self, states: usize) -> Result<(Array2<f64>, HullDistance), String> {
        let value = self.distance.unwrap_or(f64::INFINITY);
        if value.is_nan() || value < 0.0 {
            return Err(format!("the distance to the hull is {value}, but it must be at least 0"));
        }
        Ok((
            matrix("inner_points", &self.inner_points, states)?,
            HullDistance { value, is_proved: self.is_proved },
        ))
    }
}

fn rows(matrix: ArrayView2<f64>) -> Rows {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

fn matrix(name: &str, rows: &[Vec<f64>], width: usize) -> Result<Array2<f64>, String> {
    rows.iter().try_for_each(|row| require_count(&format!("the width of {name}"), row.len(), width))?;
    if !rows.iter().flatten().all(|x| x.is_finite()) {
        return Err(format!("{name} holds a NaN or an infinity"));
    }
    Ok(Array2::from_shape_fn((rows.len(), width), |(row, column)| rows[row][column]))
}

fn require_count(what: &str, found: usize, wanted: usize) -> Result<(), String> {
    if found == wanted { Ok(()) } else { Err(format!("{what} is {found}, but it must be {wanted}")) }
}
