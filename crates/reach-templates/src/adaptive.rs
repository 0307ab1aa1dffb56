use ndarray::{Array1, Array2, ArrayView2};
use reach_network::{Activation, ClosedLoop, Layer, Network};

use crate::directions::{
    axes, bounding, normalised, pruned, require_finite, require_size, stacked, work_of_bounding,
};
use crate::transport::Transport;
use crate::{Context, Template, TemplateError};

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
/// The directions depend on the weights alone: not on the initial set, the biases or the noise.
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
        let (system, states) = (context.system(), context.system().states());
        let drift = Transport::of_matrix(system.plant().a())?;
        let controller = Transport::of_network(&control_law(system)?)?;
        let actuator = Transport::of_matrix(system.plant().b())?;

        let (start, mut steps, mut chosen) = (axes(states), Vec::new(), 0);
        for step in 1..=context.steps() {
            let last = steps.last().unwrap_or(&start);
            let checkpoint = |work| context.checkpoint(work, chosen);
            let controls = pruned(&controller.apply(last), self.similarity, checkpoint)?;
            let all = stacked(states, [&drift.apply(last), &actuator.apply(&controls)]);
            if all.nrows() > MAX_DIRECTIONS {
                return Err(TemplateError::Failed(format!(
                    "the adaptive template has over {MAX_DIRECTIONS} directions at step {step}; \
                     lower its similarity from {}, or use another template",
                    self.similarity
                )));
            }
            let kept = pruned(&all, self.similarity, checkpoint)?;
            checkpoint(work_of_bounding(&kept))?;
            chosen += kept.nrows();
            steps.push(bounding(kept));
        }
        Ok(steps)
    }

    fn kind_name(&self) -> Option<&str> {
        Some("adaptive")
    }
}

/// The network from the state to the saturated control.
fn control_law(system: &ClosedLoop) -> Result<Network, TemplateError> {
    let mut law = system.controller().clone();
    if let Some((c, offset)) = system.measurement() {
        law = Network::sequential([(c.to_owned(), offset.to_owned(), Activation::Identity)])?.then(&law)?;
    }
    if let Some((lower, upper)) = system.saturation() {
        let size = law.outputs();
        let clips = lower.iter().zip(upper).map(|(&lower, &upper)| Activation::Clip(lower, upper));
        let layer = Layer::new(Array1::zeros(size)).reading(0, Array2::eye(size)).with_activations(clips);
        law = law.then(&Network::new(size, [layer])?)?;
    }
    Ok(law)
}
