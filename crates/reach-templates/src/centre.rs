//! A nonlinear loop, linearised along the trajectory of the initial set's centre.

use reach_dynamics::{Simulator, StepJacobians, Uncertain};

use crate::context::NonlinearContext;
use crate::error::TemplateError;

/// The trajectory on which the parameters, the noise and the disturbances are at their centres too.
pub(crate) struct CentreTrajectory {
    /// Of one period, so that the limits can be checked after each.
    simulator: Simulator,
    input: Vec<f64>,
    step: usize,
}

impl CentreTrajectory {
    pub(crate) fn new(context: &NonlinearContext) -> Result<Self, TemplateError> {
        let unrolled = context.system().unroll(1);
        let mut input = context.task.checked_initial()?.center().to_vec();
        input.extend(context.system().plant().parameters().iter().map(Uncertain::center));
        let (lower, upper) = unrolled.noise_bounds();
        input.extend(lower.iter().zip(upper).map(|(lower, upper)| lower.midpoint(upper)));
        Ok(Self { simulator: Simulator::new(&unrolled), input, step: 0 })
    }

    /// The Jacobians of the next period, and about how many multiply-adds they took. `None` if the
    /// trajectory has a fault in it, or a derivative of the plant or the measurement is not finite.
    pub(crate) fn advance(&mut self) -> Option<(StepJacobians, usize)> {
        self.simulator.start_at(self.step);
        self.simulator.run(&self.input, 1).ok()?;
        let (jacobians, next) = (self.simulator.jacobians(0), self.simulator.state(1));
        self.input[..next.len()].copy_from_slice(next);
        self.step += 1;
        let matrices = [&jacobians.plant_by_state, &jacobians.plant_by_control];
        let is_finite = matrices.into_iter().chain(&jacobians.measurement).flatten().all(|v| v.is_finite());
        is_finite.then(|| (jacobians, (next.len() + 1) * self.simulator.work()))
    }
}
