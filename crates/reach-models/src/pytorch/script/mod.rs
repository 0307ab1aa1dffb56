//! The code in a TorchScript archive.
//!
//! It is followed on affine forms, like an ONNX graph: a name leads to another function in the archive or
//! to one of [`operators`](super::operators), and to nothing else.

mod code;
mod interpreter;
mod syntax;

pub(super) use self::code::Script;
use self::interpreter::Interpreter;
use self::syntax::Line;
use super::module::Module;
use super::operators::{Machine, Value};
use crate::FormatError;
use crate::state_dict::keys::note_naming;

/// The lists of the hooks that run when Python calls a module. Those of a submodule are in its caller's code.
const HOOK_LISTS: [&str; 2] = ["__forward_hooks__", "__forward_pre_hooks__"];

impl Script<'_> {
    /// The value of a module's `forward`. Of several, it is the one that `returned` says, or the first.
    pub(super) fn forward(
        &self,
        module: &Module,
        x: Value,
        returned: Option<usize>,
        machine: &mut Machine,
        assumptions: &mut Vec<String>,
    ) -> Result<Value, FormatError> {
        self.with_class(module, |class| {
            let lists_hooks = |line: &&Line| HOOK_LISTS.iter().any(|list| line.text.starts_with(list));
            if let Some(line) = class.body.iter().filter(lists_hooks).find(|line| !line.text.ends_with("[]"))
            {
                return Err(FormatError::unsupported(format_args!(
                    "the module has forward hooks, `{}`; trace the model, or export it to ONNX",
                    line.text
                )));
            }
            let parameters = class.definition("def", "forward").map(Line::parameters).transpose()?;
            for (name, _) in parameters.iter().flatten().skip(2) {
                assumptions.push(format!("the argument `{name}` of `forward` has its default"));
            }
            // A trace numbers the further calls of a module: `forward1`, `forward2`.
            let is_forward = |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit()) == "forward";
            let is_public = |name: &&str| !name.starts_with('_') && !is_forward(name);
            let methods: Vec<_> = class.function_names().filter(is_public).collect();
            let start =
                format!("`{}` is read through `forward`, not through its other methods", module.place());
            assumptions.extend(note_naming(&start, &methods));
            Ok(())
        })?;
        let mut interpreter = Interpreter { script: self, saved: module.saved, machine, depth: 0 };
        let value = interpreter.method(module, "forward", vec![x], &[])?;
        let values = if let Value::List(_) = value { value.items()? } else { vec![value] };
        let count = values.len();
        if count > 1 && returned.is_none() {
            assumptions.push(format!(
                "the output is the first of the {count} values that `forward` returns; output = \"[1]\" is the second"
            ));
        }
        values.into_iter().nth(returned.unwrap_or(0)).ok_or_else(|| {
            FormatError::invalid(format_args!(
                "output asks for a value past the {count} that `forward` returns"
            ))
        })
    }
}
