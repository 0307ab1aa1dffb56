//! Affine forms in exact arithmetic, to check that one operation at a time keeps the invariant of [`Forms`].
//!
//! A whole pass cannot show that. Each allowance is about twice what it must be, so the others hide one that
//! is missing.

use std::collections::BTreeMap;
use std::ops::Add;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use ndarray::{Array1, Array2};
use reach_bounds::{Bounds, Cell};
use reach_network::{Activation, Network, Unrolled};
use reach_polytope::Hyperrectangle;
use reach_testkit::{Exact, any_size, assert_at_most};

use super::Forms;
use crate::kernel::Kernel;
use crate::matrix::Matrix;
use crate::neurons::Context;
use crate::slopes::Slopes;
use crate::state::State;
use crate::substitution::Substitution;
use crate::symbols::Symbols;

/// Each runs from -1 to 1, except symbol 0, which is the constant 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Variable {
    Symbol(usize),
    /// Where a true quantity is within one of its errors. No two errors share a number.
    Error(usize),
}

/// A true quantity, as exact coefficients of the symbols and of the errors that went into it.
#[derive(Clone, Default)]
pub(crate) struct Quantity(BTreeMap<Variable, Exact>);

impl Quantity {
    pub(crate) fn constant(value: f64) -> Self {
        Self::symbol(0).times(value)
    }

    pub(crate) fn symbol(number: usize) -> Self {
        Self([(Variable::Symbol(number), 1.0.into())].into())
    }

    /// The form with these coefficients, the constant first.
    pub(crate) fn with_terms(terms: impl IntoIterator<Item = f64>) -> Self {
        Self(terms.into_iter().enumerate().map(|(row, term)| (Variable::Symbol(row), term.into())).collect())
    }

    /// A column's form itself.
    pub(crate) fn form(forms: &Forms, column: usize) -> Self {
        Self::with_terms(forms.terms.column(column, 0))
    }

    /// Any quantity that a column can stand for.
    pub(crate) fn within_error_of(forms: &Forms, column: usize) -> Self {
        Self::form(forms, column).give_or_take(forms.error[column])
    }

    /// The same for each of the first `columns`.
    pub(crate) fn all(forms: &Forms, columns: usize) -> Vec<Self> {
        (0..columns).map(|column| Self::within_error_of(forms, column)).collect()
    }

    /// `constant + weights * quantities`.
    pub(crate) fn sum<'a>(
        constant: f64,
        weights: impl IntoIterator<Item = &'a f64>,
        quantities: &[Self],
    ) -> Self {
        let terms = weights.into_iter().zip(quantities).filter(|(weight, _)| **weight != 0.0);
        terms.fold(Self::constant(constant), |sum, (&weight, quantity)| sum + quantity.times(weight))
    }

    /// Adds an error that is independent of all others.
    pub(crate) fn give_or_take(mut self, error: impl Into<Exact>) -> Self {
        static ERRORS: AtomicUsize = AtomicUsize::new(0);
        self.0.insert(Variable::Error(ERRORS.fetch_add(1, Ordering::Relaxed)), error.into());
        self
    }

    pub(crate) fn times(&self, factor: impl Into<Exact>) -> Self {
        let factor = factor.into();
        Self(self.0.iter().map(|(&variable, term)| (variable, term.clone() * factor.clone())).collect())
    }

    /// The largest magnitude that it can have.
    pub(crate) fn magnitude(&self) -> Exact {
        self.0.values().map(|term| term.clone().abs()).sum()
    }

    /// The largest value that it can have.
    pub(crate) fn maximum(&self) -> Exact {
        let most = |(&variable, term): (&Variable, &Exact)| match variable {
            Variable::Symbol(0) => term.clone(),
            _ => term.clone().abs(),
        };
        self.0.iter().map(most).sum()
    }

    /// The furthest that it can be from `other`.
    pub(crate) fn distance(&self, other: &Self) -> Exact {
        (self.clone() + other.times(-1.0)).magnitude()
    }

    /// The invariant: the quantity is within a column's error of its form.
    #[track_caller]
    pub(crate) fn assert_held_by(&self, forms: &Forms, column: usize) {
        assert_at_most(self.distance(&Self::form(forms, column)), forms.error[column]);
    }
}

impl Add for Quantity {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        for (variable, term) in other.0 {
            let sum = self.0.remove(&variable).unwrap_or_default() + term;
            self.0.insert(variable, sum);
        }
        self
    }
}

/// Runs `test` on every kernel that the processor has, with the same random numbers.
pub(crate) fn on_every_kernel(seed: u64, test: impl Fn(&mut Rng, Kernel)) {
    for (_, kernel) in Kernel::all() {
        test(&mut Rng::with_seed(seed), kernel);
    }
}

pub(crate) fn measured(terms: &Array2<f64>, errors: &[f64], kernel: Kernel) -> Forms {
    let mut forms = Forms::default();
    forms.zeros(terms.nrows(), terms.ncols());
    forms.terms = Matrix::from_fn(terms.nrows(), terms.ncols(), |row, column| terms[[row, column]]);
    forms.error[..terms.ncols()].copy_from_slice(errors);
    forms.measure(kernel);
    forms
}

/// Measured forms whose constants, other coefficients and errors each have a size of their own.
pub(crate) fn any_forms(rng: &mut Rng, rows: usize, columns: usize, kernel: Kernel) -> Forms {
    let mut terms = any_size(rng, (rows, columns));
    terms.row_mut(0).assign(&any_size(rng, columns));
    measured(&terms, &any_size(rng, columns).abs().to_vec(), kernel)
}

/// The box from -1 to 1.
pub(crate) fn cube(dim: usize) -> Cell {
    Cell::new(&Hyperrectangle::new(-Array1::ones(dim), Array1::ones(dim)).unwrap())
}

/// Ready for one objective over `cell`.
pub(crate) fn bounds_over(cell: &Cell) -> Bounds {
    let mut bounds = Bounds::default();
    bounds.begin(cell, 1);
    bounds
}

/// A step that leaves a state of this size as it is.
pub(crate) fn standstill(states: usize) -> Unrolled {
    let layer = (Array2::eye(states), Array1::zeros(states), Activation::Identity);
    Unrolled::once(Network::sequential([layer]).unwrap())
}

/// Runs `work` on a state with these `forms`, whose only symbols are the `inputs`.
pub(crate) fn in_context(forms: Forms, inputs: usize, kernel: Kernel, work: impl FnOnce(&mut Context)) {
    let (mut state, mut symbols) = (State::default(), Symbols::default());
    state.forms = forms;
    symbols.begin(inputs);
    let substitution = &mut Substitution::default();
    work(&mut Context {
        state: &state,
        symbols: &mut symbols,
        substitution,
        slopes: Slopes::Optimized,
        kernel,
    });
}
