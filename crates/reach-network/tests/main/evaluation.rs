//! Floating-point evaluation against exact and high-precision values.

use fastrand::Rng;
use ndarray::{Array1, array, aview1};
use num_rational::BigRational;
use proptest::prelude::*;
use reach_network::{Activation, Network, Simulator, Unrolled};
use reach_testkit::{Activations, Exact, Numbers, Recipe, activate, evaluate, seeded, trajectory};

use crate::transforms::successor;

fn agree<'a>(computed: impl IntoIterator<Item = &'a f64>, exact: &[Exact]) -> bool {
    let computed: Vec<_> = computed.into_iter().collect();
    let close = |(&&x, y): (&&f64, &Exact)| (y.clone() - x.into()).abs() <= 1e-10 * (1.0 + x.abs());
    computed.len() == exact.len() && computed.iter().zip(exact).all(close)
}

/// The slope between the points that are `2^-40` to either side.
fn difference(function: impl Fn(Exact) -> Exact, x: f64) -> Exact {
    let step = 0.5_f64.powi(40);
    (function(Exact::from(x) + step.into()) - function(Exact::from(x) - step.into())) * (0.5 / step).into()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn activations_and_their_derivatives_match_high_precision_values(seed: u64) {
        let mut rng = Rng::with_seed(seed);
        for scale in [1e-300, 1e-9, 0.01, 1.0, 3.0, 10.0, 50.0, 800.0, 1e300] {
            let (activation, x) =
                (Activations::Any.draw(&mut rng, Numbers::Plain), scale * Numbers::Plain.draw(&mut rng));
            let value = activation.apply(x);
            let error = activate(activation, x.into()) - value.into();
            prop_assert!(error.abs() <= 1e-14 * value.abs() + 1e-300, "{activation} at {x}");
            if (1e-10..1e3).contains(&x.abs()) {
                prop_assert!(
                    agree(&[activation.derivative(x)], &[difference(|x| activate(activation, x), x)]),
                    "{activation}' at {x}"
                );
            }
            prop_assert!(activation.apply(f64::NAN).is_nan());
        }
    }

    #[test]
    fn every_way_to_run_a_loop_gives_its_trajectory(seed: u64, states in 1..12_usize, entered: bool) {
        let mut rng = Rng::with_seed(seed);
        let system = Recipe { size: (2, 12), ..Recipe::new(Numbers::Plain, Activations::Any) }
            .closed_loop(&mut rng, states, true);
        let mut unrolled = system.unroll(2);
        if entered {
            unrolled = unrolled.with_entry(
                Numbers::Plain.vector(&mut rng, states),
                Numbers::Plain.matrix(&mut rng, 3, states),
            )?;
        }
        let input = Numbers::Plain.vector(&mut rng, unrolled.inputs()).to_vec();
        let mut simulator = Simulator::new(&unrolled);
        // What an earlier run left behind must not matter.
        simulator.run(&vec![f64::NAN; input.len()], 2);
        simulator.run(&input, 2);

        let (expected, computed) = (trajectory(&unrolled, &input), unrolled.trajectory(aview1(&input))?);
        for step in 0..=2 {
            prop_assert!(
                agree(simulator.state(step), &expected[step]) && agree(&computed[step], &expected[step])
            );
        }
        let calm = successor(&system, &Exact::all(computed[0].iter().chain(&vec![0.0; unrolled.noise()])));
        prop_assert!(agree(&system.step(computed[0].view())?, &calm));
    }

    #[test]
    fn a_network_alone_may_have_more_outputs_than_inputs(seed: u64) {
        let mut rng = Rng::with_seed(seed);
        let network = Recipe::new(Numbers::Plain, Activations::Any).network(&mut rng, 2, 11);
        let mut simulator = Simulator::new(&Unrolled::once(network.clone()));
        simulator.run(&[0.3, -0.7], 1);
        prop_assert!(agree(simulator.state(1), &evaluate(&network, Exact::all(&[0.3, -0.7]))));
    }

    #[test]
    fn the_jacobian_matches_differences(seed: u64, axis in 0..2_usize) {
        let mut rng = Rng::with_seed(seed);
        let network = Recipe::new(Numbers::Plain, Activations::Any).network(&mut rng, 2, 2);
        let input = Numbers::Plain.vector(&mut rng, 2);
        let expected = [0, 1].map(|output| {
            let along = |x: Exact| {
                let mut moved = Exact::all(&input);
                moved[axis] = x;
                evaluate(&network, moved).swap_remove(output)
            };
            difference(along, input[axis])
        });
        prop_assert!(agree(network.jacobian(input.view())?.column(axis), &expected));
    }

    #[test]
    fn rationals_run_a_network_exactly(seed: u64) {
        let mut rng = Rng::with_seed(seed);
        let network = Recipe::new(Numbers::Wide, Activations::PiecewiseLinear).network(&mut rng, 2, 1);
        let input = Numbers::Plain.vector(&mut rng, 2);
        let rational = |x: f64| BigRational::from_float(x).unwrap();
        let mut computed =
            network.cast::<BigRational>().unwrap().evaluate(input.mapv(rational).view())?[0].clone();
        // Takes the same floats from both, until nothing is left of the exact value.
        let mut rest = evaluate(&network, Exact::all(&input)).swap_remove(0);
        while rest != 0.0 {
            let part = rest.round_up();
            (rest, computed) = (rest - part.into(), computed - rational(part));
        }
        prop_assert_eq!(computed, rational(0.0));
    }
}

#[test]
fn single_precision_takes_only_the_weights_that_fit_it() {
    let scaling =
        |weight: f64| Network::sequential([(array![[weight]], Array1::zeros(1), Activation::Relu)]).unwrap();
    assert_eq!(scaling(0.1).cast::<f32>().unwrap().evaluate(array![2.0].view()).unwrap(), array![0.2_f32]);
    assert!(scaling(1e39).cast::<f32>().is_none());
}
