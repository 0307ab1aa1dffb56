//! A plant whose names and equations have passed their checks.

use std::fmt;
use std::sync::Arc;

use super::compiler::Purpose;
use super::scope::{Declarations, Scope, Uncertain};
use crate::error::{DynamicsError, ErrorKind, Place};
use crate::expr::Expr;
use crate::tape::Tape;

/// A plant with one equation for each state: a differential equation under a held control, or a map
/// from one sample to the next. Make one with [`NonlinearPlant::builder`]. Clones share everything.
#[derive(Clone, PartialEq)]
pub struct NonlinearPlant(Arc<Parts>);

#[derive(PartialEq)]
struct Parts {
    scope: Scope,
    equations: Vec<Expr>,
    tape: Tape,
    is_continuous: bool,
    period: f64,
}

pub(super) fn equation_table(is_continuous: bool) -> &'static str {
    if is_continuous { "plant.derivatives" } else { "plant.next" }
}

impl NonlinearPlant {
    /// `equations` are in the order of the states.
    pub(super) fn new(
        scope: Scope,
        equations: Vec<Expr>,
        is_continuous: bool,
        period: f64,
    ) -> Result<Self, DynamicsError> {
        if !(period > 0.0 && period.is_finite()) {
            let message = format!("it is {period}, but it must be positive and finite");
            return Err(DynamicsError::new(ErrorKind::Range, message).at(Place::new("plant", "sample_time")));
        }
        let places =
            scope.declared.states.iter().map(|state| Place::new(equation_table(is_continuous), state));
        let tape = scope.compile(places.zip(&equations), Purpose::Equations)?;
        Ok(Self(Arc::new(Parts { scope, equations, tape, is_continuous, period })))
    }

    /// The size of the state.
    pub fn states(&self) -> usize {
        self.declared().states.len()
    }

    /// The size of the control.
    pub fn controls(&self) -> usize {
        self.declared().controls.len()
    }

    /// The names of the states.
    pub fn state_names(&self) -> &[String] {
        &self.declared().states
    }

    /// The names of the controls.
    pub fn control_names(&self) -> &[String] {
        &self.declared().controls
    }

    /// The constants and their values.
    pub fn constants(&self) -> &[(String, f64)] {
        &self.declared().constants
    }

    /// The parameters, in the order in which they were declared. Each is constant along a trajectory.
    pub fn parameters(&self) -> &[Uncertain] {
        &self.declared().parameters
    }

    /// The disturbances, in the order in which they were declared. Each is any measurable signal in
    /// a differential equation, and is new at each step of a map.
    pub fn disturbances(&self) -> &[Uncertain] {
        &self.declared().disturbances
    }

    /// The definitions, in the order in which they were declared.
    pub fn definitions(&self) -> &[(String, Expr)] {
        &self.declared().definitions
    }

    /// Each state's derivative if the plant is continuous, and else its next value.
    pub fn equations(&self) -> &[Expr] {
        &self.0.equations
    }

    /// The equations, compiled.
    pub fn tape(&self) -> &Tape {
        &self.0.tape
    }

    /// Whether the equations are derivatives.
    pub fn is_continuous(&self) -> bool {
        self.0.is_continuous
    }

    /// The time from one sample to the next.
    pub fn period(&self) -> f64 {
        self.0.period
    }

    /// Compiles expressions that read only the states, the parameters, the constants and the time, as
    /// a measurement or a condition does.
    ///
    /// # Errors
    /// If one has an unknown name, or reads a control or a disturbance. Its place is `observed[i]`.
    pub fn observe(&self, expressions: &[Expr]) -> Result<Tape, DynamicsError> {
        self.observe_at("", "observed", expressions)
    }

    /// The `normal` and the `constant` for which `expr` is exactly `normal . state + constant`. `None` if
    /// it reads anything but states and constants, is not affine, or has a coefficient that would round.
    pub fn affine(&self, expr: &Expr) -> Option<(Vec<f64>, f64)> {
        self.observe(std::slice::from_ref(expr)).ok()?.affine(0, self.states())
    }

    pub(crate) fn observe_at(
        &self,
        table: &'static str,
        key: &str,
        expressions: &[Expr],
    ) -> Result<Tape, DynamicsError> {
        let places = (0..).map(|i| Place::entry(table, key, i));
        self.0.scope.compile(places.zip(expressions), Purpose::Observations)
    }

    fn declared(&self) -> &Declarations {
        &self.0.scope.declared
    }
}

impl fmt::Debug for NonlinearPlant {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("NonlinearPlant")
            .field("declared", self.declared())
            .field("equations", &self.equations())
            .field("is_continuous", &self.is_continuous())
            .field("period", &self.period())
            .finish()
    }
}
