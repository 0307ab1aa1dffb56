//! From a cell to its leaf, which knows how it would be divided.

use std::sync::Arc;

use reach_bounds::{Bounds, Cell, Hints};
use reach_numeric::rounding::cover;

use super::examine::{Bounded, Examination, Examiner, total_blame};
use super::geometry::{boxed, toward};
use super::leaf::{Leaf, NoiseBox, Unexamined};
use super::partition::partition;
use super::tuning::{
    DEPTH_OF_A_STATE, EXTRA_DEPTH_OF_A_POLYGON, FIRST_PROBE, MOST_DEPTH_PER_STATE, MOST_NOISE_BOXES,
    NEGLIGIBLE_BLAME, PROBE_EVERY, PROBE_OFFSET,
};
use crate::monitor::Monitor;
use crate::search::divide;

impl Examiner<'_> {
    /// The leaf of `part`, with its cells if it is `for_the_map`, unless all of it is safe.
    pub(super) fn leaf(&mut self, part: &Unexamined, for_the_map: bool, monitor: &Monitor) -> Option<Leaf> {
        let cell = self.geometry.within(&part.cell, &[])?;
        let examination = self.examine(&cell, &part.noise, part.depth, monitor);
        if examination.findings.is_empty() {
            return None;
        }
        let (trimmed, mut leaf, mut is_measured) = (examination.trimmed(&cell), Leaf::default(), true);
        if for_the_map {
            let (cells, volume) =
                partition(&trimmed, &examination.findings, self.subject.region, &mut self.geometry);
            (leaf.cells, leaf.volume, is_measured) = (cells, volume.share, volume.is_exact);
        }
        let depth = part.depth + 1;
        let mut blame = self.blame(&cell, &trimmed, &examination);
        let is_exact = blame.is_rounding && is_measured && !self.subject.has_noise();
        let finer_noise =
            split_noise(&examination.bounded, blame.on_the_states(), examination.swing, cell.dim());
        let noise: Arc<[_]> = examination.bounded.iter().map(|bounded| bounded.noise.clone()).collect();
        let (awaits_finer_noise, has_planes) = (
            noise.len() < MOST_NOISE_BOXES
                && split_noise(&examination.bounded, 0.0, examination.swing, cell.dim()).is_some(),
            examination.without_planes.is_empty() && !examination.is_unbounded,
        );
        leaf.findings = examination.findings;
        if is_exact && has_planes || part.depth >= MOST_DEPTH_PER_STATE * cell.dim() as u32 {
            return Some(leaf);
        }
        if let Some(noise) = finer_noise {
            leaf.parts.push(Unexamined { cell: trimmed, noise: noise.into(), depth });
            return Some(leaf);
        }
        if part.depth >= FIRST_PROBE && part.depth.is_multiple_of(PROBE_EVERY) && !awaits_finer_noise {
            self.probe(&mut leaf, &trimmed, &noise, monitor);
        }
        let (frame, hints) = blame.bounds.workbench();
        hints.set_depth(part.depth + if self.subject.is_planar() { EXTRA_DEPTH_OF_A_POLYGON } else { 0 });
        if blame.is_rounding && has_planes || !is_measured {
            blame_the_cuts(&leaf, &trimmed, hints);
        }
        let halves = divide(&trimmed, &*self.subject.setup.settings.rule, frame, hints).into_iter().flatten();
        leaf.parts.extend(halves.map(|cell| Unexamined { cell, noise: Arc::clone(&noise), depth }));
        Some(leaf)
    }

    /// The hints of the passes over `cell`, for its `trimmed` part and the states alone.
    fn blame(&mut self, cell: &Cell, trimmed: &Cell, examination: &Examination) -> Blame {
        let (states, mut bounds) = (cell.dim(), Bounds::default());
        bounds.begin(trimmed, 0);
        let (frame, hints) = bounds.workbench();
        // A point of the new frame is `shift + scale * point` in the old one.
        let placed = |axis: usize| match cover(cell.lower()[axis], cell.upper()[axis]) {
            (_, 0.0) => (0.0, 0.0),
            (center, radius) => ((frame.center()[axis] - center) / radius, frame.radius()[axis] / radius),
        };
        let places: Vec<_> = (0..states).map(placed).collect();
        let all =
            examination.bounded.iter().map(|bounded| &bounded.hints).chain(&examination.hints_of_proofs);
        let worst = all.max_by(|a, b| total_blame(a).total_cmp(&total_blame(b)));
        let is_rounding = worst.is_none_or(|worst| examination.is_rounding(worst));
        if let Some(worst) = worst.filter(|_| !is_rounding) {
            for ((blame, old), (_, scale)) in hints.axes_mut().iter_mut().zip(worst.axes()).zip(&places) {
                *blame = old * scale;
            }
            for kink in worst.kinks() {
                let (own, noise) = kink.slopes().split_at(states);
                let shift: f64 = own.iter().zip(&places).map(|(slope, place)| slope * place.0).sum();
                let doubt = kink.doubt() + noise.iter().map(|slope| slope.abs()).sum::<f64>();
                let slopes = own.iter().zip(&places).map(|(slope, place)| slope * place.1);
                hints.add_kink(kink.slack(), doubt, kink.constant() + shift, slopes);
            }
        }
        // Without a plane, a bound is as loose as its objective varies over the cell.
        for finding in &examination.findings {
            let is_decided = finding.inner.as_ref().is_some_and(|inner| inner.cuts.is_empty());
            let violation = self.subject.violation(finding.violation);
            if !is_decided
                && violation.step.is_some()
                && examination.without_planes.contains(&finding.violation)
            {
                let mut input =
                    finding.example.clone().unwrap_or_else(|| self.subject.held_domain().center());
                input[..states].copy_from_slice(frame.center());
                self.simulator.add_rises(violation.depth, trimmed, &input, hints.axes_mut());
            }
        }
        Blame { bounds, is_rounding }
    }

    /// Examines two single states of a leaf with this `cell`, and marks as stuck what is undecided at both.
    fn probe(&mut self, leaf: &mut Leaf, cell: &Cell, noise: &[NoiseBox], monitor: &Monitor) {
        let mut undecided: Vec<_> = leaf
            .findings
            .iter()
            .filter(|finding| finding.inner.is_none())
            .map(|finding| finding.violation)
            .collect();
        let mut is_stuck = undecided.len() == leaf.findings.len();
        // A probe may miss a thin cell by rounding, and the cell's memos do not hold outside it.
        let noise = &Vec::from_iter(noise.iter().map(|noise| NoiseBox { memo: None, ..noise.clone() }));
        let middle = self.geometry.middle(cell);
        let slanted = Vec::from_iter((0..cell.dim()).map(|axis| (-PROBE_OFFSET).powi(axis as i32)));
        for state in [toward(&middle, &self.geometry.vertex(cell, &slanted), PROBE_OFFSET), middle] {
            if undecided.is_empty() {
                return;
            }
            let found = self.examine(&boxed(state.clone(), state), noise, DEPTH_OF_A_STATE, monitor).findings;
            undecided.retain(|&number| found.iter().any(|at| at.violation == number && at.inner.is_none()));
            is_stuck &= found.iter().all(|at| at.inner.is_none());
        }
        leaf.is_stuck = is_stuck && !undecided.is_empty();
        leaf.findings
            .iter_mut()
            .for_each(|finding| finding.is_stuck = undecided.contains(&finding.violation));
    }
}

/// A cell of states, with the hints for dividing it.
struct Blame {
    bounds: Bounds,
    /// Whether the passes put their slack down to nothing but rounding.
    is_rounding: bool,
}

impl Blame {
    fn on_the_states(&self) -> f64 {
        self.bounds.hints().axes().iter().copied().fold(0.0, f64::max)
    }
}

/// Blames each axis for its share in the slopes of the cuts of a leaf with this `cell`.
fn blame_the_cuts(leaf: &Leaf, cell: &Cell, hints: &mut Hints) {
    let scale = Some(hints.axes().iter().sum::<f64>()).filter(|sum| sum.is_normal()).unwrap_or(1.0);
    for cut in leaf.findings.iter().flat_map(|finding| &finding.outer.cuts) {
        let rises =
            (0..cell.dim()).map(|axis| cut.normal[axis].abs() * (cell.upper()[axis] - cell.lower()[axis]));
        let total = rises.clone().sum::<f64>() + f64::MIN_POSITIVE;
        hints.axes_mut().iter_mut().zip(rises).for_each(|(blame, rise)| *blame += scale * rise / total);
    }
}

/// The boxes of noise, with those halved that have more blame on an axis than `rival`, if there are any and there
/// is room. `swing` is the size of the planes' slopes.
fn split_noise(bounded: &[Bounded], rival: f64, swing: f64, states: usize) -> Option<Vec<NoiseBox>> {
    let (mut boxes, mut room) = (Vec::new(), MOST_NOISE_BOXES.checked_sub(bounded.len())?);
    for Bounded { noise, hints } in bounded {
        let blames = hints.axes()[states..].iter().copied().enumerate();
        let worst = blames.max_by(|a, b| a.1.total_cmp(&b.1));
        match worst.filter(|worst| room > 0 && worst.1 > rival.max(NEGLIGIBLE_BLAME * swing)) {
            Some((axis, _)) => {
                let (middle, mut halves) =
                    (noise.lower[axis].midpoint(noise.upper[axis]), [noise.clone(), noise.clone()]);
                (halves[0].upper[axis], halves[1].lower[axis]) = (middle, middle);
                boxes.extend(halves);
                room -= 1;
            }
            None => boxes.push(noise.clone()),
        }
    }
    (boxes.len() > bounded.len()).then_some(boxes)
}
