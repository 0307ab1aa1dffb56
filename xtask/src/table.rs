//! Markdown tables, printed a row at a time so that a long run shows its progress.

use std::borrow::Borrow;

/// Prints a heading, a paragraph on the method, and the head of a table.
pub(crate) fn start(title: &str, method: &str, columns: &[&str]) {
    println!("\n## {title}\n\n{method}\n");
    row(columns);
    row(&vec!["---"; columns.len()]);
}

/// Prints one row.
pub(crate) fn row(cells: &[impl Borrow<str>]) {
    println!("| {} |", cells.join(" | "));
}

/// A time, in the unit that suits it.
pub(crate) fn time(seconds: f64) -> String {
    if seconds < 0.9995 { format!("{} ms", number(seconds * 1e3)) } else { format!("{} s", number(seconds)) }
}

/// A size in memory.
pub(crate) fn memory(bytes: u64) -> String {
    format!("{} MB", number(bytes as f64 / 1e6))
}

/// A positive number to three digits, or to the nearest whole number if it has more.
pub(crate) fn number(value: f64) -> String {
    let decimals = (2.0 - (value * 1.0005).log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn times_keep_three_digits_across_units() {
        let printed = [0.000_123_4, 0.045_67, 0.999_9, 9.999, 82.04, 1079.2].map(super::time);
        assert_eq!(printed, ["0.123 ms", "45.7 ms", "1.00 s", "10.0 s", "82.0 s", "1079 s"]);
    }
}
