//! What must be bounded to prove the properties.

use std::cmp::Ordering;

use num_rational::BigRational;
use reach_dynamics::{Expr, Moment, NonlinearLoop, UnrolledLoop, Window};

use super::start::{Meeting, Start};
use super::target::{Observed, Side, Target};
use crate::AnalysisError;
use crate::safety::nonlinear_property::NonlinearProperty;
use crate::safety::property::{PropertyKind, refusal};
use crate::search::Forbidden;

/// The properties, as the search and the falsifier take them.
pub(super) struct Plan {
    /// The loop, which observes what the targets read, and has the windows of the regions.
    pub(super) unrolled: UnrolledLoop,
    pub(super) targets: Vec<Target>,
    /// A property holds if the regions of all its targets are excluded, and the last region is.
    pub(super) regions: Vec<Forbidden>,
    /// Each region's target. The last region has none: it is empty, and any finite bound on it proves that
    /// every trajectory exists up to the horizon.
    pub(super) target_of: Vec<usize>,
    /// The targets that are met at step 0, each with the coordinates of such a start.
    pub(super) met_at_the_start: Vec<(usize, Vec<BigRational>)>,
}

/// An objective that must be negative: the depth within some sides in a window, or minus that for a visit.
type Case = (Window, Vec<Side>);

impl Plan {
    pub(super) fn new(
        system: &NonlinearLoop,
        properties: &[NonlinearProperty],
        start: &Start,
        steps: usize,
    ) -> Result<Self, AnalysisError> {
        let (mut observed, mut targets) =
            (Observed { plant: system.plant(), expressions: Vec::new() }, Vec::new());
        for (number, property) in properties.iter().enumerate() {
            let own = Target::all_of(number, property, &mut observed, steps);
            targets.extend(own.map_err(|fault| refusal(property.name(), &fault))?);
        }

        let (mut cases, mut target_of, mut met_at_the_start) = (Vec::new(), Vec::new(), Vec::new());
        for (number, target) in targets.iter().enumerate() {
            if target.kind == PropertyKind::Visit {
                cases.extend(visit_cases(target, start));
            } else {
                let is_strict = target.kind == PropertyKind::Require;
                match if target.extent.holds_the_start() {
                    start.meets(&target.sides, is_strict)
                } else {
                    Meeting::Undecided
                } {
                    Meeting::At(coordinates) => met_at_the_start.push((number, coordinates)),
                    Meeting::Never => cases.extend(cases_after_the_start(target, &mut observed)),
                    Meeting::Undecided => cases.extend(cases_throughout(target, &target.sides)),
                }
            }
            target_of.resize(cases.len(), number);
        }
        cases.push((Window::At(Moment::sample(steps)), vec![Side::everywhere().opposite()]));

        let mut windows: Vec<_> = cases.iter().map(|case| case.0).collect();
        // A restart may be made at any sample.
        windows.extend((0..steps).map(|step| Window::At(Moment::sample(step))));
        windows.sort_by(by_end);
        windows.dedup();
        let width = system.states() + observed.expressions.len();
        let region = |(window, sides): &Case| {
            let (normals, offsets) = Side::stacked(sides, width);
            Forbidden {
                window: windows.partition_point(|other| by_end(other, window).is_lt()),
                normals,
                offsets,
            }
        };
        let regions = cases.iter().map(region).collect();
        let unrolled = system.unroll(steps).with_observed(observed.expressions)?.with_windows(windows)?;
        Ok(Self { unrolled, targets, regions, target_of, met_at_the_start })
    }
}

/// No trajectory is within `sides` at any moment of the target's window.
fn cases_throughout(target: &Target, sides: &[Side]) -> Vec<Case> {
    target.extent.outer.windows().into_iter().map(|window| (window, sides.to_vec())).collect()
}

/// The cases of a target that is proved to be missed at step 0, if only just.
///
/// No bound on a whole period from there is negative if the initial set touches a required side `g <= 0`. But `g`
/// can only become positive through a state with `g >= 0` and `dg/dt >= 0`, so it is enough to exclude those
/// (Nagumo's condition). Process noise can make `g` jump, so the period's end is bounded as well.
fn cases_after_the_start(target: &Target, observed: &mut Observed) -> Vec<Case> {
    let mut cases = cases_throughout(target, &target.sides);
    match (cases[0].0, &target.sides[..]) {
        (Window::At(_), _) => drop(cases.remove(0)),
        (first, [side]) if target.kind == PropertyKind::Require => {
            let terms =
                side.normal.iter().zip(observed.plant.equations()).filter(|&(&entry, _)| entry != 0.0);
            let rate = terms.map(|(&entry, equation)| equation * -entry).reduce(|sum: Expr, term| sum + term);
            // A rate that reads a control or a disturbance cannot be observed.
            if let Some(Ok(rising)) = rate.map(|rate| observed.side(rate)) {
                cases[0].1.push(rising);
                cases.push((Window::At(first.end()), vec![side.clone()]));
            }
        }
        _ => {}
    }
    cases
}

fn visit_cases(target: &Target, start: &Start) -> Vec<Case> {
    match target.extent.inner {
        Some(_) if target.extent.holds_the_start() && start.is_within(&target.sides) => Vec::new(),
        Some(span) => vec![(span.as_visit(), target.sides.clone())],
        // The one instant is between two moments, so the region must hold the state from the one to the other.
        None => target.sides.iter().flat_map(|side| cases_throughout(target, &[side.opposite()])).collect(),
    }
}

/// A total order of windows, by their ends first.
pub(super) fn by_end(a: &Window, b: &Window) -> Ordering {
    let key = |window: &Window| {
        let kind = match *window {
            Window::At(_) => 0,
            Window::During { .. } => 1,
            Window::Visit { samples_only, .. } => 2 + u8::from(samples_only),
        };
        (window.end(), window.start(), kind)
    };
    key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal)
}
