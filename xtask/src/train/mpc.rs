//! A linear model-predictive controller with hard limits on states and controls.

use anyhow::{Context, Result};
use ndarray::{Array1, Array2, ArrayView2, Axis, Zip, concatenate, s};
use reach_network::Plant;

/// Steers `plant` to the origin by minimising the weighted squares of the next `horizon` states and
/// of the controls' distances from `trim`, with each of these within its limit of zero.
#[derive(Clone)]
pub(super) struct Mpc {
    pub(super) plant: Plant,
    pub(super) horizon: usize,
    pub(super) state_weights: Array1<f64>,
    pub(super) state_limits: Array1<f64>,
    /// The control that holds the plant at the origin: `b trim + e = 0`.
    pub(super) trim: Array1<f64>,
    pub(super) control_weights: Array1<f64>,
    pub(super) control_limits: Array1<f64>,
}

impl Mpc {
    /// For each row of `states`, a row with the optimal controls of all steps, the first step first.
    pub(super) fn plans(&self, states: ArrayView2<f64>) -> Result<Array2<f64>> {
        // Enough for fast matrix products, and few enough that a slow case holds up few others.
        const BATCH: usize = 32;
        let program = self.condensed();
        let mut plans = Array2::zeros((0, self.horizon * self.trim.len()));
        for batch in states.axis_chunks_iter(Axis(0), BATCH) {
            let plan = program.solve(batch).context("no controls keep the plant within the MPC's limits")?;
            plans.append(Axis(0), plan.view())?;
        }
        Ok(plans + self.repeated(&self.trim))
    }

    /// Eliminates the states. With `v` the controls less their trim, all states and controls of
    /// the horizon are `free x + forced v`.
    fn condensed(&self) -> Program {
        let (n, m) = (self.plant.states(), self.plant.controls());
        let (mut by_state, mut by_plan) = (Array2::eye(n), Array2::zeros((n, self.horizon * m)));
        let (mut free, mut forced) = (Array2::zeros((0, n)), Array2::zeros((0, self.horizon * m)));
        for step in 0..self.horizon {
            by_state = self.plant.a().dot(&by_state);
            by_plan = self.plant.a().dot(&by_plan);
            by_plan.slice_mut(s![.., step * m..(step + 1) * m]).assign(&self.plant.b());
            let mut control = Array2::zeros((m, self.horizon * m));
            control.slice_mut(s![.., step * m..]).diag_mut().fill(1.0);
            free = concatenate![Axis(0), free, by_state, Array2::zeros((m, n))];
            forced = concatenate![Axis(0), forced, by_plan, control];
        }
        let weights = self.repeated(&concatenate![Axis(0), self.state_weights, self.control_weights]);
        let limits = self.repeated(&concatenate![Axis(0), self.state_limits, self.control_limits]);
        let weighted = &forced.t() * &weights;
        let (hessian, gradient) = (weighted.dot(&forced), weighted.dot(&free));

        let limited: Vec<usize> = (0..limits.len()).filter(|&row| limits[row].is_finite()).collect();
        let rows = forced.select(Axis(0), &limited);
        // Rows of one length in the cost's own metric let one penalty suit them all.
        let lengths = (rows.dot(&inverse(hessian.clone())) * &rows).sum_axis(Axis(1)).sqrt();
        let column = lengths.view().insert_axis(Axis(1));
        let rows = rows / column;
        let solver = inverse(hessian + PENALTY * rows.t().dot(&rows));
        Program {
            plan_by_state: -solver.dot(&gradient),
            plan_by_target: PENALTY * solver.dot(&rows.t()),
            rows,
            shifts: free.select(Axis(0), &limited) / column,
            limits: limits.select(Axis(0), &limited) / lengths,
        }
    }

    fn repeated(&self, values: &Array1<f64>) -> Array1<f64> {
        values.iter().copied().cycle().take(self.horizon * values.len()).collect()
    }
}

const PENALTY: f64 = 3.0;

/// A strictly convex quadratic program in `v`, subject to `|rows v + shifts x| <= limits`.
struct Program {
    rows: Array2<f64>,
    shifts: Array2<f64>,
    limits: Array1<f64>,
    /// The cost plus `PENALTY |rows v - target|^2` is least at `plan_by_state x + plan_by_target target`.
    plan_by_state: Array2<f64>,
    plan_by_target: Array2<f64>,
}

impl Program {
    /// The alternating direction method of multipliers, for each row of `states` at once.
    fn solve(&self, states: ArrayView2<f64>) -> Option<Array2<f64>> {
        const ITERATIONS: usize = 20_000;
        const RESIDUAL: f64 = 1e-6;
        const OVER_RELAXATION: f64 = 1.7;
        let shifts = states.dot(&self.shifts.t());
        let base = states.dot(&self.plan_by_state.t());
        let mut allowed = Array2::<f64>::zeros(shifts.dim());
        let mut multipliers = allowed.clone();
        for _ in 0..ITERATIONS {
            let plans = (&allowed - &multipliers).dot(&self.plan_by_target.t()) + &base;
            let mut converged = true;
            Zip::from(&mut allowed)
                .and(&mut multipliers)
                .and(&plans.dot(&self.rows.t()))
                .and(&shifts)
                .and_broadcast(&self.limits)
                .for_each(|allowed, multiplier, &value, &shift, &limit| {
                    let wanted = *allowed + OVER_RELAXATION * (value - *allowed) + *multiplier;
                    let next = wanted.clamp(-limit - shift, limit - shift);
                    converged &= (value - next).abs() + (next - *allowed).abs() < RESIDUAL;
                    (*allowed, *multiplier) = (next, wanted - next);
                });
            if converged {
                return Some(plans);
            }
        }
        None
    }
}

/// Gauss-Jordan elimination in place. A positive definite matrix needs no pivoting.
fn inverse(mut matrix: Array2<f64>) -> Array2<f64> {
    for index in 0..matrix.nrows() {
        let column = matrix.column(index).to_owned();
        matrix.column_mut(index).fill(0.0);
        matrix[[index, index]] = 1.0;
        let pivot_row = &matrix.row(index) / column[index];
        for (mut row, &factor) in matrix.rows_mut().into_iter().zip(&column) {
            row.scaled_add(-factor, &pivot_row);
        }
        matrix.row_mut(index).assign(&pivot_row);
    }
    matrix
}
