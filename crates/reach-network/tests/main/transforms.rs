//! Every transform keeps the function exactly.

use fastrand::Rng;
use ndarray::ArrayView2;
use proptest::prelude::*;
use reach_network::{ClosedLoop, Unrolled};
use reach_testkit::{Activations, Exact, Numbers, Recipe, evaluate, seeded, trajectory};

/// `a x + b saturate(f(c x + offset + sensor)) + e + process`, from the loop's parts.
pub(crate) fn successor(system: &ClosedLoop, input: &[Exact]) -> Vec<Exact> {
    let times =
        |matrix: ArrayView2<f64>, x: &[Exact]| matrix.outer_iter().map(|row| Exact::dot(row, x)).collect();
    let plus = |x: Vec<Exact>, y: &[Exact]| -> Vec<Exact> {
        x.into_iter().enumerate().map(|(i, x)| x + y.get(i).cloned().unwrap_or_default()).collect()
    };
    let (state, noise) = input.split_at(system.states());
    let (process, sensor) = noise.split_at(system.process_noise().map_or(0, |_| state.len()));

    let seen =
        system.measurement().map_or(state.to_vec(), |(c, offset)| plus(times(c, state), &Exact::all(offset)));
    let mut control = evaluate(system.controller(), plus(seen, sensor));
    if let Some((lower, upper)) = system.saturation() {
        for ((u, &low), &high) in control.iter_mut().zip(lower).zip(upper) {
            if *u < low {
                *u = low.into();
            } else if *u > high {
                *u = high.into();
            }
        }
    }
    let plant = system.plant();
    let next = plus(times(plant.a(), state), &times(plant.b(), &control));
    plus(plus(next, &Exact::all(plant.e())), process)
}

fn recipe(kind: usize) -> Recipe {
    Recipe::new(Numbers::ALL[kind], Activations::PiecewiseLinear)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_loops_network_and_the_equivalent_network_equal_the_loop(
        seed: u64,
        kind in 0..6_usize,
        states in 1..5_usize,
    ) {
        let mut rng = Rng::with_seed(seed);
        let system = recipe(kind).closed_loop(&mut rng, states, true);
        let (network, equivalent) = (system.network(), system.network().to_sequential());
        let input = Exact::all(&Numbers::Plain.vector(&mut rng, network.inputs()));
        let expected = successor(&system, &input);
        prop_assert_eq!(&evaluate(&network, input.clone()), &expected);
        prop_assert_eq!(&evaluate(&equivalent, input), &expected);
        prop_assert!(equivalent.is_sequential() && !network.is_sequential());
    }

    #[test]
    fn any_network_becomes_an_equal_chain(seed: u64, kind in 0..6_usize) {
        let mut rng = Rng::with_seed(seed);
        let network = Recipe { size: (6, 3), ..recipe(kind) }.network(&mut rng, 2, 2);
        let (chain, input) = (network.to_sequential(), Exact::all(&Numbers::Plain.vector(&mut rng, 2)));
        prop_assert!(chain.is_sequential());
        prop_assert_eq!(evaluate(&chain, input.clone()), evaluate(&network, input));
    }

    #[test]
    fn transforms_keep_each_layers_relative_error(seed: u64) {
        let mut rng = Rng::with_seed(seed);
        let system = Recipe { inexact: true, ..recipe(0) }.closed_loop(&mut rng, 2, true);
        let errors = |network: &reach_network::Network| -> Vec<f64> {
            network.layers().iter().map(|layer| layer.relative_error()).filter(|&error| error > 0.0).collect()
        };
        let expected = errors(system.controller());
        prop_assert_eq!(&errors(&system.network().to_sequential()), &expected);
        prop_assert_eq!(errors(&system.unroll(2).to_network()), expected.repeat(2));
    }

    #[test]
    fn joined_networks_compose(seed: u64) {
        let mut rng = Rng::with_seed(seed);
        let (first, second) = (recipe(0).network(&mut rng, 2, 3), recipe(0).network(&mut rng, 3, 2));
        let input = Exact::all(&Numbers::Plain.vector(&mut rng, 2));
        prop_assert_eq!(
            evaluate(&first.then(&second)?, input.clone()),
            evaluate(&second, evaluate(&first, input))
        );
    }

    #[test]
    fn unrolling_repeats_the_loop_with_new_noise_at_each_step(
        seed: u64,
        steps in 0..4_usize,
        generators in 0..5_usize,
    ) {
        let mut rng = Rng::with_seed(seed);
        let system = recipe(0).closed_loop(&mut rng, 2, true);
        let mut unrolled = system.unroll(steps);
        prop_assert_eq!(&unrolled, &Unrolled::new(system.network(), steps)?);
        if generators > 0 {
            unrolled = unrolled.with_entry(
                Numbers::Plain.vector(&mut rng, 2),
                Numbers::Plain.matrix(&mut rng, generators, 2),
            )?;
        }
        let input = Numbers::Plain.vector(&mut rng, unrolled.inputs()).to_vec();

        let mut noise = Exact::all(&input[unrolled.coordinates()..]);
        let mut state = trajectory(&unrolled, &input).swap_remove(0);
        for _ in 0..steps {
            state.extend(noise.drain(..unrolled.noise()));
            state = successor(&system, &state);
        }
        prop_assert_eq!(evaluate(&unrolled.to_network(), Exact::all(&input)), state);
    }
}
