//! Stating a plant, and each way to state it wrongly.

use ndarray::Array2;
use reach_dynamics::{ErrorKind, Expr, NonlinearPlant, PlantBuilder};
use reach_network::Plant;

use crate::{declared, parsed};

fn map() -> PlantBuilder {
    declared(1).next("x", "x + u")
}

#[test]
fn each_mistake_is_named_with_its_place() {
    use ErrorKind::*;
    let flow = || declared(1).derivative("x", "u");
    let cycle = map().definition("a", "b").definition("b", "1 + c").definition("c", "b");
    for (plant, kind, text) in [
        (declared(1).next("x", "x +"), Syntax, "plant.next.x: column 4 of `x +`"),
        (
            declared(1).next("x", "1 + X"),
            UnknownName,
            "column 5 of `1 + X`: unknown name `X`; did you mean `x`?",
        ),
        (declared(1).next("x", "speed"), UnknownName, "unknown name `speed`; the states are x"),
        (declared(1).next("x", "sin * x"), UnknownName, "`sin` is a function"),
        (map().definition("unused", "q"), UnknownName, "plant.definitions.unused: column 1"),
        (declared(2).next("x", "u"), Equation, "plant.next: the state `y` has no equation"),
        (map().next("xx", 1.0), Equation, "plant.next.xx: `xx` is not a state; did you mean `x`?"),
        (map().next("u", 1.0), Equation, "`u` is a control, and only a state has an equation"),
        (map().next("x", 1.0), Equation, "the state `x` has two equations"),
        (map().derivative("x", 1.0), Equation, "not both"),
        (declared(1), Equation, "there are no equations"),
        (flow(), Equation, "need a `sample_time`"),
        (flow().sample_time(0.0), Range, "plant.sample_time: it is 0"),
        (map().sample_time(f64::NAN), Range, "positive and finite"),
        (cycle, Cycle, "plant.definitions.b: `b` is defined by itself: b -> c -> b"),
        (map().definition("a", "a"), Cycle, "a -> a"),
        (map().constant("u", 1.0), Declaration, "plant.constants.u: `u` is already a control"),
        (map().states(["x"]), Declaration, "plant.states[1]: `x` is already a state"),
        (map().constant("a b", 1.0), Declaration, "`a b` is no name"),
        (declared(1).constant("t", 1.0).next("x", Expr::time()), Declaration, "hides the built-in `t`"),
        (map().parameter("p", 2.0, 1.0), Range, "plant.parameters.p: the range [2, 1] is empty"),
        (map().disturbance("w", 0.0, f64::INFINITY), Range, "must have finite ends"),
        (map().constant("c", f64::NAN), Range, "plant.constants.c: it is NaN"),
        (declared(1).next("x", f64::INFINITY), Range, "every number must be finite"),
        (NonlinearPlant::builder().states(["x"]).next("x", 1.0), Shape, "plant.controls: at least one"),
    ] {
        let error = plant.build().unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(text), "{error}");
    }
}

#[test]
fn an_error_gives_its_parts_as_data() {
    let error = map().constant("länge", 1.0).definition("d", "länge * lnäge").build().unwrap_err();
    let place = error.place().unwrap();
    assert_eq!((place.table, &*place.key), ("plant.definitions", "d"));
    assert_eq!((error.column(), error.span(), error.suggestion()), (Some(9), Some(9..15), Some("länge")));
}

#[test]
fn variables_are_states_parameters_controls_disturbances_and_time() {
    let plant = declared(1).disturbance("w", 0.0, 1.0).parameter("p", 0.0, 1.0);
    let plant = plant.next("x", "x + 10 * p + 100 * u + 1000 * w + 10000 * t").build().unwrap();
    assert_eq!(plant.tape().evaluate(&[1.0, 2.0, 3.0, 4.0, 5.0]), [54321.0]);
}

#[test]
fn a_name_of_the_users_hides_a_built_in_one() {
    let plant = declared(1).constant("pi", 3.0).definition("t", "2 * x").constant("exp", 5.0);
    let plant = plant.next("x", "pi + t + exp * exp(0)").build().unwrap();
    assert_eq!(plant.tape().evaluate(&[1.0, 0.0, 100.0]), [10.0]);
}

#[test]
fn definitions_may_come_in_any_order_and_in_chains_of_any_length() {
    let link =
        |plant: PlantBuilder, i| plant.definition(format!("d{i}"), format!("d{0} + d{0} / 1e9", i + 1));
    let plant = (0..10_000).fold(declared(1), link).definition("d10000", "x").next("x", "d0");
    let value = plant.build().unwrap().tape().evaluate(&[1.0, 0.0, 0.0])[0];
    assert!((value - 1e-5_f64.exp()).abs() < 1e-11);
}

#[test]
fn an_observation_may_not_read_a_control_or_a_disturbance() {
    let plant = map().disturbance("w", 0.0, 1.0).definition("force", "x + gust").definition("gust", "2 * w");
    let plant = plant.definition("twice", "2 * x").parameter("p", 0.0, 1.0).build().unwrap();
    assert!(plant.observe(&parsed(&["twice + p + t"])).is_ok());
    for (text, message) in [
        ("x + 0 * u", "observed[1]: column 9 of `x + 0 * u`: `u` is a control"),
        ("1 + force", "column 5 of `1 + force`: `force` reads the disturbance `w`"),
    ] {
        let error = plant.observe(&parsed(&["x", text])).unwrap_err();
        assert!(error.kind() == ErrorKind::NotObservable && error.to_string().contains(message), "{error}");
    }
}

#[test]
fn a_sparse_linear_plant_has_a_sparse_tape() {
    let a =
        Array2::from_shape_fn((270, 270), |(i, j)| if i.abs_diff(j) == 135 { 0.5 + i as f64 } else { 0.0 });
    let plant =
        NonlinearPlant::from_linear(&Plant::new(a.clone(), Array2::ones((270, 1))).unwrap(), Some(0.1));
    let tape = plant.unwrap().tape().clone();
    assert!(tape.nodes().len() <= 4 * 270 + 1);
    assert_eq!(tape.jacobian(&[0.0; 272]).slice(ndarray::s![.., ..270]), a);
}

#[test]
fn a_linear_plant_keeps_any_names_for_its_states() {
    let plant = Plant::new(Array2::eye(2), Array2::ones((2, 1))).unwrap();
    let named = NonlinearPlant::from_linear_named(&plant, None, &["pitch angle", "u1"]).unwrap();
    assert_eq!(named.tape().evaluate(&[1.0, 2.0, 10.0, 0.0]), [11.0, 12.0]);
    assert_eq!(NonlinearPlant::from_linear_named(&plant, None, &["x"]).unwrap_err().kind(), ErrorKind::Shape);
}
