//! JSON as Python writes it, with bare words for the floats that are not finite.

/// Those words, and what they stand for.
pub(super) const NOT_FINITE: [(&str, f64); 3] =
    [("Infinity", f64::INFINITY), ("-Infinity", f64::NEG_INFINITY), ("NaN", f64::NAN)];

/// Valid JSON, with what `replace` gives for each word of [`NOT_FINITE`] outside a string.
pub(super) fn standardised(mut rest: &[u8], replace: impl Fn(&str) -> String) -> Vec<u8> {
    let (mut json, mut is_in_string, mut is_escaped) = (Vec::with_capacity(rest.len()), false, false);
    while let [byte, after @ ..] = rest {
        if !is_in_string
            && let Some((word, _)) = NOT_FINITE.iter().find(|(word, _)| rest.starts_with(word.as_bytes()))
        {
            json.extend(replace(word).bytes());
            rest = &rest[word.len()..];
            continue;
        }
        is_in_string ^= *byte == b'"' && !is_escaped;
        is_escaped = *byte == b'\\' && !is_escaped;
        json.push(*byte);
        rest = after;
    }
    json
}
