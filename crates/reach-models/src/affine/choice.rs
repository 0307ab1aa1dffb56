//! Choices between values that depend on the input: maxima, and `where` without a jump.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::Zero;
use reach_network::Activation;

use super::form::Neuron;
use super::{Builder, Form, Number, Tensor, broadcast_shape};
use crate::FormatError;
use crate::limits::{Budget, Reservation, bytes_of};

/// The work on a coefficient in exact arithmetic.
const RATIONAL_COST: usize = 256;
/// Its memory: two integers of up to 2,100 bits, and a place in a tree.
const RATIONAL_BYTES: usize = 768;

impl Builder<'_> {
    /// Accounts for the argument of [`Builder::extremes`], which has `members` in all its groups together,
    /// and for the lists that a round makes of it. A caller holds this while it collects the groups.
    pub(crate) fn reserve_groups(&self, groups: usize, members: usize) -> Result<Reservation, FormatError> {
        // The groups and the pairs each hold the members once, in lists that may be half empty.
        const COPIES: usize = 4;
        // A list that has grown has room for at least four.
        let lists = groups.saturating_mul(2 * size_of::<Vec<Form>>() + bytes_of::<Form>(4));
        self.budget().reserve(lists.saturating_add(bytes_of::<Form>(members.saturating_mul(COPIES))))
    }

    /// The largest of each group, or with `sign` -1 the smallest: a tournament with a layer for each round.
    pub(crate) fn extremes(&mut self, mut groups: Vec<Vec<Form>>, sign: f64) -> Result<Tensor, FormatError> {
        let _groups = self.reserve_groups(groups.len(), groups.iter().map(Vec::len).sum())?;
        while groups.iter().any(|group| group.len() > 1) {
            self.budget().spend(groups.len())?;
            let pairs = || groups.iter().flat_map(|group| group.chunks_exact(2));
            let [left, right] = [0, 1].map(|side| Tensor::vector(pairs().map(|pair| pair[side].clone())));
            let winners = self.extreme(&left, &right, sign)?;
            let mut winners = winners.forms().iter().cloned();
            for group in &mut groups {
                let unpaired = group.chunks_exact(2).remainder().iter().cloned();
                *group = winners.by_ref().take(group.len() / 2).chain(unpaired).collect();
            }
        }
        let winners: Option<Vec<_>> = groups.iter_mut().map(Vec::pop).collect();
        winners.map(Tensor::vector).ok_or_else(|| FormatError::invalid("this is an extreme of no values"))
    }

    /// `yes` where `a > b`, and `no` elsewhere. If `yes - no = k (a - b)`, that is `no + k relu(a - b)`.
    pub(crate) fn choose(
        &mut self,
        [a, b]: [&Tensor; 2],
        [yes, no]: [&Tensor; 2],
    ) -> Result<Tensor, FormatError> {
        let shape =
            [b, yes, no].iter().try_fold(a.shape().to_vec(), |all, x| broadcast_shape(&all, x.shape()))?;
        let budget = self.budget();
        let side = |own: &Tensor, other: &Tensor| {
            Tensor::from_fn(&shape, budget, |index| {
                let stand_in =
                    [yes, no].iter().find_map(|branch| self.with_sign_of(own.at(index), branch.at(index)));
                // A zero with a rounding error is not 0. `difference` covers that too: it refuses `other` then.
                let is_sign_test = matches!(other.at(index), Form::Constant(Number::ZERO));
                match stand_in {
                    Some(neuron) if is_sign_test => Form::of_neuron(neuron, budget),
                    _ => Ok(own.at(index).clone()),
                }
            })
        };
        let (a, b) = (&side(a, b)?, &side(b, a)?);
        let slopes = Tensor::from_fn(&shape, budget, |index| {
            let slope = ratio([yes.at(index), no.at(index)], [a.at(index), b.at(index)], budget)?;
            slope.map(Form::Constant).ok_or_else(|| {
                FormatError::unsupported(
                    "the two branches cannot be proved to meet where the condition changes; write the choice \
                     as a clip, a maximum or a leaky ReLU",
                )
            })
        })?;
        let margin = self.subtract(a, b)?;
        let excess = self.activate(&margin, Activation::Relu)?;
        self.rescale(&excess, &slopes, no)
    }

    /// The neuron in `branch`, if it is an ELU of `x` and so has its sign. Keras 2 writes an ELU with a
    /// scale as `where(x > 0, elu(x), scale elu(x))`.
    fn with_sign_of(&self, x: &Form, branch: &Form) -> Option<Neuron> {
        let &[(neuron, _)] = branch.terms() else { return None };
        let unit = self.unit_at(neuron)?;
        (unit.activation == Activation::Elu(1.0) && unit.sum.is_copy_of(x)).then_some(neuron)
    }
}

/// The `k` for which the first difference is exactly `k` times the second, which must not be constant.
fn ratio(above: [&Form; 2], below: [&Form; 2], budget: &Budget) -> Result<Option<Number>, FormatError> {
    let terms: usize = above.iter().chain(&below).map(|form| 1 + form.terms().len()).sum();
    budget.spend(RATIONAL_COST.saturating_mul(terms))?;
    budget.check_room(RATIONAL_BYTES.saturating_mul(terms))?;
    let (Some(top), Some(bottom)) = (difference(above), difference(below)) else { return Ok(None) };
    // The constant term sorts first.
    let Some((&Some(pivot), scale)) = bottom.last_key_value() else { return Ok(None) };
    let Some(exact) = top.get(&Some(pivot)).map(|weight| weight / scale) else {
        return Ok(top.is_empty().then_some(Number::ZERO));
    };
    let is_multiple = bottom.iter().map(|(&neuron, weight)| (neuron, weight * &exact)).eq(top);
    let at_pivot = |forms: [&Form; 2]| {
        let weight = |form: &Form| {
            form.terms().iter().find(|term| term.0 == pivot).map_or(Number::ZERO, |term| term.1)
        };
        weight(forms[0]) + -weight(forms[1])
    };
    Ok(at_pivot(above).divided_by(at_pivot(below)).filter(|_| is_multiple))
}

/// The coefficients that are not zero, with the constant under `None`. Rounded forms have none.
fn difference(forms: [&Form; 2]) -> Option<BTreeMap<Option<Neuron>, BigRational>> {
    let mut sum: BTreeMap<_, BigRational> = BTreeMap::new();
    for (form, sign) in forms.into_iter().zip([1.0, -1.0]) {
        let terms = form.terms().iter().map(|&(neuron, weight)| (Some(neuron), weight));
        for (neuron, weight) in terms.chain([(None, form.offset())]) {
            let weight = BigRational::from_float(sign * weight.value).filter(|_| weight.is_exact())?;
            *sum.entry(neuron).or_default() += weight;
        }
    }
    sum.retain(|_, weight| !weight.is_zero());
    Some(sum)
}
