//! The settings of a layer or a model. Each is used, known to have no effect, refused or named.

use serde_json::Value as Json;

use super::config;
use super::reading::{self, Reading};
use crate::affine::Tensor;
use crate::reading::words::quoted;
use crate::{FloatType, FormatError};

/// What surrounds the settings: whose class it is, its connections, and how it was built and trained.
const ENVELOPE: [&str; 12] = [
    "class_name",
    "module",
    "registered_name",
    "config",
    "name",
    "inbound_nodes",
    "shared_object_id",
    "build_config",
    "compile_config",
    "keras_version",
    "backend",
    "__passive_serialization__",
];
/// Settings of any layer that leave its function alone. `autocast` only casts between float types.
const INERT: [&str; 8] =
    ["name", "trainable", "autocast", "batch_input_shape", "input_shape", "input_dim", "input_dtype", "init"];
/// The ends of the settings that say how a weight is trained.
const TRAINING: [&str; 3] = ["_initializer", "_regularizer", "_constraint"];

pub(super) struct Settings<'a> {
    json: &'a Json,
    used: Vec<&'static str>,
    reading: &'a Reading<'a>,
}

impl<'a> Settings<'a> {
    /// The settings of `json`, if its class is Keras's and it computes with floats.
    pub(super) fn new(json: &'a Json, reading: &'a Reading) -> Result<Self, FormatError> {
        reading.built_in_class(json)?;
        let mut settings = Self { json, used: Vec::new(), reading };
        let dtype = settings.get("dtype");
        if config::class(json) != "InputLayer" {
            check_policy(dtype, reading)?;
        }
        Ok(settings)
    }

    /// Null if it is absent.
    pub(super) fn get(&mut self, key: &'static str) -> &'a Json {
        self.used.push(key);
        &self.json["config"][key]
    }

    /// Accepts settings that have no effect on what the trained layer computes.
    pub(super) fn ignore(&mut self, keys: &[&'static str]) {
        self.used.extend(keys);
    }

    /// The setting that Keras's class always writes, under any of the names that it has had. A class that
    /// does not write it only shares the name.
    pub(super) fn always(&mut self, keys: &[&'static str]) -> Result<&'a Json, FormatError> {
        let class = config::class(self.json);
        let key = keys.iter().find(|&key| self.json["config"].get(key).is_some());
        key.map(|key| self.get(key)).ok_or_else(|| {
            reading::own(format_args!("the class {class} has no setting `{}`, so it", keys[0]))
        })
    }

    /// The number that [`Settings::always`] finds.
    pub(super) fn number(&mut self, keys: &[&'static str]) -> Result<f64, FormatError> {
        config::number(self.always(keys)?).ok_or_else(|| config::invalid(keys[0]))
    }

    /// `default` stands in for a number that is absent or null.
    pub(super) fn number_or(&mut self, key: &'static str, default: f64) -> Result<f64, FormatError> {
        match self.get(key) {
            Json::Null => Ok(default),
            json => config::number(json).ok_or_else(|| config::invalid(key)),
        }
    }

    /// Python takes 0 and 1 for truth values too.
    pub(super) fn flag_or(&mut self, key: &'static str, default: bool) -> Result<bool, FormatError> {
        match self.get(key) {
            Json::Null => Ok(default),
            json => {
                json.as_bool().or(json.as_i64().map(|number| number != 0)).ok_or_else(|| config::invalid(key))
            }
        }
    }

    pub(super) fn integers(&mut self, key: &'static str) -> Result<Vec<i64>, FormatError> {
        config::integers(self.always(&[key])?).ok_or_else(|| config::invalid(key))
    }

    pub(super) fn sizes(&mut self, key: &'static str) -> Result<Vec<usize>, FormatError> {
        let size = |size| usize::try_from(size).map_err(|_| config::invalid(key));
        self.integers(key)?.into_iter().map(size).collect()
    }

    pub(super) fn size(&mut self, keys: &[&'static str]) -> Result<usize, FormatError> {
        self.always(keys)?
            .as_u64()
            .and_then(|size| size.try_into().ok())
            .ok_or_else(|| config::invalid(keys[0]))
    }

    pub(super) fn tensor(&mut self, key: &'static str) -> Result<Tensor, FormatError> {
        config::tensor(self.always(&[key])?, self.reading.budget)?.ok_or_else(|| config::invalid(key))
    }

    /// Accounts for the settings that nothing asked for. A later Keras may write a new one that is turned
    /// off, so such a one is only named.
    pub(super) fn finish(self) -> Result<(), FormatError> {
        let entries = |json: &'a Json| json.as_object().into_iter().flatten();
        let is_known = |key: &str| {
            self.used.contains(&key) || INERT.contains(&key) || TRAINING.iter().any(|end| key.ends_with(end))
        };
        let outer = entries(self.json).filter(|(key, _)| !ENVELOPE.contains(&key.as_str()));
        let inner = entries(&self.json["config"]).filter(|(key, _)| !is_known(key));
        for (key, value) in outer.chain(inner) {
            let (class, key) = (config::class(self.json), quoted(key));
            if !matches!(value, Json::Null | Json::Bool(false)) {
                return Err(FormatError::unsupported(format_args!(
                    "the setting {key} is {}, and it is not known what that does to a {class}; if the class is \
                     your own, export the model to ONNX",
                    quoted(&value.to_string())
                )));
            }
            self.reading.budget.spend(1024)?;
            self.reading
                .note(format!("{class} has the unknown setting {key}, which is {value}; it is left out"));
        }
        Ok(())
    }
}

/// The name of a type, or of a policy that says which type a layer computes in.
pub(super) fn type_name(dtype: &Json) -> Option<&str> {
    match config::class(dtype) {
        "DTypePolicy" | "FloatDTypePolicy" | "Policy" | "PolicyV1" => dtype["config"]["name"].as_str(),
        _ => dtype.as_str(),
    }
}

/// Refuses any type but a float's, since a cast to it is not continuous.
pub(super) fn check_policy(dtype: &Json, reading: &Reading) -> Result<(), FormatError> {
    if dtype.is_object() {
        reading.built_in_class(dtype)?;
    }
    match type_name(dtype) {
        Some("float32" | "float64") => {}
        Some("float16" | "mixed_float16") => reading.computes_in_half(FloatType::F16),
        Some("bfloat16" | "mixed_bfloat16") => reading.computes_in_half(FloatType::Bf16),
        None if dtype.is_null() => {}
        _ if config::class(dtype).starts_with("Quantized") || dtype.to_string().contains("_from_") => {
            return Err(quantised());
        }
        name => {
            return Err(FormatError::unsupported(format_args!(
                "the layer computes in {}, and only float types are supported",
                quoted(name.unwrap_or(config::class(dtype)))
            )));
        }
    }
    Ok(())
}

pub(super) fn quantised() -> FormatError {
    FormatError::unsupported("quantised layers are not supported; save the model before it is quantised")
}
