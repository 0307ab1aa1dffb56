use fastrand::Rng;
use ndarray::array;
use proptest::prelude::*;
use reach_bounds::Band;
use reach_network::{Activation, Layer};
use reach_testkit::{Exact, any_number, assert_at_most, seeded};

use super::Neurons;
use crate::forms::oracle::{Quantity, any_forms, in_context, measured, on_every_kernel};
use crate::kernel::Kernel;
use crate::stage::Stage;
use crate::symbols::{Symbols, Tie};
use crate::value::Value;

/// A neuron whose range spans the one kink of its activation.
struct Switching {
    neurons: Neurons,
    kink: f64,
    /// The activation's slopes below and above the kink.
    sides: [f64; 2],
    band: Band,
    tie: Tie,
    /// The coefficient of its symbol.
    factor: f64,
}

impl Switching {
    fn new(rng: &mut Rng, kernel: Kernel) -> Self {
        let (limit, leak) = (any_number(rng), 0.9 * rng.f64());
        let (activation, kink, sides) = [
            (Activation::LeakyRelu(leak), 0.0, [leak, 1.0]),
            (Activation::LeakyRelu(2.0 + leak), 0.0, [2.0 + leak, 1.0]),
            (Activation::Clip(limit, f64::INFINITY), limit, [0.0, 1.0]),
            (Activation::Clip(f64::NEG_INFINITY, limit), limit, [1.0, 0.0]),
        ][rng.usize(..4)];
        let (lower, upper) = (kink - 0.1 - rng.f64(), kink + 0.1 + rng.f64());
        let band = Band::over(activation, lower, upper).unwrap();
        let layers = [Layer::new(array![0.0]).with_activation(activation)];
        let neurons = Neurons { forms: any_forms(rng, 2, 1, kernel), ..Neurons::default() };
        let (tie, found, factor) = neurons.tie(&Stage::all(&layers)[0], (0, 0), (lower, upper), band);
        assert_eq!(found, kink);
        Self { neurons, kink, sides, band, tie, factor }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    /// On each side of the kink, the symbol changes with `x` at the rate `(side - slope) / factor`. A line
    /// through the kink that is any steeper crosses it. Substitution rounds a lower slope once more, in its multiple.
    #[test]
    fn no_lower_slope_is_steeper_than_its_side_of_the_kink(seed: u64) {
        let Switching { sides, band, tie, factor, .. } =
            Switching::new(&mut Rng::with_seed(seed), Kernel::fastest());
        let [least, classic, most] = tie.lower_slopes;
        prop_assert!(least < 0.0 && most > 0.0 && [least, most].contains(&classic));
        for (lower_slope, side) in [least, most].into_iter().zip(sides) {
            let rounded = Exact::from(lower_slope) * (Exact::from(1.0) + (f64::EPSILON / 2.0).into());
            prop_assert!((rounded * factor.into()).abs() <= (Exact::from(side) - band.slope().into()).abs());
        }
    }

    #[test]
    fn a_tie_has_the_error_and_the_magnitude_of_the_distance_from_the_kink(seed: u64) {
        on_every_kernel(seed, |rng, kernel| {
            let Switching { neurons, kink, tie, .. } = Switching::new(rng, kernel);
            let mut symbols = Symbols::default();
            symbols.begin(1);
            symbols.add(tie, &neurons.forms.terms, 0, kink);
            let form = Quantity::with_terms(symbols.forms_of(&symbols.panels[0]).0.iter().map(|row| row[0]));
            let x = Quantity::within_error_of(&neurons.forms, 0) + Quantity::constant(-kink);
            assert_at_most(x.distance(&form), tie.error);
            assert_at_most(form.magnitude(), tie.magnitude);
        });
    }
}

/// Far across a clip the band is level and centred on zero, so the output is nothing but its own symbol.
#[test]
fn a_sum_pays_for_rounding_the_symbol_of_a_level_band() {
    const WEIGHT: f64 = 0.1;
    let layers = [
        Layer::new(array![0.0]).with_activation(Activation::Clip(-0.7, 0.7)),
        Layer::new(array![0.0]).reading(0, array![[WEIGHT]]),
    ];
    let stages = Stage::all(&layers);
    on_every_kernel(0, |_, kernel| {
        let forms = || measured(&array![[0.0], [20.0]], &[0.0], kernel);
        let mut neurons = Neurons { forms: forms(), expanded: vec![0], ..Neurons::default() };
        let mut clipped = Value { forms: forms(), ..Value::default() };
        clipped.sizes.zeros(2, 1);
        clipped.straighten(&stages[0], &mut neurons.doubtful, kernel);
        in_context(forms(), 1, kernel, |context| neurons.relax(&stages[0], &mut clipped, context).unwrap());
        assert_eq!([clipped.slope[0], clipped.shift[0]], [0.0; 2]);

        let (output, mut sums) = (Quantity::symbol(2).times(clipped.own_symbols[0].1), Value::default());
        sums.add_up(&stages[1], &[clipped], 3, kernel);
        output.times(WEIGHT).assert_held_by(&sums.forms, 0);
    });
}
