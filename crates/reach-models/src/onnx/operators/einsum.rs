//! Einstein sums of one or two operands.

use super::outcome::Outcome;
use crate::FormatError;
use crate::affine::{Builder, Form, Tensor, broadcast_shape, for_each_index};
use crate::limits::{self, Budget, bytes_of};
use crate::onnx::node::Node;

pub(super) fn einsum(node: &Node, builder: &mut Builder) -> Outcome {
    let one = Tensor::scalar(1.0);
    let operands = [node.input(0)?, node.optional(1).unwrap_or(&one)];
    let equation = Equation::parse(node.text("equation", ""), operands);
    let equation = equation.ok_or_else(|| {
        let equation = crate::reading::words::quoted(node.text("equation", ""));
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
        let products = limits::entries(summed)?;
        let _pairs = budget.reserve(bytes_of::<(&Form, &Form)>(products))?;
        Tensor::from_fn(shape, budget, |outer| {
            let mut pairs = Vec::with_capacity(products);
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
