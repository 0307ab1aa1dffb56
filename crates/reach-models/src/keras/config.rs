//! The JSON that describes a model, as Keras 2 and 3 write it.

use serde_json::Value as Json;

use crate::FormatError;
use crate::affine::Tensor;
use crate::limits::{self, Budget};
use crate::python_json::{self, NOT_FINITE};
use crate::reading::file::MEBIBYTE;

pub(super) fn check_length(bytes: usize) -> Result<(), FormatError> {
    limits::at_most(bytes, 16 * MEBIBYTE as usize, "bytes of configuration")
}

pub(super) fn parse(text: &str, budget: &Budget) -> Result<Json, FormatError> {
    check_length(text.len())?;
    budget.keep(text.bytes().map(parsed_size).sum())?;
    let quoted = python_json::standardised(text.as_bytes(), |word| format!("\"{word}\""));
    serde_json::from_slice(&quoted).map_err(|error| {
        FormatError::invalid(format_args!("the model's configuration is not valid JSON: {error}"))
    })
}

pub(super) fn class(layer: &Json) -> &str {
    layer["class_name"].as_str().unwrap_or_default()
}

pub(super) fn name(layer: &Json) -> &str {
    layer["name"].as_str().or(layer["config"]["name"].as_str()).unwrap_or_default()
}

/// A list, which may be wrapped to mark it as a tuple or an array.
pub(super) fn list(json: &Json) -> Option<&[Json]> {
    unwrapped(json).as_array().map(Vec::as_slice)
}

/// A list of integers, or one alone.
pub(super) fn integers(json: &Json) -> Option<Vec<i64>> {
    list(json).unwrap_or(std::slice::from_ref(json)).iter().map(Json::as_i64).collect()
}

/// A number, which may be wrapped to mark it as an array.
pub(super) fn number(json: &Json) -> Option<f64> {
    let json = unwrapped(json);
    json.as_f64().or_else(|| NOT_FINITE.iter().find(|(word, _)| json == word).map(|&(_, value)| value))
}

/// A number or nested lists of numbers. `None` if the JSON is something else.
pub(super) fn tensor(json: &Json, budget: &Budget) -> Result<Option<Tensor>, FormatError> {
    let (mut shape, mut level) = (Vec::new(), vec![json]);
    while let Some(first) = level.first().and_then(|first| list(first)) {
        shape.push(first.len());
        let rows = level.iter().map(|row| list(row).filter(|row| row.len() == first.len()));
        let Some(rows) = rows.collect::<Option<Vec<_>>>() else { return Ok(None) };
        level = rows.into_iter().flatten().collect();
    }
    let values: Option<Vec<_>> = level.into_iter().map(number).collect();
    values
        .filter(|values| !values.is_empty())
        .map(|values| Tensor::constants(&shape, &values, budget))
        .transpose()
}

pub(super) fn invalid(key: &str) -> FormatError {
    FormatError::invalid(format_args!("`{key}` is missing, or has a value that is not supported"))
}

/// The most memory that a byte of JSON leads to: an object's first node, a list's first block, one more entry of
/// either, or a copy of the byte.
fn parsed_size(byte: u8) -> usize {
    match byte {
        b'{' => 768,
        b'[' => 256,
        b',' => 160,
        _ => 2,
    }
}

fn unwrapped(json: &Json) -> &Json {
    match class(json) {
        "__tuple__" | "__numpy__" | "__tensor__" => json.get("items").unwrap_or(&json["config"]["value"]),
        _ => json,
    }
}
