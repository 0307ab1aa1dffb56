//! Operators that sum over axes.

use super::super::node::axis_mask;
use super::{Builder, Node, Outcome, Tensor};
use crate::FormatError;
use crate::model::affine::{Form, Number, broadcast_shape, for_each_index, position};
use crate::model::limits::{self, Budget};

pub(super) fn matmul(node: &Node, builder: &mut Builder) -> Outcome {
    builder.mix([node.input(0)?, node.input(1)?], |[a, b], budget| a.matmul(b, budget))
}

pub(super) fn gemm(node: &Node, builder: &mut Builder) -> Outcome {
    let operand = |index, transposed| {
        let x = node.input(index)?;
        // MATLAB hands over an image of shape [1, 1, 1, n], and means it flattened.
        let x = match x.shape() {
            [_, _] => x.clone(),
            [rows, _, _, ..] => x.reshaped_with_rest(&[*rows as i64, -1])?,
            _ => x.reshaped_with_rest(&[1, -1])?,
        };
        if node.flag(transposed) { x.permuted(&[1, 0], node.budget) } else { Ok(x) }
    };
    let (a, b, zero) = (operand(0, "transA")?, operand(1, "transB")?, Tensor::scalar(0.0));
    let scaled = |x: Tensor, name| match node.float(name, 1.0) {
        1.0 => Ok(x),
        factor => x.times(&Tensor::scalar(factor), node.budget),
    };
    builder.mix([&a, &b, node.optional(2).unwrap_or(&zero)], |[a, b, c], budget| {
        scaled(a.matmul(b, budget)?, "alpha")?.plus(&scaled(c.clone(), "beta")?, budget)
    })
}

pub(super) fn reduce_sum(node: &Node, builder: &mut Builder) -> Outcome {
    sum(node, builder, &reduced_axes(node)?, false)
}

pub(super) fn reduce_mean(node: &Node, builder: &mut Builder) -> Outcome {
    sum(node, builder, &reduced_axes(node)?, true)
}

pub(super) fn global_average_pool(node: &Node, builder: &mut Builder) -> Outcome {
    sum(node, builder, &(0..node.input(0)?.rank()).map(|axis| axis >= 2).collect::<Vec<_>>(), true)
}

pub(super) fn reduce_product(node: &Node) -> Outcome {
    reduce(node, node.input(0)?, &reduced_axes(node)?, |forms| {
        let times = |product: Number, form: &Form| Ok(product * form.constant("a factor")?);
        forms.iter().try_fold(Number::ONE, times).map(Form::Constant)
    })
}

pub(super) fn cumulative_sum(node: &Node, builder: &mut Builder) -> Outcome {
    let axis = position(node.scalar(1, "the axis")? as i64, node.input(0)?.rank(), "axis")?;
    let own = usize::from(!node.flag("exclusive"));
    builder.mix([node.input(0)?], |[x], budget| {
        Tensor::from_fn(x.shape(), budget, |index| {
            let places = if node.flag("reverse") {
                index[axis] + 1 - own..x.shape()[axis]
            } else {
                0..index[axis] + own
            };
            let mut source = index.to_vec();
            let term = |place| {
                source[axis] = place;
                (x.at(&source), &Form::ONE)
            };
            Form::sum_of_products(places.map(term), budget)
        })
    })
}

pub(super) fn einsum(node: &Node, builder: &mut Builder) -> Outcome {
    let one = Tensor::scalar(1.0);
    let operands = [node.input(0)?, node.optional(1).unwrap_or(&one)];
    let equation = Equation::parse(node.text("equation", ""), operands).filter(|_| node.inputs.len() <= 2);
    let equation = equation.ok_or_else(|| {
        let equation = crate::words::quoted(node.text("equation", ""));
        FormatError::unsupported(format_args!(
            "the equation {equation} is not a valid one on one or two operands"
        ))
    })?;
    builder.mix(operands, |operands, budget| equation.apply(operands, budget))
}

/// An Einstein sum. The axes under `...` are labelled with small numbers, counted from the last.
struct Equation {
    operands: [Vec<u8>; 2],
    /// The output's labels, then the summed ones.
    labels: Vec<u8>,
    outputs: usize,
}

impl Equation {
    fn parse(text: &str, tensors: [&Tensor; 2]) -> Option<Self> {
        const LONGEST: usize = 256;
        let text =
            text.get(..text.len().min(LONGEST)).filter(|start| start.len() == text.len())?.replace(' ', "");
        let (left, right) = text.split_once("->").map_or((&*text, None), |(left, right)| (left, Some(right)));
        let (first, second) = left.split_once(',').unwrap_or((left, ""));
        let expand = |term: &str, unnamed: usize| {
            let (before, after) = term.split_once("...").unwrap_or((term, ""));
            let middle = (0..if term.contains("...") { unnamed as u8 } else { 0 }).rev();
            let is_valid = before.bytes().chain(after.bytes()).all(|label| label.is_ascii_alphabetic());
            is_valid.then(|| before.bytes().chain(middle).chain(after.bytes()).collect::<Vec<_>>())
        };
        let operand = |term: &str, x: &Tensor| {
            expand(term, (x.rank() + 3).saturating_sub(term.len())).filter(|labels| labels.len() == x.rank())
        };
        let operands = [operand(first, tensors[0])?, operand(second, tensors[1])?];
        let mut all = operands.concat();
        all.sort_unstable();
        let unnamed =
            all.iter().filter(|label| !label.is_ascii_alphabetic()).max().map_or(0, |&last| last + 1);
        let mut labels = expand(right.unwrap_or("..."), unnamed.into())?;
        if right.is_none() {
            let single = all.chunk_by(u8::eq).filter(|run| run.len() == 1 && run[0].is_ascii_alphabetic());
            labels.extend(single.map(|run| run[0]));
        }
        let outputs = labels.len();
        all.dedup();
        let summed: Vec<_> = all.iter().copied().filter(|label| !labels.contains(label)).collect();
        labels.extend(summed);
        (labels.len() == all.len()).then_some(Self { operands, labels, outputs })
    }

    fn apply(&self, tensors: [&Tensor; 2], budget: &Budget) -> Outcome {
        let slot = |label| self.labels.iter().position(|known| known == label);
        let slots = self.operands.each_ref().map(|labels| labels.iter().filter_map(slot).collect::<Vec<_>>());
        let mut lengths = vec![1; self.labels.len()];
        for (&slot, &length) in slots.iter().zip(tensors).flat_map(|(slots, x)| slots.iter().zip(x.shape())) {
            lengths[slot] = broadcast_shape(&[lengths[slot]], &[length])?[0];
        }
        let (shape, summed) = lengths.split_at(self.outputs);
        Tensor::from_fn(shape, budget, |outer| {
            let mut pairs = Vec::new();
            for_each_index(summed, |inner| {
                let index = [outer, inner].concat();
                let entry =
                    |i: usize| tensors[i].at(&slots[i].iter().map(|&slot| index[slot]).collect::<Vec<_>>());
                pairs.push((entry(0), entry(1)));
                Ok(())
            })?;
            Form::sum_of_products(pairs, budget)
        })
    }
}

fn reduced_axes(node: &Node) -> Result<Vec<bool>, FormatError> {
    let rank = node.input(0)?.rank();
    match node.list("axes", 1)?.filter(|axes| !axes.is_empty()) {
        Some(axes) => axis_mask(&axes, rank),
        None => Ok(vec![!node.flag("noop_with_empty_axes"); rank]),
    }
}

fn sum(node: &Node, builder: &mut Builder, axes: &[bool], is_mean: bool) -> Outcome {
    if is_mean && node.value(0)?.element.float_type().is_none() {
        return Err(FormatError::unsupported("a mean of integers is not supported"));
    }
    builder.mix([node.input(0)?], |[x], budget| {
        reduce(node, x, axes, |forms| {
            Form::scaled_sum(forms.iter(), if is_mean { forms.len() } else { 1 }, budget)
        })
    })
}

/// Applies `combine` to each group of entries that differ only along `axes`.
fn reduce(
    node: &Node,
    x: &Tensor,
    axes: &[bool],
    combine: impl Fn(&[Form]) -> Result<Form, FormatError>,
) -> Outcome {
    let (summed, kept): (Vec<_>, Vec<_>) = (0..x.rank()).partition(|&axis| axes[axis]);
    let group = limits::entries(&summed.iter().map(|&axis| x.shape()[axis]).collect::<Vec<_>>())?;
    let grouped = x.permuted(&[kept, summed].concat(), node.budget)?;
    let keeps_axes = node.int("keepdims", 1) != 0;
    let length = |(&length, &is_summed): (&usize, &bool)| {
        if is_summed { keeps_axes.then_some(1) } else { Some(length) }
    };
    let mut rest = grouped.forms();
    let shape: Vec<_> = x.shape().iter().zip(axes).filter_map(length).collect();
    Tensor::from_fn(&shape, node.budget, |_| combine(rest.split_off(..group).unwrap_or_default()))
}
