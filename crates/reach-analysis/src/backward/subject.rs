//! What a backward search is about.

use super::region::Region;
use crate::safety::{Violation, Violations};
use crate::search::{Domain, Setup};
use crate::system::Bounders;

/// The loop, the region and the violations of a backward search.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    /// Its bounds cover every signal of an ODE's disturbances.
    pub(super) setup: Setup<'a>,
    /// The domain in which those are held and are inputs, if there are any, and what bounds it.
    pub(super) held: Option<(&'a Domain, &'a dyn Bounders)>,
    pub(super) region: &'a Region,
    pub(super) violations: &'a Violations,
    pub(super) steps: usize,
}

impl<'a> Subject<'a> {
    /// The domain of the examples and the witnesses.
    pub(super) fn held_domain(&self) -> &'a Domain {
        self.held.map_or(self.setup.domain, |held| held.0)
    }

    pub(super) fn states(&self) -> usize {
        self.region.cell.dim()
    }

    pub(super) fn has_noise(&self) -> bool {
        self.held_domain().lower().len() > self.states()
    }

    /// Whether the cells are polygons, and the loop is linear but for its controller.
    pub(super) fn is_planar(&self) -> bool {
        self.setup.domain.lower().len() <= 2 && !self.setup.domain.system().is_nonlinear()
    }

    pub(super) fn violation(&self, number: u32) -> &'a Violation {
        &self.violations.list[number as usize]
    }
}
