//! From a loop's violations to its backward sets, whatever the kind of loop.

use std::time::Instant;

use reach_bnb::{Limits, Status};
use reach_polytope::ConvexSet;
use reach_templates::{Axes, Template};

use super::enclosure::Extent;
use super::examine::Examiner;
use super::outline::{Choice, Outlines};
use super::passes::Leaves;
use super::result::{BackwardFacet, BackwardSets, BackwardStep};
use super::share;
use super::subject::Subject;
use super::tuning::{DEFAULT_FACETS, DEFAULT_SHARE_GAP, DEFAULT_TOLERANCE, SHARE_FOR_THE_MAP};
use crate::error::limit_in_words;
use crate::monitor::Monitor;
use crate::search::Stats;
use crate::sets::directions::{self, Ask};
use crate::{AnalysisError, Refinement};

const DISTURBED: &str = "the bounds cover every signal of the disturbances, and some states are not proved safe \
    though no violation was proved from them with disturbances that are held over each period";
const NOISY: &str = "some states are not proved safe under all noise and parameters, though no violation was proved from them";
const TOUCHING: &str =
    "some trajectories come within rounding of a property's boundary, or cannot be enclosed";

/// What is asked of the backward sets.
pub(super) struct Job<'a> {
    pub(super) region: ConvexSet,
    pub(super) tolerance: f64,
    pub(super) share_gap: f64,
    pub(super) directions: Directions<'a>,
}

pub(super) enum Directions<'a> {
    CarriedBack,
    Principal,
    Template(Box<dyn Template + 'a>),
    Refined(Refinement),
}

impl Job<'_> {
    pub(super) fn new(region: ConvexSet) -> Self {
        Self {
            region,
            tolerance: DEFAULT_TOLERANCE,
            share_gap: DEFAULT_SHARE_GAP,
            directions: Directions::CarriedBack,
        }
    }

    pub(super) fn check(&self, steps: usize) -> Result<(), AnalysisError> {
        let (tolerance, gap, least) = (self.tolerance, self.share_gap, 2 * self.region.dim());
        Err(AnalysisError::Invalid(match self.directions {
            _ if !(tolerance > 0.0 && tolerance.is_finite()) => {
                format!("the tolerance is {tolerance}, but it must be positive and finite")
            }
            _ if !(gap > 0.0 && gap <= 1.0) => {
                format!("the share gap is {gap}, but it must be above 0 and at most 1")
            }
            _ if steps == 0 => "the horizon is 0 steps, but it must be at least 1".into(),
            Directions::Refined(Refinement { max_facets: Some(most), .. }) if most < least => {
                format!("max_facets is {most}, but a backward set has at least the {least} facets of a box")
            }
            _ => return Ok(()),
        }))
    }

    /// Makes the map, and then the sets. The limits count from `start`.
    pub(super) fn run(
        &self,
        subject: Subject,
        ask: &Ask,
        start: Instant,
    ) -> Result<BackwardSets, AnalysisError> {
        let (choice, template, template_limit) = self.choice(subject, ask, start)?;
        let (search_start, examiner) = (Instant::now(), &mut Examiner::new(subject));
        let (mut leaves, root_limit) = Leaves::new(examiner, start);
        let (unsafe_share, of_map) =
            share::close(&mut leaves, self.share_gap, &for_the_map(&subject.setup.settings.limits));
        let cells = leaves.list.iter_mut().flat_map(|leaf| std::mem::take(&mut leaf.cells)).collect();

        let mut outlines =
            Outlines { leaves: &mut leaves, examiner, tolerance: self.tolerance, extents: Vec::new() };
        let of_sets = outlines.find(&choice).err();
        let extents = outlines.extents;
        let is_within = extents.iter().all(|extent| extent.is_within(self.tolerance));
        let ends = [
            root_limit,
            Some(of_map),
            of_sets,
            template_limit,
            (!is_within).then_some(Status::PrecisionLimit),
        ];
        let ends = ends.into_iter().flatten().filter(|&status| status != Status::Converged);
        let status =
            ends.min_by_key(|&status| (status != Status::Interrupted, limit_in_words(status).is_none()));
        let (status, reason) = match status.unwrap_or(Status::Converged) {
            Status::PrecisionLimit => cause(&leaves, examiner),
            status => (status, None),
        };
        let steps =
            extents.chunk_by(|a, b| a.step == b.step).map(|extents| step(extents, &subject)).collect();
        let stats = Stats::new(search_start.elapsed(), leaves.nodes).with_total_time(start.elapsed());
        let (tolerance, share_gap, template) = (self.tolerance, self.share_gap, template.map(str::to_owned));
        Ok(BackwardSets { status, reason, tolerance, share_gap, template, steps, cells, unsafe_share, stats })
    }

    /// How the normals are chosen, the name of that way, and the limit that left boxes in a template's place.
    fn choice(
        &self,
        subject: Subject,
        ask: &Ask,
        start: Instant,
    ) -> Result<(Choice, Option<&str>, Option<Status>), AnalysisError> {
        let states = subject.states();
        Ok(match &self.directions {
            Directions::CarriedBack => (Choice::CarriedBack, Some("linearised"), None),
            Directions::Principal => (Choice::Principal, Some("pca"), None),
            Directions::Refined(refinement) => {
                let default = if states <= 3 { DEFAULT_FACETS[0] } else { 2 * states + DEFAULT_FACETS[1] };
                (Choice::Refined(refinement.max_facets.unwrap_or(default)), Some("refined"), None)
            }
            Directions::Template(template) => {
                let monitor = Monitor::new(for_the_map(&subject.setup.settings.limits), start);
                match directions::normals(template, ask, (states, subject.steps), &monitor) {
                    Ok(normals) if normals.iter().any(|normals| normals.is_empty()) => {
                        return Err(AnalysisError::Invalid("the template gave a step no normal".into()));
                    }
                    Ok(normals) => (Choice::Given(normals), template.kind_name(), None),
                    Err(error) => {
                        let limit = directions::limit_behind(error, &monitor)?;
                        (Choice::Given(ask(&Axes, &|_, _| false)?), Some("box"), Some(limit))
                    }
                }
            }
        })
    }
}

/// The part of the `limits` that the map may use.
fn for_the_map(limits: &Limits) -> Limits {
    let (nodes, memory) = (limits.node_limit() as f64, limits.memory_bytes() as f64);
    let part = limits
        .clone()
        .nodes((SHARE_FOR_THE_MAP * nodes) as u64)
        .memory((SHARE_FOR_THE_MAP * memory) as usize);
    limits.time_limit().into_iter().fold(part, |part, time| part.time(time.mul_f64(SHARE_FOR_THE_MAP)))
}

/// Why dividing the leaves was of no more use.
fn cause(leaves: &Leaves, examiner: &mut Examiner) -> (Status, Option<String>) {
    let subject = leaves.subject;
    let stuck = leaves.list.iter().flat_map(|leaf| &leaf.findings).filter(|finding| finding.is_stuck);
    let fault =
        stuck.filter(|finding| subject.violation(finding.violation).step.is_none()).find_map(|finding| {
            let mut input = subject.held_domain().center();
            input[..subject.states()].copy_from_slice(&examiner.geometry.middle(&finding.outer.cell));
            examiner.simulator.fault(&input, subject.steps)
        });
    match fault {
        Some(fault) => (Status::Inconclusive, Some(fault)),
        None if subject.held.is_some() => (Status::Inconclusive, Some(DISTURBED.into())),
        None if subject.has_noise() => (Status::Inconclusive, Some(NOISY.into())),
        None => (Status::PrecisionLimit, Some(TOUCHING.into())),
    }
}

/// The set of one step, from its extents.
fn step(extents: &[Extent], subject: &Subject) -> BackwardStep {
    let index = extents[0].step;
    let facet = |extent: &Extent| BackwardFacet {
        normal: extent.normal.clone().into(),
        offset: extent.offset,
        attained: extent.attained(),
        witness: extent.witness.as_ref().map(|witness| subject.held_domain().witness(&witness.input, index)),
    };
    let is_empty = extents.iter().any(|extent| extent.offset == f64::NEG_INFINITY);
    BackwardStep { index, facets: extents.iter().filter(|_| !is_empty).map(facet).collect() }
}

/// The builder methods for the field `job: Job<$lifetime>`.
macro_rules! job_methods {
    ($lifetime:lifetime) => {
        /// Sets the most by which an offset may exceed its witness. The default is 0.01.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.job.tolerance = tolerance;
            self
        }

        /// Sets by what share of the upper bound on the unsafe share the lower one may be less. The default is 0.01.
        pub fn share_gap(mut self, share_gap: f64) -> Self {
            self.job.share_gap = share_gap;
            self
        }

        /// Gives each step the normals that `template` gives its reachable set, which suits a template with fixed
        /// ones. By default they are the axes, and the faces of the violated regions carried back through the
        /// loop's Jacobian.
        pub fn template(mut self, template: impl reach_templates::Template + $lifetime) -> Self {
            self.job.directions = Directions::Template(Box::new(template));
            self
        }

        /// Gives each step the axes, and the principal axes of states that violate a property then.
        pub fn principal_axes(mut self) -> Self {
            self.job.directions = Directions::Principal;
            self
        }

        /// Gives each step the axes and the normals of the hull of its witnesses, until each facet is within the
        /// tolerance of that hull or there are as many as allowed. With more than six states it has the default
        /// normals and the principal axes.
        pub fn refined(mut self, refinement: $crate::Refinement) -> Self {
            self.job.directions = Directions::Refined(refinement);
            self
        }
    };
}
pub(super) use job_methods;
