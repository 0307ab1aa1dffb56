//! What a problem's entries pass over in the files that they name.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use reach_models::reading::variable::Variables;
use reach_models::reading::words::{abridged, quoted};

#[derive(Default)]
pub(super) struct Notes {
    sentences: Vec<String>,
    /// By their full paths, since several keys may read one file and each spell its path another way.
    matlab_files: BTreeMap<PathBuf, MatlabFile>,
}

struct MatlabFile {
    path: PathBuf,
    variables: Vec<String>,
    used: HashSet<String>,
}

impl Notes {
    pub(super) fn add(&mut self, sentence: String) {
        self.sentences.push(sentence);
    }

    pub(super) fn add_variables(&mut self, path: &Path, Variables { used, all }: Variables) {
        let full_path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let first_use = || MatlabFile { path: path.to_owned(), variables: all, used: HashSet::new() };
        self.matlab_files.entry(full_path).or_insert_with(first_use).used.insert(used);
    }

    /// The notes, and one for each MATLAB file that has variables which no key reads.
    pub(super) fn sentences(&self) -> Vec<String> {
        let unused = self.matlab_files.values().filter_map(|MatlabFile { path, variables, used }| {
            let (read, unused): (Vec<_>, Vec<_>) = variables.iter().partition(|&name| used.contains(name));
            let names = |names: &[&String]| abridged(names.iter().map(|name| quoted(name)));
            (!unused.is_empty()).then(|| {
                format!("{}: the problem reads {}, and not {}", path.display(), names(&read), names(&unused))
            })
        });
        self.sentences.iter().cloned().chain(unused).collect()
    }
}
