//! Telling a batch from one large input. An exporter fixes the batch size of the example that it is given.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::Form;
use super::layers::Unit;

/// Whether each of `rows` equal parts of the output is one and the same function of the matching part of
/// the input alone. Layer 0 stands for the input.
pub(super) fn is_batch(layers: &[Vec<Unit>], output: &[Form], rows: usize) -> bool {
    let (inputs, outputs) = (layers[0].len() / rows, output.len() / rows);
    let input = |place: usize| Trace { row: Row::Only(place / inputs), function: (place % inputs) as u64 };
    let mut traces = vec![(0..layers[0].len()).map(input).collect::<Vec<_>>()];
    for units in &layers[1..] {
        traces.push(units.iter().map(|unit| Trace::of(unit, &traces)).collect());
    }
    let found: Vec<_> = output.iter().map(|form| Trace::of(&Unit::linear(form), &traces)).collect();
    found.iter().enumerate().all(|(place, trace)| {
        [Row::Any, Row::Only(place / outputs)].contains(&trace.row)
            && trace.function == found[place % outputs].function
    })
}

/// What a neuron reads, and a hash of what it computes from that. A collision can make a batch of what
/// is none, but cannot change the function of the first row.
struct Trace {
    row: Row,
    function: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Row {
    Any,
    Only(usize),
    Several,
}

impl Trace {
    fn of(unit: &Unit, traces: &[Vec<Self>]) -> Self {
        let (mut row, mut hasher) = (Row::Any, DefaultHasher::new());
        (unit.activation.to_string(), unit.sum.offset().value.to_bits()).hash(&mut hasher);
        for (neuron, weight) in unit.sum.terms() {
            let source = &traces[neuron.layer as usize][neuron.index as usize];
            (source.function, weight.value.to_bits()).hash(&mut hasher);
            if source.row != Row::Any && source.row != row {
                row = if row == Row::Any { source.row } else { Row::Several };
            }
        }
        Self { row, function: hasher.finish() }
    }
}
