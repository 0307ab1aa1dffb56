//! A pass that a limit stops, at whichever of its checks.

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use ndarray::{Array1, array};
use proptest::prelude::*;
use reach_bounds::{Bounds, Cell, Objectives, Propagator, Request};
use reach_deeppoly::{DeepPoly, Slopes};
use reach_network::{Activation, ClosedLoop, Network, Plant, Unrolled};
use reach_testkit::{Numbers, seeded, trajectory};

use crate::case::{Case, axes, exact_value, whole_box};

/// Bounds a cell at this depth, and reaches a limit after `allowed` checks. Also counts the checks.
fn stopped(
    propagator: DeepPoly,
    (unrolled, cell, objectives): (&Unrolled, &Cell, &Objectives),
    depth: u32,
    allowed: usize,
) -> (Bounds, usize) {
    let (all, checks) = (Vec::from_iter(0..objectives.len() as u32), AtomicUsize::new(0));
    let must_stop = |_, _| checks.fetch_add(1, Ordering::Relaxed) >= allowed;
    let mut bounds = Bounds::default();
    bounds.begin(cell, all.len());
    bounds.hints_mut().set_depth(depth);
    propagator.prepare(unrolled).bound(&Request::new(objectives, &all).with_limits(&must_stop), &mut bounds);
    (bounds, checks.into_inner())
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn bounds_hold_wherever_a_limit_stops_the_pass(seed: u64, kind in 0..Numbers::ALL.len(), classic: bool) {
        let mut case = Case::new(seed, Numbers::ALL[kind]);
        (0..case.rng.usize(..3)).for_each(|_| case.cut());
        let (samples, all) = (case.samples(4), Vec::from_iter(0..case.objectives.len() as u32));
        let propagator = if classic { DeepPoly::default().slopes(Slopes::Classic) } else { DeepPoly::default() };
        let question = (&case.unrolled, &case.cell, &case.objectives);
        for allowed in 0..stopped(propagator, question, 0, usize::MAX).1 {
            for depth in [0, 1] {
                let (bounds, checks) = stopped(propagator, question, depth, allowed);
                prop_assert!(checks <= allowed + 1, "a pass that is told to stop does not ask again");
                case.check("stopped DeepPoly", &bounds, &all, &samples)?;
                if depth == 0 {
                    case.check_finite("stopped DeepPoly", &bounds, &all)?;
                }
            }
        }
    }
}

/// `x' = 0.5 x + 0.25 relu(x) + noise`, whose extremes come from the extreme inputs. It has far more inputs
/// than a coarse pass keeps symbols.
fn long_noisy_loop(steps: usize) -> (Unrolled, Cell, Objectives) {
    let controller = Network::sequential([(array![[1.0]], array![0.0], Activation::Relu)]).unwrap();
    let system = ClosedLoop::new(Plant::new(array![[0.5]], array![[0.25]]).unwrap(), controller).unwrap();
    let unrolled = system.with_process_noise(array![-0.125], array![0.25]).unwrap().unroll(steps);
    let cell = whole_box(Array1::from_elem(1 + steps, -0.125), Array1::from_elem(1 + steps, 0.25));
    let objectives = axes(&unrolled, 1..=steps);
    (unrolled, cell, objectives)
}

#[test]
fn a_stopped_root_still_bounds_every_step_usefully() {
    let (unrolled, cell, objectives) = long_noisy_loop(400);
    let runs = [cell.lower(), cell.upper()].map(|corner| trajectory(&unrolled, &corner.to_vec()));
    for allowed in [0, 1, 2, Rng::with_seed(1).usize(500..1000)] {
        let (bounds, _) = stopped(DeepPoly::default(), (&unrolled, &cell, &objectives), 0, allowed);
        for i in 0..objectives.len() {
            assert!(runs.iter().all(|states| exact_value(objectives.get(i), states) <= bounds.upper(i)));
            // The true set tends to [-0.25, 1].
            assert!(bounds.upper(i) < 1.25, "objective {i} is bounded by {}", bounds.upper(i));
        }
        let last = objectives.len() - 1;
        assert_eq!(bounds.planes(last).count(), 0, "a coarse pass keeps nothing as long as the input");
    }
}

#[test]
fn any_other_stopped_cell_leaves_its_later_steps_to_its_parent() {
    let (unrolled, cell, objectives) = long_noisy_loop(400);
    let (bounds, _) = stopped(DeepPoly::default(), (&unrolled, &cell, &objectives), 1, 30);
    let bounded = (0..objectives.len()).filter(|&i| bounds.upper(i).is_finite()).count();
    assert!((2..=60).contains(&bounded), "{bounded} objectives were bounded");
}

/// Bounds the root of a long noisy loop, for which `enough` at each step will do. Also adds up its work.
fn with_thresholds(steps: usize, enough: impl Fn(usize) -> f64) -> (Vec<f64>, usize) {
    let (unrolled, cell, objectives) = long_noisy_loop(steps);
    let (all, work) = (Vec::from_iter(0..objectives.len() as u32), AtomicUsize::new(0));
    let thresholds = Vec::from_iter((0..all.len()).map(|i| enough(objectives.get(i).step())));
    let must_stop = |more, _| work.fetch_add(more, Ordering::Relaxed) == usize::MAX;
    let mut bounds = Bounds::default();
    bounds.begin(&cell, all.len());
    let request = Request::new(&objectives, &all).with_thresholds(&thresholds).with_limits(&must_stop);
    DeepPoly::default().prepare(&unrolled).bound(&request, &mut bounds);

    let runs = [cell.lower(), cell.upper()].map(|corner| trajectory(&unrolled, &corner.to_vec()));
    for i in 0..all.len() {
        assert!(runs.iter().all(|states| exact_value(objectives.get(i), states) <= bounds.upper(i)));
    }
    ((0..all.len()).map(|i| bounds.upper(i)).collect(), work.into_inner())
}

#[test]
fn ten_times_the_noisy_horizon_is_ten_times_the_work_where_coarse_bounds_will_do() {
    let enough = |step| if step <= 5 { f64::NEG_INFINITY } else { 1.25 };
    let [(_, short), (bounds, long)] = [600, 6000].map(|steps| with_thresholds(steps, enough));
    assert!(bounds.iter().all(|&bound| bound <= 1.25) && long < 12 * short, "{short} {long}");
}

#[test]
fn what_coarse_bounds_leave_open_is_bounded_in_full() {
    let [(coarse, _), (full, _)] =
        [f64::INFINITY, f64::NEG_INFINITY].map(|level| with_thresholds(600, |_| level));
    // The last two objectives are the ends of the last set, which is nearly [-0.25, 1].
    let width = |bounds: &[f64]| bounds[bounds.len() - 2..].iter().sum::<f64>();
    assert!(width(&full) < width(&coarse) - 0.01, "{} {}", width(&full), width(&coarse));
    assert!(full.iter().zip(&coarse).all(|(full, coarse)| full <= coarse));
}
