//! The ways to violate some properties, each with the bounds that rule it out and those that prove it.

use num_rational::BigRational;
use reach_bounds::Objectives;
use reach_dynamics::{Moment, NonlinearLoop, UnrolledLoop, Window};
use reach_numeric::rational::exactly;
use reach_polytope::Hyperrectangle;

use super::plan::by_end;
use super::span::Span;
use super::target::{Observed, Side, Target};
use crate::AnalysisError;
use crate::safety::nonlinear_property::NonlinearProperty;
use crate::safety::property::{Property, PropertyKind, check_dimension, check_steps, refusal, require_any};

/// Every way to violate some properties, over one list of objectives.
#[derive(Debug)]
pub(crate) struct Violations {
    pub(crate) objectives: Objectives,
    pub(crate) list: Vec<Violation>,
}

/// One way to violate a property at one step. `O` names an objective.
#[derive(Debug, Clone)]
pub(crate) struct Violation<O = u32> {
    /// The sample at which it happens, or that ends its period or the window of its visit. `None` stands for
    /// a trajectory that does not exist up to the horizon, which is never proved.
    pub(crate) step: Option<usize>,
    /// A trajectory commits it where this is positive, and not where it is negative.
    pub(crate) depth: O,
    /// It is committed wherever all the objectives of one of these lists are negative.
    pub(crate) proofs: Vec<Vec<O>>,
}

/// The depth within some sides in a window, or minus that for a visit.
type Depth = (Window, Vec<Side>);

impl Violations {
    /// Those of a linear loop with a horizon of `steps`, whose initial states are within `region`.
    pub(crate) fn linear(
        properties: &[Property],
        region: &Hyperrectangle,
        steps: usize,
    ) -> Result<Self, AnalysisError> {
        require_any(properties)?;
        let mut stated = Vec::new();
        for property in properties {
            let (set, window) = (property.region(), property.steps().unwrap_or(0..=steps));
            check_dimension(set, region.dim())
                .and_then(|()| check_steps(*window.start(), *window.end(), steps))
                .map_err(|fault| refusal(property.name(), &fault))?;
            let rows = set.normals().into_outer_iter().zip(set.offsets());
            let mut sides: Vec<_> =
                rows.map(|(normal, &offset)| Side { normal: normal.to_vec(), offset }).collect();
            sides.retain(|side| side.offset < 0.0 || side.normal.iter().any(|&entry| entry != 0.0));
            if sides.is_empty() {
                sides.push(Side::everywhere());
            }
            let is_strict = property.kind() == PropertyKind::Require;
            let groups = if is_strict {
                sides.iter().map(|side| vec![side.opposite()]).collect()
            } else {
                vec![sides]
            };
            for (step, sides) in window.flat_map(|step| groups.iter().map(move |sides| (step, sides))) {
                if !(step == 0 && is_strict && is_missed(&sides[0], region)) {
                    stated.push(at(Moment::sample(step), sides));
                }
            }
        }
        let windows: Vec<_> = (0..=steps).map(|step| Window::At(Moment::sample(step))).collect();
        Self::numbered(&stated, &windows, region.dim())
    }

    /// Those of a nonlinear loop, and that loop with the windows and the observations that they read.
    pub(crate) fn nonlinear(
        system: &NonlinearLoop,
        properties: &[NonlinearProperty],
        region: &Hyperrectangle,
        steps: usize,
    ) -> Result<(Self, UnrolledLoop), AnalysisError> {
        require_any(properties)?;
        let (mut observed, mut stated) =
            (Observed { plant: system.plant(), expressions: Vec::new() }, Vec::new());
        for (number, property) in properties.iter().enumerate() {
            if property.is_endless() {
                return Err(refusal(
                    property.name(),
                    "lasts for all time, but a backward search needs a window that ends",
                ));
            }
            let targets = Target::all_of(number, property, &mut observed, steps);
            for target in targets.map_err(|fault| refusal(property.name(), &fault))? {
                let mut own =
                    if target.kind == PropertyKind::Visit { missing(&target) } else { entering(&target) };
                if target.kind == PropertyKind::Require && is_missed(&target.sides[0], region) {
                    own.retain(|violation| violation.step != Some(0));
                }
                stated.extend(own);
            }
        }
        // Any finite bound on this objective is negative, and proves that the trajectories exist.
        let depth = (Window::At(Moment::sample(steps)), vec![Side::everywhere().opposite()]);
        stated.push(Violation { step: None, depth, proofs: Vec::new() });

        let mut windows: Vec<_> =
            stated.iter().flat_map(Violation::objectives).map(|depth| depth.0).collect();
        windows.sort_by(by_end);
        windows.dedup();
        let violations = Self::numbered(&stated, &windows, system.states() + observed.expressions.len())?;
        Ok((violations, system.unroll(steps).with_observed(observed.expressions)?.with_windows(windows)?))
    }

    /// Numbers the objectives in the order of their `windows`, on vectors of this `width`.
    fn numbered(
        stated: &[Violation<Depth>],
        windows: &[Window],
        width: usize,
    ) -> Result<Self, AnalysisError> {
        let mut all: Vec<_> = stated.iter().flat_map(Violation::objectives).zip(0..).collect();
        all.sort_by(|(a, _), (b, _)| by_end(&a.0, &b.0));
        let mut objectives = Objectives::with_shape(width, windows.len() - 1);
        let mut numbers = vec![0; all.len()];
        for (number, &((window, sides), place)) in (0..).zip(&all) {
            let (normals, offsets) = Side::stacked(sides, width);
            let window = windows.partition_point(|other| by_end(other, window).is_lt());
            objectives.push_least(window, (-normals).view(), offsets.view())?;
            numbers[place] = number;
        }
        let mut numbers = numbers.into_iter();
        let mut take = |count: usize| Vec::from_iter(numbers.by_ref().take(count));
        let number = |violation: &Violation<Depth>| Violation {
            step: violation.step,
            depth: take(1)[0],
            proofs: violation.proofs.iter().map(|proof| take(proof.len())).collect(),
        };
        Ok(Self { list: stated.iter().map(number).collect(), objectives })
    }
}

impl<O> Violation<O> {
    fn objectives(&self) -> impl Iterator<Item = &O> {
        [&self.depth].into_iter().chain(self.proofs.iter().flatten())
    }
}

/// The objectives that are all negative if the state is strictly within `sides` throughout `window`.
fn inside(window: Window, sides: &[Side]) -> impl Iterator<Item = Depth> {
    sides.iter().map(move |side| (window, vec![side.opposite()]))
}

/// To be within `sides` at one moment.
fn at(moment: Moment, sides: &[Side]) -> Violation<Depth> {
    let window = Window::At(moment);
    Violation {
        step: Some(moment.steps_needed()),
        depth: (window, sides.to_vec()),
        proofs: vec![inside(window, sides).collect()],
    }
}

/// The violations of a target to avoid or require: one for each sample or period of its window.
fn entering(target: &Target) -> Vec<Violation<Depth>> {
    let (sides, outer, inner) = (&target.sides[..], target.extent.outer, target.extent.inner);
    let of_window = |window: Window| {
        let (from, to) = (window.start(), window.end());
        if from == to && inner.is_some() {
            return at(to, sides);
        }
        let proofs = match inner.and_then(|span| span.until(to)).filter(|span| span.to >= from) {
            Some(span) => {
                let span = Span { from: if span.from > from { span.from } else { from }, ..span };
                vec![inside(Window::At(span.to), sides).collect(), vec![(span.as_visit(), sides.to_vec())]]
            }
            // The one instant is between two moments, so the state must be within the sides from one to the other.
            None => vec![outer.windows().into_iter().flat_map(|window| inside(window, sides)).collect()],
        };
        Violation { step: Some(to.steps_needed()), depth: (window, sides.to_vec()), proofs }
    };
    // A window that begins at a sample is also violated at that step, whose period it does not otherwise meet.
    let begins_at_a_sample = !outer.samples_only && outer.from.phase == 0.0 && outer.from < outer.to;
    let first = (begins_at_a_sample && inner.is_some_and(|span| span.from == outer.from))
        .then(|| at(outer.from, sides));
    first.into_iter().chain(outer.windows().into_iter().map(of_window)).collect()
}

/// The violations of a target to visit.
fn missing(target: &Target) -> Vec<Violation<Depth>> {
    let (sides, outer) = (&target.sides, target.extent.outer);
    let never = Vec::from_iter(outer.windows().into_iter().map(|window| (window, sides.clone())));
    let violation =
        |depth| Violation { step: Some(outer.to.steps_needed()), depth, proofs: vec![never.clone()] };
    match target.extent.inner {
        Some(span) => vec![violation((span.as_visit(), sides.clone()))],
        None => outer.windows().into_iter().flat_map(|window| inside(window, sides)).map(violation).collect(),
    }
}

/// Whether no state of `region` is strictly within `side`. This is exact where a region touches a required box.
fn is_missed(side: &Side, region: &Hyperrectangle) -> bool {
    let terms = side.normal.iter().zip(region.lower().into_iter().zip(region.upper()));
    let least = terms
        .map(|(&entry, (&lower, &upper))| exactly(entry) * exactly(if entry > 0.0 { lower } else { upper }));
    side.normal.len() <= region.dim() && least.sum::<BigRational>() >= exactly(side.offset)
}
