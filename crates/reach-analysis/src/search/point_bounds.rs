use ndarray::aview1;
use reach_bounds::{Bounder, Bounds, Cell, Request};
use reach_polytope::Hyperrectangle;

/// An encloser works harder the deeper its cell is in the tree. A point is bounded as if it were this deep.
const DEPTH_OF_A_POINT: u32 = 40;

/// The working memory for bounding objectives at single inputs. No cell around one is bounded any better.
#[derive(Debug)]
pub(crate) struct PointBounds {
    bounds: Bounds,
    depth: u32,
}

impl Default for PointBounds {
    fn default() -> Self {
        Self { bounds: Bounds::default(), depth: DEPTH_OF_A_POINT }
    }
}

impl PointBounds {
    /// For a propagator, whose bounds at a point do not gain from more work.
    pub(super) fn as_roots() -> Self {
        Self { depth: 0, ..Self::default() }
    }

    /// The bounds at `input`, if it is finite.
    pub(crate) fn at(
        &mut self,
        input: &[f64],
        bounder: &mut dyn Bounder,
        request: &Request,
    ) -> Option<&Bounds> {
        self.between(input, input, bounder, request)
    }

    /// The same, for an input that is only known to be between two corners.
    pub(crate) fn between(
        &mut self,
        lower: &[f64],
        upper: &[f64],
        bounder: &mut dyn Bounder,
        request: &Request,
    ) -> Option<&Bounds> {
        let point = Hyperrectangle::new(aview1(lower).to_owned(), aview1(upper).to_owned()).ok()?;
        self.bounds.begin(&Cell::new(&point), request.objectives().len());
        self.bounds.hints_mut().set_depth(self.depth);
        bounder.bound(request, &mut self.bounds);
        Some(&self.bounds)
    }
}
