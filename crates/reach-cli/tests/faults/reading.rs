//! A file is read as its framework reads it, or else refused with the cause.

use crate::reach;
use crate::support::{Run, numbers};

#[track_caller]
fn assert_output(run: &Run, expected: &[f64]) {
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    let output = numbers(&run.json());
    let is_near = output.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= 1e-6);
    assert!(is_near && output.len() == expected.len(), "{output:?}, not {expected:?}");
}

#[track_caller]
fn assert_refused(run: Run, cause: &str) {
    let run = run.exits(2);
    assert!(run.stdout.is_empty() && run.stderr.contains(cause), "{}", run.stderr);
}

#[test]
fn a_module_whose_name_begins_with_another_is_not_inside_it() {
    let case = "torch-prefix-drops-activations";
    assert_eq!(reach(case, "verify problem.toml").exits(1).first_line(), "unsafe");
    assert_output(&reach(case, "eval script.pt --output-name fc,fc_mu --activation relu --input=-2"), &[0.0]);
}

#[test]
fn a_batch_norm_keeps_the_activations_of_its_sequential() {
    assert_output(&reach("torch-sequential-batchnorm", "eval named.pt --input=-2"), &[-0.999995]);
}

#[test]
fn a_module_of_the_users_own_is_refused() {
    assert_refused(reach("torch-sequential-own-module", "eval m.pt --input=2"), "Scale");
}

#[test]
fn naming_the_actor_does_not_hide_its_normaliser() {
    let arguments = "eval model_100.pt --activation elu --output-name model_state_dict.actor --input=3";
    let run = reach("torch-output-hides-normaliser", arguments).exits(0);
    assert!(run.stderr.contains("obs_norm_state_dict"), "{}", run.stderr);
}

#[test]
fn a_stable_baselines3_agent_gives_its_deterministic_action() {
    // The agent scales the actor's output to a range of [-2, 2].
    assert_output(&reach("sb3-sac-onnx-refused", "eval sac.onnx --input=1,2,3"), &[0.0079184]);
    assert_output(&reach("sb3-zip-refused", "eval sac.zip --input=1,2,3"), &[0.01583672]);
}

#[test]
fn a_keras_function_of_the_users_own_is_not_the_built_in_of_its_name() {
    assert_refused(reach("keras-own-activation", "verify problem.toml"), "leaky_relu");
    // This file does not show whose function it is.
    let run = reach("keras-own-activation", "eval own.h5 --input=-10");
    assert!(run.stderr.contains("leaky_relu"), "{}", run.stderr);
}

#[test]
fn no_weight_of_a_subclassed_keras_model_is_dropped() {
    assert_output(&reach("keras-subclass-weights-drop-layers", "eval m.weights.h5 --input=2"), &[6.0]);
}

#[test]
fn nested_keras_models_bind_their_inputs_and_shared_layers_by_name() {
    assert_output(&reach("keras-nested-inputs-by-name", "eval m.keras --input=1"), &[2.0]);
    assert_output(&reach("keras-shared-layer-wrong-weights", "eval m.keras --input=1"), &[12.0]);
}

#[test]
fn tensorflow_clips_to_the_lower_of_crossed_limits() {
    assert_output(&reach("keras2-clip-crossed-limits", "eval m.h5 --input=-2"), &[6.0]);
}

#[test]
fn a_half_cast_to_a_boolean_is_true() {
    assert_output(&reach("onnx-castlike-bool", "eval m.onnx --input=3,4"), &[3.0, 4.0]);
}

#[test]
fn an_activation_that_contradicts_the_file_is_refused() {
    assert_refused(reach("activation-option-ignored", "eval m.onnx --activation tanh --input=2"), "tanh");
}

#[cfg(target_os = "linux")]
#[test]
fn an_oversized_model_is_refused_before_its_memory_is_taken() {
    assert_refused(crate::limits::within(500, "onnx-memory-before-refusal", "inspect expand.onnx"), "limit");
}

#[test]
fn a_first_row_with_a_remark_after_it_is_not_a_title() {
    let run = reach("csv-first-row-dropped", "verify g.csv.toml").exits(1);
    assert!(run.first_line() == "unsafe" && run.stderr.contains("position spread"), "{run:?}");
}

#[test]
fn the_dialects_of_nnet_are_read() {
    for case in ["nnet-short-header", "nnet-text-in-unused-line"] {
        assert_output(&reach(case, "eval model.nnet --input=1"), &[9.0]);
    }
}
