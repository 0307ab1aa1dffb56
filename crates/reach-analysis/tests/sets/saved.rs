//! Tubes through serde.

use ndarray::array;
use reach_analysis::{Reachability, Refinement, Tube};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Network, Plant};
use reach_polytope::Hyperrectangle;
use serde_json::json;

fn tube() -> Tube {
    let controller = Network::sequential([(array![[-0.4, -1.0]], array![1.0], Activation::Relu)]).unwrap();
    let plant = Plant::new(array![[1.0, 1.0], [0.0, 1.0]], array![[0.5], [1.0]]).unwrap();
    let system = ClosedLoop::new(plant, controller)
        .unwrap()
        .with_sensor_noise(array![-0.1, 0.0], array![0.1, 0.0])
        .unwrap();
    let initial = Hyperrectangle::new(array![2.0, -0.25], array![3.0, 0.25]).unwrap();
    Reachability::<DeepPoly>::new(&system, &initial).refined(Refinement::default()).run(3).unwrap()
}

#[test]
fn a_tube_is_read_as_it_was_saved_with_its_witnesses() {
    let tube = tube();
    let read: Tube = serde_json::from_str(&serde_json::to_string(&tube).unwrap()).unwrap();
    assert_eq!(read, tube);
    assert_eq!(read.witness_states(usize::MAX), tube.witness_states(usize::MAX));
    assert!(read.witness_states(2).iter().all(|states| states.dim() == (2, 2)));
    assert_eq!(read.inadmissible_witnesses(), 0);
}

#[test]
fn a_tube_whose_parts_do_not_fit_is_refused() {
    let whole = serde_json::to_value(tube()).unwrap();
    for (place, value, cause) in [
        ("/steps", json!([]), "at least one step"),
        ("/status", json!("done"), "`done` is no status"),
        ("/tolerance", json!(0.0), "must be positive"),
        ("/steps/1/witnesses", json!([]), "step 2: the number of witnesses is 0"),
        ("/steps/1/witnesses/0/attained", json!(1e9), "its facet's offset"),
        ("/steps/1/witnesses/0/state", json!([1.0]), "a witness's state is 1, but it must be 2"),
        ("/steps/1/witnesses/0/sensor_noise", json!([]), "rows of sensor_noise is 0, but it must be 2"),
    ] {
        let mut saved = whole.clone();
        *saved.pointer_mut(place).unwrap() = value;
        let error = serde_json::from_value::<Tube>(saved).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
