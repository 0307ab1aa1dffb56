//! One call of an operator, as the operator reads it.

use super::value::Value;
use crate::FormatError;

/// An operator's value, or `None` if it is not among those that were asked.
pub(super) type Found<T> = Result<Option<T>, FormatError>;

pub(super) struct Call<'a> {
    pub(super) name: &'a str,
    pub(super) positional: &'a [Value],
    pub(super) keywords: &'a [(&'a str, Value)],
}

impl Call<'_> {
    /// The arguments by the names of the operator's parameters. One that is left out is `None`, and one
    /// that is not among the `names` is refused.
    pub(super) fn bind<const N: usize>(&self, names: [&str; N]) -> Result<[&Value; N], FormatError> {
        let name = self.name;
        let by_place =
            self.positional.iter().enumerate().skip(N).map(|(place, x)| ((place + 1).to_string(), x));
        let by_name = self.keywords.iter().filter(|(key, _)| !names.contains(key));
        let mut extra = by_place.chain(by_name.map(|(key, value)| (format!("`{key}`"), value)));
        if let Some((which, _)) = extra.find(|(_, value)| !matches!(value, Value::None)) {
            return Err(FormatError::unsupported(format_args!(
                "argument {which} of `{name}` is not supported"
            )));
        }
        let keyword = |name: &str| self.keywords.iter().find(|(key, _)| *key == name).map(|(_, value)| value);
        Ok(std::array::from_fn(|place| {
            self.positional.get(place).or_else(|| keyword(names[place])).unwrap_or(&Value::None)
        }))
    }
}
