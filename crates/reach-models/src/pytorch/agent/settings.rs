//! The entry `data`: JSON, with a pickle in the place of each value that JSON cannot hold.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Map, Value as Json};

use super::super::pickle::{Id, Kind, Pickle};
use crate::cursor::Cursor;
use crate::limits::{self, Budget};
use crate::reading::element::ByteOrder;
use crate::{FormatError, python_json};

/// The memory for each byte of JSON: `0,` becomes a value of 32 bytes.
const BYTES_PER_BYTE: usize = 16;
/// The further memory of an object, however few entries it has.
const OBJECT_BYTES: usize = 1024;
/// The field of an object that holds its pickle.
const PICKLED: &str = ":serialized:";

pub(super) struct Settings<'a> {
    entries: Map<String, Json>,
    budget: &'a Budget,
}

impl<'a> Settings<'a> {
    pub(super) fn parse(bytes: &[u8], budget: &'a Budget) -> Result<Self, FormatError> {
        budget.keep(BYTES_PER_BYTE.saturating_mul(bytes.len()))?;
        budget.keep(OBJECT_BYTES.saturating_mul(bytes.iter().filter(|&&byte| byte == b'{').count()))?;
        let entries = serde_json::from_slice(&python_json::standardised(bytes, |_| "null".into()));
        Ok(Self { entries: entries.map_err(|error| FormatError::invalid(error).at_key("data"))?, budget })
    }

    /// An entry as JSON, in which a class is its full name and any other object is null.
    pub(super) fn get(&self, key: &str) -> Result<Json, FormatError> {
        match self.entries.get(key) {
            Some(entry) if entry.get(PICKLED).is_some() => {
                self.with_pickle(key, |pickle| as_json(pickle, pickle.root, self.budget, 0))
            }
            entry => Ok(entry.cloned().unwrap_or_default()),
        }
    }

    pub(super) fn is_set(&self, key: &str) -> bool {
        self.entries.get(key).is_some_and(|entry| !entry.is_null())
    }

    pub(super) fn with_pickle<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Pickle) -> Result<T, FormatError>,
    ) -> Result<T, FormatError> {
        let text = self.entries.get(key).and_then(|entry| entry.get(PICKLED)?.as_str());
        let bytes = text.and_then(|text| BASE64_STANDARD.decode(text).ok());
        let bytes = bytes.ok_or_else(|| {
            FormatError::invalid("the agent lacks this entry, or it is damaged").at_key(key)
        })?;
        let pickle = Pickle::read(&mut Cursor { rest: &bytes, order: ByteOrder::Little }, self.budget);
        pickle.and_then(|pickle| read(&pickle)).map_err(|error| error.at_key(key))
    }
}

fn as_json(pickle: &Pickle, id: Id, budget: &Budget, depth: usize) -> Result<Json, FormatError> {
    let depth = limits::deeper(depth)?;
    let inner = |id| as_json(pickle, id, budget, depth);
    let text = |id| pickle.text(id).map(str::to_owned).or_else(|| pickle.name_of(id)).unwrap_or_default();
    budget.spend(size_of::<Json>() + text(id).len())?;
    Ok(match pickle.get(id).kind {
        Kind::Bool(flag) => flag.into(),
        Kind::Integer(value) => value.into(),
        Kind::Float(value) => value.into(),
        Kind::Text(_) | Kind::Global { .. } => text(id).into(),
        Kind::Sequence => pickle.get(id).items.iter().map(|&item| inner(item)).collect::<Result<_, _>>()?,
        Kind::Mapping => {
            let entry =
                |(key, value)| Ok((inner(key)?.as_str().unwrap_or_default().to_owned(), inner(value)?));
            Json::Object(pickle.entries(id).map(entry).collect::<Result<_, FormatError>>()?)
        }
        _ => Json::Null,
    })
}
