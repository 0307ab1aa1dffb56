use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use ndarray::array;
use reach_bnb::{Cancellation, Limits};
use reach_bounds::Bounder;
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_numeric::rational::exactly;
use reach_testkit::{Exact, trajectory, uniform};

use super::*;
use crate::exact::InputSet;
use crate::monitor::Monitor;

fn enclose(
    unrolled: &Unrolled,
    propagator: &dyn Propagator,
    input: &[BigRational],
    limits: Limits,
) -> Option<Corners> {
    let monitor = &Monitor::start(limits);
    let inputs = &InputSet::from_floats(Vec::new(), Vec::new(), &[], monitor).unwrap();
    let question =
        Question { unrolled, inputs, targets: &[], groups: 0, propagator, monitor, single_precision: false };
    enclosure(question, unrolled.steps(), input, input)
}

/// A noisy loop that turns along ellipses and never contracts, and an input for it.
fn oscillator(steps: usize) -> (Unrolled, Vec<f64>, Vec<BigRational>) {
    let controller = Network::sequential([(array![[1.0, 0.0]], array![-1e3], Activation::Relu)]).unwrap();
    let plant = Plant::new(array![[0.75, 3.5], [-0.125, 0.75]], array![[1.0], [0.0]]).unwrap();
    let system = ClosedLoop::new(plant, controller).unwrap();
    let unrolled = system.with_process_noise(array![-1.0, -1.0], array![1.0, 1.0]).unwrap().unroll(steps);
    let input = uniform(&mut Rng::with_seed(1), unrolled.inputs()).to_vec();
    let exact = input.iter().map(|&x| exactly(x)).collect();
    (unrolled, input, exact)
}

#[test]
fn a_long_trajectory_that_turns_is_enclosed_narrowly() {
    for steps in [2, SEGMENT, SEGMENT + 1, 3000] {
        let (unrolled, input, exact) = oscillator(steps);
        let [lower, upper] = enclose(&unrolled, &DeepPoly::default(), &exact, Limits::default()).unwrap();
        for (i, x) in trajectory(&unrolled, &input)[steps].iter().enumerate() {
            assert!(
                *x >= lower[i] && *x <= upper[i] && upper[i] - lower[i] < 1e-6,
                "{lower} {upper} at {steps}"
            );
        }
    }
}

/// Adds up steps times inputs, which is what a pass costs, over all that it is asked to bound.
#[derive(Default)]
struct Counting(DeepPoly, AtomicUsize);

impl Propagator for Counting {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        self.1.fetch_add(unrolled.steps() * unrolled.inputs(), Ordering::Relaxed);
        self.0.prepare(unrolled)
    }
}

#[test]
fn ten_times_the_horizon_is_ten_times_the_work() {
    let [short, long] = [5 * SEGMENT, 50 * SEGMENT].map(|steps| {
        let ((unrolled, _, exact), counting) = (oscillator(steps), Counting::default());
        enclose(&unrolled, &counting, &exact, Limits::default()).unwrap();
        counting.1.into_inner()
    });
    assert!((10 * short..11 * short).contains(&long), "{short} {long}");
}

#[test]
fn a_cancellation_ends_the_enclosure_of_a_long_trajectory() {
    let ((unrolled, _, exact), cancellation) = (oscillator(2 * SEGMENT), Cancellation::new());
    cancellation.cancel();
    assert_eq!(
        enclose(&unrolled, &DeepPoly::default(), &exact, Limits::default().cancellation(cancellation)),
        None
    );
}

/// Bounds a loop whose state never changes. It rounds only the last sum, so it hides no missing allowance.
struct Unchanging;

impl Propagator for Unchanging {
    fn prepare<'a>(&'a self, _: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        unreachable!("an enclosure asks only for upper bounds")
    }

    fn upper_bounds(
        &self,
        unrolled: &Unrolled,
        cell: &Cell,
        objectives: &Objectives,
    ) -> Result<Array1<f64>, reach_bounds::BoundError> {
        let axes = Array2::eye(unrolled.width(0));
        let generators = unrolled.entry().map_or(axes.view(), |(_, generators)| generators);
        let support = |i: usize| {
            let normal = Exact::all(objectives.get(i).rows().next().unwrap().1);
            let terms = generators.outer_iter().enumerate().map(|(j, generator)| {
                let slope = Exact::dot(generator, &normal);
                slope.clone() * (if slope > 0.0 { cell.upper() } else { cell.lower() })[j].into()
            });
            terms.fold(Exact::default(), |sum, term| sum + term).round_up()
        };
        Ok((0..objectives.len()).map(support).collect())
    }
}

#[test]
fn an_input_between_floats_is_enclosed_through_every_change_of_basis() {
    let mut rng = Rng::with_seed(2);
    for steps in [1, 2, 3 * SEGMENT] {
        for _ in 0..40 {
            let still =
                Network::sequential([(Array2::eye(3), Array1::zeros(3), Activation::Identity)]).unwrap();
            let (generators, weight) =
                (uniform(&mut rng, (1, 3)), BigRational::new(rng.i32(1..99).into(), 101.into()));
            let generators = if steps > 2 { generators } else { Array2::ones((1, 3)) };
            let unrolled =
                Unrolled::new(still, steps).unwrap().with_entry(Array1::zeros(3), generators.clone());
            let input = std::slice::from_ref(&weight);
            let [lower, upper] = enclose(&unrolled.unwrap(), &Unchanging, input, Limits::default()).unwrap();
            for (i, &generator) in generators.iter().enumerate() {
                let state = &weight * exactly(generator);
                assert!(exactly(lower[i]) <= state && state <= exactly(upper[i]), "{weight} {generators}");
            }
        }
    }
}

#[test]
fn the_residual_bounds_what_a_rounded_basis_misses() {
    let mut rng = Rng::with_seed(3);
    for magnitude in [1.0, 1e-320] {
        for _ in 0..50 {
            let (sine, cosine) = (7.0 * rng.f64()).sin_cos();
            let bounds =
                residual(&array![[cosine, sine], [-sine, cosine]], array![magnitude, magnitude].view());
            let missed = Exact::from(1.0) - Exact::dot(&[sine, cosine], &Exact::all(&[sine, cosine]));
            assert!(missed.abs() * magnitude.into() <= bounds[0].min(bounds[1]), "{sine} {cosine}");
        }
    }
}
