//! Which Keras wrote a file, whose classes it names, and what had to be assumed about it.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::RangeBounds;

use serde_json::Value as Json;

use super::config;
use crate::limits::Budget;
use crate::{FloatType, FormatError};

/// The major and the minor number.
pub(super) type Version = (u32, u32);

/// The Keras that wrote a file.
#[derive(Debug, Clone, Copy)]
pub(super) struct Writer {
    /// Keras 3 leaves it out of `to_json`.
    pub(super) version: Option<Version>,
    pub(super) is_keras3: bool,
    pub(super) is_on_theano: bool,
    /// Only `.h5` names the backend.
    pub(super) may_be_on_pytorch: bool,
}

impl Writer {
    pub(super) fn new(version: Option<&str>, backend: Option<&str>, config: &Json) -> Self {
        let numbers = |version: &str| {
            let mut numbers = version.split('.').map(|number| number.parse().ok());
            Some((numbers.next()??, numbers.next()??))
        };
        // Keras Core, which became Keras 3, counted from 0.
        let version = version.and_then(numbers).map(|version| if version.0 == 0 { (3, 0) } else { version });
        let first = &config["config"]["layers"][0]["config"];
        let looks_like_keras3 = first.get("batch_shape").is_some()
            || config.get("module").is_some() && first.get("batch_input_shape").is_none();
        let is_keras3 = version.map_or(looks_like_keras3, |(major, _)| major >= 3);
        let may_be_on_pytorch = is_keras3 && backend.is_none_or(|name| name == "torch");
        Self { version, is_keras3, is_on_theano: backend == Some("theano"), may_be_on_pytorch }
    }

    /// Whether the version is known, and among these.
    pub(super) fn is_in(self, versions: impl RangeBounds<Version>) -> bool {
        self.version.is_some_and(|version| versions.contains(&version))
    }
}

/// What all steps of reading one model share.
pub(super) struct Reading<'a> {
    pub(super) writer: Writer,
    pub(super) budget: &'a Budget,
    notes: RefCell<Vec<String>>,
    /// The functions and classes that were taken for Keras's own, though the file gives only their names.
    bare_names: RefCell<BTreeSet<String>>,
    half_precision: Cell<Option<FloatType>>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(writer: Writer, budget: &'a Budget) -> Self {
        let (notes, bare_names, half_precision) = Default::default();
        Self { writer, budget, notes, bare_names, half_precision }
    }

    /// A note that is made several times is given once.
    pub(super) fn note(&self, note: impl Into<String>) {
        self.notes.borrow_mut().push(note.into());
    }

    pub(super) fn note_all(&self, notes: impl IntoIterator<Item = String>) {
        notes.into_iter().for_each(|note| self.note(note));
    }

    /// The class of a layer or a model. One of the user's own may have the name of one of Keras's, and do
    /// something else.
    pub(super) fn built_in_class<'j>(&self, json: &'j Json) -> Result<&'j str, FormatError> {
        let class = config::class(json);
        let is_built_in = match json.get("module") {
            Some(module) => {
                is_of_keras(module) && json["registered_name"].as_str().is_none_or(|name| name == class)
            }
            // A registered class is written as `package>name`, and Keras's `Model` as `Functional`.
            None => !class.contains('>') && (class != "Model" || !self.writer.is_in((2, 5)..)),
        };
        if is_built_in { Ok(class) } else { Err(own(format_args!("the class {class}"))) }
    }

    /// Records that `name`, as it is to be printed, was read as the built-in without the file's word for it.
    pub(super) fn trust_name(&self, name: String) {
        self.bare_names.borrow_mut().insert(name);
    }

    pub(super) fn computes_in_half(&self, float_type: FloatType) {
        self.half_precision.set(Some(float_type));
        self.note(format!("some layers compute in {float_type}; they are read without its rounding"));
    }

    pub(super) fn half_precision(&self) -> Option<FloatType> {
        self.half_precision.get()
    }

    pub(super) fn into_notes(self) -> Vec<String> {
        let (mut notes, names) = (self.notes.into_inner(), Vec::from_iter(self.bare_names.into_inner()));
        let mut seen = BTreeSet::new();
        notes.retain(|note| seen.insert(note.clone()));
        if !names.is_empty() {
            let names = names.join(", ");
            notes.push(format!(
                "the file gives only a name for {names}; Keras's own is assumed, not one of yours"
            ));
        }
        notes
    }
}

/// The package of a module such as `keras.layers`. A script's own module is written as null.
pub(super) fn package(module: &Json) -> &str {
    module.as_str().and_then(|path| path.split('.').next()).unwrap_or_default()
}

pub(super) fn is_of_keras(module: &Json) -> bool {
    matches!(package(module), "keras" | "keras_core" | "tf_keras" | "tensorflow")
}

/// The error for a class or a function of the user's own.
pub(super) fn own(subject: impl std::fmt::Display) -> FormatError {
    FormatError::unsupported(format_args!(
        "{subject} is not one of Keras's, so only its code says what it does; export the model to ONNX"
    ))
}
