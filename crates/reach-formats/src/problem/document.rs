//! A TOML document whose values know their key and line, so that every error can name both.

use std::cell::RefCell;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use reach_models::reading::variable::Variables;
use reach_models::reading::words::quoted;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys;
use super::notes::Notes;
use super::position::{self, line_of};
use crate::FormatError;

pub(super) struct Document<'a> {
    text: &'a str,
    folder: &'a Path,
    root: Spanned<DeValue<'a>>,
    files: RefCell<Vec<PathBuf>>,
    notes: RefCell<Notes>,
}

impl<'a> Document<'a> {
    pub(super) fn parse(text: &'a str, folder: &'a Path) -> Result<Self, FormatError> {
        let root = DeTable::parse(text).map_err(|error| syntax_error(text, &error))?;
        let root = Spanned::new(root.span(), DeValue::Table(root.into_inner()));
        Ok(Self { text, folder, root, files: RefCell::default(), notes: RefCell::default() })
    }

    pub(super) fn root(&self) -> Entry<'_> {
        Entry { document: self, key: String::new(), value: &self.root }
    }
}

/// A value, with its full key.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    document: &'a Document<'a>,
    key: String,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Entry<'a> {
    pub(super) fn key(&self) -> &str {
        &self.key
    }

    pub(super) fn value(&self) -> &'a DeValue<'a> {
        self.value.get_ref()
    }

    pub(super) fn root(&self) -> Self {
        self.document.root()
    }

    /// The files that the document's entries have named so far.
    pub(super) fn files_named(&self) -> Vec<PathBuf> {
        self.document.files.borrow().clone()
    }

    /// What the document's entries have passed over so far.
    pub(super) fn notes_taken(&self) -> Vec<String> {
        self.document.notes.borrow().sentences()
    }

    /// Where the value starts in the text.
    pub(super) fn position(&self) -> usize {
        self.value.span().start
    }

    /// Puts an error here, unless it already lies in another file.
    pub(super) fn place(&self, error: FormatError) -> FormatError {
        match (self.key.is_empty(), error.path()) {
            (true, _) => error,
            (false, Some(_)) => error.at_key(&self.key),
            (false, None) => error.at_key(&self.key).at_line(line_of(self.document.text, self.position())),
        }
    }

    /// Puts an error at a byte of this string's value.
    pub(super) fn place_within(&self, byte: usize, error: FormatError) -> FormatError {
        let (text, span) = (self.document.text, self.value.span());
        let position = span.start + position::in_literal(text.get(span).unwrap_or_default(), byte);
        self.place(error.at_line(line_of(text, position)).at_column(position::column_of(text, position)))
    }

    /// Tells the user of something that this entry passes over.
    pub(super) fn note(&self, text: impl Display) {
        self.document.notes.borrow_mut().add(format!("{}: {text}", self.key));
    }

    /// Records which variable of a MATLAB file this entry reads.
    pub(super) fn note_variables(&self, path: &Path, variables: Variables) {
        self.document.notes.borrow_mut().add_variables(path, variables);
    }

    pub(super) fn error(&self, cause: impl Display) -> FormatError {
        self.place(FormatError::invalid(cause))
    }

    /// An error whose message goes on from the key: `is 0, but must be positive`.
    pub(super) fn fault(&self, predicate: impl Display) -> FormatError {
        self.error(format!("{} {predicate}", self.key))
    }

    /// An error from a constructor, placed at the key that its message starts with, or else here.
    pub(super) fn blame(&self, cause: impl Display) -> FormatError {
        let message = cause.to_string();
        let subject = message.split([' ', '[']).next().unwrap_or_default();
        let named = subject.split('.').try_fold(self.root(), |entry, name| entry.get(name));
        named.unwrap_or_else(|| self.clone()).error(message)
    }

    pub(super) fn mismatch(&self, wanted: &str) -> FormatError {
        let found = match self.value() {
            DeValue::Table(_) => "a table".into(),
            _ => quoted(self.document.text.get(self.value.span()).unwrap_or_default()),
        };
        self.fault(format!("is {found}, but must be {wanted}"))
    }

    /// Checks that this is a table with no key outside `known`.
    pub(super) fn table(self, known: &[&str]) -> Result<Self, FormatError> {
        let table = self
            .value()
            .as_table()
            .ok_or_else(|| self.mismatch(&format!("a table of {}", known.join(", "))))?;
        let mut seen = Vec::new();
        for (name, value) in table {
            let (entry, name) = (self.child(name.get_ref(), value), name.get_ref().to_ascii_lowercase());
            if !known.contains(&name.as_str()) {
                return Err(entry.error(format!("unknown key; {}", keys::advice(&name, known))));
            }
            if seen.contains(&name) {
                return Err(entry.fault("is given twice; keys are the same in any letter case"));
            }
            seen.push(name);
        }
        Ok(self)
    }

    pub(super) fn get(&self, name: &str) -> Option<Self> {
        let found =
            self.value().as_table()?.iter().find(|(key, _)| key.get_ref().eq_ignore_ascii_case(name))?;
        Some(self.child(name, found.1))
    }

    /// The entries of a table whose keys are the user's own names, in the order of the file.
    pub(super) fn named_entries(&self) -> Result<Vec<(&'a str, Self)>, FormatError> {
        let table =
            self.value().as_table().ok_or_else(|| self.mismatch(&format!("a table, [{}]", self.key)))?;
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(name, _)| name.span().start);
        Ok(entries
            .into_iter()
            .map(|(name, value)| (&**name.get_ref(), self.child(name.get_ref(), value)))
            .collect())
    }

    pub(super) fn require(&self, name: &str) -> Result<Self, FormatError> {
        let missing = || format!("the key `{name}` is missing; add {}", keys::example(name));
        self.get(name).ok_or_else(|| self.error(missing()))
    }

    /// Reads the key `name`, if it is there.
    pub(super) fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(Self) -> Result<T, FormatError>,
    ) -> Result<Option<T>, FormatError> {
        self.get(name).map(read).transpose()
    }

    /// The items of a list. Any other value counts as a list of one.
    pub(super) fn items(&self) -> Vec<Self> {
        let item = |(i, value)| Self { document: self.document, key: format!("{}[{i}]", self.key), value };
        match self.value() {
            DeValue::Array(items) => items.iter().enumerate().map(item).collect(),
            _ => vec![self.clone()],
        }
    }

    pub(super) fn string(&self) -> Result<&'a str, FormatError> {
        let text = self.value().as_str().ok_or_else(|| self.mismatch("text in quotes"))?;
        if text.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.fault("holds a character that is not UTF-8; save the file as UTF-8"));
        }
        Ok(text)
    }

    /// A name to show to people.
    pub(super) fn name(&self) -> Result<String, FormatError> {
        match self.string()?.trim() {
            name if name.is_empty() || name.contains(char::is_control) => {
                Err(self.mismatch("a name on one line"))
            }
            name => Ok(name.to_owned()),
        }
    }

    /// The file that this entry names, starting from the document's folder.
    pub(super) fn path(&self) -> Result<PathBuf, FormatError> {
        let name = self.string()?;
        if name.is_empty() || name.contains(char::is_control) {
            return Err(self.mismatch("a file's path, with / between folders"));
        }
        let mut path = self.document.folder.join(name);
        if name.contains('\\') && !path.exists() {
            path = self.document.folder.join(name.replace('\\', "/"));
        }
        if let Err(error) = path.metadata() {
            return Err(self.place(FormatError::io(&format!("find {}", path.display()), &error)));
        }
        self.document.files.borrow_mut().push(path.clone());
        Ok(path)
    }

    fn child(&self, name: &str, value: &'a Spanned<DeValue<'a>>) -> Self {
        let name = name.escape_debug();
        let key = if self.key.is_empty() { name.to_string() } else { format!("{}.{name}", self.key) };
        Self { document: self.document, key, value }
    }
}

fn syntax_error(text: &str, error: &toml::de::Error) -> FormatError {
    let cause = error.message().trim_end();
    if cause.contains("recurs") {
        return FormatError::too_large("lists or tables are nested deeper than the limit of 80");
    }
    let Some(span) = error.span() else { return FormatError::invalid(format!("not valid TOML: {cause}")) };
    let number = line_of(text, span.start.min(text.trim_end().len()));
    let line = text.lines().nth(number - 1).unwrap_or_default().trim();
    let has_bare_point = line.as_bytes().windows(2).any(|pair| match *pair {
        [before, b'.'] => b" ,[-=".contains(&before),
        [b'.', after] => b" ,]e".contains(&after),
        _ => false,
    });
    let hint = if line.contains(['\u{201C}', '\u{201D}', '\u{2018}', '\u{2019}', '\u{2212}', '\u{A0}']) {
        "; retype its quotes, minus signs and spaces as plain ones"
    } else if line.contains('\\') {
        "; write / between folders"
    } else if line.contains(';') {
        "; write a matrix as [[1, 0.5], [0, 1]], with commas and decimal points"
    } else if has_bare_point && !line.contains('"') {
        "; a decimal point needs a digit on each side"
    } else {
        ""
    };
    FormatError::invalid(format!("not valid TOML in {}: {cause}{hint}", quoted(line))).at_line(number)
}
