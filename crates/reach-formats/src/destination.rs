//! The one way out to the disk.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::FormatError;

/// A place that a file can be written to, whole or not at all.
///
/// Making one checks the place and changes nothing, so it can come before a long search.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Destination {
    given: PathBuf,
    /// The regular file to replace, with links followed. A device or a pipe has none.
    target: Option<PathBuf>,
}

impl Destination {
    /// Checks that a file can be written at `path`.
    ///
    /// # Errors
    /// If `path` is a folder or a read-only file, or its folder is missing or cannot be written to.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, FormatError> {
        let given = path.as_ref().to_owned();
        let target = target(&given).map_err(|error| failure(&given, &error))?;
        if let Some(target) = &target {
            draft(target).map_err(|error| failure(&given, &error))?;
        }
        Ok(Self { given, target })
    }

    /// Whether writing here would replace the file at `path`, by whatever route `path` leads to it.
    pub fn replaces(&self, path: impl AsRef<Path>) -> bool {
        self.target.is_some()
            && target(path.as_ref())
                .or_else(|_| path.as_ref().canonicalize().map(Some))
                .is_ok_and(|other| other == self.target)
    }

    /// Writes a new file beside the old one, and renames it into place once `content` has succeeded.
    ///
    /// # Errors
    /// If `content` or the system fails. An existing file then stays as it was.
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), FormatError> {
        let fill = |file: &File| {
            let mut writer = BufWriter::with_capacity(1 << 16, file);
            content(&mut writer).and_then(|()| writer.flush())
        };
        match &self.target {
            None => File::options().write(true).open(&self.given).and_then(|stream| fill(&stream)),
            Some(target) => draft(target).and_then(|draft| {
                fill(draft.as_file())?;
                if let Ok(old) = target.metadata() {
                    draft.as_file().set_permissions(old.permissions())?;
                }
                Ok(draft.persist(target).map(drop)?)
            }),
        }
        .map_err(|error| failure(&self.given, &error))
    }
}

fn target(path: &Path) -> io::Result<Option<PathBuf>> {
    let is_folder = || io::Error::other("it is a folder; name a file in it");
    match path.metadata() {
        Ok(found) if found.is_dir() => Err(is_folder()),
        Ok(found) if !found.is_file() => Ok(None),
        Ok(found) if found.permissions().readonly() => Err(io::Error::other("it is read-only")),
        Ok(_) => path.canonicalize().map(Some),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let ends_in_separator = path.to_string_lossy().ends_with(std::path::is_separator);
            let name = path.file_name().filter(|_| !ends_in_separator).ok_or_else(is_folder)?;
            let folder =
                path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            if let Ok(linked) = fs::read_link(path) {
                return target(&folder.join(linked));
            }
            let missing = |_| io::Error::other(format!("the folder {} does not exist", folder.display()));
            Ok(Some(folder.canonicalize().map_err(missing)?.join(name)))
        }
        Err(error) => Err(error),
    }
}

/// An empty file in the target's folder, with the permissions of any new file.
fn draft(target: &Path) -> io::Result<NamedTempFile> {
    let create = |path: &Path| File::create_new(path);
    tempfile::Builder::new().prefix(".reach-").make_in(target.parent().unwrap_or(target), create)
}

fn failure(path: &Path, error: &io::Error) -> FormatError {
    FormatError::io("write the file", error).in_file(path)
}
