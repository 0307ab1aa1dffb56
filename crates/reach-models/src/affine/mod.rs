//! Turns a computation on tensors into layers, for every format.
//!
//! A reader runs the model once on tensors whose entries are affine [`Form`]s in the neurons so far.
//! Reshaping only moves forms about, and affine operators combine them, so neither makes a layer. A
//! layer is made at an activation, and wherever combining forms would round what could stay exact.

mod batch;
mod builder;
mod choice;
mod form;
mod layers;
mod tensor;
pub(super) mod window;

pub(super) use builder::{Builder, Normalisation};
pub(super) use form::Form;
pub(super) use reach_numeric::Tracked as Number;
pub(super) use tensor::{TENSOR_BYTES, Tensor, broadcast_shape, for_each_index, position};
