//! PyTorch models that are read from their structure. `exporters.rs` compares the fixtures with PyTorch.

mod agents;
mod scripts;
mod sizes;

use std::io::{Cursor, Read, Write};

use reach_models::FormatError;
use reach_models::{Model, ModelOptions};
use reach_network::Activation;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::{assert_assumes, assert_says, fixture};

/// A fixture in which `edit` has changed the entry whose name ends in `end`.
fn edited(file: &str, end: &str, edit: impl Fn(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let mut archive = ZipArchive::new(Cursor::new(std::fs::read(fixture(file)).unwrap())).unwrap();
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let (mut entry, mut content) = (archive.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut content).unwrap();
        let name = String::from_utf8(entry.name_raw().to_vec()).unwrap();
        let content = if name.ends_with(end) { edit(content) } else { content };
        writer.start_file(name, SimpleFileOptions::default()).unwrap();
        writer.write_all(&content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// The bytes with the first `old` replaced.
#[track_caller]
fn replaced(mut bytes: Vec<u8>, old: &[u8], new: &[u8]) -> Vec<u8> {
    let start = bytes.windows(old.len()).position(|window| window == old).expect("the bytes to replace");
    bytes.splice(start..start + old.len(), new.iter().copied());
    bytes
}

fn open(file: &str, options: &ModelOptions) -> Result<Model, FormatError> {
    reach_models::read(fixture(file), options)
}

fn selecting(output: &str) -> ModelOptions {
    ModelOptions::default().output(output)
}

fn activations(model: &Model) -> Vec<Activation> {
    model.network().layers().iter().map(|layer| layer.activations()[0]).collect()
}

#[test]
fn a_sequential_needs_no_assumption_but_that_training_is_over() {
    let model = open("nested.pt", &ModelOptions::default()).unwrap();
    assert_eq!(
        model.assumptions(),
        ["the model was saved in training mode, and is read as after `model.eval()`"]
    );
}

#[test]
fn a_class_of_the_users_is_read_with_all_that_was_assumed_and_left_out() {
    let model = open("own_class.pt", &ModelOptions::default()).unwrap();
    assert_eq!(activations(&model), [Activation::Relu, Activation::Identity]);
    assert_assumes(&model, "does not hold the `forward` of `pytorch_models.Actor`");
    assert_assumes(&model, "relu before `fc_mu` (assumed), identity after the last layer (assumed)");
    assert_assumes(&model, "not applied: `limit`");
}

#[test]
fn a_prefix_matches_whole_components() {
    let options = selecting("fc,fc_mu").activation(Activation::Silu).output_activation(Activation::Tanh);
    assert_eq!(activations(&open("own_class.pt", &options).unwrap()), [Activation::Silu, Activation::Tanh]);
    let first = open("own_class.pt", &selecting("fc")).unwrap();
    assert_eq!(first.network().outputs(), 3);
    assert_assumes(&first, "not applied: `fc_mu`, `limit`");
    assert_says(open("own_class.pt", &selecting("fc,")), "an empty name in its list");
    assert_says(
        open("own_class.pt", &selecting("f")),
        "no key starts with that; the layers are `fc`, `fc_mu`",
    );
}

#[test]
fn a_part_keeps_its_own_activations_and_names_the_rest_of_the_model() {
    let model = open("gaussian.pt", &selecting("trunk,mu")).unwrap();
    assert_eq!(activations(&model), [Activation::Elu(0.5), Activation::Identity]);
    assert_assumes(&model, "the `forward` that calls them is not read");
    assert_assumes(&model, "not applied: `log_std`");
    let contradicted = selecting("trunk,mu").activation(Activation::Tanh);
    assert_says(open("gaussian.pt", &contradicted), "activation is given as tanh");
}

#[test]
fn a_hook_around_a_selected_part_is_named() {
    assert_assumes(&open("hooked.pt", &selecting("0")).unwrap(), "not applied: `_forward_hooks`");
}

#[test]
fn an_activation_in_a_class_of_the_users_is_never_taken_for_relu() {
    // With the class of the trunk renamed and its modules no longer numbered, nothing says where the ELU runs.
    let bytes = edited("gaussian.pt", "data.pkl", |pickle| {
        let pickle = replaced(pickle, b"torch.nn.modules.container\nSequential", b"own\nTrunk");
        replaced(pickle, b"ubX\x01\0\0\x001q", b"ubX\x01\0\0\0aq")
    });
    let read = |options: &ModelOptions| crate::read_with("model.pt", &bytes, options);
    assert_says(read(&selecting("trunk,mu")), "the model has the activation ELU at `trunk.a`");
    let model = read(&selecting("trunk,mu").activation(Activation::Elu(0.5))).unwrap();
    assert_eq!(model.network(), open("gaussian.pt", &selecting("trunk,mu")).unwrap().network());
}

#[test]
fn a_subclass_of_sequential_is_read_in_order_and_says_so() {
    let bytes = edited("whole.pt", "data.pkl", |pickle| {
        replaced(pickle, b"torch.nn.modules.container\nSequential", b"own\nMlp")
    });
    let model = crate::read("model.pt", bytes).unwrap();
    assert_eq!(model.network(), open("whole.pt", &ModelOptions::default()).unwrap().network());
    assert_assumes(
        &model,
        "`forward` of `own.Mlp`: the modules run one after another, in the order `model as a Seq",
    );
}

#[test]
fn a_checkpoint_names_all_beside_the_controller_with_or_without_a_selection() {
    for options in [ModelOptions::default(), selecting("actor")] {
        let model = open("surrounded.pt", &options).unwrap();
        assert_assumes(&model, "which are not applied: `limit`, `rms`");
        assert_assumes(&model, "does not say what they do, and they are not applied: `actor.3`");
    }
    let squashed =
        open("surrounded.pt", &ModelOptions::default().output_activation(Activation::Tanh)).unwrap();
    assert!(squashed.assumptions().iter().all(|note| !note.contains("actor.3")));
    assert_assumes(&open("checkpoint.pt", &selecting("critic")).unwrap(), "not applied: `actor`");
}

#[test]
fn a_normaliser_is_applied_to_its_actor_only_and_is_named_either_way() {
    let actor = open("rsl_rl_2.pt", &selecting("model_state_dict.actor")).unwrap();
    assert_assumes(&actor, "normalised by `obs_norm_state_dict` as rsl_rl does by default");
    assert_assumes(&actor, "not applied: `critic_obs_norm_state_dict`, `model_state_dict.critic`");
    let critic = open("rsl_rl_2.pt", &selecting("model_state_dict.critic")).unwrap();
    assert_assumes(&critic, "`obs_norm_state_dict`, `critic_obs_norm_state_dict`");
    assert_eq!(critic.network().layers().len(), 1);
    let asked =
        open("rsl_rl_2.pt", &selecting("critic_obs_norm_state_dict,model_state_dict.critic")).unwrap();
    assert_assumes(&asked, "normalised by `critic_obs_norm_state_dict`");
    assert_ne!(asked.network(), critic.network());
}

#[test]
fn an_object_that_hides_its_weights_is_refused_by_its_class() {
    let bytes = edited("whole.pt", "data.pkl", |_| b"cown\nrebuild\n)R.".to_vec());
    assert_says(crate::read("model.pt", bytes), "no weights were found in the `own.rebuild`");
}

#[test]
fn the_metadata_of_safetensors_is_named() {
    let model = open("tied.safetensors", &ModelOptions::default()).unwrap();
    assert_assumes(&model, "metadata are not applied: `squashed`");
}

#[test]
fn damaged_structures_never_panic() {
    let mut rng = fastrand::Rng::with_seed(7);
    for (file, entry) in [
        ("nested.pt", "data.pkl"),
        ("computed.pt", "data.pkl"),
        ("gaussian.pt", "data.pkl"),
        ("scripted.pt", "data.pkl"),
        ("scripted.pt", "pytorch_models.py"),
        ("td3.zip", "data"),
    ] {
        let damage = |seed| {
            edited(file, entry, |mut bytes| {
                let mut rng = fastrand::Rng::with_seed(seed);
                let [from, to] = [0; 2].map(|_| rng.usize(..bytes.len()));
                bytes[to] = bytes[from];
                bytes
            })
        };
        let refused = (0..40).filter(|_| crate::read("model.pt", damage(rng.u64(..))).is_err()).count();
        assert!(refused > 0, "the damage to {entry} in {file} should be noticed");
    }
}
