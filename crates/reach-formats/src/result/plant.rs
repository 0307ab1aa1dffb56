//! The record of a plant that is given by equations.

use reach_dynamics::{NonlinearPlant, Uncertain};
use serde::{Deserialize, Serialize};

/// The names of a plant that is given by equations: what its conditions read besides the states, and what
/// the witnesses' `parameters` and `disturbances` stand for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plant {
    /// By how much `t` grows in a step.
    pub period: f64,
    /// The named numbers.
    pub constants: Vec<Constant>,
    /// The values that are constant along a trajectory, in the order of a witness's.
    pub parameters: Vec<NamedRange>,
    /// The values that may vary in time, in the order of a witness's.
    pub disturbances: Vec<NamedRange>,
    /// The named expressions.
    pub definitions: Vec<Definition>,
}

/// A named number.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Constant {
    /// Its name.
    pub name: String,
    /// Its value.
    pub value: f64,
}

/// A parameter or a disturbance.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NamedRange {
    /// Its name.
    pub name: String,
    /// Its least value.
    pub lower: f64,
    /// Its greatest value.
    pub upper: f64,
}

/// A named expression.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Definition {
    /// Its name.
    pub name: String,
    /// Its text.
    pub expression: String,
}

impl Plant {
    pub(super) fn of(plant: &NonlinearPlant) -> Self {
        let range = |Uncertain { name, lower, upper }: &Uncertain| NamedRange {
            name: name.clone(),
            lower: *lower,
            upper: *upper,
        };
        Self {
            period: plant.period(),
            constants: plant
                .constants()
                .iter()
                .cloned()
                .map(|(name, value)| Constant { name, value })
                .collect(),
            parameters: plant.parameters().iter().map(range).collect(),
            disturbances: plant.disturbances().iter().map(range).collect(),
            definitions: plant
                .definitions()
                .iter()
                .map(|(name, value)| Definition { name: name.clone(), expression: value.to_string() })
                .collect(),
        }
    }
}
