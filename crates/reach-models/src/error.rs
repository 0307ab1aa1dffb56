use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

use reach_network::NetworkError;

/// Why a file could not be read or written: the cause, and as much of its place as is known.
///
/// It prints as `problem.toml:7: plant.b: the cause`, with the column after the line if that is known.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct FormatError {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    line: Option<usize>,
    column: Option<u32>,
    key: Option<String>,
    is_idle_option: bool,
}

/// The class of a [`FormatError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system could not read or write the file.
    Io,
    /// The content is malformed, inconsistent or ambiguous.
    Invalid,
    /// The content may be valid, but uses something that this version or build does not read.
    Unsupported,
    /// The content is past one of the documented limits.
    TooLarge,
}

impl FormatError {
    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The file at fault.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// The character of that line, counted from 1, for a mistake inside an expression.
    pub fn column(&self) -> Option<usize> {
        self.column.map(|column| column as usize)
    }

    /// The key, tensor or node at fault.
    pub fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    #[doc(hidden)]
    pub fn invalid(message: impl Display) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    #[doc(hidden)]
    pub fn unsupported(message: impl Display) -> Self {
        Self::new(ErrorKind::Unsupported, message)
    }

    #[doc(hidden)]
    pub fn too_large(message: impl Display) -> Self {
        Self::new(ErrorKind::TooLarge, message)
    }

    /// An option that contradicts nothing, but has nothing to apply to.
    #[doc(hidden)]
    pub fn idle_option(message: impl Display) -> Self {
        Self { is_idle_option: true, ..Self::invalid(message) }
    }

    #[doc(hidden)]
    pub fn is_idle_option(&self) -> bool {
        self.is_idle_option
    }

    #[doc(hidden)]
    pub fn unknown_format(found: impl Display, known: usize) -> Self {
        let version = env!("CARGO_PKG_VERSION");
        Self::unsupported(format_args!(
            "format is {found}, but reach {version} reads format {known}; a later format needs a later reach"
        ))
    }

    /// `action` is what could not be done, such as "read the file".
    #[doc(hidden)]
    pub fn io(action: &str, error: &io::Error) -> Self {
        Self::new(ErrorKind::Io, format_args!("cannot {action}: {error}"))
    }

    /// The innermost place is the most exact, so this and its siblings keep one that is already set.
    #[doc(hidden)]
    pub fn in_file(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.to_owned());
        self
    }

    #[doc(hidden)]
    pub fn at_line(mut self, line: usize) -> Self {
        self.line.get_or_insert(line);
        self
    }

    #[doc(hidden)]
    pub fn at_column(mut self, column: usize) -> Self {
        self.column = self.column.or(column.try_into().ok());
        self
    }

    #[doc(hidden)]
    pub fn at_key(mut self, key: impl Display) -> Self {
        self.key.get_or_insert_with(|| key.to_string());
        self
    }

    fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self {
            kind,
            message: message.to_string(),
            path: None,
            line: None,
            column: None,
            key: None,
            is_idle_option: false,
        }
    }
}

impl Display for FormatError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let column = self.column.map(|column| format!(":{column}")).unwrap_or_default();
        match (&self.path, self.line) {
            (Some(path), Some(line)) => write!(f, "{}:{line}{column}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}{column}: ")?,
            (None, None) => {}
        }
        let starts_with =
            |key: &str| self.message.strip_prefix(key).is_some_and(|rest| rest.starts_with([' ', '[']));
        match &self.key {
            Some(key) if !starts_with(key) => write!(f, "{key}: {}", self.message),
            _ => f.write_str(&self.message),
        }
    }
}

impl From<NetworkError> for FormatError {
    fn from(error: NetworkError) -> Self {
        Self::invalid(error)
    }
}
