use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use reach_network::{Activation, Layer, Network};

use crate::centre::CentreTrajectory;
use crate::context::Task;
use crate::directions::{
    axes, bounding, normalised, pruned, require_finite, require_size, stacked, work_of_bounding,
};
use crate::transport::Transport;
use crate::{Context, NonlinearContext, Template, TemplateError};

/// Pruning takes time in the square of the number of directions, which can double at each step.
const MAX_DIRECTIONS: usize = 50_000;

/// Algorithm 1 of Entesari and Fazlyab, "Automated Reachability Analysis of Neural
/// Network-Controlled Systems via Adaptive Polytopes" (L4DC 2023).
///
/// A weight `W` takes directions `D` to `D W^+`, and adds both signs of a basis of what its range
/// misses. A ReLU adds `-e_i`. Starting from the axes, each step has the directions for `A`, then
/// those for the controller followed by `B`, without any that is too like an earlier one. The axes
/// are added if the rest would not bound a set.
///
/// For a linear loop, the directions depend on the weights alone: not on the initial set, the biases
/// or the noise. For a nonlinear one, `A`, `B` and the measurement's matrix are each step's Jacobians
/// along the trajectory of the initial set's centre. From a fault of that, the directions are the axes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(default, deny_unknown_fields)
)]
pub struct Adaptive {
    similarity: f64,
}

impl Adaptive {
    /// Drops a direction if its cosine with an earlier one exceeds this: the paper's `lambda`, 0.98
    /// by default. It must be above 0 and at most 1, which is checked when the template is used.
    #[must_use]
    pub fn similarity(self, similarity: f64) -> Self {
        Self { similarity }
    }

    /// The directions for the image under `weight` of a polytope with the normals `directions`.
    ///
    /// # Errors
    /// If a matrix is empty or not finite, their columns differ, or the similarity is out of range.
    pub fn through_matrix(
        &self,
        directions: ArrayView2<f64>,
        weight: ArrayView2<f64>,
    ) -> Result<Array2<f64>, TemplateError> {
        require_finite("weight", weight)?;
        self.through(directions, weight.ncols(), &Transport::of_matrix(weight)?)
    }

    /// The directions for the image under `network` of a polytope with the normals `directions`.
    ///
    /// # Errors
    /// If `directions` is empty, not finite or not of the input's size, or the similarity is out of range.
    pub fn through_network(
        &self,
        directions: ArrayView2<f64>,
        network: &Network,
    ) -> Result<Array2<f64>, TemplateError> {
        self.through(directions, network.inputs(), &Transport::of_network(network)?)
    }

    fn through(
        &self,
        directions: ArrayView2<f64>,
        inputs: usize,
        transport: &Transport,
    ) -> Result<Array2<f64>, TemplateError> {
        self.check()?;
        require_finite("directions", directions)?;
        require_size("each direction", directions.ncols(), "the input", inputs)?;
        Ok(bounding(pruned(&transport.apply(&normalised(directions, 0.0)), self.similarity, |_| Ok(()))?))
    }

    fn add_step(
        &self,
        chosen: &mut Chosen,
        [drift, controller, actuator]: [&Transport; 3],
    ) -> Result<(), TemplateError> {
        let last = chosen.steps.last().unwrap_or(&chosen.axes);
        let checkpoint = |work| chosen.task.checkpoint(work, chosen.directions);
        let controls = pruned(&controller.apply(last), self.similarity, checkpoint)?;
        let all = stacked(chosen.task.states, [&drift.apply(last), &actuator.apply(&controls)]);
        if all.nrows() > MAX_DIRECTIONS {
            return Err(TemplateError::Failed(format!(
                "the adaptive template has over {MAX_DIRECTIONS} directions at step {}; \
                 lower its similarity from {}, or use another template",
                chosen.steps.len() + 1,
                self.similarity
            )));
        }
        let kept = pruned(&all, self.similarity, checkpoint)?;
        checkpoint(work_of_bounding(&kept))?;
        chosen.directions += kept.nrows();
        chosen.steps.push(bounding(kept));
        Ok(())
    }

    fn check(&self) -> Result<(), TemplateError> {
        if self.similarity > 0.0 && self.similarity <= 1.0 {
            return Ok(());
        }
        Err(TemplateError::Parameter(format!(
            "the template's similarity is {}, but must be above 0 and at most 1",
            self.similarity
        )))
    }
}

impl Default for Adaptive {
    fn default() -> Self {
        Self { similarity: 0.98 }
    }
}

impl Template for Adaptive {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        self.check()?;
        let system = context.system();
        let drift = Transport::of_matrix(system.plant().a())?;
        let c = system.measurement().map(|(c, _)| c);
        let controller = control_law(system.controller(), c, system.saturation())?;
        let actuator = Transport::of_matrix(system.plant().b())?;

        let mut chosen = Chosen::new(context.task);
        for _ in 0..context.steps() {
            self.add_step(&mut chosen, [&drift, &controller, &actuator])?;
        }
        Ok(chosen.finish())
    }

    fn nonlinear_directions(&self, context: &NonlinearContext) -> Result<Vec<Array2<f64>>, TemplateError> {
        self.check()?;
        let (system, mut centre) = (context.system(), CentreTrajectory::new(context)?);
        let (mut chosen, mut last_law) = (Chosen::new(context.task), None);
        for _ in 0..context.steps() {
            let Some((jacobians, work)) = centre.advance() else { break };
            context.checkpoint(work, chosen.directions)?;
            let c = jacobians.measurement;
            let controller = match last_law.take() {
                Some((last_c, controller)) if last_c == c => controller,
                _ => control_law(system.controller(), c.as_ref().map(|c| c.view()), system.saturation())?,
            };
            let drift = Transport::of_matrix(jacobians.plant_by_state.view())?;
            let actuator = Transport::of_matrix(jacobians.plant_by_control.view())?;
            self.add_step(&mut chosen, [&drift, &controller, &actuator])?;
            last_law = Some((c, controller));
        }
        Ok(chosen.finish())
    }

    fn kind_name(&self) -> Option<&str> {
        Some("adaptive")
    }
}

/// The directions of the steps so far.
struct Chosen<'a> {
    task: Task<'a>,
    axes: Array2<f64>,
    steps: Vec<Array2<f64>>,
    directions: usize,
}

impl<'a> Chosen<'a> {
    fn new(task: Task<'a>) -> Self {
        Self { task, axes: axes(task.states), steps: Vec::new(), directions: 0 }
    }

    /// Any steps that are left get the axes.
    fn finish(mut self) -> Vec<Array2<f64>> {
        self.steps.resize(self.task.steps, self.axes);
        self.steps
    }
}

/// Carries directions from the state to the saturated control, through the measurement's matrix `c`.
fn control_law(
    controller: &Network,
    c: Option<ArrayView2<f64>>,
    saturation: Option<(ArrayView1<f64>, ArrayView1<f64>)>,
) -> Result<Transport, TemplateError> {
    let mut law = controller.clone();
    if let Some(c) = c {
        law = Network::sequential([(c.to_owned(), Array1::zeros(c.nrows()), Activation::Identity)])?
            .then(&law)?;
    }
    if let Some((lower, upper)) = saturation {
        let size = law.outputs();
        let clips = lower.iter().zip(upper).map(|(&lower, &upper)| Activation::Clip(lower, upper));
        let layer = Layer::new(Array1::zeros(size)).reading(0, Array2::eye(size)).with_activations(clips);
        law = law.then(&Network::new(size, [layer])?)?;
    }
    Transport::of_network(&law)
}
