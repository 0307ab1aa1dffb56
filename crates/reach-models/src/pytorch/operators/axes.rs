//! Reshaping a tensor and picking from it, by Python's rules for axes and slices.

use std::ops::Range;

use super::value::Value;
use crate::FormatError;
use crate::affine::{Tensor, broadcast_shape, position};
use crate::limits::Budget;

/// The length of an axis, which may be counted from the end.
pub(super) fn length(x: &Tensor, axis: i64) -> Result<usize, FormatError> {
    Ok(x.shape()[position(axis, x.rank(), "axis")?])
}

/// The axis that an argument names.
pub(super) fn axis(x: &Tensor, place: &Value, default: i64) -> Result<usize, FormatError> {
    position(place.or(Value::Integer(default)).integer()?, x.rank(), "axis")
}

/// Puts axes of the given `lengths` in the place of `axes`.
pub(super) fn reshape_axes(x: &Tensor, axes: Range<usize>, lengths: &[i64]) -> Result<Tensor, FormatError> {
    if axes.end > x.rank() {
        return Err(FormatError::invalid(format_args!("the shape {:?} has too few axes", x.shape())));
    }
    let mut shape: Vec<_> = x.shape().iter().map(|&length| length as i64).collect();
    shape.splice(axes, lengths.iter().copied());
    x.reshaped_with_rest(&shape)
}

pub(super) fn broadcast(x: &Tensor, shape: &[usize], budget: &Budget) -> Result<Tensor, FormatError> {
    // An assignment drops axes of length 1 from the front of its source.
    let extra = x.rank().saturating_sub(shape.len());
    let x = reshape_axes(x, 0..extra, &[])?;
    if broadcast_shape(x.shape(), shape)? != shape {
        return Err(FormatError::invalid(format_args!(
            "the shape {:?} does not expand to {shape:?}",
            x.shape()
        )));
    }
    Tensor::from_fn(shape, budget, |index| Ok(x.at(index).clone()))
}

/// The places of Python's `start:end:step` in a sequence of this length.
pub(super) fn slice(length: usize, [start, end, step]: [&Value; 3]) -> Result<Vec<usize>, FormatError> {
    let bound = |given: &Value, default: usize| {
        let place = given.or(Value::Integer(default as i64)).integer()?;
        Ok::<_, FormatError>(
            if place < 0 { place + length as i64 } else { place }.clamp(0, length as i64) as usize
        )
    };
    let step = usize::try_from(step.or(Value::Integer(1)).integer()?).ok().filter(|&step| step > 0);
    let step = step.ok_or_else(|| FormatError::unsupported("a slice's step must be positive"))?;
    Ok((bound(start, 0)?..bound(end, length)?).step_by(step).collect())
}

pub(super) fn select(x: &Tensor, along: usize, place: usize, budget: &Budget) -> Result<Tensor, FormatError> {
    reshape_axes(&x.picked(along, &[place], budget)?, along..along + 1, &[])
}
