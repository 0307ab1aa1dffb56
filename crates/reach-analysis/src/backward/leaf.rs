//! A cell of initial states, before and after it is examined.

use std::sync::Arc;

use reach_bounds::{Cell, Memo};
use reach_numeric::Interval;
use reach_numeric::vector::dot;

use super::geometry::Section;
use super::result::MapCell;

/// A box of the inputs that follow the state: the parameters, and what each step draws. All are called noise here.
#[derive(Debug, Clone)]
pub(super) struct NoiseBox {
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    /// The violations that are not ruled out under this noise.
    pub(super) open: Vec<u32>,
    pub(super) memo: Option<Memo>,
}

/// A cell that waits to be examined.
#[derive(Debug, Clone)]
pub(super) struct Unexamined {
    pub(super) cell: Cell,
    /// No state of the cell violates a property under noise that is in none of these.
    pub(super) noise: Arc<[NoiseBox]>,
    pub(super) depth: u32,
}

/// What is known of one violation in a leaf.
#[derive(Debug, Clone)]
pub(super) struct Finding {
    pub(super) violation: u32,
    /// It holds every state of the leaf that commits the violation under some noise.
    pub(super) outer: Section,
    /// An input, with held disturbances, that seems to commit it.
    pub(super) example: Option<Vec<f64>>,
    /// Each state of it is proved to commit the violation under the noise of the example.
    pub(super) inner: Option<Section>,
    /// Whether even single states of it seem undecidable.
    pub(super) is_stuck: bool,
}

/// An input with held disturbances that is proved to commit a violation.
#[derive(Debug, Clone)]
pub(super) struct Proved {
    pub(super) violation: u32,
    pub(super) input: Vec<f64>,
}

impl Proved {
    /// How far along `normal` its initial state is.
    pub(super) fn height(&self, normal: &[f64]) -> f64 {
        dot(normal, &self.input[..normal.len()])
    }
}

/// An examined cell. Every state of it that is in no finding's outer section is safe.
#[derive(Debug, Default)]
pub(super) struct Leaf {
    pub(super) findings: Vec<Finding>,
    /// Its unsafe and undecided cells, if the map is being made, and bounds on their unsafe volume.
    pub(super) cells: Vec<MapCell>,
    pub(super) volume: Interval,
    /// What it would be divided into, unless that is of no use.
    pub(super) parts: Vec<Unexamined>,
    /// The witnesses that were found in it or in its ancestors during a pass, until that ends.
    pub(super) witnesses: Vec<Proved>,
    /// Whether even single states of it seem neither safe nor unsafe.
    pub(super) is_stuck: bool,
}

impl Leaf {
    pub(super) fn heap_size(&self) -> usize {
        let finding = |finding: &Finding| {
            size_of::<Finding>()
                + finding.outer.heap_size()
                + finding.example.as_deref().map_or(0, size_of_val)
                + finding.inner.as_ref().map_or(0, Section::heap_size)
        };
        let noise = |noise: &NoiseBox| {
            size_of::<NoiseBox>()
                + 2 * size_of_val(&*noise.lower)
                + size_of_val(&*noise.open)
                + noise.memo.as_ref().map_or(0, Memo::heap_size)
        };
        size_of::<Self>()
            + self.findings.iter().map(finding).sum::<usize>()
            + self.cells.iter().map(|cell| size_of::<MapCell>() + cell.cell.heap_size()).sum::<usize>()
            + self.parts.iter().map(|part| size_of::<Unexamined>() + part.cell.heap_size()).sum::<usize>()
            + self.parts.iter().take(1).flat_map(|part| &*part.noise).map(noise).sum::<usize>()
    }
}
