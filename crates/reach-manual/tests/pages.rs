//! The pages name only files and headings that exist, and no snippet escapes the doctests.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn names_in(folder: &str) -> impl Iterator<Item = String> {
    fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap())
}

/// The pages in `docs/`, from the root.
fn manual() -> impl Iterator<Item = String> {
    names_in("docs").filter(|name| name.ends_with(".md")).map(|name| format!("docs/{name}"))
}

/// Fails with whatever `faults_of` finds in the README and the manual, given each page's path and text.
#[track_caller]
fn assert_no_page_has(faults_of: impl Fn(&Path, &str) -> Vec<String>) {
    let mut faults = Vec::new();
    for page in manual().chain(["README.md".into()]) {
        let path = root().join(&page);
        faults.extend(faults_of(&path, &read(&path)).iter().map(|fault| format!("{page}: {fault}")));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// The lines outside blocks of code.
fn prose(text: &str) -> impl Iterator<Item = &str> {
    text.split("```").step_by(2).flat_map(str::lines)
}

/// What follows `#` in a link to the heading on `line`, if it has one.
fn anchor(line: &str) -> Option<String> {
    let words = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    Some(words.replace(|letter: char| !(letter.is_alphanumeric() || "-_".contains(letter)), ""))
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    assert_no_page_has(|page, text| {
        let is_broken = |link: &&str| {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.into() } else { page.with_file_name(file) };
            let has_heading = || prose(&read(&target)).filter_map(anchor).any(|found| found == heading);
            !(target.exists() && (heading.is_empty() || has_heading()))
        };
        let links =
            prose(text).flat_map(|line| line.split("](").skip(1)).filter_map(|rest| rest.split(')').next());
        links.filter(|link| !link.contains("://")).filter(is_broken).map(String::from).collect()
    });
}

#[test]
fn every_path_from_the_root_exists() {
    assert_no_page_has(|_, text| {
        let is_path = |word: &&str| {
            ["crates/", "xtask/", "benches/", "docs/", ".ci/"].iter().any(|top| word.starts_with(top))
        };
        let paths = text.split([' ', '\n', '`']).filter(is_path).filter(|path| !path.contains(['*', '{']));
        paths.filter(|path| !root().join(path).exists()).map(String::from).collect()
    });
}

#[test]
fn every_block_of_code_is_compiled_or_in_another_language() {
    const KNOWN: [&str; 7] = ["rust", "rust,no_run", "json", "python", "sh", "text", "toml"];
    assert_no_page_has(|_, text| {
        let tags = text.split("```").skip(1).step_by(2).filter_map(|block| block.lines().next());
        tags.filter(|tag| !KNOWN.contains(tag)).map(|tag| format!("a block marked {tag:?}")).collect()
    });
}

#[test]
fn the_readme_lists_every_page() {
    let readme = read(&root().join("README.md"));
    let missing: Vec<_> = manual().filter(|page| !readme.contains(&format!("]({page})"))).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn the_architecture_names_every_crate() {
    let page = read(&root().join("docs/architecture.md"));
    let missing: Vec<_> = names_in("crates").filter(|name| !page.contains(&format!("`{name}`"))).collect();
    assert!(missing.is_empty(), "{missing:?}");
}
