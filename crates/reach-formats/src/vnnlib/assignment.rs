use reach_analysis::Assignment;

use super::declarations::Declarations;
use super::number::{exact_text, float_text};

pub(super) fn text(declarations: &Declarations, assignment: &Assignment) -> String {
    let inputs: Vec<_> = assignment.exact_input().iter().map(exact_text).collect();
    let outputs: Vec<_> = assignment.output().iter().copied().map(float_text).collect();
    let tensors = [(&declarations.input, inputs), (&declarations.output, outputs)];
    let mut lines = Vec::new();
    if declarations.network.is_none() {
        for (tensor, values) in tensors {
            lines.extend(
                tensor.element_names.iter().zip(values).map(|(name, value)| format!("({name} {value})")),
            );
        }
        return format!("({})\n", lines.join("\n "));
    }
    for (tensor, values) in tensors {
        let shape: Vec<_> = tensor.shape.iter().map(usize::to_string).collect();
        lines.push(format!("{} {} [{}]", tensor.name, tensor.element_type, shape.join(",")));
        lines.extend(values);
    }
    lines.join("\n") + "\n"
}
