//! Plants: their names, their equations, and the checks on both.

mod builder;
mod checked;
mod compiler;
mod linear;
mod scope;

pub use builder::PlantBuilder;
pub use checked::NonlinearPlant;
pub(crate) use linear::affine_rows;
pub use scope::Uncertain;
