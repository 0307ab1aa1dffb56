use ndarray::Array2;

use crate::directions::axes;
use crate::{Context, NonlinearContext, Template, TemplateError};

/// Boxes: `e_1` to `e_n`, then `-e_1` to `-e_n`, at every step.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Axes;

impl Template for Axes {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        Ok(vec![axes(context.system().states()); context.steps()])
    }

    fn nonlinear_directions(&self, context: &NonlinearContext) -> Result<Vec<Array2<f64>>, TemplateError> {
        Ok(vec![axes(context.system().states()); context.steps()])
    }

    fn kind_name(&self) -> Option<&str> {
        Some("box")
    }
}
