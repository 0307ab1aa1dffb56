//! Weights that `torch.nn.utils` computes from other tensors before each run of a layer.

use crate::FormatError;
use crate::affine::{Form, Tensor, broadcast_shape, for_each_index};
use crate::limits::Budget;

/// `direction * length / |direction|`, with the norm taken along each axis that `length` does not have.
pub(crate) fn weight_norm(
    direction: &Tensor,
    length: &Tensor,
    budget: &Budget,
) -> Result<Tensor, FormatError> {
    let fits = length.rank() == 0 || length.rank() == direction.rank();
    if !fits || broadcast_shape(direction.shape(), length.shape())? != direction.shape() {
        let (direction, length) = (direction.shape(), length.shape());
        return Err(FormatError::invalid(format_args!(
            "a weight norm has lengths of shape {length:?} for directions of shape {direction:?}"
        )));
    }
    let squares = groups(&direction.times(direction, budget)?, length.shape())?;
    let norms = sums(&squares, 1, budget)?.reshaped(length.shape())?.sqrt(budget)?;
    direction.times(&length.divided_by(&norms, budget)?, budget)
}

/// `weight / (u' weight v)`, where the singular vectors `u` and `v` stay as they are stored.
pub(crate) fn spectral_norm(
    weight: &Tensor,
    [u, v]: [&Tensor; 2],
    budget: &Budget,
) -> Result<Tensor, FormatError> {
    if [weight.rank(), u.rank(), v.rank()] != [2, 1, 1] {
        return Err(FormatError::unsupported("a spectral norm is supported on a matrix only"));
    }
    weight.divided_by(&u.matmul(&weight.matmul(v, budget)?, budget)?, budget)
}

/// The entries of `x` that go into each entry of a reduction. `shape` is that of `x`, with a length of 1
/// for each axis that is reduced.
pub(crate) fn groups(x: &Tensor, shape: &[usize]) -> Result<Vec<Vec<Form>>, FormatError> {
    let mut groups = vec![Vec::new(); shape.iter().product()];
    for_each_index(x.shape(), |index| {
        let place = shape.iter().zip(index).fold(0, |place, (length, i)| place * length + i % length);
        groups[place].push(x.at(index).clone());
        Ok(())
    })?;
    Ok(groups)
}

/// The vector of each group's sum, divided by `count`.
pub(crate) fn sums(groups: &[Vec<Form>], count: usize, budget: &Budget) -> Result<Tensor, FormatError> {
    Tensor::from_fn(&[groups.len()], budget, |index| Form::scaled_sum(groups[index[0]].iter(), count, budget))
}
