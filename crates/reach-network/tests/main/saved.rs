use ndarray::array;
use reach_network::{Activation, ClosedLoop, Layer, Network, Plant};
use serde_json::json;

fn system() -> ClosedLoop {
    let activations = [Activation::Clip(f64::NEG_INFINITY, 0.3), Activation::LeakyRelu(0.1)];
    let hidden = Layer::new(array![0.1, 0.2]).reading(0, array![[1.0], [-0.7]]).with_activations(activations);
    let last = Layer::new(array![0.0]).reading(0, array![[2.0]]).reading(1, array![[1.0, 3.0]]);
    let controller = Network::new(1, [hidden, last.with_relative_error(1e-9)]).unwrap();
    let plant = Plant::new(array![[1.0, 0.1], [0.0, 1.0]], array![[0.0], [0.1]]).unwrap();
    let plant = plant.with_constant(array![0.0, -0.5]).unwrap();
    ClosedLoop::measured(plant, array![[1.0, 2.0]], array![0.5], controller)
        .and_then(|system| system.with_saturation(array![-1.0], array![f64::INFINITY]))
        .and_then(|system| system.with_process_noise(array![0.0, -0.1], array![0.0, 0.1]))
        .and_then(|system| system.with_sensor_noise(array![-0.2], array![0.2]))
        .unwrap()
}

#[test]
fn a_loop_is_read_as_it_was_saved() {
    let text = serde_json::to_string(&system()).unwrap();
    assert_eq!(serde_json::from_str::<ClosedLoop>(&text).unwrap(), system());
}

#[test]
fn reading_refuses_what_the_constructors_refuse() {
    for (place, value, cause) in [
        (
            "/plant/b",
            json!([[0.0, 1.0], [0.1, 1.0]]),
            "plant.b has 2 columns, but the controller has 1 output",
        ),
        ("/plant/a/1", json!([1.0]), "row 1 of plant.a has 1 entry"),
        ("/controller/layers/0/terms/0/0", json!(1), "comes after it"),
        ("/sensor_noise/upper/0", json!(null), "noise.sensor holds a NaN or an infinity"),
        ("/saturation/upper/0", json!(-2.0), "a finite number must lie between them"),
    ] {
        let mut saved = serde_json::to_value(system()).unwrap();
        *saved.pointer_mut(place).unwrap() = value;
        let error = serde_json::from_value::<ClosedLoop>(saved).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
