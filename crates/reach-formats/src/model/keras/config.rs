//! The JSON that describes a model, as Keras 2 and 3 write it.

use serde_json::Value as Json;

use crate::FormatError;
use crate::file::MEBIBYTE;
use crate::model::affine::Tensor;
use crate::model::limits::{self, Budget};

pub(super) fn parse(text: &str) -> Result<Json, FormatError> {
    limits::at_most(text.len(), 16 * MEBIBYTE as usize, "bytes of configuration")?;
    serde_json::from_str(text).map_err(|error| {
        FormatError::invalid(format_args!("the model's configuration is not valid JSON: {error}"))
    })
}

pub(super) fn class(layer: &Json) -> &str {
    layer["class_name"].as_str().unwrap_or_default()
}

/// A class of the user's own may have the name of one of Keras's, and do something else.
pub(super) fn built_in_class(layer: &Json) -> Result<&str, FormatError> {
    let package = layer.get("module").map(|module| module.as_str().and_then(|path| path.split('.').next()));
    if matches!(package, None | Some(Some("keras" | "keras_core" | "tf_keras" | "tensorflow"))) {
        return Ok(class(layer));
    }
    Err(FormatError::unsupported(format_args!(
        "the class {} is not one of Keras's, so only its code says what it does; export the model to ONNX",
        class(layer)
    )))
}

pub(super) fn name(layer: &Json) -> &str {
    layer["name"].as_str().or(layer["config"]["name"].as_str()).unwrap_or_default()
}

/// A list, which may be wrapped to mark it as a tuple.
pub(super) fn list(json: &Json) -> Option<&[Json]> {
    [json, &json["items"], &json["config"]["value"]].into_iter().find_map(Json::as_array).map(Vec::as_slice)
}

/// A list of integers, or one alone.
pub(super) fn integers(config: &Json, key: &str) -> Result<Vec<i64>, FormatError> {
    let items = list(&config[key]).unwrap_or(std::slice::from_ref(&config[key]));
    items.iter().map(Json::as_i64).collect::<Option<_>>().ok_or_else(|| invalid(key))
}

pub(super) fn sizes(config: &Json, key: &str) -> Result<Vec<usize>, FormatError> {
    integers(config, key)?.into_iter().map(|size| usize::try_from(size).map_err(|_| invalid(key))).collect()
}

/// A number, which may be wrapped to mark it as an array. `None` if it is absent or null.
pub(super) fn number(config: &Json, key: &str) -> Result<Option<f64>, FormatError> {
    match unwrapped(&config[key]) {
        Json::Null => Ok(None),
        json => json.as_f64().map(Some).ok_or_else(|| invalid(key)),
    }
}

/// A number or nested lists of numbers. `None` if the JSON is something else.
pub(super) fn tensor(json: &Json, budget: &Budget) -> Result<Option<Tensor>, FormatError> {
    let (mut shape, mut level) = (Vec::new(), vec![unwrapped(json)]);
    while let Some(first) = level.first().and_then(|first| first.as_array()) {
        shape.push(first.len());
        let rows = level.iter().map(|row| row.as_array().filter(|row| row.len() == first.len()));
        let Some(rows) = rows.collect::<Option<Vec<_>>>() else { return Ok(None) };
        level = rows.into_iter().flatten().collect();
    }
    let values: Option<Vec<_>> = level.into_iter().map(Json::as_f64).collect();
    values
        .filter(|values| !values.is_empty())
        .map(|values| Tensor::constants(&shape, &values, budget))
        .transpose()
}

pub(super) fn invalid(key: &str) -> FormatError {
    FormatError::invalid(format_args!("`{key}` is missing, or has a value that is not supported"))
}

fn unwrapped(json: &Json) -> &Json {
    json["config"].get("value").or(json.get("items")).unwrap_or(json)
}
