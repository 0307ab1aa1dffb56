use fastrand::Rng;
use reach_deeppoly::engine::Forms;
use reach_dynamics::NonlinearPlant;
use reach_testkit::{Exact, assert_at_most};

use super::add_noise;
use super::fixture::{bounds_over, first_step, one_period};
use crate::models::FIRST_PLACE;
use crate::models::oracle::{any, any_or_zero};

#[test]
fn noise_is_added_with_its_rounding() {
    let (rng, mut forms) = (&mut Rng::with_seed(1), Forms::default());
    for _ in 0..1000 {
        let (noise, center, error) = (any(rng), any(rng), any_or_zero(rng).abs());
        let bounds = bounds_over(&[noise], &[noise]);
        forms.enter((2, 1), bounds.frame(), 0, None);
        (forms.terms[0][0], forms.error[0]) = (center, error);
        add_noise(&mut forms, 0..1, 0, bounds.frame());
        let off = Exact::from(center) + noise.into() - forms.terms[0][0].into();
        assert_at_most(off.abs() + error.into(), forms.error[0]);
    }
}

/// The truncation error is 1, and each disturbance adds an error of under half its last bit.
#[test]
fn a_step_keeps_the_effects_that_their_sum_loses() {
    let names = Vec::from_iter((0..256).map(|i| format!("w{i}")));
    let squares = Vec::from_iter(names.chunks(16).map(|names| format!("({}^2)", names.join("^2 + "))));
    let plant = NonlinearPlant::builder()
        .states(["x"])
        .derivative("x", squares.join(" + ").as_str())
        .sample_time(1.0);
    let system = one_period(names.iter().fold(plant, |plant, name| plant.disturbance(name, -7e-9, 7e-9)));
    let mut enclosure = first_step(&system, bounds_over(&[0.0], &[0.0]), FIRST_PLACE);
    assert_eq!(enclosure.step.length, 1.0);
    enclosure.step.remainder[0] = 1.0;
    enclosure.take_step().unwrap();

    let effects = enclosure.perturbation.iter().flat_map(|perturbation| perturbation.effects(1.0)).flatten();
    let needed = effects.map(|effect| Exact::from(effect.radius)).sum::<Exact>() + 1.0.into();
    let Forms { terms, error, .. } = &enclosure.variables;
    let radius = Exact::norm(&Vec::from_iter((1..terms.rows()).map(|row| terms[row][0]).chain([error[0]])));
    assert!(needed <= radius && radius < 1.001, "{radius:?} for {needed:?}");
}
