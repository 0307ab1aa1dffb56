//! How single values are written.

use serde::{Deserialize, Serialize};

/// A flag is written only when it has its rare value. These three tell serde so.
pub(super) fn yes() -> bool {
    true
}

pub(super) fn is_true(flag: &bool) -> bool {
    *flag
}

pub(super) fn is_false(flag: &bool) -> bool {
    !*flag
}

/// A number that may have overflowed. JSON has no such number, so it is the text `"inf"`, `"-inf"` or `"NaN"`.
pub(super) mod extended {
    use serde::{Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        if value.is_finite() { serializer.serialize_f64(*value) } else { serializer.collect_str(value) }
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a number, \"inf\" or \"-inf\"")]
        enum Written {
            Finite(f64),
            Other(Word),
        }
        #[derive(Deserialize)]
        enum Word {
            #[serde(rename = "inf")]
            Plus,
            #[serde(rename = "-inf")]
            Minus,
            NaN,
        }
        Ok(match Written::deserialize(deserializer)? {
            Written::Finite(value) => value,
            Written::Other(Word::Plus) => f64::INFINITY,
            Written::Other(Word::Minus) => f64::NEG_INFINITY,
            Written::Other(Word::NaN) => f64::NAN,
        })
    }
}

/// Rows of [`extended`] numbers.
pub(super) mod extended_rows {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    struct Number(#[serde(with = "super::extended")] f64);

    pub(crate) fn serialize<S: Serializer>(rows: &[Vec<f64>], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(rows.iter().map(|row| row.iter().copied().map(Number).collect::<Vec<_>>()))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Vec<f64>>, D::Error> {
        let rows = Vec::<Vec<Number>>::deserialize(deserializer)?;
        Ok(rows.into_iter().map(|row| row.into_iter().map(|number| number.0).collect()).collect())
    }
}

/// The end of a window: a number, or the text `"inf"`.
#[derive(Serialize, Deserialize)]
#[serde(expecting = "expected a window's end, which is a number or \"inf\"")]
pub(super) enum End<T> {
    #[serde(rename = "inf")]
    Never,
    #[serde(untagged)]
    At(T),
}

impl<T: PartialEq> End<T> {
    /// `never` is the value that stands for no end.
    pub(super) fn new(value: T, never: T) -> Self {
        if value == never { Self::Never } else { Self::At(value) }
    }

    pub(super) fn or(self, never: T) -> T {
        if let Self::At(value) = self { value } else { never }
    }
}
