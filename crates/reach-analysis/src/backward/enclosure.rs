//! Divides leaves until each facet of each step's set is within the tolerance of a witness.

use reach_bnb::{Evaluation, Goal, Status};

use super::examine::Examiner;
use super::geometry::{Geometry, box_support};
use super::leaf::{Finding, Leaf, Proved};
use super::passes::{Leaves, Purpose};
use super::subject::Subject;
use crate::monitor::Monitor;

/// Witnesses are only improved by more than this share of the tolerance.
const LEAST_GAIN: f64 = 1e-3;

/// What is known of how far along a normal the states reach that violate a property at a step.
#[derive(Debug, Clone)]
pub(super) struct Extent {
    pub(super) step: usize,
    pub(super) normal: Vec<f64>,
    /// A proved bound. Minus infinity proves that there are no such states.
    pub(super) offset: f64,
    pub(super) witness: Option<Proved>,
}

impl Extent {
    pub(super) fn new(step: usize, normal: Vec<f64>) -> Self {
        Self { step, normal, offset: f64::INFINITY, witness: None }
    }

    pub(super) fn attained(&self) -> f64 {
        self.witness.as_ref().map_or(f64::NEG_INFINITY, |witness| witness.height(&self.normal))
    }

    pub(super) fn offer(&mut self, witness: &Proved) {
        if witness.height(&self.normal) > self.attained() {
            self.witness = Some(witness.clone());
        }
    }

    pub(super) fn is_within(&self, tolerance: f64) -> bool {
        self.offset == f64::NEG_INFINITY || self.offset - self.attained() <= tolerance
    }
}

/// Brings each extent within `tolerance` of its witness, as far as dividing can. However it ends, all have their offsets.
pub(super) fn close(
    leaves: &mut Leaves,
    examiner: &mut Examiner,
    extents: &mut [Extent],
    tolerance: f64,
) -> Result<(), Status> {
    let (subject, mut stopped, mut has_stalled) = (leaves.subject, Ok(()), false);
    loop {
        let mut at_step = vec![Vec::new(); subject.steps + 1];
        for witness in leaves.list.iter_mut().flat_map(|leaf| leaf.witnesses.drain(..)).collect::<Vec<_>>() {
            let step = subject.violation(witness.violation).step;
            extents
                .iter_mut()
                .filter(|extent| Some(extent.step) == step)
                .for_each(|extent| extent.offer(&witness));
        }
        for (number, leaf) in leaves.list.iter().enumerate() {
            for finding in &leaf.findings {
                subject
                    .violation(finding.violation)
                    .step
                    .into_iter()
                    .for_each(|step| at_step[step].push((number, finding)));
            }
        }
        let (mut excesses, mut levels) = (vec![0.0_f64; leaves.list.len()], Vec::new());
        for extent in extents.iter_mut() {
            let findings = &at_step[extent.step];
            let (level, supports) = measure(extent, findings, &leaves.list, examiner, tolerance);
            for (number, support) in supports.into_iter().filter(|support| support.1 - level > tolerance) {
                excesses[number] = excesses[number].max(support - level);
            }
            levels.push(level);
        }
        let mut chosen: Vec<_> = (0..excesses.len()).filter(|&number| excesses[number] > 0.0).collect();
        if chosen.is_empty() || stopped.is_err() || has_stalled {
            return stopped;
        }
        chosen.sort_by(|&a, &b| excesses[b].total_cmp(&excesses[a]));
        let (purpose, nodes) = (Reaching { subject, extents, levels, tolerance }, leaves.nodes);
        stopped = leaves.divide(&chosen, &purpose, &subject.setup.settings.limits, excesses[chosen[0]]);
        has_stalled = leaves.nodes == nodes && leaves.list.iter().all(|leaf| leaf.witnesses.is_empty());
    }
}

/// Gives `extent` its offset and a witness from the `findings` of its step, each with the number of its leaf.
///
/// Returns the level that no division lowers the offset below, and the supports of the leaves that reach beyond it.
fn measure(
    extent: &mut Extent,
    findings: &[(usize, &Finding)],
    leaves: &[Leaf],
    examiner: &mut Examiner,
    tolerance: f64,
) -> (f64, Vec<(usize, f64)>) {
    let attained = extent.attained();
    let quick = findings
        .iter()
        .map(|&(number, finding)| (box_support(&finding.outer.cell, &extent.normal), number, finding));
    let mut candidates: Vec<_> = quick.filter(|candidate| candidate.0 > attained).collect();
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    // A witness is in some outer section, so what is passed over is below it but for the rounding of its height.
    let below = findings
        .iter()
        .map(|entry| box_support(&entry.1.outer.cell, &extent.normal))
        .filter(|&quick| quick <= attained);
    let (mut offset, mut floor, mut supports) =
        (below.fold(f64::NEG_INFINITY, f64::max), f64::NEG_INFINITY, Vec::new());
    for (quick, number, finding) in candidates {
        if quick <= offset && quick <= extent.attained().max(floor) + tolerance / 2.0 {
            break;
        }
        let support = quick.min(examiner.geometry.support(&finding.outer.cell, &extent.normal));
        offset = offset.max(support);
        let level = extent.attained() + LEAST_GAIN * tolerance;
        if support > level {
            examiner
                .inner_witness(finding, &extent.normal, level)
                .iter()
                .for_each(|witness| extent.offer(witness));
        }
        if is_final(&leaves[number], finding) {
            floor = floor.max(support);
        } else {
            supports.push((number, support));
        }
    }
    extent.offset = extent.offset.min(offset);
    // Where the floor is near the witness, the search must still come within the tolerance of that.
    let attained = extent.attained();
    (if floor - attained > tolerance { floor } else { attained }, supports)
}

/// Whether dividing `leaf` would not improve `finding`.
fn is_final(leaf: &Leaf, finding: &Finding) -> bool {
    finding.is_stuck || leaf.parts.is_empty()
}

/// Divides every leaf that reaches further than the tolerance beyond an extent's level.
struct Reaching<'a> {
    subject: Subject<'a>,
    extents: &'a [Extent],
    levels: Vec<f64>,
    tolerance: f64,
}

impl Reaching<'_> {
    /// A bound on `extent` over the outer section of `finding`, which need not be better than `enough`.
    fn support(geometry: &mut Geometry, finding: &Finding, extent: &Extent, enough: f64) -> f64 {
        let quick = box_support(&finding.outer.cell, &extent.normal);
        if quick <= enough { quick } else { quick.min(geometry.support(&finding.outer.cell, &extent.normal)) }
    }
}

impl Purpose for Reaching<'_> {
    const MAPS: bool = false;

    /// A little less than the tolerance, so that every leaf that was chosen is open in spite of rounding.
    fn goal(&self) -> Goal {
        Goal::Gap((1.0 - LEAST_GAIN) * self.tolerance)
    }

    fn levels(&self) -> Vec<f64> {
        self.levels.clone()
    }

    fn assess(&self, examiner: &mut Examiner, leaf: &mut Leaf, node: &mut Evaluation<()>, monitor: &Monitor) {
        let mut found = Vec::new();
        for objective in node.open().to_vec() {
            let (extent, mut upper) = (&self.extents[objective as usize], f64::NEG_INFINITY);
            let is_of_step =
                |finding: &&Finding| self.subject.violation(finding.violation).step == Some(extent.step);
            for finding in leaf.findings.iter().filter(is_of_step) {
                let support =
                    Self::support(&mut examiner.geometry, finding, extent, node.threshold(objective));
                if support > node.threshold(objective) {
                    let level = node.best(objective) + LEAST_GAIN * self.tolerance;
                    let witness = match finding.inner {
                        Some(_) => examiner.inner_witness(finding, &extent.normal, level),
                        None => examiner.simulated_witness(finding, &extent.normal, level, monitor),
                    };
                    found.extend(
                        witness.filter(|witness| node.offer(objective, witness.height(&extent.normal), &())),
                    );
                }
                if !is_final(leaf, finding) {
                    upper = upper.max(support);
                } else if support > node.threshold(objective) {
                    node.offer(objective, support, &());
                }
            }
            node.tighten(objective, upper);
        }
        leaf.witnesses.append(&mut found);
    }
}
