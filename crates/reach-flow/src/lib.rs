//! [`Flow`]: a validated enclosure of a nonlinear loop over a cell of its inputs.
//!
//! The state and the held control are affine forms over the same symbols, in
//! [DeepPoly's engine](reach_deeppoly::engine), through the controller and through the plant. A differential
//! equation is followed by Taylor steps whose coefficients are such forms, with a symbol for each product of two
//! axes. The flow chooses the lengths and the orders of its steps.
//!
//! # Contract
//!
//! That of [`Encloser`]: every bound holds for the exact solutions of the real-number system, under every
//! disturbance. Truncation, rounding and each elementary function are bounded by proof. A finite bound also
//! proves that every solution exists for as long as the bound needs it. From where a solution may meet a pole,
//! leave a function's domain or escape, the bounds are infinite.
//!
//! ```
//! use ndarray::array;
//! use reach_bounds::Cell;
//! use reach_dynamics::{NonlinearLoop, NonlinearPlant};
//! use reach_flow::Flow;
//! use reach_network::{Activation, Network};
//! use reach_polytope::Hyperrectangle;
//!
//! // x' = -x^2 under a control of zero, whose solution is x / (1 + x t).
//! let plant = NonlinearPlant::builder().states(["x"]).controls(["u"]);
//! let plant = plant.derivative("x", "u - x^2").sample_time(0.5).build()?;
//! let controller = Network::sequential([(array![[0.0]], array![0.0], Activation::Identity)])?;
//! let system = NonlinearLoop::new(plant, controller)?.unroll(2);
//! let cell = Cell::new(&Hyperrectangle::new(array![0.9], array![1.0])?);
//!
//! let (_, upper) = Flow::default().boxes(&system, &cell)?;
//! assert!((0.5..0.5001).contains(&upper[[2, 0]]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod balls;
mod basis;
mod blame;
mod control;
mod crossing;
mod enclosure;
mod function;
mod integrator;
mod models;
mod observer;
mod pass;
mod perturbation;
mod program;
mod series;
mod settings;
mod sizes;
mod windows;

use ndarray::{Array1, Array2, s};
use reach_bounds::{BoundError, Bounder, Bounds, Cell, Encloser, Objectives, Request};
use reach_deeppoly::engine::Kernel;
use reach_dynamics::UnrolledLoop;

use pass::Pass;

/// The encloser of nonlinear loops.
///
/// A cell has an axis for each of the loop's [inputs](UnrolledLoop::inputs). An objective's step is the number
/// of one of the loop's [windows](UnrolledLoop::windows), and its rows read the observed vector.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Flow;

impl Encloser<UnrolledLoop> for Flow {
    fn prepare<'a>(&'a self, system: &'a UnrolledLoop) -> Box<dyn Bounder + 'a> {
        Box::new(Pass::new(system, Kernel::fastest()))
    }
}

impl Flow {
    /// An upper bound on each objective over `cell`.
    ///
    /// # Errors
    /// If the cell or the objectives do not fit `system`.
    pub fn upper_bounds(
        &self,
        system: &UnrolledLoop,
        cell: &Cell,
        objectives: &Objectives,
    ) -> Result<Array1<f64>, BoundError> {
        cell.require_dim(system.inputs())?;
        objectives.require_shape(system.observed(), system.windows().len().saturating_sub(1))?;
        let all: Vec<_> = (0..objectives.len() as u32).filter(|_| !system.windows().is_empty()).collect();
        let mut bounds = Bounds::default();
        bounds.begin(cell, objectives.len());
        self.prepare(system).bound(&Request::new(objectives, &all), &mut bounds);
        Ok((0..objectives.len()).map(|i| bounds.upper(i)).collect())
    }

    /// The lower and upper corners of boxes that hold the observed vector, with a row for each window of
    /// `system`. A [visit](reach_dynamics::Window::Visit) has no box, and its row is unbounded.
    ///
    /// # Errors
    /// If the cell does not have an axis for each input of `system`.
    pub fn boxes(
        &self,
        system: &UnrolledLoop,
        cell: &Cell,
    ) -> Result<(Array2<f64>, Array2<f64>), BoundError> {
        let (width, windows) = (system.observed(), system.windows());
        let mut objectives = Objectives::with_shape(width, windows.len().saturating_sub(1));
        let axes = Array2::<f64>::eye(width);
        for window in 0..windows.len() {
            for sign in [-1.0, 1.0] {
                axes.rows()
                    .into_iter()
                    .try_for_each(|axis| objectives.push(window, (sign * &axis).view()))?;
            }
        }
        let bounds = self.upper_bounds(system, cell, &objectives)?;
        let ends = Array2::from_shape_fn((windows.len(), 2 * width), |(window, j)| match windows[window] {
            reach_dynamics::Window::Visit { .. } => f64::INFINITY,
            _ => bounds[2 * width * window + j],
        });
        Ok((-&ends.slice(s![.., ..width]), ends.slice(s![.., width..]).to_owned()))
    }
}
