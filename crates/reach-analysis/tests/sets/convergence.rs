//! Every propagator and rule finds the true extremes, from every kind of initial set.

use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use proptest::prelude::*;
use reach_analysis::branching::{Automatic, BranchingRule, LongestEdge, Neuron, SlackAxis, Split};
use reach_analysis::{AnalysisError, Reachability, Tube};
use reach_bnb::{Limits, Status};
use reach_bounds::{Bounder, Frame, Hints, Interval, Lipschitz, Propagator};
use reach_deeppoly::{DeepPoly, Slopes};
use reach_network::{Activation, ClosedLoop, Network, Plant, Unrolled};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, Zonotope};
use reach_templates::Axes;
use reach_testkit::{Activations, Numbers, Recipe, seeded, uniform};

use crate::evidence::{assert_attained, assert_sound};
use crate::planar::{Flat, extreme};

/// A propagator that is chosen at run time, so that the search is compiled once.
pub(crate) struct Chosen(pub(crate) Box<dyn Propagator>);

impl Default for Chosen {
    fn default() -> Self {
        Self(Box::new(DeepPoly::default()))
    }
}

impl Propagator for Chosen {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        self.0.prepare(unrolled)
    }
}

/// A search that does not converge fails at the node limit, instead of hanging.
pub(crate) fn analysis<'a>(system: &'a ClosedLoop, initial: &ConvexSet) -> Reachability<'a, Chosen> {
    Reachability::new(system, initial.clone()).limits(Limits::default().nodes(200_000).threads(1))
}

pub(crate) fn with_rule(analysis: Reachability<Chosen>, rule: usize) -> Reachability<Chosen> {
    match rule {
        0 => analysis.branching(Automatic::default()),
        1 => analysis.branching(LongestEdge::default()),
        2 => analysis.branching(SlackAxis::default()),
        3 => analysis.branching(Neuron::default()),
        _ => analysis.branching(Unruly),
    }
}

/// Gives splits that cannot be made, and splits that no propagator asked for.
struct Unruly;

impl BranchingRule for Unruly {
    fn split(&self, frame: &mut Frame, _: &Hints) -> Option<Split> {
        let sum: f64 = frame.center().iter().chain(frame.radius()).sum();
        let mut rng = Rng::with_seed(sum.to_bits() ^ frame.cuts().len() as u64);
        Some(match rng.u8(..4) {
            0 => Split::Axis(usize::MAX),
            1 => Split::Plane(f64::NAN, vec![1.0; frame.dim()]),
            2 => Split::Plane(0.0, vec![1.0; frame.dim() + 1]),
            _ => Split::Plane(0.0, uniform(&mut rng, frame.dim()).to_vec()),
        })
    }
}

/// A piecewise-linear loop from a flat set, whose extremes brute force can find.
pub(crate) fn flat_problem(seed: u64, kind: usize) -> (ClosedLoop, Flat) {
    let mut rng = Rng::with_seed(seed);
    let (flat, activations) = (Flat::new(&mut rng, kind), Activations::ALL[rng.usize(..2)]);
    let recipe = Recipe { size: (2, 8), ..Recipe::new(Numbers::Plain, activations) };
    (recipe.closed_loop(&mut rng, flat.set.dim(), false), flat)
}

/// Every offset is at least the true extreme, and at most `gap` more.
pub(crate) fn assert_extremes(tube: &Tube, system: &ClosedLoop, flat: &Flat, gap: f64) {
    for (step, corners) in tube.steps().iter().zip(flat.corners(system, tube.steps().len())) {
        for facet in step.facets() {
            let truth = extreme(&corners, facet.normal());
            let (excess, rounding) = (facet.offset() - truth, 1e-12 * (1.0 + truth.abs()));
            assert!(
                (-rounding..=gap + rounding).contains(&excess),
                "step {}: {truth} for {facet:?}",
                step.index()
            );
            assert!(facet.attained() <= truth + rounding, "step {}: {truth} for {facet:?}", step.index());
        }
    }
}

fn solid(rng: &mut Rng, numbers: Numbers, dim: usize) -> Option<ConvexSet> {
    let (lower, upper) = numbers.corners(rng, dim);
    let slanted = Numbers::Plain.matrix(rng, 3, dim);
    Some(match rng.u8(..4) {
        0 => Zonotope::new(lower, numbers.matrix(rng, 3, dim) / 4.0).ok()?.into(),
        1 => {
            let normals =
                ndarray::concatenate![ndarray::Axis(0), Array2::eye(dim), -Array2::eye(dim), slanted];
            let offsets = (uniform(rng, 2 * dim + 3) + 1.1) * (numbers.draw(rng).abs() / 2.0 + 1e-6);
            Polytope::new(normals, offsets).ok()?.into()
        }
        _ => Hyperrectangle::new(lower, upper).ok()?.into(),
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn deeppoly_finds_the_extremes_under_every_rule(
        seed: u64,
        (kind, rule) in (0..Flat::KINDS, 0..5_usize),
        classic: bool,
        equivalent: bool,
    ) {
        let (system, flat) = flat_problem(seed, kind);
        let propagator =
            DeepPoly::default().slopes(if classic { Slopes::Classic } else { Slopes::Optimized });
        let tolerance = if [0, 3].contains(&rule) && !equivalent { 1e-7 } else { 1e-3 };
        let analysis = with_rule(analysis(&system, &flat.set), rule).propagator(Chosen(Box::new(propagator)));
        let tube = analysis.equivalent_network(equivalent).tolerance(tolerance).run(3)?;
        prop_assert_eq!(tube.status(), Status::Converged);
        assert_extremes(&tube, &system, &flat, tolerance);
    }

    #[test]
    fn the_plain_propagators_find_the_extremes(
        seed: u64,
        kind in 0..Flat::KINDS,
        rule in 0..4_usize,
        interval: bool,
    ) {
        let (system, flat) = flat_problem(seed, kind);
        // Intervals need too many cells for a second step.
        let steps = if interval { 1 } else { 2 };
        let propagator =
            Chosen(if interval { Box::new(Interval::default()) } else { Box::new(Lipschitz::default()) });
        let tube = with_rule(analysis(&system, &flat.set), rule)
            .propagator(propagator)
            .template(Axes)
            .tolerance(0.2)
            .run(steps)?;
        prop_assert_eq!(tube.status(), Status::Converged, "with a gap of {}", tube.gap());
        assert_extremes(&tube, &system, &flat, 0.2);
    }

    /// Brute force cannot reach these, but a real run within the tolerance of each facet shows as much.
    #[test]
    fn solid_sets_with_noise_and_curves_come_within_the_tolerance_of_real_runs(
        seed: u64,
        dim in 1..5_usize,
        family in 0..3_usize,
    ) {
        let mut rng = Rng::with_seed(seed);
        let system = Recipe::new(Numbers::Plain, Activations::ALL[family]).closed_loop(&mut rng, dim, true);
        let initial = solid(&mut rng, Numbers::Plain, dim).unwrap();
        let tube = analysis(&system, &initial).template(Axes).tolerance(0.01).run(2)?;
        prop_assert_eq!(tube.status(), Status::Converged);
        assert_sound(&tube, &system, &initial, &mut rng);
        assert_attained(&tube, &system, &initial, 0.01);
    }

    #[test]
    fn hostile_numbers_give_sound_sets_or_an_error(
        seed: u64,
        dim in 1..4_usize,
        kind in 1..6_usize,
        rule in 0..4_usize,
    ) {
        let (mut rng, numbers) = (Rng::with_seed(seed), Numbers::ALL[kind]);
        let system = Recipe::new(numbers, Activations::ALL[rng.usize(..3)]).closed_loop(&mut rng, dim, true);
        let Some(initial) = solid(&mut rng, numbers, dim) else { return Ok(()) };
        let analysis =
            with_rule(analysis(&system, &initial), rule).limits(Limits::default().nodes(100).threads(1));
        match analysis.template(Axes).tolerance(1e-300).run(2) {
            Ok(tube) => assert_sound(&tube, &system, &initial, &mut rng),
            Err(error) => {
                let overflows = matches!(numbers, Numbers::Underflowing | Numbers::Overflowing);
                prop_assert!(
                    overflows && matches!(error, AnalysisError::Overflow { .. } | AnalysisError::Set(_)),
                    "{error}"
                );
            }
        }
    }
}

#[test]
fn a_spike_that_sampling_would_miss_is_found() {
    // A tent of height 1 and width 2e-9, around 0.3.
    let controller = Network::sequential([
        (array![[1e9], [-1e9]], array![-3e8, 3e8], Activation::Relu),
        (array![[-1.0, -1.0]], array![1.0], Activation::Relu),
    ]);
    let system =
        ClosedLoop::new(Plant::new(array![[0.0]], array![[1.0]]).unwrap(), controller.unwrap()).unwrap();
    let initial = Hyperrectangle::new(array![-1.0], array![1.0]).unwrap().into();
    for rule in 0..5 {
        let tube =
            with_rule(analysis(&system, &initial), rule).template(Axes).tolerance(1e-3).run(1).unwrap();
        assert_eq!(tube.status(), Status::Converged);
        assert!((1.0..=1.001).contains(&tube.step(1).facets()[0].offset()));
    }
}

#[test]
fn a_long_horizon_keeps_a_tight_tolerance() {
    // The loop turns the plane. A box around its rounding errors would grow 1.4 times at each step.
    let controller = Network::sequential([
        (array![[1.0, 0.0]], array![10.0], Activation::Relu),
        (array![[0.25]], array![-2.5], Activation::Identity),
    ]);
    let plant = Plant::new(array![[0.47, -0.69], [0.69, 0.72]], array![[1.0], [0.0]]).unwrap();
    let system = ClosedLoop::new(plant, controller.unwrap()).unwrap();
    let initial = Hyperrectangle::new(Array1::ones(2), array![2.0, 2.0]).unwrap().into();
    let tube = analysis(&system, &initial).template(Axes).tolerance(1e-8).run(400).unwrap();
    assert_eq!(tube.status(), Status::Converged);
    assert_sound(&tube, &system, &initial, &mut Rng::with_seed(0));
}
