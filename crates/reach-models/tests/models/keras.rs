//! Keras files are read as Keras runs them, or say what they cannot show. `export/from_keras.py` makes the
//! fixtures, in which each layer multiplies by a prime of its own.

mod settings;

use reach_models::{ErrorKind, FormatError};
use reach_models::{Model, ModelOptions};

use crate::{assert_assumes, assert_says, evaluate, fixture};

fn open(file: &str) -> Result<Model, FormatError> {
    reach_models::read(fixture(file), &ModelOptions::default())
}

#[test]
fn a_function_or_class_that_the_file_shows_to_be_ones_own_is_refused() {
    assert_says(open("keras3_own_function.keras"), "the activation `leaky_relu` is not one of Keras's");
    assert_says(open("keras2_own_dense.keras"), "the class Dense is not one of Keras's");
    assert_says(open("keras3_own_class.h5"), "the class Rescaling has no setting `scale`");
}

#[test]
fn a_name_that_may_be_ones_own_is_reported() {
    let function = open("keras2_own_function.h5").unwrap();
    assert_assumes(&function, "`leaky_relu` (slope 0.2); Keras's own is assumed");
    assert_assumes(&open("keras2_own_dense.h5").unwrap(), "only a name for `Dense`");
}

#[test]
fn a_file_that_leaves_nothing_open_has_no_notes() {
    assert_eq!(open("keras3.keras").unwrap().assumptions(), [""; 0]);
}

#[test]
fn a_shared_layer_has_one_set_of_weights_and_layers_of_one_name_have_their_own() {
    for file in ["keras2_shared.keras", "keras3_shared.keras", "keras3_shared.h5"] {
        assert_eq!(evaluate(&open(file).unwrap(), &[1.0]), [2.0 * 2.0 * 3.0 * 5.0 * 7.0], "{file}");
    }
}

#[test]
fn freezing_does_not_swap_the_weights_of_layers_of_one_name() {
    for file in ["keras3_frozen_layer.h5", "keras3_frozen_model.h5"] {
        let model = open(file).unwrap();
        assert_eq!(evaluate(&model, &[-1.0]), [2.0 * 3.0], "{file}");
        assert_assumes(&model, "layers of the same name; their weights are matched in order");
    }
}

#[test]
fn a_nested_model_takes_and_gives_dicts_by_name_in_each_call() {
    for file in ["keras2_by_name.h5", "keras3_by_name.keras"] {
        assert_eq!(evaluate(&open(file).unwrap(), &[1.0]), [5.0 * (5.0 * 2.0 - 1.0) - 7.0], "{file}");
    }
}

#[test]
fn crossed_limits_give_the_lower_one_in_tensorflow_and_are_refused_where_backends_disagree() {
    let model = open("keras2_crossed.h5").unwrap();
    for x in [-2.0, 3.0, 9.0] {
        assert_eq!(evaluate(&model, &[x]), [6.0]);
    }
    assert_says(open("keras3_crossed.keras"), "lower limit is above its upper limit");
}

#[test]
fn the_layers_and_weights_that_an_output_leaves_out_are_named() {
    for (output, gain, layers, weights) in [
        ("scaling", 6.0, "`value`", "`value`, `vars/0`"),
        ("value", 10.0, "`scaling`", "`vars/0`"),
        ("trunk", 2.0, "`scaling`, `value`", "`value`, `vars/0`"),
    ] {
        let model =
            reach_models::read(fixture("keras3_heads.keras"), &ModelOptions::default().output(output))
                .unwrap();
        assert_eq!(evaluate(&model, &[1.0]), [gain]);
        assert_assumes(&model, &format!("these layers, which are left out: {layers}"));
        assert_assumes(&model, &format!("weights that are not used: {weights}"));
    }
}

#[test]
fn the_weights_of_a_subclass_are_found_wherever_keras_stores_them() {
    let model = open("keras3_subclass.weights.h5").unwrap();
    assert_eq!((evaluate(&model, &[1.0]), evaluate(&model, &[-1.0])), (vec![-6.0], vec![0.0]));
    assert_assumes(&model, "one after another: `dense`, `head`");
    assert_assumes(&model, "weights that are not used: `vars/0`");
}

#[test]
fn weights_that_do_not_show_their_order_or_their_kind_need_a_configuration() {
    assert_says(open("keras3_unordered.weights.h5"), "they do not show in which order");
    let normalised = std::fs::read(fixture("keras3_described.weights.h5")).unwrap();
    assert_says(crate::read("alone.weights.h5", normalised), "these are not a dense layer's");
}

/// The file's first kernel is refused for its type as soon as it is loaded.
#[test]
fn an_oversized_model_is_refused_before_any_weight_is_loaded() {
    let error = open("keras3_oversized.weights.h5").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge, "{error}");
}
