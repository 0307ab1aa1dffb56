//! Controllers as their exporters wrote them. These are the items of [`reach_models`], which a program
//! that only reads models can depend on alone.

#[cfg(feature = "safetensors")]
pub use reach_models::write_safetensors;
pub use reach_models::{FloatType, Format, Model, ModelOptions, read};
#[cfg(feature = "onnx")]
pub use reach_models::{ONNX_OPERATORS, ONNX_OPSETS};
