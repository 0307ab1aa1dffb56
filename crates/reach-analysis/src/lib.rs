//! Reachable sets and safety verdicts, posed as branch-and-bound searches over the initial set.
//!
//! [`Reachability`] encloses each step's reachable set in a polytope, [`Verification`] decides whether a
//! loop is safe, and [`Query`] answers a formula about a network alone. They are generic over the
//! [propagator](reach_bounds::Propagator), the [branching rule](branching::BranchingRule) and the
//! [template](reach_templates::Template). [`NonlinearReachability`] and [`NonlinearVerification`] do the same
//! for a nonlinear loop, by the same search, with an [encloser](reach_bounds::Encloser) for the propagator.
//! [`EndlessVerification`] decides properties of either kind of loop for all time.
//! [`Backward`] and [`NonlinearBackward`] find which initial states violate a property.
//!
//! # Contract
//!
//! Given a sound propagator or encloser, every result holds for the real-number system with the stored
//! coefficients, however the search ends. The rule and the template affect only speed and tightness.
//!
//! ```
//! use ndarray::array;
//! use reach_analysis::Reachability;
//! use reach_bounds::Lipschitz;
//! use reach_network::{Activation, ClosedLoop, Network, Plant};
//! use reach_polytope::Hyperrectangle;
//!
//! // x' = x - relu(x) / 2
//! let controller = Network::sequential([(array![[0.5]], array![0.0], Activation::Relu)])?;
//! let system = ClosedLoop::new(Plant::new(array![[1.0]], array![[-1.0]])?, controller)?;
//! let initial = Hyperrectangle::new(array![-1.0], array![8.0])?;
//!
//! let tube = Reachability::<Lipschitz>::new(&system, &initial).tolerance(1e-3).run(2)?;
//! let highest = tube.step(2).polytope().support(array![1.0].view())?;
//! assert!((2.0..=2.0011).contains(&highest));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backward;
pub mod branching;
mod decision;
mod error;
mod exact;
mod falsifier;
mod faulty_run;
mod monitor;
mod query;
mod safety;
mod search;
mod sets;
mod system;
mod witness;

pub use backward::*;
pub use error::AnalysisError;
pub use faulty_run::FaultyRun;
pub use query::*;
pub use safety::*;
pub use search::Stats;
pub use sets::*;
pub use witness::Witness;
