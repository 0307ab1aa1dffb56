//! Proves where a system under a neural-network controller can go. The plant is linear, a nonlinear map, or a
//! differential equation under a held control.
//!
//! This crate only gathers the others, and makes [`DeepPoly`] the propagator and [`Flow`] the encloser. Each of
//! them is also a module here, for the parts that a pipeline of your own needs. It reads no files: models come
//! from `reach-models`, and whole problems from `reach-study`.
//!
//! # Contract
//!
//! Every set holds every trajectory of the real-number system with the given `f64` coefficients, however
//! the search ends, and for an ODE every exact solution. When it converges,
//! every offset is within the tolerance of the true extreme.
//!
//! ```
//! use reach_core::ndarray::array;
//! use reach_core::{Activation, ClosedLoop, Hyperrectangle, Network, Plant, Reachability, Status};
//!
//! let controller = Network::sequential([
//!     (array![[0.4, 1.0], [-0.4, -1.0]], array![0.0, 0.0], Activation::Relu),
//!     (array![[-1.0, 0.8]], array![0.0], Activation::Identity),
//! ])?;
//! let plant = Plant::new(array![[1.0, 1.0], [0.0, 1.0]], array![[0.5], [1.0]])?;
//! let system = ClosedLoop::new(plant, controller)?;
//! let initial = Hyperrectangle::new(array![2.5, -0.25], array![3.0, 0.25])?;
//!
//! let tube = Reachability::new(&system, &initial).tolerance(1e-3).run(12)?;
//! assert_eq!(tube.status(), Status::Converged);
//! assert!(tube.step(12).polytope().support(array![1.0, 0.0].view())? < 0.1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A nonlinear loop is proved safe at every instant:
//!
//! ```
//! use reach_core::ndarray::array;
//! use reach_core::*;
//!
//! let plant = NonlinearPlant::builder()
//!     .states(["theta", "omega"])
//!     .controls(["torque"])
//!     .derivative("theta", "omega")
//!     .derivative("omega", "2 * sin(theta) + torque")
//!     .sample_time(0.1)
//!     .build()?;
//! let controller = Network::sequential([(array![[-6.0, -4.0]], array![0.0], Activation::Identity)])?;
//! let system = NonlinearLoop::new(plant, controller)?;
//! let initial = Hyperrectangle::new(array![0.4, -0.1], array![0.5, 0.1])?;
//!
//! let calm = Condition::parse("theta^2 + omega^2 <= 0.05")?;
//! let calm = NonlinearProperty::require("calm", calm).during_times(2.0..=3.0);
//! let report = NonlinearVerification::new(&system, &initial).properties([calm]).run(30)?;
//! assert_eq!(report.verdict(), Verdict::Safe);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use ndarray;
pub use reach_analysis as analysis;
pub use reach_bnb as bnb;
pub use reach_bounds as bounds;
pub use reach_deeppoly as deeppoly;
pub use reach_dynamics as dynamics;
pub use reach_flow as flow;
pub use reach_network as network;
pub use reach_polytope as polytope;
pub use reach_templates as templates;

// The aliases below take the place of the generic types of the same names.
pub use reach_analysis::branching::{BranchingRule, Split};
pub use reach_analysis::*;
pub use reach_bnb::{Cancellation, Limits, Progress, Status};
pub use reach_bounds::{
    Band, BoundError, Bounder, Bounds, Cell, Encloser, Frame, Hints, Interval, Kink, Lipschitz, Memo,
    Objective, Objectives, Propagator, Request,
};
pub use reach_deeppoly::{DeepPoly, Slopes};
pub use reach_dynamics::{Condition, DynamicsError, Expr, NonlinearLoop, NonlinearPlant, UnrolledLoop};
pub use reach_flow::Flow;
pub use reach_network::{Activation, ClosedLoop, Layer, Network, NetworkError, Plant, Unrolled};
pub use reach_polytope::{ConvexSet, Hyperrectangle, Polyhedron, Polytope, SetError, Zonotope};
pub use reach_templates::{
    Adaptive, Axes, Context, Custom, Linearised, NonlinearContext, Pca, Template, TemplateError,
};

/// Computes reachable sets, at first with [`DeepPoly`].
pub type Reachability<'a> = reach_analysis::Reachability<'a, DeepPoly>;

/// Decides the safety of a closed loop, at first with [`DeepPoly`].
pub type Verification<'a> = reach_analysis::Verification<'a, DeepPoly>;

/// Answers a formula about a network alone, at first with [`DeepPoly`].
pub type Query<'a> = reach_analysis::Query<'a, DeepPoly>;

/// Computes the reachable sets of a nonlinear loop, at first with [`Flow`].
pub type NonlinearReachability<'a> = reach_analysis::NonlinearReachability<'a, Flow>;

/// Decides the safety of a nonlinear loop, at first with [`Flow`].
pub type NonlinearVerification<'a> = reach_analysis::NonlinearVerification<'a, Flow>;

/// Decides the safety of either kind of loop for all time, at first with [`DeepPoly`] or [`Flow`].
pub type EndlessVerification<'a> = reach_analysis::EndlessVerification<'a, DeepPoly, Flow>;

/// What [`EndlessVerification`] becomes with another propagator or encloser.
pub type EndlessVerificationWith<'a, P, E> = reach_analysis::EndlessVerification<'a, P, E>;

/// Finds the initial states that violate a property, at first with [`DeepPoly`].
pub type Backward<'a> = reach_analysis::Backward<'a, DeepPoly>;

/// Finds the initial states of a nonlinear loop that violate a property, at first with [`Flow`].
pub type NonlinearBackward<'a> = reach_analysis::NonlinearBackward<'a, Flow>;

/// What [`Reachability`] becomes with another propagator.
pub type ReachabilityWith<'a, P> = reach_analysis::Reachability<'a, P>;

/// What [`Verification`] becomes with another propagator.
pub type VerificationWith<'a, P> = reach_analysis::Verification<'a, P>;

/// What [`Query`] becomes with another propagator.
pub type QueryWith<'a, P> = reach_analysis::Query<'a, P>;

/// What [`NonlinearReachability`] becomes with another encloser.
pub type NonlinearReachabilityWith<'a, E> = reach_analysis::NonlinearReachability<'a, E>;

/// What [`NonlinearVerification`] becomes with another encloser.
pub type NonlinearVerificationWith<'a, E> = reach_analysis::NonlinearVerification<'a, E>;
