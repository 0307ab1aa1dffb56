//! Bad input gets an error that names its cause.

use std::fmt::Debug;

use ndarray::{Array1, Array2, array};
use reach_network::{Activation, ClosedLoop, Layer, Network, NetworkError, Plant, Unrolled};

#[track_caller]
fn refused(result: Result<impl Debug, NetworkError>, cause: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(cause), "`{message}` does not say `{cause}`");
}

fn dense(outputs: usize, inputs: usize) -> Layer {
    Layer::new(Array1::zeros(outputs)).reading(0, Array2::ones((outputs, inputs)))
}

fn network(outputs: usize, inputs: usize) -> Network {
    Network::new(inputs, [dense(outputs, inputs)]).unwrap()
}

fn plant() -> Plant {
    Plant::new(Array2::eye(2), Array2::ones((2, 1))).unwrap()
}

#[test]
fn a_bad_network_is_refused() {
    refused(Network::sequential([]), "at least one input and one layer");
    for (layer, cause) in [
        (dense(0, 2), "layer 0 has no neurons"),
        (dense(1, 3), "has 3 columns, but the input has 2 values"),
        (dense(1, 2).reading(0, Array2::ones((2, 2))), "has 2 rows, but its bias has 1 entry"),
        (dense(1, 2).reading(1, array![[1.0]]), "reads value 1, which comes after it"),
        (dense(1, 2).reading(0, array![[1.0, f64::NAN]]), "the weight of layer 0 holds a NaN"),
        (Layer::new(array![f64::INFINITY]), "the bias of layer 0 holds a NaN or an infinity"),
        (dense(1, 2).with_activations([]), "has 0 activations"),
        (dense(1, 2).with_relative_error(f64::NAN), "relative error of NaN"),
        (dense(1, 2).with_relative_error(-1e-9), "between 0 and 0.001"),
        (dense(1, 2).with_activation(Activation::LeakyRelu(f64::NAN)), "a finite parameter"),
        (dense(1, 2).with_activation(Activation::Elu(f64::INFINITY)), "a finite parameter"),
        (dense(1, 2).with_activation(Activation::Clip(1.0, -1.0)), "clip(1, -1) needs"),
        (dense(1, 2).with_activation(Activation::Clip(f64::NAN, 1.0)), "clip(NaN, 1) needs"),
        (dense(1, 2).with_activation(Activation::Clip(f64::INFINITY, f64::INFINITY)), "a finite number"),
    ] {
        refused(Network::new(2, [layer]), cause);
    }
    refused(network(1, 2).then(&network(1, 2)), "has 2 inputs, but the first has 1 output");
    refused(network(1, 2).evaluate(array![1.0].view()), "has 1 entry, but the network has 2 inputs");
    refused(network(1, 2).jacobian(array![1.0].view()), "has 1 entry, but the network has 2 inputs");
}

#[test]
fn a_bad_plant_is_refused() {
    refused(Plant::new(Array2::ones((0, 0)), Array2::ones((0, 1))), "need a row and a column");
    refused(Plant::new(Array2::ones((2, 3)), Array2::ones((2, 1))), "plant.a has 3 columns");
    refused(Plant::new(Array2::eye(2), Array2::ones((3, 1))), "plant.b has 3 rows");
    refused(Plant::new(array![[1.0]], array![[f64::NAN]]), "plant.b holds a NaN");
    refused(plant().with_constant(array![1.0]), "plant.e has 1 entry");
    refused(plant().with_constant(array![1.0, f64::NAN]), "plant.e holds a NaN");
    for period in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(plant().sampled(period), "positive and finite");
    }
    for period in [1e3, f64::MAX] {
        refused(plant().sampled(period), "overflows");
    }
}

#[test]
fn a_bad_loop_is_refused() {
    let system = || ClosedLoop::new(plant(), network(1, 2)).unwrap();
    let measured = |c, offset| ClosedLoop::measured(plant(), c, offset, network(1, 1));
    refused(ClosedLoop::new(plant(), network(1, 3)), "the controller has 3 inputs");
    refused(
        ClosedLoop::new(plant(), network(2, 2)),
        "plant.b has 1 column, but the controller has 2 outputs",
    );
    refused(measured(array![[1.0]], array![0.0]), "measurement.c has 1 column");
    refused(measured(Array2::eye(2), array![0.0, 0.0]), "measurement.c has 2 rows");
    refused(measured(array![[1.0, 0.0]], array![0.0, 0.0]), "measurement.offset has 2 entries");
    refused(measured(array![[1.0, f64::NAN]], array![0.0]), "measurement.c holds a NaN");
    refused(system().with_saturation(array![1.0], array![0.0]), "saturation.lower[0] is 1");
    refused(system().with_saturation(array![0.0], array![f64::NAN]), "saturation.upper[0] is NaN");
    refused(system().with_process_noise(array![0.0], array![1.0]), "noise.process.lower has 1 entry");
    refused(system().with_sensor_noise(array![0.0, 0.0], array![0.0, f64::INFINITY]), "noise.sensor holds");
    refused(system().step(array![1.0].view()), "the state has 1 entry");
}

#[test]
fn a_bad_unrolling_is_refused() {
    let unrolled = || Unrolled::new(network(2, 3), 2).unwrap();
    refused(Unrolled::new(network(3, 2), 2), "has 3 outputs");
    refused(unrolled().with_entry(array![0.0], Array2::eye(2)), "center has 1 entry");
    refused(unrolled().with_entry(array![0.0, 0.0], Array2::eye(3)), "each generator has 3 entries");
    refused(unrolled().with_entry(array![0.0, 0.0], Array2::ones((0, 2))), "at least one generator");
    refused(unrolled().with_entry(array![0.0, f64::NAN], Array2::eye(2)), "the entry holds a NaN");
    refused(unrolled().trajectory(array![0.0, 0.0].view()), "has 4 inputs");
}
