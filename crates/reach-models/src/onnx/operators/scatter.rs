//! Operators that read or write the entries which a tensor of constant indices addresses.

use super::outcome::{Outcome, checked_arithmetic};
use crate::FormatError;
use crate::affine::{Form, Tensor, for_each_index, position};
use crate::onnx::item::Value;
use crate::onnx::node::Node;

pub(super) fn gather_elements(node: &Node) -> Outcome {
    gathered(node, addressed_entries(node)?)
}

pub(super) fn gather_nd(node: &Node) -> Outcome {
    if node.int("batch_dims", 0) != 0 {
        return Err(FormatError::unsupported("`batch_dims` other than 0 is not supported"));
    }
    gathered(node, addressed_blocks(node)?)
}

pub(super) fn scatter_elements(node: &Node) -> Outcome {
    scattered(node, addressed_entries(node)?)
}

pub(super) fn scatter_nd(node: &Node) -> Outcome {
    scattered(node, addressed_blocks(node)?)
}

/// The shape of what the second input addresses in the first, and the flat offsets of its entries.
type Addressed = (Vec<usize>, Vec<usize>);

fn gathered(node: &Node, (shape, offsets): Addressed) -> Outcome {
    let forms = node.input(0)?.forms();
    Tensor::collected(&shape, offsets.into_iter().map(|offset| forms[offset].clone()), node.budget)
}

fn scattered(node: &Node, (shape, offsets): Addressed) -> Outcome {
    let adds = match node.text("reduction", "none") {
        "none" => false,
        "add" => true,
        _ => return Err(node.unsupported_choice("reduction")),
    };
    let (&Value { tensor: ref x, data_type }, updates) = (node.value(0)?, node.input(2)?);
    if updates.shape() != shape {
        let found = updates.shape();
        return Err(FormatError::invalid(format_args!(
            "the updates have the shape {found:?} instead of {shape:?}"
        )));
    }
    node.reserve::<bool>(x.forms().len())?;
    let mut is_replaced = vec![false; x.forms().len()];
    let tensor = Tensor::filled(x.shape(), node.budget, |forms| {
        forms.extend_from_slice(x.forms());
        for (offset, update) in offsets.into_iter().zip(updates.forms()) {
            forms[offset] = if adds {
                Form::sum_of_products([(&forms[offset], &Form::ONE), (update, &Form::ONE)], node.budget)?
            } else if std::mem::replace(&mut is_replaced[offset], true) {
                return Err(FormatError::unsupported(
                    "two updates go to one place, and ONNX leaves open which stays",
                ));
            } else {
                update.clone()
            };
        }
        Ok(())
    })?;
    if adds {
        checked_arithmetic(node, Value { tensor, data_type }).map(|sum| sum.tensor)
    } else {
        Ok(tensor)
    }
}

/// Each index gives its entry's place along the node's axis.
fn addressed_entries(node: &Node) -> Result<Addressed, FormatError> {
    let (x, indices, axis) = (node.input(0)?, node.input(1)?, node.axis(0)?);
    if indices.rank() != x.rank() || (0..x.rank()).any(|i| i != axis && indices.shape()[i] > x.shape()[i]) {
        return Err(misfit(x, indices));
    }
    let mut offsets = room_for_offsets(node, indices.shape())?;
    for_each_index(indices.shape(), |index| {
        let along = place(indices.at(index), x.shape()[axis])?;
        let step = |offset, i: usize| offset * x.shape()[i] + if i == axis { along } else { index[i] };
        offsets.push((0..x.rank()).fold(0, step));
        Ok(())
    })?;
    Ok((indices.shape().to_vec(), offsets))
}

/// Each row of indices gives the first axes of a block.
fn addressed_blocks(node: &Node) -> Result<Addressed, FormatError> {
    let (x, indices) = (node.input(0)?, node.input(1)?);
    let rows = indices.shape().split_last().filter(|&(depth, _)| (1..=x.rank()).contains(depth));
    let (&depth, rows) = rows.ok_or_else(|| misfit(x, indices))?;
    let (shape, block) = ([rows, &x.shape()[depth..]].concat(), x.shape()[depth..].iter().product::<usize>());
    node.budget.spend(indices.forms().len())?;
    let mut offsets = room_for_offsets(node, &shape)?;
    for row in indices.forms().chunks(depth) {
        let step = |start, (index, &length)| Ok::<_, FormatError>(start * length + place(index, length)?);
        let start = row.iter().zip(x.shape()).try_fold(0, step)? * block;
        offsets.extend(start..start + block);
    }
    Ok((shape, offsets))
}

fn room_for_offsets(node: &Node, shape: &[usize]) -> Result<Vec<usize>, FormatError> {
    let count = node.budget.spend_on_tensor(shape)?;
    node.reserve::<usize>(count).map(|()| Vec::with_capacity(count))
}

fn place(index: &Form, length: usize) -> Result<usize, FormatError> {
    position(index.whole_constant("an index")?, length, "index")
}

fn misfit(x: &Tensor, indices: &Tensor) -> FormatError {
    FormatError::invalid(format_args!(
        "indices of shape {:?} do not fit the shape {:?}",
        indices.shape(),
        x.shape()
    ))
}
