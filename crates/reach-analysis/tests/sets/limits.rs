//! However a search ends, its sets are sound and its status says why.

use std::time::Duration;

use fastrand::Rng;
use ndarray::Array1;
use proptest::prelude::*;
use reach_analysis::Tube;
use reach_bnb::{Cancellation, Limits, Status};
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::Hyperrectangle;
use reach_templates::Axes;
use reach_testkit::{Activations, Numbers, Recipe, seeded, uniform};

use crate::convergence::{analysis, assert_extremes, flat_problem, with_rule};
use crate::evidence::{assert_attained, assert_sound};
use crate::planar::Flat;

/// A loop that takes hundreds of cells.
fn hard_problem() -> (ClosedLoop, Flat) {
    let mut rng = Rng::with_seed(3);
    let layers = [(12, 2, Activation::Relu), (12, 12, Activation::Relu), (2, 12, Activation::Identity)];
    let layers = layers
        .map(|(rows, columns, f)| (uniform(&mut rng, (rows, columns)), uniform(&mut rng, rows) / 2.0, f));
    let plant = Plant::new(uniform(&mut rng, (2, 2)), uniform(&mut rng, (2, 2))).unwrap();
    (ClosedLoop::new(plant, Network::sequential(layers).unwrap()).unwrap(), Flat::new(&mut rng, 0))
}

fn run_hard(limits: Limits) -> Tube {
    let (system, flat) = hard_problem();
    analysis(&system, &flat.set).tolerance(1e-6).limits(limits).run(4).unwrap()
}

#[test]
fn each_limit_leaves_sound_sets_and_its_own_status() {
    let ((system, flat), cancelled) = (hard_problem(), Cancellation::new());
    cancelled.cancel();
    for (limits, status) in [
        (Limits::default().time(Duration::ZERO), Status::TimeLimit),
        (Limits::default().nodes(0), Status::NodeLimit),
        (Limits::default().nodes(20), Status::NodeLimit),
        (Limits::default().memory(0), Status::MemoryLimit),
        (Limits::default().memory(4000), Status::MemoryLimit),
        (Limits::default().cancellation(cancelled), Status::Interrupted),
    ] {
        let tube = run_hard(limits);
        assert_eq!(tube.status(), status);
        assert!(tube.gap() > tube.tolerance() && tube.stats().nodes() <= 20);
        assert_extremes(&tube, &system, &flat, tube.gap());
        assert_attained(&tube, &system, &flat.set, tube.gap());
    }
}

#[test]
fn more_nodes_never_give_larger_sets() {
    let offsets = |nodes: u64| -> Vec<f64> {
        let tube = run_hard(Limits::default().nodes(nodes));
        tube.steps().iter().flat_map(|step| step.facets()).map(|facet| facet.offset()).collect()
    };
    for pair in [1, 3, 10, 30, 100].map(offsets).windows(2) {
        assert!(
            pair[0] != pair[1] && pair[0].iter().zip(&pair[1]).all(|(before, after)| *after <= before + 1e-6)
        );
    }
}

#[test]
fn an_observer_can_cancel_a_running_search() {
    let ((system, flat), switch) = (hard_problem(), Cancellation::new());
    let analysis = analysis(&system, &flat.set).limits(Limits::default().cancellation(switch.clone()));
    let tube = analysis.observer(|_| switch.cancel()).run(4).unwrap();
    assert_eq!(tube.status(), Status::Interrupted);
    assert_extremes(&tube, &system, &flat, tube.gap());
}

#[test]
fn one_thread_and_several_give_the_same_sets() {
    let (system, flat) = hard_problem();
    for (limits, status) in
        [(Limits::default(), Status::Converged), (Limits::default().nodes(100), Status::NodeLimit)]
    {
        let [one, two, five] = [1, 2, 5].map(|threads| run_hard(limits.clone().threads(threads)));
        assert_eq!(one.status(), status);
        assert_extremes(&one, &system, &flat, one.gap());
        for other in [two, five] {
            assert_eq!((one.steps(), one.stats().nodes()), (other.steps(), other.stats().nodes()));
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_tolerance_below_rounding_ends_at_the_precision_limit(
        seed: u64,
        kind in 0..Flat::KINDS,
        neurons: bool,
    ) {
        let (system, flat) = flat_problem(seed, kind);
        let analysis = with_rule(analysis(&system, &flat.set), if neurons { 3 } else { 0 });
        let tube = analysis.template(Axes).tolerance(1e-300).run(2)?;
        prop_assert_eq!(tube.status(), Status::PrecisionLimit);
        assert_extremes(&tube, &system, &flat, 1e-9);
        assert_sound(&tube, &system, &flat.set, &mut Rng::with_seed(seed));
    }

    #[test]
    fn curves_end_at_the_precision_limit_too(seed: u64) {
        let mut rng = Rng::with_seed(seed);
        let system = Recipe::new(Numbers::Plain, Activations::Any).closed_loop(&mut rng, 1, false);
        let initial = Hyperrectangle::new(-Array1::ones(1), Array1::ones(1))?.into();
        let tube = analysis(&system, &initial).template(Axes).tolerance(1e-300).run(2)?;
        prop_assert_eq!(tube.status(), Status::PrecisionLimit);
        assert_sound(&tube, &system, &initial, &mut rng);
        assert_attained(&tube, &system, &initial, 1e-9);
    }
}
