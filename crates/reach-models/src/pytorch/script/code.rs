//! The classes, functions and constants of an archive.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::syntax::Line;
use crate::FormatError;
use crate::archive::Archive;
use crate::pytorch::module::Module;
use crate::pytorch::pickle::Id;
use crate::pytorch::saved::{Record, Saved};

/// The memory for each byte of code: a line of one letter becomes a [`Line`] and the block of its text.
const BYTES_PER_BYTE: usize = 40;

pub(in crate::pytorch) struct Script<'a> {
    archive: Archive<'a>,
    folder: &'a str,
    /// The tensors that the code calls `CONSTANTS.c0` and so on.
    pub(super) constants: Saved<'a>,
    files: RefCell<HashMap<String, Rc<Line>>>,
}

impl<'a> Script<'a> {
    pub(in crate::pytorch) fn new(
        archive: Archive<'a>,
        folder: &'a str,
        constants: Saved<'a>,
    ) -> Result<Self, FormatError> {
        let script = Self { archive, folder, constants, files: RefCell::default() };
        script.constants.check_size(script.constant_ids().iter().copied())?;
        Ok(script)
    }

    /// The lengths of the axes of the constants.
    pub(in crate::pytorch) fn lengths(&self) -> impl Iterator<Item = usize> {
        self.constant_ids().iter().filter_map(|&id| self.constants.shape(id)).flatten()
    }

    /// The shape of the example that the model was traced with, if the archive has that.
    pub(in crate::pytorch) fn traced_shape(&self) -> Result<Option<Vec<usize>>, FormatError> {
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

    pub(in crate::pytorch) fn has_forward(&self, module: &Module) -> Result<bool, FormatError> {
        self.with_class(module, |class| Ok(class.definition("def", "forward").is_some()))
    }

    pub(super) fn with_class<T>(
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
    pub(super) fn with_definition<T>(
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

    pub(super) fn constant_ids(&self) -> &[Id] {
        &self.constants.pickle.get(self.constants.pickle.root).items
    }
}
