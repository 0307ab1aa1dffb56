//! Phrases that messages share.

/// "1 column", "2 columns".
pub fn count(n: usize, noun: &str) -> String {
    match (n, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "entry") => format!("{n} entries"),
        _ => format!("{n} {noun}s"),
    }
}

/// The start of a text that may be long, in quotes, with its control characters escaped.
pub fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let start: String = text.chars().take(SHOWN).collect();
    let ellipsis = if start.len() < text.len() { "..." } else { "" };
    format!("`{}{ellipsis}`", start.replace(char::is_control, " "))
}

/// Items for a message, cut short where there are many.
pub fn abridged(items: impl IntoIterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let mut items = items.into_iter();
    let shown = items.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Lines of a file with their numbers, for a message.
pub fn quoted_lines<'a>(lines: impl IntoIterator<Item = (usize, &'a str)>) -> String {
    abridged(lines.into_iter().map(|(number, text)| format!("line {number} ({})", quoted(text.trim()))))
}

/// Advice for someone who wrote `word` where one of `known` belongs.
pub fn nearest(word: &str, known: &[&str]) -> String {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let likeness =
        |name: &str| strsim::normalized_damerau_levenshtein(&word, name) + strsim::jaro_winkler(&word, name);
    let choices = format!("choose from {}", known.join(", "));
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(name) if likeness(name) >= 1.0 => format!("did you mean `{name}`? Otherwise {choices}"),
        _ => choices,
    }
}

/// Names for a message, cut short where there are many.
pub fn listed(names: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    const SHOWN: usize = 12;
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect();
    match names.count() {
        _ if shown.is_empty() => "none".into(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
