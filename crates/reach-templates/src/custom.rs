use ndarray::{Array2, ArrayView2};

use crate::context::Task;
use crate::directions::{bounding, normalised, require_finite, require_size};
use crate::{Context, NonlinearContext, Template, TemplateError};

/// The caller's directions, at every step.
#[derive(Debug, Clone, PartialEq)]
pub struct Custom {
    normals: Array2<f64>,
}

impl Custom {
    /// Takes one normal in each row and scales it to unit length. If they would not bound a set,
    /// the axes that they lack are added after them.
    ///
    /// # Errors
    /// If there is no normal, or one is zero or not finite.
    pub fn new(normals: Array2<f64>) -> Result<Self, TemplateError> {
        require_finite("normals", normals.view())?;
        if let Some(row) = normals.outer_iter().position(|normal| normal.iter().all(|&entry| entry == 0.0)) {
            return Err(TemplateError::Parameter(format!(
                "normals[{row}] is zero, but a normal needs a direction"
            )));
        }
        Ok(Self { normals: bounding(normalised(normals.view(), 0.0)) })
    }

    /// The unit normals, with any axes that were added.
    pub fn normals(&self) -> ArrayView2<'_, f64> {
        self.normals.view()
    }

    fn repeated(&self, task: Task) -> Result<Vec<Array2<f64>>, TemplateError> {
        require_size("each of the template's normals", self.normals.ncols(), "the state", task.states)?;
        task.checkpoint(0, self.normals.nrows().saturating_mul(task.steps))?;
        Ok(vec![self.normals.clone(); task.steps])
    }
}

impl Template for Custom {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        self.repeated(context.task)
    }

    fn nonlinear_directions(&self, context: &NonlinearContext) -> Result<Vec<Array2<f64>>, TemplateError> {
        self.repeated(context.task)
    }

    fn kind_name(&self) -> Option<&str> {
        Some("custom")
    }
}
