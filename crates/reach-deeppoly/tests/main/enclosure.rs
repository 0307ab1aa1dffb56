//! Each propagator's bounds hold the exact values, whatever the numbers.

use fastrand::Rng;
use proptest::prelude::*;
use reach_bounds::{Bounds, Request};
use reach_network::Unrolled;
use reach_testkit::{Activations, Numbers, Recipe, seeded, trajectory};

use crate::case::{Case, Verdict, exact_value, propagators, whole_box};

/// Over the case's box, and then over up to five cuts of it.
fn encloses(mut case: Case) -> Verdict {
    let all: Vec<_> = (0..case.objectives.len() as u32).collect();
    let mut bounds = Bounds::default();
    for cuts in [0, case.rng.usize(1..=5)] {
        (0..cuts).for_each(|_| case.cut());
        let samples = case.samples(4);
        prop_assert!(!samples.is_empty(), "a cut lost the case's member");
        for (name, propagator) in propagators() {
            bounds.begin(&case.cell, all.len());
            propagator.prepare(&case.unrolled).bound(&Request::new(&case.objectives, &all), &mut bounds);
            case.check(name, &bounds, &all, &samples)?;
            case.check_finite(name, &bounds, &all)?;
            if name == "DeepPoly" {
                case.check(name, &bounds, &all, &case.suggested(&bounds, all.len()))?;
            }
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn bounds_hold_with_ordinary_weights(seed: u64) {
        encloses(Case::new(seed, Numbers::Plain))?;
    }

    #[test]
    fn bounds_hold_when_sums_land_on_kinks(seed: u64) {
        encloses(Case::new(seed, Numbers::Coarse))?;
    }

    #[test]
    fn bounds_hold_with_weights_over_24_orders_of_magnitude(seed: u64) {
        encloses(Case::new(seed, Numbers::Wide))?;
    }

    #[test]
    fn bounds_hold_under_heavy_cancellation(seed: u64) {
        encloses(Case::new(seed, Numbers::Cancelling))?;
    }

    #[test]
    fn bounds_hold_when_products_underflow(seed: u64) {
        encloses(Case::new(seed, Numbers::Underflowing))?;
    }

    #[test]
    fn overflow_never_proves_a_false_bound(seed: u64) {
        encloses(Case::new(seed, Numbers::Overflowing))?;
    }

    /// Loose bounds would pass every test above.
    #[test]
    fn at_a_point_the_bounds_are_the_value_but_for_rounding(seed: u64, family in 0..3_usize) {
        let mut rng = Rng::with_seed(seed);
        let system = Recipe::new(Numbers::Plain, Activations::ALL[family]).closed_loop(&mut rng, 3, true);
        let Case { unrolled, objectives, member, .. } = Case::over(rng, Numbers::Plain, system.unroll(2));
        let (cell, states) =
            (whole_box(member.clone().into(), member.clone().into()), trajectory(&unrolled, &member));
        for (name, propagator) in propagators() {
            for (i, &upper) in propagator.upper_bounds(&unrolled, &cell, &objectives)?.iter().enumerate() {
                let value = exact_value(objectives.get(i), &states);
                prop_assert!(value <= upper && value >= upper - 1e-8, "{name}: {upper} for {value:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    /// Past 32 states a step carries the cell's symbols, and past 32 bounds there is a second batch.
    #[test]
    fn bounds_hold_for_large_states_and_wide_layers(seed: u64, family in 0..3_usize) {
        let mut rng = Rng::with_seed(seed);
        let recipe = Recipe { size: (2, 50), ..Recipe::new(Numbers::Plain, Activations::ALL[family]) };
        let unrolled = Unrolled::new(recipe.network(&mut rng, 35, 34), 3)?;
        encloses(Case::over(rng, Numbers::Plain, unrolled))?;
    }
}
