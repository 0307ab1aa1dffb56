use ndarray::{Array2, s};

use crate::{Context, Template, TemplateError};

/// Boxes: `e_1` to `e_n`, then `-e_1` to `-e_n`, at every step.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Axes;

impl Template for Axes {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        Ok(vec![axes(context.system().states()); context.steps()])
    }
}

pub(crate) fn axes(dim: usize) -> Array2<f64> {
    let mut axes = Array2::zeros((2 * dim, dim));
    axes.slice_mut(s![..dim, ..]).diag_mut().fill(1.0);
    axes.slice_mut(s![dim.., ..]).diag_mut().fill(-1.0);
    axes
}
