//! A linear plant, written as expressions.

use ndarray::{ArrayView1, ArrayView2};
use reach_network::Plant;

use super::checked::NonlinearPlant;
use super::scope::{Declarations, Scope};
use crate::error::{DynamicsError, require_equal};
use crate::expr::Expr;

impl NonlinearPlant {
    /// `dx/dt = a x + b u + e` if there is a `period`, and else the map `x' = a x + b u + e`. The
    /// states are `x1`, `x2`, ..., and the controls `u1`, `u2`, ... A zero coefficient costs nothing.
    ///
    /// # Errors
    /// If `period` is not positive and finite.
    pub fn from_linear(plant: &Plant, period: Option<f64>) -> Result<Self, DynamicsError> {
        let names: Vec<_> = (1..=plant.states()).map(|i| format!("x{i}")).collect();
        Self::from_linear_named(plant, period, &names)
    }

    /// As [`from_linear`](Self::from_linear), with the given names for the states. They may be any
    /// text, though a parsed expression can read only those that are names.
    ///
    /// # Errors
    /// If `period` is not positive and finite, or there is not one distinct name for each state.
    pub fn from_linear_named(
        plant: &Plant,
        period: Option<f64>,
        names: &[impl AsRef<str>],
    ) -> Result<Self, DynamicsError> {
        require_equal(("plant.states", names.len(), "name"), ("plant.a", plant.states(), "row"))?;
        let states: Vec<String> = names.iter().map(|name| name.as_ref().into()).collect();
        let unused = |mut name: String| {
            while states.contains(&name) {
                name.push('_');
            }
            name
        };
        let controls: Vec<_> = (1..=plant.controls()).map(|i| unused(format!("u{i}"))).collect();
        let equations = affine_rows(&[(plant.a(), &states), (plant.b(), &controls)], plant.e());
        let scope = Scope::new(Declarations { states, controls, ..Declarations::default() })?;
        Self::new(scope, equations, period.is_some(), period.unwrap_or(1.0))
    }
}

/// The rows of `offset` plus each matrix times its named vector, without the terms that are zero.
pub(crate) fn affine_rows(products: &[(ArrayView2<f64>, &[String])], offset: ArrayView1<f64>) -> Vec<Expr> {
    let row = |i: usize| {
        let entries = products.iter().flat_map(|(matrix, names)| matrix.row(i).into_iter().zip(*names));
        let terms = entries.filter(|&(&factor, _)| factor != 0.0).map(|(&factor, name)| {
            if factor == 1.0 { Expr::variable(name) } else { factor * Expr::variable(name) }
        });
        terms.chain((offset[i] != 0.0).then(|| offset[i].into())).sum()
    };
    (0..offset.len()).map(row).collect()
}
