//! Parallel best-first branch and bound, which maximises many objectives on one tree.
//!
//! A problem says how to [`Bound`] its objectives over a cell and how to [`Branch`] a cell into
//! smaller ones. A [`Search`] owns the loop, the [`Limits`] and the observer. Each node carries the
//! objectives that are still open in it, so work on a cell is shared by all of them.
//!
//! # Contract
//!
//! If every bound given to [`Evaluation::tighten`] is true, and a cell's children cover it, then
//! [`Outcome::upper`] is a true bound however the search ends. A NaN never closes a node. A search
//! that no clock or [`Cancellation`] stops gives the same outcome on any number of threads.
//!
//! ```
//! use reach_bnb::{Bound, Branch, Evaluation, Goal, Search, Status};
//!
//! /// The largest value of x (1 - x) over an interval.
//! struct Parabola;
//!
//! impl Bound for Parabola {
//!     type Cell = (f64, f64);
//!     type Witness = f64;
//!     type Scratch = ();
//!
//!     fn objectives(&self) -> usize {
//!         1
//!     }
//!     fn scratch(&self) {}
//!     fn bound(&self, _: &mut (), &mut (low, high): &mut (f64, f64), node: &mut Evaluation<f64>) {
//!         node.tighten(0, high * (1.0 - low));
//!         node.offer(0, low * (1.0 - low), &low);
//!     }
//! }
//!
//! impl Branch<Parabola> for Parabola {
//!     fn branch(&self, _: &mut (), &(low, high): &(f64, f64), children: &mut Vec<(f64, f64)>) {
//!         children.extend([(low, low.midpoint(high)), (low.midpoint(high), high)]);
//!     }
//! }
//!
//! let outcome = Search::new(&Parabola, &Parabola, Goal::Gap(1e-3)).run([(0.0, 1.0)]);
//! assert_eq!(outcome.status(), Status::Converged);
//! assert!((0.25..=0.251).contains(&outcome.upper(0)));
//! ```

mod evaluation;
mod frontier;
mod goal;
mod limits;
mod outcome;
mod pause;
mod placement;
mod pool;
mod problem;
mod search;
mod worker;

pub use evaluation::Evaluation;
pub use goal::Goal;
pub use limits::{Cancellation, Limits};
pub use outcome::{Outcome, Progress, Status};
pub use pause::Pause;
pub use problem::{Bound, Branch};
pub use search::Search;
