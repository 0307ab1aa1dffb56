//! Keys, which are paths with dots or slashes between their components.

use std::collections::HashSet;

const SEPARATORS: [char; 2] = ['.', '/'];

/// The prefixes in the option `output`.
pub(crate) fn prefixes(list: &str) -> impl Iterator<Item = &str> {
    list.split(',').map(|prefix| prefix.trim().trim_end_matches('.'))
}

/// Whether `prefix` is the first whole components of `key`: `fc.weight` is under `fc`, and `fc_mu` is not.
pub(crate) fn is_under(key: &str, prefix: &str) -> bool {
    prefix.is_empty()
        || key.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with(SEPARATORS))
}

/// A key's parent and its last component.
pub(crate) fn split(key: &str) -> (&str, &str) {
    key.rsplit_once(SEPARATORS).unwrap_or(("", key))
}

pub(crate) fn join(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { format!("{parent}.{name}") }
}

/// The paths that are in use, with all that is under them.
#[derive(Debug)]
pub(crate) struct Used<'a> {
    paths: HashSet<&'a str>,
    ancestors: HashSet<&'a str>,
}

impl<'a> Used<'a> {
    pub(crate) fn new(paths: impl IntoIterator<Item = &'a str>) -> Self {
        let paths: HashSet<_> = paths.into_iter().collect();
        Self { ancestors: paths.iter().flat_map(|path| lineage(path)).collect(), paths }
    }

    pub(crate) fn covers(&self, key: &str) -> bool {
        lineage(key).any(|prefix| self.paths.contains(prefix))
    }

    /// The fewest prefixes that stand for all the `keys` that are not in use, such as `critic` for all of
    /// a critic's layers.
    pub(crate) fn left_out<'k>(&self, keys: impl IntoIterator<Item = &'k str>) -> Vec<&'k str> {
        let mut seen = HashSet::new();
        keys.into_iter()
            .filter(|key| !self.covers(key))
            .filter_map(|key| lineage(key).find(|prefix| !self.ancestors.contains(prefix)))
            .filter(|prefix| seen.insert(*prefix))
            .collect()
    }
}

/// A note that ends in all of `names`, if there are any. It is never cut short, since the name that is cut
/// might be the one that matters.
pub(crate) fn note_naming(start: &str, names: &[impl AsRef<str>]) -> Option<String> {
    let names: Vec<_> = names.iter().map(|name| format!("`{}`", name.as_ref())).collect();
    (!names.is_empty()).then(|| format!("{start}: {}", names.join(", ")))
}

/// The prefixes of a key, from the empty one to the key itself.
fn lineage(key: &str) -> impl Iterator<Item = &str> {
    let ends = key.match_indices(SEPARATORS).map(|(end, _)| end);
    [0].into_iter().chain(ends).chain([key.len()]).map(|end| &key[..end])
}
