//! Parsers for the values of options.

use std::time::Duration;

use ndarray::Array1;

pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    // No search lasts a century, and a longer time could overflow the clock.
    const CENTURY: f64 = 3.2e9;
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => Ok(Duration::from_secs_f64(seconds.min(CENTURY))),
        _ => Err("give a number of seconds that is not negative, such as 2.5".into()),
    }
}

/// A size with its unit, such as `512M` or `1.5 GiB`. The units are powers of 1024.
pub(crate) fn bytes(text: &str) -> Result<usize, String> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = (1..).zip(["K", "M", "G", "T"]).find(|&(_, name)| name == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some((power, _))) if number > 0.0 => Ok((number * 1024_f64.powi(power)) as usize),
        _ => Err("give a positive size with its unit, such as 512M or 2G".into()),
    }
}

/// Finite numbers with commas or spaces between them, in brackets or not.
pub(crate) fn numbers(text: &str) -> Result<Array1<f64>, String> {
    let list = text.trim().trim_start_matches('[').trim_end_matches(']');
    let items: Vec<_> =
        if list.contains(',') { list.split(',').collect() } else { list.split_whitespace().collect() };
    let number = |item: &str| {
        let value = item.trim().parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| format!("`{item}` is not a finite number; write the input as 1,-2.5"))
    };
    items.into_iter().map(number).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_need_a_unit_in_any_spelling() {
        for text in ["1.5G", "1536m", "1.5 GiB", "1536MB"] {
            assert_eq!(bytes(text), Ok(1536 << 20));
        }
        for text in ["512", "G", "-1G", "0M", "1X", "1B"] {
            assert!(bytes(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_list_of_numbers_has_no_holes() {
        for text in ["1,-2.5", "[1, -2.5]", "1 -2.5"] {
            assert_eq!(numbers(text), Ok(ndarray::array![1.0, -2.5]));
        }
        for text in ["1,,2", "1,nan", "1;2"] {
            assert!(numbers(text).is_err(), "{text}");
        }
    }
}
