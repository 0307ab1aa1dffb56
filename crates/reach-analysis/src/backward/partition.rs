//! Cuts a leaf into unsafe and undecided cells whose interiors do not overlap.

use reach_bounds::Cell;
use reach_numeric::Interval;

use super::geometry::{Geometry, Section};
use super::leaf::Finding;
use super::region::Region;
use super::result::{CellVerdict, MapCell};
use super::tuning::MOST_PARTS;
use super::volume::Volume;

/// The unsafe and undecided cells of a leaf, and bounds on its unsafe volume. `cell` holds all the outer sections.
pub(super) fn partition(
    cell: &Cell,
    findings: &[Finding],
    region: &Region,
    geometry: &mut Geometry,
) -> (Vec<MapCell>, Volume) {
    let mut partition = Partition { rest: vec![cell.clone()], cells: Vec::new(), geometry };
    let mut inner: Vec<_> = findings.iter().filter_map(|finding| finding.inner.as_ref()).collect();
    let mut outer: Vec<_> = findings.iter().map(|finding| &finding.outer).collect();
    for (sections, verdict) in [(&mut inner, CellVerdict::Unsafe), (&mut outer, CellVerdict::Undecided)] {
        // Those with the fewest cuts leave the fewest parts.
        sections.sort_by_key(|section| section.cuts.len());
        for section in sections {
            if partition.rest.len() > MOST_PARTS {
                partition.list_the_rest(CellVerdict::Undecided);
            }
            partition.take(section, verdict);
        }
    }
    let (mut least, mut most, mut is_exact) = (Interval::ZERO, Interval::ZERO, true);
    for cell in &mut partition.cells {
        let volume = region.measure(&cell.cell);
        is_exact &= volume.is_exact;
        most += volume.share;
        if cell.verdict == CellVerdict::Unsafe {
            least += volume.share;
            // A cell that may be empty must not suggest that a violation was found.
            if volume.share.lower() <= 0.0
                && !cell.cell.surely_contains(&partition.geometry.middle(&cell.cell))
            {
                cell.verdict = CellVerdict::Undecided;
            }
        }
    }
    if !is_exact {
        // An inexact volume is far too large for a sliver between two cuts, which the outer sections do not have.
        most = most.min(findings.iter().map(|finding| region.measure(&finding.outer.cell).share).sum());
    }
    (partition.cells, Volume { share: Interval::new(least.lower().max(0.0), most.upper()), is_exact })
}

struct Partition<'a> {
    /// What is not yet listed.
    rest: Vec<Cell>,
    cells: Vec<MapCell>,
    geometry: &'a mut Geometry,
}

impl Partition<'_> {
    /// Lists what is left of `section`.
    fn take(&mut self, section: &Section, verdict: CellVerdict) {
        if section.cuts.is_empty() {
            return self.list_the_rest(verdict);
        }
        for part in std::mem::take(&mut self.rest) {
            let meets = |axis: usize| {
                part.lower()[axis] <= section.cell.upper()[axis]
                    && section.cell.lower()[axis] <= part.upper()[axis]
            };
            let shared = (0..part.dim()).all(meets).then(|| self.geometry.within(&part, &section.cuts));
            let Some(cell) = shared.flatten() else {
                self.rest.push(part);
                continue;
            };
            self.cells.push(MapCell { verdict, cell });
            // A state outside the section is beyond a first one of its cuts.
            for (i, cut) in section.cuts.iter().enumerate() {
                let beyond = [&section.cuts[..i], &[cut.opposite()]].concat();
                self.rest.extend(self.geometry.within(&part, &beyond));
            }
        }
    }

    fn list_the_rest(&mut self, verdict: CellVerdict) {
        self.cells.extend(self.rest.drain(..).map(|cell| MapCell { verdict, cell }));
    }
}
