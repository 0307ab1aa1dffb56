//! Choosing among the inputs and outputs of a graph.

use super::listed;
use crate::FormatError;

/// An input or an output.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Port {
    pub(super) name: String,
    pub(super) shape: Vec<usize>,
}

impl Port {
    /// The places among `inputs` of those that `names` lists with commas between, or of the first.
    pub(super) fn chosen_inputs(
        inputs: &[&str],
        names: Option<&str>,
        assumptions: &mut Vec<String>,
    ) -> Result<Vec<usize>, FormatError> {
        let Some(names) = names else { return first("input", inputs, assumptions).map(|_| vec![0]) };
        let find = |name: &str| {
            inputs.iter().position(|&input| input == name).ok_or_else(|| {
                FormatError::invalid(format_args!(
                    "the model has no input `{name}`; its inputs are {}",
                    listed(inputs)
                ))
            })
        };
        find(names).map(|place| vec![place]).or_else(|_| names.split(',').map(str::trim).map(find).collect())
    }

    /// The output or the `inner` value with this name, or the first output.
    pub(super) fn chosen_output<'a>(
        outputs: &[&'a str],
        inner: impl Iterator<Item = &'a str>,
        name: Option<&str>,
        assumptions: &mut Vec<String>,
    ) -> Result<&'a str, FormatError> {
        let Some(name) = name else { return first("output", outputs, assumptions) };
        outputs.iter().copied().chain(inner).find(|&found| found == name).ok_or_else(|| {
            FormatError::invalid(format_args!(
                "nothing in the model is named `{name}`; its outputs are {}",
                listed(outputs)
            ))
        })
    }

    /// One input as it is, or several as one vector.
    pub(super) fn joined(names: &[&str], mut shapes: Vec<Vec<usize>>) -> Self {
        let size = shapes.iter().map(|shape| shape.iter().product::<usize>()).sum();
        Self { name: names.join(","), shape: if shapes.len() == 1 { shapes.remove(0) } else { vec![size] } }
    }

    pub(super) fn unchosen_input(name: &str) -> FormatError {
        FormatError::invalid(format_args!(
            "the output depends on the input `{name}`, which was not chosen; set input to it, or to several names \
             with commas between to join them into one vector"
        ))
    }
}

fn first<'a>(role: &str, names: &[&'a str], assumptions: &mut Vec<String>) -> Result<&'a str, FormatError> {
    if names.len() > 1 {
        assumptions.push(format!("the {role} is the first of {}", listed(names)));
    }
    names.first().copied().ok_or_else(|| FormatError::invalid(format_args!("the model has no {role}")))
}
