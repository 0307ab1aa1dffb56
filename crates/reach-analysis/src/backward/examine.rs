//! Which states of a cell may commit each violation, and which surely do.

use std::collections::BTreeMap;

use reach_bounds::{Bounder, Bounds, Cell, Hints, Memo, Request};

use super::geometry::{Cut, Geometry, Section, around, box_support, boxed, located, with_noise};
use super::leaf::{Finding, NoiseBox};
use super::region::Region;
use super::simulate::Simulator;
use super::tuning::DEPTH_OF_A_STATE;
use crate::monitor::Monitor;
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

    pub(super) fn violation(&self, number: u32) -> &'a Violation {
        &self.violations.list[number as usize]
    }
}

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
    /// The largest sum of the magnitudes of a plane's slopes.
    pub(super) swing: f64,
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
            let objectives = noise.open.iter().flat_map(|&number| necessary(&subject, number));
            self.bound(objectives, (&inputs, false), (depth, noise.memo.as_ref()), monitor);
            let mut open = Vec::new();
            for &number in &noise.open {
                let Some(outer) = self.outer(cell, number, &mut examination) else { continue };
                let (mut upper, mut input) = (0.0, Vec::new());
                if subject.has_noise() {
                    let i = self.place(subject.violation(number).depth);
                    input.resize(inputs.dim(), 0.0);
                    self.bounds.read_suggestion(i, &mut input);
                    (upper, input) = (self.bounds.upper(i), located(self.bounds.frame(), &inputs, &input));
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
        examination
            .findings
            .extend(possible.into_iter().filter_map(|(number, parts)| self.finding(cell, number, parts)));
        let memo = examination.bounded.first().and_then(|bounded| bounded.noise.memo.as_ref());
        self.prove(cell, &mut examination.findings, (depth, memo), monitor);
        examination
    }

    /// Whether the trajectory of `input`, with held disturbances, is proved to commit a violation.
    pub(super) fn commits(&mut self, number: u32, input: &[f64], monitor: &Monitor) -> bool {
        let proofs = &self.subject.violation(number).proofs;
        let point = boxed(input.to_vec(), input.to_vec());
        self.bound(proofs.iter().flatten().copied(), (&point, true), (DEPTH_OF_A_STATE, None), monitor);
        proofs
            .iter()
            .any(|proof| proof.iter().all(|&objective| self.bounds.upper(self.place(objective)) < 0.0))
    }

    /// Tries to bound some objectives below zero, over `inputs` that may hold the disturbances.
    fn bound(
        &mut self,
        objectives: impl Iterator<Item = u32>,
        (inputs, are_held): (&Cell, bool),
        (depth, memo): (u32, Option<&Memo>),
        monitor: &Monitor,
    ) {
        self.chosen.clear();
        self.chosen.extend(objectives);
        self.chosen.sort_unstable();
        let thresholds = vec![0.0_f64.next_down(); self.chosen.len()];
        self.bounds.begin(inputs, self.chosen.len());
        self.bounds.hints_mut().set_depth(depth);
        let request = Request::new(&self.subject.violations.objectives, &self.chosen);
        let bounder = self.held_bounder.as_mut().filter(|_| are_held).unwrap_or(&mut self.bounder);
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
        let places: Vec<_> =
            necessary(&self.subject, number).map(|objective| self.place(objective)).collect();
        if places.iter().any(|&i| self.bounds.upper(i) < 0.0) {
            return None;
        }
        let (mut cuts, mut has_planes) = (Vec::new(), true);
        for &i in &places {
            has_planes &= self.bounds.upper(i).is_finite() && self.bounds.planes(i).next().is_some();
            for plane in self.bounds.planes(i).filter(|_| self.bounds.upper(i).is_finite()) {
                examination.swing = examination.swing.max(plane.1.iter().map(|slope| slope.abs()).sum());
                let Some(negative) = Cut::below(self.bounds.frame(), cell.dim(), plane) else { continue };
                let cut = negative.opposite();
                let is_crossed = box_support(cell, &cut.normal) > cut.offset
                    && self.geometry.support(cell, &cut.normal) > cut.offset;
                if is_crossed && !cuts.contains(&cut) {
                    cuts.push(cut);
                }
            }
        }
        if !has_planes && !examination.without_planes.contains(&number) {
            examination.without_planes.push(number);
        }
        self.geometry.section(cell, cuts)
    }

    /// Joins the outer sections of a violation under several boxes of noise, and seeks an example. Each comes with
    /// a bound on the depth, and the input at which that may be reached.
    fn finding(
        &mut self,
        cell: &Cell,
        number: u32,
        mut parts: Vec<(Section, f64, Vec<f64>)>,
    ) -> Option<Finding> {
        let deepest = (0..parts.len()).max_by(|&a, &b| parts[a].1.total_cmp(&parts[b].1))?;
        let (mut outer, _, suggested) = parts.swap_remove(deepest);
        if !parts.is_empty() {
            for cut in &mut outer.cuts {
                let offsets = parts.iter().map(|part| self.geometry.support(&part.0.cell, &cut.normal));
                cut.offset = offsets.fold(cut.offset, f64::max);
            }
            outer.cuts.retain(|cut| cut.offset.is_finite());
            outer = self.geometry.section(cell, outer.cuts)?;
        }
        let (violation, mut input) = (self.subject.violation(number), self.geometry.middle(&outer.cell));
        if self.subject.has_noise() {
            input.extend(&suggested[cell.dim()..]);
            input = self.subject.held_domain().converted(&input, self.subject.setup.domain.layout());
        }
        let is_example =
            violation.step.is_some() && self.simulator.ascend(violation.depth, &mut input) >= 0.0;
        Some(Finding {
            violation: number,
            outer,
            example: is_example.then_some(input),
            inner: None,
            is_stuck: false,
        })
    }

    /// Finds the inner sections, by one more pass for each example's noise.
    fn prove(
        &mut self,
        cell: &Cell,
        findings: &mut [Finding],
        (depth, memo): (u32, Option<&Memo>),
        monitor: &Monitor,
    ) {
        let (subject, states) = (self.subject, cell.dim());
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
            self.bound(objectives, (&with_noise(cell, [&noise; 2]), true), (depth, memo), monitor);
            for (_, finding) in group {
                let cuts = proofs(finding).iter().filter_map(|proof| self.cuts_of(proof, states));
                let fewest = cuts.min_by_key(Vec::len);
                finding.inner = fewest.and_then(|cuts| self.geometry.section(cell, cuts));
            }
        }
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
    /// The part of `cell` in the least box around what may be unsafe.
    pub(super) fn trimmed(&self, cell: &Cell) -> Cell {
        around(cell, self.findings.iter().map(|finding| &finding.outer.cell))
    }
}

/// The objectives of which none is negative where a violation is committed. Without noise, the planes of its rows
/// say all that its depth would. With noise, the depth's plane also says that one noise must serve all the rows.
fn necessary<'a>(subject: &Subject<'a>, number: u32) -> impl Iterator<Item = u32> + use<'a> {
    let violation = subject.violation(number);
    let needs_depth =
        violation.rows.is_empty() || subject.has_noise() || subject.setup.domain.system().is_nonlinear();
    violation.rows.iter().copied().chain(needs_depth.then_some(violation.depth))
}
