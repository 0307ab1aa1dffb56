//! The archives of stable-baselines3.

use reach_models::FormatError;
use reach_models::{Model, ModelOptions};
use serde_json::{Value as Json, json};

use super::{edited, open, replaced, selecting};
use crate::{assert_assumes, assert_says, read};

/// An agent with one entry of its `data` changed.
fn with_entry(file: &str, key: &str, value: impl Fn(&Json) -> Json) -> Result<Model, FormatError> {
    let edit = |data: Vec<u8>| {
        let mut data: Json = serde_json::from_slice(&data).unwrap();
        data[key] = value(&data);
        serde_json::to_vec(&data).unwrap()
    };
    read("agent.zip", edited(file, "data", edit))
}

#[test]
fn an_agent_says_what_its_input_and_output_are() {
    let model = open("ppo.zip", &ModelOptions::default()).unwrap();
    assert_assumes(&model, "deterministic action, clipped to its action space");
    assert_assumes(&model, "any `VecNormalize` is saved apart");
    assert_assumes(&model, "in the order: `speed`, `angle`");
    let normalised = with_entry("ppo.zip", "_last_original_obs", |_| json!([0.0])).unwrap();
    assert_assumes(&normalised, "was trained under a `VecNormalize`");
    assert_says(open("ppo.zip", &selecting("value_net")), "leave output out");
}

#[test]
fn what_a_policy_cannot_account_for_is_refused() {
    assert_says(with_entry("sac.zip", "policy_kwargs", |_| json!({"gain": 2})), "the agent's gain is 2");
    assert_says(
        with_entry("sac.zip", "policy_class", |_| json!("own.Policy")),
        "policy_class is \"own.Policy\"",
    );
    let without_clip = with_entry("sac.zip", "policy_kwargs", |_| json!({"clip_mean": 0}));
    assert_says(without_clip, "actor.mu: the policy lacks this layer");
    let as_td3 = |_: &Json| data_of("td3.zip")["policy_class"].clone();
    assert_says(with_entry("sac.zip", "policy_class", as_td3), "do not account for this tensor");
    let swapped = with_entry("ppo.zip", "action_space", |data| data["observation_space"].clone());
    assert_says(swapped, "action_space: the space is a `gymnasium.spaces.dict.Dict`");
}

#[test]
fn the_infinities_that_python_writes_in_json_are_passed_over() {
    let infinite = |data| replaced(data, b"{", br#"{"best": -Infinity, "last": NaN, "name": "\"NaN\\","#);
    let model = read("agent.zip", edited("td3.zip", "data", infinite)).unwrap();
    assert_eq!(model.network(), open("td3.zip", &ModelOptions::default()).unwrap().network());
}

fn data_of(file: &str) -> Json {
    let mut archive = zip::ZipArchive::new(std::fs::File::open(crate::fixture(file)).unwrap()).unwrap();
    serde_json::from_reader(archive.by_name("data").unwrap()).unwrap()
}
