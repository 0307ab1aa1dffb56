//! The result file: the sets, the verdicts and their evidence, in JSON.
//!
//! The types here are plain records that mirror the file. Reading one checks its shapes, not its
//! claims: a record is as trustworthy as the file it came from.

mod backward;
mod check;
mod disk;
mod encoding;
mod file;
mod invariant;
mod json;
mod plant;
mod record;
mod samples;
mod sets;
mod verdicts;
mod writer;

pub use self::backward::{Backward, BackwardFacet, BackwardStep, Cell, CellVerdict};
pub use self::file::{InitialSet, ResultFile, Stats};
pub use self::invariant::Invariant;
pub use self::plant::{Constant, Definition, NamedRange, Plant};
pub use self::sets::{Between, Facet, HalfSpace, HullDistance, Step};
pub use self::verdicts::{Counterexample, Curve, Property, PropertyKind, Verdict};
pub use self::writer::ResultWriter;
