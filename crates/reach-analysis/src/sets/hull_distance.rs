/// How far a step's polytope reaches beyond the convex hull of the states that are really reached.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HullDistance {
    pub(super) value: f64,
    pub(super) is_proved: bool,
}

impl HullDistance {
    /// The greatest Euclidean distance from a point of the polytope to the hull of the step's
    /// [inner points](crate::Step::inner_points). The true convex hull lies between the two.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether the value is a proved upper bound, with the rounding of the simulations included, as it is
    /// with up to three states. Otherwise it is the greatest among some vertices, and may be too low.
    pub fn is_proved(&self) -> bool {
        self.is_proved
    }
}
