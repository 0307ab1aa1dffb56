use num_traits::{FromPrimitive, Num, ToPrimitive};

/// A number type in which a network can be stored and run: `f32`, `f64`, or exact rationals.
pub trait Scalar: Num + Clone + PartialOrd + FromPrimitive + ToPrimitive {}

impl<T: Num + Clone + PartialOrd + FromPrimitive + ToPrimitive> Scalar for T {}
