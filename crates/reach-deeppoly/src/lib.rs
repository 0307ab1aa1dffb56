//! [`DeepPoly`] (Singh, Gehr, Püschel and Vechev, 2019): linear bounds on a network's outputs, by
//! substituting back through a relaxation of each neuron.
//!
//! Only the neurons that can switch within a cell are relaxed. Every value is kept as an exact affine
//! form over the inputs and those few, so substitution is short, and skip connections cost nothing.
//! The products run on AVX-512, AVX2 or NEON, whichever the processor has. The [`engine`] that holds the
//! forms can also be stepped by something other than a list of layers.
//!
//! # Contract
//!
//! That of [`Propagator`]: every bound holds over the real numbers, in spite of rounding.
//!
//! ```
//! use ndarray::array;
//! use reach_bounds::Propagator;
//! use reach_deeppoly::DeepPoly;
//! use reach_network::{Activation, Network};
//! use reach_polytope::Hyperrectangle;
//!
//! // |x|, as relu(x) + relu(-x). Intervals would give an upper bound of 2.
//! let network = Network::sequential([
//!     (array![[1.0], [-1.0]], array![0.0, 0.0], Activation::Relu),
//!     (array![[1.0, 1.0]], array![0.0], Activation::Identity),
//! ])?;
//! let inputs = Hyperrectangle::new(array![-1.0], array![1.0])?;
//! let (_, upper) = DeepPoly::default().output_box(&network, &inputs)?;
//! assert!((1.0..1.0001).contains(&upper[0]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod coarse;
mod drift;
pub mod engine;
mod forms;
mod kernel;
mod layers;
mod matrix;
mod neurons;
mod objectives;
mod origins;
mod parabolas;
mod pass;
mod products;
mod programs;
mod ranges;
mod slopes;
mod stage;
mod state;
mod substitution;
mod sweep;
mod symbols;
mod value;
mod wrap;

#[doc(hidden)]
pub use kernel::bench;

use ndarray::Array1;
use reach_bounds::{BoundError, Bounder, Cell, Objectives, Propagator};
use reach_network::Unrolled;

use kernel::Kernel;
use pass::Pass;
pub use slopes::Slopes;

/// The DeepPoly propagator.
///
/// [`upper_bounds`](Propagator::upper_bounds) and [`output_box`](Propagator::output_box) are never
/// looser than the original algorithm on a ReLU network, rounding aside. The exception is a long horizon:
/// once more than 768 neurons of earlier steps can switch, the least important are wrapped in a box.
///
/// When a search's [limits](reach_bounds::Request::must_stop) are reached in its root, the remaining
/// steps are bounded coarsely, as a zonotope with few generators, at the same small cost for each. A root
/// with over 512 noise inputs is bounded that way first, and in full only as far as that misses a threshold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct DeepPoly {
    slopes: Slopes,
}

impl DeepPoly {
    /// Sets how the lower lines are chosen.
    #[must_use]
    pub fn slopes(self, slopes: Slopes) -> Self {
        Self { slopes }
    }
}

impl Propagator for DeepPoly {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        Box::new(Pass::new(unrolled, self.slopes, Kernel::fastest()))
    }

    /// A tighter range for one neuron can change the classic slope of a later one for the worse, so
    /// this also runs the classic rule and keeps the better bound.
    fn upper_bounds(
        &self,
        unrolled: &Unrolled,
        cell: &Cell,
        objectives: &Objectives,
    ) -> Result<Array1<f64>, BoundError> {
        let run = |slopes| OnePass(self.slopes(slopes)).upper_bounds(unrolled, cell, objectives);
        let mut upper = run(self.slopes)?;
        if self.slopes != Slopes::Classic {
            upper.zip_mut_with(&run(Slopes::Classic)?, |upper, &classic| *upper = upper.min(classic));
        }
        Ok(upper)
    }
}

struct OnePass(DeepPoly);

impl Propagator for OnePass {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        self.0.prepare(unrolled)
    }
}
