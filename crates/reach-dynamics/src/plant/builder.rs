//! Collects the parts of a plant, and checks them together.

use super::checked::{NonlinearPlant, equation_table};
use super::scope::{Declarations, Meaning, Scope, Uncertain};
use crate::error::{DynamicsError, ErrorKind, Place};
use crate::expr::{Expr, IntoExpr, is_name};
use crate::spelling::nearest;

/// The parts of a [`NonlinearPlant`], in any order. An expression is an [`Expr`], a number or a text.
/// Nothing fails before [`build`](Self::build).
///
/// ```
/// use reach_dynamics::{Expr, NonlinearPlant};
///
/// let [v, force, drag] = ["v", "force", "drag"].map(Expr::variable);
/// let plant = NonlinearPlant::builder()
///     .states(["x", "v"])
///     .controls(["force"])
///     .parameter("mass", 0.9, 1.1)
///     .definition("drag", "0.1 * v * abs(v)")
///     .derivative("x", v)
///     .derivative("v", (force - drag) / Expr::variable("mass"))
///     .sample_time(0.1)
///     .build()?;
/// assert!(plant.is_continuous());
/// # Ok::<(), reach_dynamics::DynamicsError>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct PlantBuilder {
    declared: Declarations,
    derivatives: Vec<(String, Expr)>,
    next: Vec<(String, Expr)>,
    sample_time: Option<f64>,
    first_error: Option<DynamicsError>,
}

impl NonlinearPlant {
    /// A plant with no parts yet.
    pub fn builder() -> PlantBuilder {
        PlantBuilder::default()
    }
}

impl PlantBuilder {
    /// Adds states, in their order.
    pub fn states(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.declared.states.extend(names.into_iter().map(Into::into));
        self
    }

    /// Adds controls, in the order of the controller's outputs.
    pub fn controls(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.declared.controls.extend(names.into_iter().map(Into::into));
        self
    }

    /// Names a number.
    pub fn constant(mut self, name: impl Into<String>, value: f64) -> Self {
        self.declared.constants.push((name.into(), value));
        self
    }

    /// Adds an unknown value that is constant along a trajectory.
    pub fn parameter(mut self, name: impl Into<String>, lower: f64, upper: f64) -> Self {
        self.declared.parameters.push(Uncertain { name: name.into(), lower, upper });
        self
    }

    /// Adds an unknown value that may vary arbitrarily in time.
    pub fn disturbance(mut self, name: impl Into<String>, lower: f64, upper: f64) -> Self {
        self.declared.disturbances.push(Uncertain { name: name.into(), lower, upper });
        self
    }

    /// Names an expression. It may read other definitions, in any order that has no cycle.
    pub fn definition(mut self, name: impl Into<String>, value: impl IntoExpr) -> Self {
        let entry = self.entry("plant.definitions", name.into(), value);
        self.declared.definitions.extend(entry);
        self
    }

    /// Gives `state` its derivative by time.
    pub fn derivative(mut self, state: impl Into<String>, value: impl IntoExpr) -> Self {
        let entry = self.entry(equation_table(true), state.into(), value);
        self.derivatives.extend(entry);
        self
    }

    /// Gives `state` its value at the next sample.
    pub fn next(mut self, state: impl Into<String>, value: impl IntoExpr) -> Self {
        let entry = self.entry(equation_table(false), state.into(), value);
        self.next.extend(entry);
        self
    }

    /// Sets the time from one sample to the next. Derivatives need it. For a map it is 1 by default,
    /// and only scales `t`.
    pub fn sample_time(self, period: f64) -> Self {
        Self { sample_time: Some(period), ..self }
    }

    /// The plant.
    ///
    /// # Errors
    /// If a text does not parse; a name is malformed, unknown or declared twice; a number is not
    /// finite; a range is empty; the definitions have a cycle; the states and the equations do not
    /// match; derivatives are mixed with next values, or have no sample time.
    pub fn build(self) -> Result<NonlinearPlant, DynamicsError> {
        self.first_error.map_or(Ok(()), Err)?;
        check_declarations(&self.declared)?;
        let scope = Scope::new(self.declared)?;
        let refuse =
            |key, message| Err(DynamicsError::new(ErrorKind::Equation, message).at(Place::new("plant", key)));
        let (entries, is_continuous) = match (self.derivatives.is_empty(), self.next.is_empty()) {
            (false, true) => (self.derivatives, true),
            (true, false) => (self.next, false),
            (true, true) => return refuse("", "there are no equations; give `derivatives` or `next`"),
            (false, false) => return refuse("next", "a plant has either `derivatives` or `next`, not both"),
        };
        let equations = in_order_of_states(&scope, entries, equation_table(is_continuous))?;
        if is_continuous && self.sample_time.is_none() {
            return refuse("", "`derivatives` need a `sample_time`, for which each control is held");
        }
        NonlinearPlant::new(scope, equations, is_continuous, self.sample_time.unwrap_or(1.0))
    }

    fn entry(&mut self, table: &'static str, key: String, value: impl IntoExpr) -> Option<(String, Expr)> {
        match value.into_expr() {
            Ok(expr) => Some((key, expr)),
            Err(error) => {
                self.first_error.get_or_insert(error.at(Place::new(table, key)));
                None
            }
        }
    }
}

fn check_declarations(declared: &Declarations) -> Result<(), DynamicsError> {
    for (key, names) in [("states", &declared.states), ("controls", &declared.controls)] {
        if names.is_empty() {
            let error = DynamicsError::new(ErrorKind::Shape, "at least one name is needed");
            return Err(error.at(Place::new("plant", key)));
        }
    }
    declared.names().try_for_each(|(name, meaning)| {
        let checked = match meaning {
            _ if !is_name(name) => Err(DynamicsError::new(
                ErrorKind::Declaration,
                format!("`{name}` is no name; use letters, digits and `_`, and do not start with a digit"),
            )),
            Meaning::Constant(i) if !declared.constants[i].1.is_finite() => {
                let message = format!("it is {}, but it must be finite", declared.constants[i].1);
                Err(DynamicsError::new(ErrorKind::Range, message))
            }
            Meaning::Parameter(i) => check_range(&declared.parameters[i]),
            Meaning::Disturbance(i) => check_range(&declared.disturbances[i]),
            _ => Ok(()),
        };
        checked.map_err(|error| error.at(meaning.place(name)))
    })
}

fn check_range(&Uncertain { lower, upper, .. }: &Uncertain) -> Result<(), DynamicsError> {
    let fault = if !(lower.is_finite() && upper.is_finite()) {
        "must have finite ends"
    } else if lower > upper {
        "is empty; the lower end comes first"
    } else {
        return Ok(());
    };
    Err(DynamicsError::new(ErrorKind::Range, format!("the range [{lower}, {upper}] {fault}")))
}

fn in_order_of_states(
    scope: &Scope,
    entries: Vec<(String, Expr)>,
    table: &'static str,
) -> Result<Vec<Expr>, DynamicsError> {
    let states = &scope.declared.states;
    let error = |message| DynamicsError::new(ErrorKind::Equation, message);
    let mut equations = vec![None; states.len()];
    for (key, expr) in entries {
        let surplus = match scope.meanings.get(&key) {
            Some(&Meaning::State(i)) => match equations[i].replace(expr) {
                None => continue,
                Some(_) => error(format!("the state `{key}` has two equations")),
            },
            Some(other) => error(format!("`{key}` is a {}, and only a state has an equation", other.noun())),
            None => match nearest(&key, states.iter().map(String::as_str)) {
                None => error(format!("`{key}` is not a state; the states are {}", scope.listed_states())),
                near => error(format!("`{key}` is not a state")).suggesting(near),
            },
        };
        return Err(surplus.at(Place::new(table, key)));
    }
    let missing = |state| error(format!("the state `{state}` has no equation")).at(Place::new(table, ""));
    equations
        .into_iter()
        .zip(states)
        .map(|(equation, state)| equation.ok_or_else(|| missing(state)))
        .collect()
}
