//! Expressions and conditions, with their mistakes placed in the file.

use reach_dynamics::{Condition, DynamicsError, ErrorKind, Expr, NonlinearPlant, Place};

use super::document::Entry;
use crate::FormatError;

impl Entry<'_> {
    /// An expression in quotes, or a number.
    pub(super) fn expression(&self) -> Result<Expr, FormatError> {
        if self.value().is_str() {
            return Expr::parse(self.string()?).map_err(|error| self.expression_error(&error));
        }
        let number = self.number().ok().filter(|number| number.is_finite());
        number.map(Expr::from).ok_or_else(|| self.mismatch("an expression in quotes"))
    }

    /// A condition that reads only what can be observed of `plant`.
    pub(super) fn condition(&self, plant: &NonlinearPlant) -> Result<Condition, FormatError> {
        let checked = |condition: Condition| plant.observe(&[condition.slack()]).map(|_| condition);
        Condition::parse(self.string()?).and_then(checked).map_err(|error| self.expression_error(&error))
    }

    /// An error from building a plant or its loop, placed at the key that it names, or else here.
    pub(super) fn blame_dynamics(&self, error: &DynamicsError) -> FormatError {
        match error.place().and_then(|place| self.at(place)) {
            Some(entry) => entry.expression_error(error),
            None => self.blame(error),
        }
    }

    fn at(&self, Place { table, key, index }: &Place) -> Option<Self> {
        let table = table.split('.').try_fold(self.root(), |entry, name| entry.get(name))?;
        if key.is_empty() {
            return Some(table);
        }
        // The user's own names are case-sensitive, and the file's keys are not.
        let exact = table.named_entries().ok()?.into_iter().find(|(name, _)| name == key);
        let entry = exact.map(|(_, entry)| entry).or_else(|| table.get(key))?;
        match index {
            Some(index) => entry.items().into_iter().nth(*index),
            None => Some(entry),
        }
    }

    fn expression_error(&self, error: &DynamicsError) -> FormatError {
        let cause = match error.kind() {
            ErrorKind::Limit => FormatError::too_large(error.message()),
            _ => FormatError::invalid(error.message()),
        };
        match error.span().filter(|_| error.text() == self.value().as_str()) {
            Some(span) => self.place_within(span.start, cause),
            None => self.place(cause),
        }
    }
}
