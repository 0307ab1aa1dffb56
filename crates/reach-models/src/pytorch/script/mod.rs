//! The code in a TorchScript archive.
//!
//! It is followed on affine forms, like an ONNX graph: a name leads to another function in the archive or
//! to one of [`operators`](super::operators), and to nothing else.

mod interpreter;
mod syntax;

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use self::interpreter::Interpreter;
use self::syntax::Line;
use super::module::Module;
use super::operators::{Machine, Value};
use super::pickle::Id;
use super::saved::{Record, Saved};
use crate::FormatError;
use crate::archive::Archive;
use crate::state_dict::keys::note_naming;

/// The memory for each byte of code: a line of one letter becomes a [`Line`] and the block of its text.
const BYTES_PER_BYTE: usize = 40;
/// The lists of the hooks that run when Python calls a module. Those of a submodule are in its caller's code.
const HOOK_LISTS: [&str; 2] = ["__forward_hooks__", "__forward_pre_hooks__"];

pub(super) struct Script<'a> {
    archive: Archive<'a>,
    folder: &'a str,
    /// The tensors that the code calls `CONSTANTS.c0` and so on.
    constants: Saved<'a>,
    files: RefCell<HashMap<String, Rc<Line>>>,
}

impl<'a> Script<'a> {
    pub(super) fn new(
        archive: Archive<'a>,
        folder: &'a str,
        constants: Saved<'a>,
    ) -> Result<Self, FormatError> {
        let script = Self { archive, folder, constants, files: RefCell::default() };
        script.constants.check_size(script.constant_ids().iter().copied())?;
        Ok(script)
    }

    /// The lengths of the axes of the constants.
    pub(super) fn lengths(&self) -> impl Iterator<Item = usize> {
        self.constant_ids().iter().filter_map(|&id| self.constants.shape(id)).flatten()
    }

    /// The shape of the example that the model was traced with, if the archive has that.
    pub(super) fn traced_shape(&self) -> Result<Option<Vec<usize>>, FormatError> {
        if !self.archive.has(&format!("{}traced_inputs.pkl", self.folder)) {
            return Ok(None);
        }
        let record = Record::zipped(&self.archive, self.folder, "traced_inputs", self.constants.budget())?;
        let examples = record.parse()?;
        let pickle = &examples.pickle;
        let untagged =
            |id| pickle.call(id).and_then(|(.., arguments)| arguments.first().copied()).unwrap_or(id);
        let inputs = pickle.entry(untagged(pickle.root), "forward").map(untagged);
        Ok(inputs.and_then(|inputs| examples.shape(*pickle.get(inputs).items.first()?)))
    }

    pub(super) fn has_forward(&self, module: &Module) -> Result<bool, FormatError> {
        self.with_class(module, |class| Ok(class.definition("def", "forward").is_some()))
    }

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

    fn with_class<T>(
        &self,
        module: &Module,
        read: impl FnOnce(&Line) -> Result<T, FormatError>,
    ) -> Result<T, FormatError> {
        let name = module.pickle().name_of(module.id).unwrap_or_default();
        self.with_definition("class", &name, |class| {
            self.constants.budget().spend(class.body.len())?;
            if class.definition("def", "__setstate__").is_some() {
                return Err(FormatError::unsupported(format_args!(
                    "`{name}` computes its attributes when it is loaded, which is not supported"
                )));
            }
            read(class)
        })
    }

    /// Reads the class or the function with this full name.
    fn with_definition<T>(
        &self,
        keyword: &str,
        name: &str,
        read: impl FnOnce(&Line) -> Result<T, FormatError>,
    ) -> Result<T, FormatError> {
        let (file, short) = name.rsplit_once('.').unwrap_or_default();
        let file = self.file(file)?;
        self.constants.budget().spend(file.body.len())?;
        let missing = || FormatError::invalid(format_args!("the archive does not hold the code of `{name}`"));
        read(file.definition(keyword, short).ok_or_else(missing)?)
    }

    fn file(&self, name: &str) -> Result<Rc<Line>, FormatError> {
        if let Some(known) = self.files.borrow().get(name) {
            return Ok(Rc::clone(known));
        }
        let bytes =
            self.archive.clone().read(&format!("{}code/{}.py", self.folder, name.replace('.', "/")))?;
        self.constants.budget().keep(BYTES_PER_BYTE.saturating_mul(bytes.len()))?;
        let file = Rc::new(Line::of_file(&String::from_utf8_lossy(&bytes))?);
        self.files.borrow_mut().insert(name.to_owned(), Rc::clone(&file));
        Ok(file)
    }

    fn constant_ids(&self) -> &[Id] {
        &self.constants.pickle.get(self.constants.pickle.root).items
    }
}
