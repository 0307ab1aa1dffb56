//! The entries of an archive that no reader looks at.

use crate::archive::Archive;
use crate::state_dict::keys;

/// A note on the entries of an archive that are not `known` by their names within `folder`.
pub(super) fn unread_entries(
    archive: &Archive,
    folder: &str,
    is_known: impl Fn(&str) -> bool,
) -> Option<String> {
    let is_unread = |name: &str| !name.ends_with('/') && !name.strip_prefix(folder).is_some_and(&is_known);
    let unread: Vec<_> = archive.names().filter(|name| is_unread(name)).collect();
    keys::note_naming("these entries of the archive are not read", &unread)
}
