//! Approximate equality of the sets' coefficients.

use approx::{AbsDiffEq, RelativeEq};
use ndarray::ArrayViewD;

use crate::{ConvexSet, Hull, Hyperrectangle, Polygon, Polyhedron, Polytope, Zonotope};

/// The arrays that define a set. Their numbers of axes tell the kinds of [`ConvexSet`] apart.
trait Coefficients {
    fn coefficients(&self) -> Vec<ArrayViewD<'_, f64>>;

    fn agrees(&self, other: &Self, close: impl Fn(&f64, &f64) -> bool) -> bool {
        let mut pairs = self.coefficients().into_iter().zip(other.coefficients());
        pairs.all(|(a, b)| a.shape() == b.shape() && a.iter().zip(&b).all(|(a, b)| close(a, b)))
    }
}

macro_rules! compare {
    ($kind:ty, $set:ident => $arrays:expr) => {
        impl Coefficients for $kind {
            fn coefficients(&self) -> Vec<ArrayViewD<'_, f64>> {
                let $set = self;
                $arrays
            }
        }

        impl AbsDiffEq for $kind {
            type Epsilon = f64;

            fn default_epsilon() -> f64 {
                f64::default_epsilon()
            }

            fn abs_diff_eq(&self, other: &Self, epsilon: f64) -> bool {
                self.agrees(other, |a, b| a.abs_diff_eq(b, epsilon))
            }
        }

        impl RelativeEq for $kind {
            fn default_max_relative() -> f64 {
                f64::default_max_relative()
            }

            fn relative_eq(&self, other: &Self, epsilon: f64, max_relative: f64) -> bool {
                self.agrees(other, |a, b| a.relative_eq(b, epsilon, max_relative))
            }
        }
    };
}

compare!(Hyperrectangle, set => vec![set.lower().into_dyn(), set.upper().into_dyn()]);
compare!(Zonotope, set => vec![set.center().into_dyn(), set.generators().into_dyn()]);
compare!(Polyhedron, set => vec![set.normals().into_dyn(), set.offsets().into_dyn()]);
compare!(Polytope, set => set.as_polyhedron().coefficients());
compare!(Polygon, set => vec![set.vertices().into_dyn()]);
compare!(Hull, set => vec![set.vertices().into_dyn()]);
compare!(ConvexSet, set => match set {
    ConvexSet::Box(set) => set.coefficients(),
    ConvexSet::Zonotope(set) => set.coefficients(),
    ConvexSet::Polytope(set) => set.coefficients(),
});
