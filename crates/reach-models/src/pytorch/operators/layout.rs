//! Operators that move a tensor's entries about, or make a tensor of constants.

use super::activation::check_not_training;
use super::axes::{axis, broadcast, length, reshape_axes, select, slice};
use super::call::{Call, Found};
use super::unknown::common_shape;
use super::value::Value;
use crate::FormatError;
use crate::affine::{Form, Tensor, position};
use crate::limits::{Budget, bytes_of};

/// PyTorch's codes for `float16` and `bfloat16`, and for `float32` and `float64`.
const HALF_TYPES: [i64; 2] = [5, 15];
const WIDE_TYPES: [i64; 2] = [6, 7];

pub(super) fn apply(call: &Call, budget: &Budget) -> Found<Value> {
    let Some(first) = call.positional.first() else { return Ok(None) };
    if let ("slice", Value::List(_)) = (call.name, first) {
        let [list, start, end, step] = call.bind(["l", "start", "end", "step"])?;
        let items = list.items()?;
        budget.keep(bytes_of::<Value>(items.len()))?;
        let places = slice(items.len(), [start, end, step])?;
        return Value::list(places.into_iter().map(|place| items[place].clone()).collect()).map(Some);
    }
    if matches!(call.name, "slice" | "select") {
        return cut(call, budget).map(Some);
    }
    if call.name == "broadcast_tensors" {
        return broadcast_together(&call.bind(["tensors"])?[0].items()?, budget).map(Some);
    }
    if let Some(tensor) = view(call, budget)? {
        if call.name.starts_with("expand") {
            first.mark_expanded();
        }
        let is_cast = matches!(call.name, "to" | "type_as") && casts_to_float(call)?;
        return Ok(Some(first.view(tensor, first.is_real() || is_cast)));
    }
    if let Some(pieces) = pieces(call, budget)? {
        return Value::list(pieces.into_iter().map(|piece| first.view(piece, first.is_real())).collect())
            .map(Some);
    }
    copy(call, budget)
}

/// Whether the call names a float of 16 bits as the type of its result.
pub(super) fn casts_to_half(call: &Call) -> bool {
    let by_place = call.positional.iter().filter(|_| call.name == "to");
    let by_name = call.keywords.iter().filter(|(key, _)| *key == "dtype").map(|(_, code)| code);
    by_place.chain(by_name).any(|code| code.integer().is_ok_and(|code| HALF_TYPES.contains(&code)))
}

/// The operators whose result may share memory with their first argument.
fn view(call: &Call, budget: &Budget) -> Found<Tensor> {
    let input = || call.positional[0].tensor();
    Ok(Some(match call.name {
        "alias" | "detach" | "contiguous" | "cpu" | "cuda" | "to" | "type_as" => input()?,
        "dropout" | "alpha_dropout" | "feature_dropout" | "feature_alpha_dropout" => {
            let [x, share, training] = call.bind(["input", "p", "train"])?;
            if share.number()? != 0.0 {
                check_not_training(call, training)?;
            }
            x.tensor()?
        }
        "view" | "reshape" => input()?.reshaped_with_rest(&call.bind(["self", "shape"])?[1].integers()?)?,
        "view_as" | "reshape_as" => input()?.reshaped(call.bind(["self", "other"])?[1].tensor()?.shape())?,
        "flatten" => {
            let [_, first, last] = call.bind(["self", "start_dim", "end_dim"])?;
            let x = input()?;
            let (first, last) = (axis(&x, first, 0)?, axis(&x, last, -1)?);
            reshape_axes(&x, first..last.max(first) + 1, &[-1])?
        }
        "unflatten" => {
            let [_, place, lengths] = call.bind(["self", "dim", "sizes"])?;
            let place = axis(&input()?, place, 0)?;
            reshape_axes(&input()?, place..place + 1, &lengths.integers()?)?
        }
        "unsqueeze" => {
            let place = position(call.bind(["self", "dim"])?[1].integer()?, input()?.rank() + 1, "axis")?;
            reshape_axes(&input()?, place..place, &[1])?
        }
        "squeeze" => {
            let x = input()?;
            let only = call.bind(["self", "dim"])?[1].given().map(|place| axis(&x, place, 0)).transpose()?;
            let is_kept =
                |&(axis, &length): &(usize, &usize)| length != 1 || only.is_some_and(|only| only != axis);
            x.reshaped(&Vec::from_iter(
                x.shape().iter().enumerate().filter(is_kept).map(|(_, &length)| length),
            ))?
        }
        "t" | "numpy_T" => input()?.permuted(&Vec::from_iter((0..input()?.rank()).rev()), budget)?,
        "transpose" => {
            let ([_, a, b], x) = (call.bind(["self", "dim0", "dim1"])?, input()?);
            let mut axes: Vec<_> = (0..x.rank()).collect();
            axes.swap(axis(&x, a, 0)?, axis(&x, b, 0)?);
            x.permuted(&axes, budget)?
        }
        "permute" => {
            let (axes, x) = (call.bind(["self", "dims"])?[1].items()?, input()?);
            x.permuted(&axes.iter().map(|place| axis(&x, place, 0)).collect::<Result<Vec<_>, _>>()?, budget)?
        }
        "expand_as" => broadcast(&input()?, call.bind(["self", "other"])?[1].tensor()?.shape(), budget)?,
        "expand" => {
            let (lengths, x) = (call.bind(["self", "size", "implicit"])?[1].integers()?, input()?);
            // -1 keeps an axis as it is. Axes line up at their ends.
            let kept = |place: usize| length(&x, place as i64 - lengths.len() as i64);
            let shape = lengths
                .iter()
                .enumerate()
                .map(|(place, &given)| usize::try_from(given).or_else(|_| kept(place)));
            broadcast(&x, &shape.collect::<Result<Vec<_>, _>>()?, budget)?
        }
        _ => return Ok(None),
    }))
}

/// A view of each tensor in the shape that all of them broadcast to.
fn broadcast_together(tensors: &[Value], budget: &Budget) -> Result<Value, FormatError> {
    let shape = common_shape(tensors.iter())?;
    let expand = |x: &Value| {
        if let Value::Unknown(unknown) = x {
            return Ok(unknown.expanded(&shape));
        }
        x.mark_expanded();
        Ok(x.view(broadcast(&x.tensor()?, &shape, budget)?, x.is_real()))
    };
    Value::list(tensors.iter().map(expand).collect::<Result<_, FormatError>>()?)
}

/// `x[start:end:step]` or `x[index]` along an axis, which can be assigned to.
fn cut(call: &Call, budget: &Budget) -> Result<Value, FormatError> {
    let x = call.positional[0].tensor()?;
    let mut numbers = (0u32..).map(f64::from);
    let numbered = x.map(budget, |_| Ok(Form::exact(numbers.next().unwrap_or_default())))?;
    let kept = if call.name == "slice" {
        let [_, along, start, end, step] = call.bind(["self", "dim", "start", "end", "step"])?;
        let along = axis(&x, along, 0)?;
        numbered.picked(along, &slice(x.shape()[along], [start, end, step])?, budget)?
    } else {
        let [_, along, index] = call.bind(["self", "dim", "index"])?;
        let along = axis(&x, along, 0)?;
        select(&numbered, along, position(index.integer()?, x.shape()[along], "index")?, budget)?
    };
    let places =
        kept.forms().iter().map(|number| number.exact_constant("a place").map(|place| place as usize));
    call.positional[0].slice(kept.shape(), places.collect::<Result<_, _>>()?, budget)
}

/// The operators that cut a tensor into views.
fn pieces(call: &Call, budget: &Budget) -> Found<Vec<Tensor>> {
    let (x, size, along) = match call.name {
        "chunk" | "split" | "split_with_sizes" => {
            call.bind(["self", "size", "dim"]).map(|[x, size, along]| (x, size, along))?
        }
        "unbind" => call.bind(["self", "dim"]).map(|[x, along]| (x, &Value::Integer(1), along))?,
        _ => return Ok(None),
    };
    let x = x.tensor()?;
    let along = axis(&x, along, 0)?;
    let whole = x.shape()[along];
    let misfit =
        || FormatError::invalid(format_args!("`{}` cannot cut an axis of length {whole} so", call.name));
    let sizes: Vec<usize> = match *size {
        Value::Integer(given) => {
            let given =
                usize::try_from(given).ok().filter(|&given| given > 0 && whole > 0).ok_or_else(misfit)?;
            let each = if call.name == "chunk" { whole.div_ceil(given) } else { given };
            (0..whole).step_by(each).map(|start| each.min(whole - start)).collect()
        }
        _ => size
            .integers()?
            .into_iter()
            .map(|size| size.try_into().map_err(|_| misfit()))
            .collect::<Result<_, _>>()?,
    };
    if sizes.iter().try_fold(0usize, |sum, &size| sum.checked_add(size)) != Some(whole) {
        return Err(misfit());
    }
    let mut start = 0;
    let piece = |size: usize| {
        start += size;
        match call.name {
            "unbind" => select(&x, along, start - 1, budget),
            _ => x.picked(along, &Vec::from_iter(start - size..start), budget),
        }
    };
    sizes.into_iter().map(piece).collect::<Result<_, _>>().map(Some)
}

/// The operators whose result has memory of its own.
fn copy(call: &Call, budget: &Budget) -> Found<Value> {
    let first = &call.positional[0];
    let fill = Tensor::scalar(call.name.starts_with("ones").into());
    let (tensor, is_real) = match call.name {
        "clone" => (first.tensor()?, first.is_real()),
        "copy" => {
            let [_, source, _] = call.bind(["self", "src", "non_blocking"])?;
            (broadcast(&source.tensor()?, first.tensor()?.shape(), budget)?, first.is_real())
        }
        "cat" | "concat" | "concatenate" | "stack" => {
            let along = call.bind(["tensors", "dim"])?[1].or(Value::Integer(0)).integer()?;
            let mut parts = first.items()?.iter().map(Value::tensor).collect::<Result<Vec<_>, _>>()?;
            let is_stack = call.name == "stack";
            let along =
                position(along, parts.first().map_or(0, Tensor::rank) + usize::from(is_stack), "axis")?;
            for part in parts.iter_mut().filter(|_| is_stack) {
                *part = reshape_axes(part, along..along, &[1])?;
            }
            (Tensor::concatenated(&parts, along, budget)?, first.is_real())
        }
        "index" => {
            (index(&first.tensor()?, &call.bind(["self", "indices"])?[1].items()?, budget)?, first.is_real())
        }
        "zeros_like" | "ones_like" => {
            (broadcast(&fill, first.tensor()?.shape(), budget)?, has_float_type(call)? || first.is_real())
        }
        "zeros" | "ones" => {
            has_float_type(call)?;
            let shape: Vec<_> =
                first.integers()?.iter().map(|&length| length.try_into().unwrap_or(usize::MAX)).collect();
            (broadcast(&fill, &shape, budget)?, true)
        }
        "tensor" => {
            let is_real = has_float_type(call)?;
            let (tensor, has_floats) = literal(first, budget)?;
            (tensor, is_real || has_floats)
        }
        _ => return Ok(None),
    };
    Ok(Some(Value::fresh(tensor, is_real)))
}

/// `x[:, places]`, for one vector of places after any number of whole axes.
fn index(x: &Tensor, indices: &[Value], budget: &Budget) -> Result<Tensor, FormatError> {
    let along = indices.iter().take_while(|index| index.given().is_none()).count();
    let places = match &indices[along..] {
        [places] if along < x.rank() => places.tensor()?,
        _ => return Err(FormatError::unsupported("`index` is supported with one list of places only")),
    };
    let place = |form: &Form| form.exact_constant("an index").map(|place| place as i64);
    let (rank, places) = (places.rank(), places.forms().iter().map(place).collect::<Result<Vec<_>, _>>()?);
    // A mask of booleans has one entry for each place, and holds only 0 and 1.
    let may_be_mask = places.len() == x.shape()[along] && places.iter().all(|place| (0..=1).contains(place));
    if rank != 1 || may_be_mask {
        return Err(FormatError::unsupported("`index` with a mask or a matrix is not supported"));
    }
    let places = places.into_iter().map(|place| position(place, x.shape()[along], "index"));
    x.picked(along, &places.collect::<Result<Vec<_>, _>>()?, budget)
}

/// The tensor of nested lists of numbers, and whether a float is among them.
fn literal(value: &Value, budget: &Budget) -> Result<(Tensor, bool), FormatError> {
    let Value::List(_) = value else { return Ok((Tensor::scalar(value.number()?), value.is_real())) };
    let (mut rows, mut has_floats) = (Vec::new(), false);
    for item in value.items()? {
        let (row, is_real) = literal(&item, budget)?;
        rows.push(reshape_axes(&row, 0..0, &[1])?);
        has_floats |= is_real;
    }
    Ok((Tensor::concatenated(&rows, 0, budget)?, has_floats))
}

/// Whether a cast names a type. It is refused unless that is a float, which leaves a value as it is.
fn casts_to_float(call: &Call) -> Result<bool, FormatError> {
    // The type is the first argument that is neither a device nor a flag.
    match call.positional[1..]
        .iter()
        .find(|value| !matches!(value, Value::None | Value::Inert | Value::Bool(_)))
    {
        Some(other @ Value::Tensor(_)) if other.is_real() => Ok(true),
        Some(code) => check_float_type(code).map(|()| true),
        None => has_float_type(call),
    }
}

/// Whether the keyword `dtype` is given. It is refused unless it is a float.
fn has_float_type(call: &Call) -> Result<bool, FormatError> {
    let code = call.keywords.iter().find(|(key, code)| *key == "dtype" && code.given().is_some());
    code.map_or(Ok(false), |(_, code)| check_float_type(code).map(|()| true))
}

fn check_float_type(code: &Value) -> Result<(), FormatError> {
    match code {
        Value::Integer(code) if HALF_TYPES.contains(code) || WIDE_TYPES.contains(code) => Ok(()),
        _ => Err(FormatError::unsupported("a cast to a type that is no float is not supported")),
    }
}
