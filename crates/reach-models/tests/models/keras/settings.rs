//! Changes to the configuration of a model that doubles its input, as other versions and users would write them.

use std::fs;

use reach_models::{ErrorKind, FormatError};
use reach_models::{Model, ModelOptions};
use serde_json::{Value as Json, json};

use crate::{assert_assumes, assert_says, evaluate, fixture};

fn described(weights: &str, change: impl FnOnce(&mut Json)) -> Result<Model, FormatError> {
    let mut config = serde_json::from_slice(&fs::read(fixture("keras3_gain.json")).unwrap()).unwrap();
    change(&mut config);
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("model.json"), config.to_string()).unwrap();
    fs::copy(fixture(weights), folder.path().join("model.weights.h5")).unwrap();
    reach_models::read(folder.path().join("model.weights.h5"), &ModelOptions::default())
}

fn changed(change: impl FnOnce(&mut Json)) -> Result<Model, FormatError> {
    described("keras3_gain.weights.h5", change)
}

fn dense(model: &mut Json) -> &mut Json {
    &mut model["config"]["layers"][1]
}

fn with_setting(key: &str, value: Json) -> Result<Model, FormatError> {
    changed(|model| dense(model)["config"][key] = value)
}

fn with_argument(key: &str, value: Json) -> Result<Model, FormatError> {
    changed(|model| dense(model)["inbound_nodes"][0]["kwargs"][key] = value)
}

fn mentions(model: &Model, part: &str) -> bool {
    model.assumptions().iter().any(|note| note.contains(part))
}

#[test]
fn an_unknown_setting_is_refused_unless_it_is_off_and_then_it_is_named() {
    assert_says(with_setting("gain", json!(3)), "the setting `gain` is `3`");
    assert_says(changed(|model| model["config"]["gain"] = json!(3)), "the setting `gain` is `3`");
    let model = with_setting("gain", json!(false)).unwrap();
    assert_eq!(evaluate(&model, &[1.0]), [2.0]);
    assert_assumes(&model, "the unknown setting `gain`");
}

#[test]
fn an_argument_of_a_call_is_refused_unless_it_has_no_effect() {
    assert_says(with_argument("training", json!(true)), "`training=True`");
    assert_says(with_argument("mask", json!({"a": [true]})), "the argument `mask`");
    assert_says(with_argument("gain", json!(3)), "the argument `gain`");
    for (key, value) in [("training", json!(false)), ("mask", Json::Null), ("mask", json!({"a": [null]}))] {
        assert_eq!(evaluate(&with_argument(key, value).unwrap(), &[1.0]), [2.0]);
    }
}

#[test]
fn a_layer_that_computes_in_another_type_is_refused_or_named() {
    assert_says(with_setting("dtype", json!("int32")), "computes in `int32`");
    assert_says(with_setting("dtype", json!("int8_from_float32")), "quantised");
    assert_assumes(&with_setting("dtype", json!("mixed_float16")).unwrap(), "compute in float16");
}

#[test]
fn the_module_of_a_function_tells_whose_it_is() {
    let leaky = |module: Json| {
        with_setting(
            "activation",
            json!({"module": module, "class_name": "function", "config": "leaky_relu"}),
        )
    };
    assert_eq!(evaluate(&leaky(json!("tensorflow.python.ops.nn_ops")).unwrap(), &[-1.0]), [-0.4]);
    assert_eq!(evaluate(&leaky(json!("torch.nn.functional")).unwrap(), &[-1.0]), [-0.02]);
    for module in [Json::Null, json!("__main__"), json!("builtins"), json!("keras_extras")] {
        assert_says(leaky(module), "is not one of Keras's");
    }
}

#[test]
fn a_bare_name_is_certain_only_in_versions_that_write_other_functions_with_their_module() {
    let is_assumed = |version: &str| {
        mentions(
            &changed(|model| model["keras_version"] = json!(version)).unwrap(),
            "only a name for `linear`",
        )
    };
    assert!(is_assumed("3.10.0") && !is_assumed("3.16.0"));
}

#[test]
fn a_registered_class_is_ones_own() {
    let registered = changed(|model| dense(model)["registered_name"] = json!("Custom>Dense"));
    assert_says(registered, "the class Dense is not one of Keras's");
}

#[test]
fn weights_must_fit_their_layers() {
    assert_says(with_setting("use_bias", json!(true)), "the file has no bias for the layer");
    assert_says(with_setting("units", json!(2)), "needs a kernel of shape [1, 2]");
    assert_says(
        described("keras3_chain.weights.h5", |_| {}),
        "1 layer of class Dense, but the file has weights for 3",
    );
}

#[test]
fn a_padded_average_is_reported_where_the_backend_may_have_counted_the_padding() {
    let pooled = |version: &str, backend: &str| {
        let settings = json!({"name": "pool", "pool_size": [3], "strides": [2], "padding": "same"});
        let input = json!({"name": "x", "batch_shape": [null, 4, 1]});
        let layers = [("InputLayer", input), ("AveragePooling1D", settings)]
            .map(|(class, config)| json!({"module": "keras.layers", "class_name": class, "config": config}));
        let config = json!({
            "class_name": "Sequential", "config": {"layers": layers}, "keras_version": version, "backend": backend
        });
        let model = changed(|model| *model = config).unwrap();
        assert_eq!(evaluate(&model, &[0.0, 0.0, 0.0, 8.0]), [0.0, 4.0]);
        mentions(&model, "leave its padding out")
    };
    assert!(pooled("3.10.0", "torch") && !pooled("3.10.0", "tensorflow") && !pooled("3.16.0", "torch"));
}

#[test]
fn an_oversized_layer_or_input_is_refused() {
    let wide =
        changed(|model| model["config"]["layers"][0]["config"]["batch_shape"] = json!([null, 1 << 20]));
    for outcome in [with_setting("units", json!(1 << 20)), wide] {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::TooLarge);
    }
}

#[test]
fn a_configuration_that_would_take_too_much_memory_is_not_parsed() {
    assert_says(with_setting("kernel_initializer", json!(vec![json!({}); 500_000])), "MiB of memory");
}
