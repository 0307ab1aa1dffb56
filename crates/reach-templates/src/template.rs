use std::sync::Arc;

use ndarray::Array2;

use crate::context::{Context, NonlinearContext};
use crate::error::TemplateError;

/// A way to choose the facet normals of the reachable sets.
///
/// The choice decides how tight the sets are, and never whether they are sound.
pub trait Template: Send + Sync {
    /// One matrix for each step from 1 to `context.steps()`. Its rows have unit length and
    /// span the state space positively, so that any offsets give a bounded set.
    ///
    /// # Errors
    /// If the template does not fit the problem, or a [checkpoint](Context::checkpoint) fails.
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError>;

    /// As [`directions`](Self::directions), for a nonlinear loop. Every built-in template has it.
    ///
    /// # Errors
    /// As that. The default is an error, which says that the template is for linear loops only.
    fn nonlinear_directions(&self, _context: &NonlinearContext) -> Result<Vec<Array2<f64>>, TemplateError> {
        let name = self.kind_name().map_or("this template".into(), |name| format!("the template `{name}`"));
        Err(TemplateError::Failed(format!(
            "{name} is for linear loops only; implement `Template::nonlinear_directions`, or use a built-in one"
        )))
    }

    /// The name under which a result records this template, if it has one. The built-in ones have
    /// those of a problem file's `kind`.
    fn kind_name(&self) -> Option<&str> {
        None
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Template + ?Sized> Template for $pointer {
            fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
                T::directions(self, context)
            }

            fn nonlinear_directions(
                &self,
                context: &NonlinearContext,
            ) -> Result<Vec<Array2<f64>>, TemplateError> {
                T::nonlinear_directions(self, context)
            }

            fn kind_name(&self) -> Option<&str> {
                T::kind_name(self)
            }
        }
    )*};
}
forward!(&T, Box<T>, Arc<T>);
