use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// Why an expression, a plant or a loop could not be built.
///
/// Its parts are data, so that a reader of files can point into its own text.
///
/// ```
/// use reach_dynamics::{ErrorKind, NonlinearPlant};
///
/// let plant = NonlinearPlant::builder().states(["theta"]).controls(["u"]).next("theta", "u + thetta");
/// let error = plant.build().unwrap_err();
/// assert_eq!((error.kind(), error.column()), (ErrorKind::UnknownName, Some(5)));
/// assert_eq!(
///     error.to_string(),
///     "plant.next.theta: column 5 of `u + thetta`: unknown name `thetta`; did you mean `theta`?"
/// );
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DynamicsError(Box<Details>);

/// The kinds of [`DynamicsError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A text is no expression or condition.
    Syntax,
    /// A text is too long, or nested too deeply.
    Limit,
    /// A name is not declared, or is no function.
    UnknownName,
    /// A declared name is malformed, or is declared twice.
    Declaration,
    /// An equation is missing, surplus or repeated.
    Equation,
    /// Definitions depend on one another.
    Cycle,
    /// A measurement or a condition reads a control or a disturbance.
    NotObservable,
    /// A number is not finite, a range is empty, or a window is out of place.
    Range,
    /// Two sizes that must agree do not.
    Shape,
}

/// A part of a problem, by the table and the key that it has in a problem file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    /// The table, such as `plant.derivatives`. It is empty for what a file has no table for.
    pub table: &'static str,
    /// The key, such as `omega`. It is empty where the table as a whole is meant.
    pub key: String,
    /// The entry, from 0, if the key holds a list.
    pub index: Option<usize>,
}

/// A range of bytes in a parsed text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) text: Arc<str>,
    pub(crate) bytes: Range<usize>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<Place>,
    span: Option<Span>,
    suggestion: Option<String>,
}

/// How many characters of a text a message shows on each side of the column.
const EXCERPT_RADIUS: usize = 60;

impl DynamicsError {
    /// What kind of mistake it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong and what would work, without the place and the column.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The part of the problem that holds the mistake, if it is in one part.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// The parsed text that holds the mistake, if there is one.
    pub fn text(&self) -> Option<&str> {
        self.0.span.as_ref().map(|span| &*span.text)
    }

    /// The bytes of [`text`](Self::text) that are wrong. The range is empty at an early end.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.as_ref().map(|span| span.bytes.clone())
    }

    /// Where the mistake starts in [`text`](Self::text), in characters from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.span.as_ref().map(|span| span.text[..span.bytes.start].chars().count() + 1)
    }

    /// The known name that is nearest to an unknown one. The message names it too.
    pub fn suggestion(&self) -> Option<&str> {
        self.0.suggestion.as_deref()
    }

    /// The same mistake, in `place`.
    #[must_use]
    pub fn at(mut self, place: Place) -> Self {
        self.0.place = Some(place);
        self
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), place: None, span: None, suggestion: None }))
    }

    pub(crate) fn spanning(mut self, span: Option<Span>) -> Self {
        self.0.span = span;
        self
    }

    pub(crate) fn suggesting(mut self, name: Option<&str>) -> Self {
        if let Some(name) = name {
            self.0.message += &format!("; did you mean `{name}`?");
            self.0.suggestion = Some(name.into());
        }
        self
    }
}

impl fmt::Display for DynamicsError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(place) = self.place() {
            write!(f, "{place}: ")?;
        }
        if let (Some(text), Some(column)) = (self.text(), self.column()) {
            let (first, end) = (column.saturating_sub(EXCERPT_RADIUS), column + EXCERPT_RADIUS);
            let shown = text.chars().take(end).skip(first).map(|c| if c.is_control() { ' ' } else { c });
            let before = if first > 0 { "..." } else { "" };
            let after = if text.chars().nth(end).is_some() { "..." } else { "" };
            write!(f, "column {column} of `{before}{}{after}`: ", shown.collect::<String>())?;
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for DynamicsError {}

impl Place {
    /// The key `key` of `table`.
    pub fn new(table: &'static str, key: impl Into<String>) -> Self {
        Self { table, key: key.into(), index: None }
    }

    /// The entry `index` of the list at `key` of `table`.
    pub fn entry(table: &'static str, key: impl Into<String>, index: usize) -> Self {
        Self { table, key: key.into(), index: Some(index) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let dot = if self.table.is_empty() || self.key.is_empty() { "" } else { "." };
        write!(f, "{}{dot}{}", self.table, self.key)?;
        self.index.map_or(Ok(()), |index| write!(f, "[{index}]"))
    }
}

/// A size, as its owner's name, its value and its unit.
pub(crate) type Size<'a> = (&'a str, usize, &'a str);

pub(crate) fn require_equal(found: Size, wanted: Size) -> Result<(), DynamicsError> {
    if found.1 == wanted.1 {
        return Ok(());
    }
    let [found, wanted] = [found, wanted].map(|size| match size {
        (name, 1, unit) => format!("{name} has 1 {unit}"),
        (name, n, "entry") => format!("{name} has {n} entries"),
        (name, n, unit) => format!("{name} has {n} {unit}s"),
    });
    Err(DynamicsError::new(ErrorKind::Shape, format!("{found}, but {wanted}")))
}
