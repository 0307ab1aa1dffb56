//! Initial states that are floats and lie exactly in the initial set, so that evidence is true as printed.

mod floats;
mod polytope;
mod zonotope;

use ndarray::Array1;
use reach_polytope::ConvexSet;

use self::polytope::PolytopeStarts;
use self::zonotope::ZonotopeStarts;

/// An initial set, over the coordinates that the search uses for it.
#[derive(Debug)]
pub(super) enum Starts {
    /// Every point of the search's box is a state of the set.
    Box,
    Polytope(PolytopeStarts),
    Zonotope(ZonotopeStarts),
}

impl Starts {
    pub(super) fn new(initial: &ConvexSet) -> Self {
        match initial {
            ConvexSet::Polytope(set) => Self::Polytope(PolytopeStarts::new(set)),
            ConvexSet::Zonotope(set) if set.generators().nrows() > 0 => {
                Self::Zonotope(ZonotopeStarts::new(set))
            }
            _ => Self::Box,
        }
    }

    /// Moves a point of the search's box to one that is [admitted](Self::admits), or failing that to
    /// within rounding of the set.
    pub(super) fn pull_in(&self, coordinates: &mut [f64]) {
        match self {
            Self::Box => {}
            Self::Polytope(starts) => starts.pull_in(coordinates),
            Self::Zonotope(starts) => starts.pull_in(coordinates),
        }
    }

    /// The initial state at a point of the search's box, rounded to floats.
    pub(super) fn state(&self, coordinates: &[f64]) -> Array1<f64> {
        match self {
            Self::Zonotope(starts) => starts.state(coordinates),
            Self::Box | Self::Polytope(_) => coordinates.to_vec().into(),
        }
    }

    /// Whether that [state](Self::state) is proved to be in the set.
    pub(super) fn admits(&self, coordinates: &[f64]) -> bool {
        match self {
            Self::Box => true,
            Self::Polytope(starts) => starts.admits(coordinates),
            Self::Zonotope(starts) => starts.admits(coordinates),
        }
    }
}
