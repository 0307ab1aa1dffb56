//! Chains of layers that are told from names and shapes alone.

use reach_models::FormatError;
use reach_models::{Model, ModelOptions};
use serde_json::{Map, json};

use crate::onnx::raw;
use crate::{assert_assumes, assert_says, evaluate, fixture, read, read_with};

/// A safetensors file with these keys and shapes. Each tensor is filled with its value.
pub(crate) fn file(tensors: &[(&str, &[usize], f64)]) -> Vec<u8> {
    let (mut header, mut data) = (Map::new(), Vec::new());
    for &(key, shape, value) in tensors {
        let start = data.len();
        data.extend(raw(&vec![value; shape.iter().product()]));
        header
            .insert(key.into(), json!({"dtype": "F64", "shape": shape, "data_offsets": [start, data.len()]}));
    }
    let header = serde_json::to_vec(&header).unwrap();
    [&(header.len() as u64).to_le_bytes()[..], &header, &data].concat()
}

fn model(tensors: &[(&str, &[usize], f64)]) -> Result<Model, FormatError> {
    read("model.safetensors", file(tensors))
}

#[test]
fn shapes_and_then_names_order_the_layers() {
    let by_shape = model(&[("a.weight", &[1, 3], 2.0), ("b.weight", &[3, 2], 1.0)]).unwrap();
    assert_eq!(evaluate(&by_shape, &[1.0, 1.0]), [12.0]);
    let by_name = model(&[("head.weight", &[1, 1], -1.0), ("input.weight", &[1, 1], 1.0)]).unwrap();
    assert_eq!(evaluate(&by_name, &[1.0]), [-1.0]);
    assert_says(
        model(&[("a.weight", &[1, 1], 1.0), ("b.weight", &[1, 1], 1.0)]),
        "do not settle on one chain",
    );
}

#[test]
fn a_second_head_is_no_part_of_the_chain_even_where_its_shape_fits() {
    let layers = [
        ("encoder.weight", &[2, 3][..], 1.0),
        ("policy.weight", &[2, 2], 1.0),
        ("value.weight", &[1, 2], 1.0),
    ];
    assert_says(model(&layers), "do not settle on one chain");
    assert_eq!(model(&layers[..2]).unwrap().network().outputs(), 2);
}

#[test]
fn no_tensor_is_dropped_in_silence() {
    let layer = ("0.weight", &[2, 2][..], 1.0);
    assert_assumes(&model(&[layer, ("log_std", &[2], 0.0)]).unwrap(), "not applied: `log_std`");
    assert_says(model(&[layer, ("gain", &[2, 2], 1.0)]), "gain: this tensor of shape [2, 2] belongs to no");
    assert_says(model(&[layer, ("0.bias", &[3], 1.0)]), "the layer has 2 outputs");
    assert_says(model(&[layer, ("2.weight", &[1, 3], 1.0)]), "the weight has 3 columns");
    assert_says(model(&[layer, ("0.bias", &[2], f64::INFINITY)]), "every one must be finite");
}

#[test]
fn a_tensor_that_a_layer_does_not_use_is_not_lost_in_it() {
    let layer = ("0.weight", &[2, 2][..], 1.0);
    assert_says(model(&[layer, ("0.running_mean", &[2], 1.0)]), "0.running_mean: this tensor of shape [2]");
    assert_says(model(&[layer, ("0.weight_mask", &[2, 2], 0.0)]), "0.weight_mask: this tensor");
    assert_assumes(&model(&[layer, ("0.gain", &[2], 3.0)]).unwrap(), "not applied: `0.gain`");
}

#[test]
fn a_selection_names_all_that_it_leaves_out() {
    let names: Vec<_> = (0..20).map(|place| format!("extra{place:02}")).collect();
    let mut tensors = vec![("fc.weight", &[1, 1][..], 2.0), ("fc_mu.weight", &[1, 1], 3.0)];
    tensors.extend(names.iter().map(|name| (name.as_str(), &[1][..], 1.0)));
    let model =
        read_with("model.safetensors", file(&tensors), &ModelOptions::default().output("fc")).unwrap();
    assert_eq!(evaluate(&model, &[1.0]), [2.0]);
    assert_assumes(&model, "`extra18`, `extra19`, `fc_mu`");
}

#[test]
fn nested_sequentials_run_in_the_order_of_their_numbers() {
    // Any other order puts the negative weight before a ReLU.
    let layers = [("0.weight", &[1, 1][..], 1.0), ("1.0.weight", &[1, 1], 2.0), ("2.weight", &[1, 1], -1.0)];
    assert_eq!(evaluate(&model(&layers).unwrap(), &[1.0]), [-2.0]);
}

#[test]
fn a_normaliser_in_an_unknown_place_is_named_and_is_no_batch_normalisation() {
    let statistics = ["rms.running_mean", "rms.running_var", "rms.count"].map(|key| (key, &[1][..], 4.0));
    let model = model(&[&statistics[..], &[("0.weight", &[1, 1], 2.0)]].concat()).unwrap();
    assert_eq!(evaluate(&model, &[1.0]), [2.0]);
    assert_assumes(&model, "not applied: `rms`");
}

#[test]
fn a_key_that_starts_like_the_weights_of_keras_does_not_change_the_format() {
    // An archive ends with the length of its comment, and then the comment.
    let bytes = std::fs::read(fixture("plain.pth")).unwrap();
    let commented = [&bytes[..bytes.len() - 2], b"\x0F\0model.weights.0"].concat();
    assert_eq!(read("model.pth", commented).unwrap().network(), read("model.pth", bytes).unwrap().network());
}

#[test]
fn a_call_in_a_pickle_is_only_data() {
    // In place of the class of the state dict stands a function that would end the process.
    let mut bytes = std::fs::read(fixture("unzipped.pth")).unwrap();
    let plain = read("model.pth", &bytes).unwrap();
    let class = b"collections\nOrderedDict\n";
    let start = bytes.windows(class.len()).position(|window| window == class).unwrap();
    bytes.splice(start..start + class.len(), *b"os\nabort\n");
    assert_eq!(read("model.pth", bytes).unwrap().network(), plain.network());
}
