//! Which states of a cell may commit each violation, and which surely do.

use std::collections::BTreeMap;

use reach_bounds::{Bounder, Bounds, Cell, Hints, Memo, Request};

use super::geometry::{Cut, Geometry, Section, around, box_support, boxed, located, with_noise};
use super::leaf::{Finding, NoiseBox};
use super::simulate::Simulator;
use super::subject::Subject;
use super::tuning::{DEPTH_OF_A_STATE, FULL_PASS_EVERY, NEGLIGIBLE_BLAME};
use crate::monitor::Monitor;

/// A box of noise after it was bounded over a cell.
pub(super) struct Bounded {
    pub(super) noise: NoiseBox,
    pub(super) hints: Hints,
}

/// What the bounds say of a cell.
#[derive(Default)]
pub(super) struct Examination {
    pub(super) findings: Vec<Finding>,
    /// The boxes of noise in which a violation is still open.
    pub(super) bounded: Vec<Bounded>,
    /// The open violations that have a bound without a plane, which only a narrower cell improves.
    pub(super) without_planes: Vec<u32>,
    /// Whether one has no finite bound.
    pub(super) is_unbounded: bool,
    /// The hints of the passes that sought the inner sections.
    pub(super) hints_of_proofs: Vec<Hints>,
    /// The largest sum of the magnitudes of a plane's slopes.
    pub(super) swing: f64,
}

/// What a pass is for.
#[derive(Clone, Copy, PartialEq)]
enum Aim {
    /// To rule violations out, under every signal of the disturbances.
    RuleOut,
    /// To prove them, under held ones.
    Prove,
}

/// One thread's working memory.
pub(super) struct Examiner<'a> {
    pub(super) subject: Subject<'a>,
    bounder: Box<dyn Bounder + 'a>,
    held_bounder: Option<Box<dyn Bounder + 'a>>,
    bounds: Bounds,
    /// The objectives of `bounds`, in order.
    chosen: Vec<u32>,
    pub(super) simulator: Simulator<'a>,
    pub(super) geometry: Geometry,
}

impl<'a> Examiner<'a> {
    pub(super) fn new(subject: Subject<'a>) -> Self {
        Self {
            subject,
            bounder: subject.setup.bounders.bounder(),
            held_bounder: subject.held.map(|held| held.1.bounder()),
            bounds: Bounds::default(),
            chosen: Vec::new(),
            simulator: Simulator::new(subject.held_domain(), &subject.violations.objectives),
            geometry: Geometry::default(),
        }
    }

    /// Examines `cell`, whose box must fit it, under some boxes of `noise`.
    pub(super) fn examine(
        &mut self,
        cell: &Cell,
        noise: &[NoiseBox],
        depth: u32,
        monitor: &Monitor,
    ) -> Examination {
        let mut examination = Examination::default();
        let mut possible = BTreeMap::<u32, Vec<(Section, f64, Vec<f64>)>>::new();
        for noise in noise {
            let inputs = with_noise(cell, [&noise.lower, &noise.upper]);
            let subject = self.subject;
            let objectives = noise.open.iter().map(|&number| subject.violation(number).depth);
            self.bound(objectives, (&inputs, Aim::RuleOut), (depth, noise.memo.as_ref()), monitor);
            let mut open = Vec::new();
            for &number in &noise.open {
                let Some(outer) = self.outer(cell, number, &mut examination) else { continue };
                let i = self.place(subject.violation(number).depth);
                let (upper, mut input) = (self.bounds.upper(i), Vec::new());
                if subject.has_noise() {
                    input.resize(inputs.dim(), 0.0);
                    self.bounds.read_suggestion(i, &mut input);
                    input = located(self.bounds.frame(), &inputs, &input);
                }
                possible.entry(number).or_default().push((outer, upper, input));
                open.push(number);
            }
            if !open.is_empty() {
                let memo = self.bounds.take_memo().or_else(|| noise.memo.clone());
                let noise = NoiseBox { lower: noise.lower.clone(), upper: noise.upper.clone(), open, memo };
                examination.bounded.push(Bounded { noise, hints: self.bounds.hints().clone() });
            }
        }
        // A mean of rows can be exact though the rows are not, which only the passes that prove would show.
        let seems_exact = examination.bounded.iter().all(|bounded| examination.is_rounding(&bounded.hints));
        let mut findings: Vec<_> = possible
            .into_iter()
            .filter_map(|(number, parts)| self.finding(cell, number, parts, seems_exact))
            .collect();
        let memo = examination.bounded.first().and_then(|bounded| bounded.noise.memo.as_ref());
        let hints_of_proofs = self.prove(cell, &mut findings, (depth, memo), monitor);
        Examination { findings, hints_of_proofs, ..examination }
    }

    /// Whether the trajectory of `input`, with held disturbances, is proved to commit a violation.
    pub(super) fn commits(&mut self, number: u32, input: &[f64], monitor: &Monitor) -> bool {
        let proofs = &self.subject.violation(number).proofs;
        let point = boxed(input.to_vec(), input.to_vec());
        self.bound(proofs.iter().flatten().copied(), (&point, Aim::Prove), (DEPTH_OF_A_STATE, None), monitor);
        proofs
            .iter()
            .any(|proof| proof.iter().all(|&objective| self.bounds.upper(self.place(objective)) < 0.0))
    }

    /// Tries to bound some objectives below zero, over `inputs`.
    fn bound(
        &mut self,
        objectives: impl Iterator<Item = u32>,
        (inputs, aim): (&Cell, Aim),
        (depth, memo): (u32, Option<&Memo>),
        monitor: &Monitor,
    ) {
        self.chosen.clear();
        self.chosen.extend(objectives);
        self.chosen.sort_unstable();
        let thresholds = vec![0.0_f64.next_down(); self.chosen.len()];
        self.bounds.begin(inputs, self.chosen.len());
        // A propagator works harder in a deeper cell, which does not pay where cutting is this cheap.
        let is_cheap = self.subject.is_planar() && depth < DEPTH_OF_A_STATE;
        self.bounds.hints_mut().set_depth(if is_cheap { depth.min(1) } else { depth });
        // An encloser would stop at the first open violation, however little the others cost.
        let may_stop = aim == Aim::RuleOut
            && !self.subject.setup.domain.system().is_nonlinear()
            && !depth.is_multiple_of(FULL_PASS_EVERY)
            && depth != DEPTH_OF_A_STATE;
        let request =
            Request::new(&self.subject.violations.objectives, &self.chosen).with_early_stop(may_stop);
        let bounder = self.held_bounder.as_mut().filter(|_| aim == Aim::Prove).unwrap_or(&mut self.bounder);
        monitor
            .watch(&mut **bounder)
            .bound(&request.with_thresholds(&thresholds).with_memo(memo), &mut self.bounds);
    }

    /// The entry of the last bounds that is about `objective`.
    fn place(&self, objective: u32) -> usize {
        self.chosen.partition_point(|&other| other < objective)
    }

    /// The part of `cell` in which the last bounds do not rule a violation out, unless there is none.
    fn outer(&mut self, cell: &Cell, number: u32, examination: &mut Examination) -> Option<Section> {
        let i = self.place(self.subject.violation(number).depth);
        let (upper, mut cuts) = (self.bounds.upper(i), Vec::new());
        if upper < 0.0 {
            return None;
        }
        if upper == f64::INFINITY {
            examination.is_unbounded = true;
            return self.geometry.section(cell, cuts);
        }
        // There is a plane above each row, and one above a mean of them, which says that one noise must serve all.
        for plane in self.bounds.planes(i) {
            examination.swing = examination.swing.max(plane.1.iter().map(|slope| slope.abs()).sum());
            let Some(negative) = Cut::below(self.bounds.frame(), cell.dim(), plane) else { continue };
            let cut = negative.opposite();
            let is_crossed = box_support(cell, &cut.normal) > cut.offset
                && self.geometry.support(cell, &cut.normal) > cut.offset;
            if is_crossed && !cuts.iter().any(|other: &Cut| other.is_nearly(&cut)) {
                cuts.push(cut);
            }
        }
        if self.bounds.planes(i).next().is_none() && !examination.without_planes.contains(&number) {
            examination.without_planes.push(number);
        }
        self.geometry.section(cell, cuts)
    }

    /// Joins the outer sections of a violation under several boxes of noise, and seeks an example. Each comes with
    /// a bound on the depth, and the input at which that may be reached. If `any_will_do`, the example need not
    /// seem to commit it.
    fn finding(
        &mut self,
        cell: &Cell,
        number: u32,
        mut parts: Vec<(Section, f64, Vec<f64>)>,
        any_will_do: bool,
    ) -> Option<Finding> {
        let deepest = (0..parts.len()).max_by(|&a, &b| parts[a].1.total_cmp(&parts[b].1))?;
        let (mut outer, upper, suggested) = parts.swap_remove(deepest);
        if !parts.is_empty() {
            for cut in &mut outer.cuts {
                let offsets = parts.iter().map(|part| self.geometry.support(&part.0.cell, &cut.normal));
                cut.offset = offsets.fold(cut.offset, f64::max);
            }
            outer.cuts.retain(|cut| cut.offset.is_finite());
            outer = self.geometry.section(cell, outer.cuts)?;
        }
        let mut finding = Finding { violation: number, outer, example: None, inner: None, is_stuck: false };
        let (violation, is_nonlinear) =
            (self.subject.violation(number), self.subject.setup.domain.system().is_nonlinear());
        // A nonlinear loop may violate a property before the fault that leaves a window unbounded.
        if violation.step.is_none() || upper == f64::INFINITY && !is_nonlinear {
            return Some(finding);
        }
        let mut input = self.geometry.middle(&finding.outer.cell);
        if self.subject.has_noise() {
            input.extend(&suggested[cell.dim()..]);
            input = self.subject.held_domain().converted(&input, self.subject.setup.domain.layout());
        }
        if self.simulator.ascend(violation.depth, &mut input) >= 0.0 || any_will_do && !is_nonlinear {
            finding.example = Some(input);
        }
        Some(finding)
    }

    /// Finds the inner sections, by one more pass for each example's noise, and gives the hints of those.
    fn prove(
        &mut self,
        cell: &Cell,
        findings: &mut [Finding],
        (depth, memo): (u32, Option<&Memo>),
        monitor: &Monitor,
    ) -> Vec<Hints> {
        let (subject, states, mut hints) = (self.subject, cell.dim(), Vec::new());
        let mut waiting: Vec<_> = findings
            .iter_mut()
            .filter_map(|finding| Some((finding.example.as_ref()?[states..].to_vec(), finding)))
            .collect();
        while let Some(noise) = waiting.first().map(|entry| entry.0.clone()) {
            let group: Vec<_>;
            (group, waiting) = waiting.into_iter().partition(|entry| entry.0 == noise);
            let proofs = |finding: &Finding| &subject.violation(finding.violation).proofs;
            let objectives = group.iter().flat_map(|entry| proofs(entry.1).iter().flatten().copied());
            // A memo holds only for its own box of noise.
            let memo = memo.filter(|_| noise.is_empty());
            self.bound(objectives, (&with_noise(cell, [&noise; 2]), Aim::Prove), (depth, memo), monitor);
            for (_, finding) in group {
                let cuts = proofs(finding).iter().filter_map(|proof| self.cuts_of(proof, states));
                let fewest = cuts.min_by_key(Vec::len);
                finding.inner = fewest.and_then(|cuts| self.geometry.section(cell, cuts));
            }
            hints.push(self.bounds.hints().clone());
        }
        hints
    }

    /// Half-spaces within which the last bounds prove all the objectives of `proof` negative.
    fn cuts_of(&self, proof: &[u32], states: usize) -> Option<Vec<Cut>> {
        let open =
            proof.iter().map(|&objective| self.place(objective)).filter(|&i| self.bounds.upper(i) >= 0.0);
        open.map(|i| {
            let plane = self.bounds.planes(i).next().filter(|_| self.bounds.upper(i).is_finite())?;
            Cut::below(self.bounds.frame(), states, plane)
        })
        .collect()
    }
}

impl Examination {
    /// Whether `hints` blame no more than rounding would cause.
    pub(super) fn is_rounding(&self, hints: &Hints) -> bool {
        total_blame(hints) <= NEGLIGIBLE_BLAME * self.swing
    }

    /// The part of `cell` in the least box around what may be unsafe.
    pub(super) fn trimmed(&self, cell: &Cell) -> Cell {
        around(cell, self.findings.iter().map(|finding| &finding.outer.cell))
    }
}

pub(super) fn total_blame(hints: &Hints) -> f64 {
    hints.axes().iter().sum::<f64>() + hints.kinks().map(|kink| kink.slack()).sum::<f64>()
}
