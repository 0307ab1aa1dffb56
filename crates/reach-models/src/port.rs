//! Choosing among the inputs and outputs of a graph.

use crate::FormatError;
use crate::reading::words::listed;

/// An input or an output.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Port {
    pub(super) name: String,
    pub(super) shape: Vec<usize>,
}

impl Port {
    /// The places among `inputs` of those that `names` lists with commas between, or of the first.
    /// The others are named in `assumptions`.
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
        let each = |_| names.split(',').map(str::trim).map(find).collect();
        let places: Vec<_> = find(names).map(|place| vec![place]).or_else(each)?;
        let mut is_chosen = vec![false; inputs.len()];
        for &place in &places {
            if std::mem::replace(&mut is_chosen[place], true) {
                let name = inputs[place];
                return Err(FormatError::invalid(format_args!(
                    "the input `{name}` is chosen twice; name it once"
                )));
            }
        }
        let others = inputs.iter().zip(is_chosen).filter(|(_, is_chosen)| !is_chosen);
        note_others("input", names, others.map(|(&input, _)| input).collect(), assumptions);
        Ok(places)
    }

    /// The output or the `inner` value with this name, or the first output. The other outputs are named in
    /// `assumptions`.
    pub(super) fn chosen_output<'a>(
        outputs: &[&'a str],
        inner: impl Iterator<Item = &'a str>,
        name: Option<&str>,
        assumptions: &mut Vec<String>,
    ) -> Result<&'a str, FormatError> {
        let Some(name) = name else { return first("output", outputs, assumptions) };
        let chosen = outputs.iter().copied().chain(inner).find(|&found| found == name).ok_or_else(|| {
            FormatError::invalid(format_args!(
                "nothing in the model is named `{name}`; its outputs are {}",
                listed(outputs)
            ))
        })?;
        note_others(
            "output",
            name,
            outputs.iter().copied().filter(|&output| output != name).collect(),
            assumptions,
        );
        Ok(chosen)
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

fn note_others(role: &str, chosen: &str, others: Vec<&str>, assumptions: &mut Vec<String>) {
    if !others.is_empty() {
        let (noun, verb) =
            if others.len() == 1 { (role.to_owned(), "is") } else { (format!("{role}s"), "are") };
        assumptions.push(format!(
            "the {role} is `{chosen}`, as given; the model's {noun} {} {verb} left out",
            listed(others)
        ));
    }
}

fn first<'a>(role: &str, names: &[&'a str], assumptions: &mut Vec<String>) -> Result<&'a str, FormatError> {
    if names.len() > 1 {
        assumptions.push(format!("the {role} is the first of {}", listed(names)));
    }
    names.first().copied().ok_or_else(|| FormatError::invalid(format_args!("the model has no {role}")))
}
