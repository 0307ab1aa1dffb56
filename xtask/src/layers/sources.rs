//! Finds printing and I/O in source code. It reads tokens, so comments and strings do not count.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

const PRINTING: &[&str] = &["dbg", "eprint", "eprintln", "print", "println"];
const MODULES: &[&str] = &["fs", "io", "net", "process"];

/// The Rust files under `folder` with their text, without the modules called `tests`.
pub(super) fn read(folder: &Path) -> Result<Vec<(PathBuf, String)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.file_stem().is_some_and(|stem| stem == "tests") {
            continue;
        } else if path.is_dir() {
            files.extend(read(&path)?);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path)?;
            files.push((path, text));
        }
    }
    files.sort();
    Ok(files)
}

/// The line and name of each printing macro and I/O module that `text` uses outside `#[cfg(test)]`.
pub(super) fn input_and_output(text: &str) -> Result<Vec<(usize, String)>> {
    let mut found = Vec::new();
    search(text.parse().map_err(|error| anyhow!("not Rust: {error}"))?, false, &mut found);
    Ok(found)
}

/// `in_std` says that the tokens are the list in `std::{..}`.
fn search(tokens: TokenStream, in_std: bool, found: &mut Vec<(usize, String)>) {
    let (mut tokens, mut after_std) = (tokens.into_iter().peekable(), in_std);
    while let Some(token) = tokens.next() {
        match &token {
            TokenTree::Group(group) if group.to_string().replace(' ', "") == "[cfg(test)]" => {
                tokens.find(ends_item);
            }
            TokenTree::Group(group) => search(group.stream(), after_std, found),
            TokenTree::Ident(word) => {
                let (name, line) = (word.to_string(), word.span().start().line);
                if after_std && MODULES.contains(&name.as_str()) {
                    found.push((line, format!("std::{name}")));
                } else if PRINTING.contains(&name.as_str()) && tokens.peek().is_some_and(|t| is(t, '!')) {
                    found.push((line, format!("{name}!")));
                }
            }
            _ => {}
        }
        after_std = matches!(&token, TokenTree::Ident(word) if word == "std")
            || (after_std && is(&token, ':'))
            || (in_std && is(&token, ','));
    }
}

fn ends_item(token: &TokenTree) -> bool {
    is(token, ';') || matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn is(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punctuation) if punctuation.as_char() == mark)
}
