//! NumPy's `.npy`: a magic string, a header written as a Python dictionary, and the raw entries.

use ndarray::{Array2, ShapeBuilder};
use reach_models::reading::element::{ByteOrder, Element};
use reach_models::reading::words::quoted;

use super::shape::{Expected, MAX_ENTRIES, too_many_entries};
use crate::FormatError;
use crate::model::FloatType;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) fn parse(bytes: &[u8], expected: Expected) -> Result<Array2<f64>, FormatError> {
    let (header, data) = split(bytes)?;
    let Header { description, is_fortran, shape } = Header::parse(header)?;
    let entries = shape.iter().try_fold(1_usize, |product, &length| product.checked_mul(length));
    let entries = entries.filter(|&entries| entries <= MAX_ENTRIES).ok_or_else(too_many_entries)?;
    if entries == 0 {
        return Err(FormatError::invalid("the array is empty"));
    }
    let values = values(description, data, entries)?;
    match shape[..] {
        [] | [_] => Ok(expected.lay_out(values)),
        [rows, columns] => Array2::from_shape_vec((rows, columns).set_f(is_fortran), values)
            .map(|matrix| matrix.as_standard_layout().into_owned())
            .map_err(FormatError::invalid),
        _ => Err(FormatError::invalid(format!("the array has {} axes, but a matrix has 2", shape.len()))),
    }
}

fn split(bytes: &[u8]) -> Result<(&str, &[u8]), FormatError> {
    let (length, rest) = match bytes.strip_prefix(MAGIC) {
        Some(&[1, _, a, b, ref rest @ ..]) => (u32::from_le_bytes([a, b, 0, 0]), rest),
        Some(&[2 | 3, _, a, b, c, d, ref rest @ ..]) => (u32::from_le_bytes([a, b, c, d]), rest),
        _ => {
            return Err(FormatError::invalid(
                "the file does not start as a NumPy .npy file of version 1 to 3",
            ));
        }
    };
    let parts = rest.split_at_checked(length as usize);
    let parts = parts.and_then(|(header, data)| Some((str::from_utf8(header).ok()?, data)));
    parts.ok_or_else(|| FormatError::invalid("the NumPy header is cut short or damaged"))
}

struct Header<'a> {
    description: &'a str,
    is_fortran: bool,
    shape: Vec<usize>,
}

impl<'a> Header<'a> {
    /// Like NumPy, this takes a dictionary of exactly three keys.
    fn parse(text: &'a str) -> Result<Self, FormatError> {
        let unreadable = || {
            FormatError::invalid(format!(
                "the NumPy header is {}, but must give descr, fortran_order and shape, each once, and no more",
                quoted(text.trim())
            ))
        };
        let inside =
            text.trim().strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).ok_or_else(unreadable)?;
        let mut depth = 0_isize;
        let ends_item = |c: char| {
            depth += isize::from("([".contains(c)) - isize::from(")]".contains(c));
            c == ',' && depth == 0
        };
        let unquoted = |text: &'a str| text.trim().trim_matches(['\'', '"']);
        let (mut description, mut is_fortran, mut lengths) = (None, None, None);
        for item in inside.split(ends_item).filter(|item| !item.trim().is_empty()) {
            let (key, value) = item.split_once(':').ok_or_else(unreadable)?;
            match (unquoted(key), value.trim()) {
                ("descr", value) if description.is_none() => description = Some(unquoted(value)),
                ("fortran_order", value @ ("True" | "False")) if is_fortran.is_none() => {
                    is_fortran = Some(value == "True");
                }
                ("shape", value) if lengths.is_none() => lengths = Some(shape(value).ok_or_else(unreadable)?),
                _ => return Err(unreadable()),
            }
        }
        let ((description, is_fortran), shape) =
            description.zip(is_fortran).zip(lengths).ok_or_else(unreadable)?;
        Ok(Self { description, is_fortran, shape })
    }
}

fn shape(text: &str) -> Option<Vec<usize>> {
    let lengths = text.strip_prefix('(')?.strip_suffix(')')?.split(',').map(str::trim);
    // Python 2 marks long integers with an L.
    lengths
        .filter(|length| !length.is_empty())
        .map(|length| length.trim_end_matches('L').parse().ok())
        .collect()
}

fn values(description: &str, data: &[u8], entries: usize) -> Result<Vec<f64>, FormatError> {
    let (order, element) = match *description.as_bytes() {
        [order @ (b'<' | b'>' | b'|'), class, size @ (b'1' | b'2' | b'4' | b'8')] => {
            let element = match (class, usize::from(size - b'0')) {
                (b'f', 2) => Some(Element::Float(FloatType::F16)),
                (b'f', 4) => Some(Element::Float(FloatType::F32)),
                (b'f', 8) => Some(Element::Float(FloatType::F64)),
                (b'i', size) => Some(Element::Signed(size)),
                (b'u' | b'b', size) => Some(Element::Unsigned(size)),
                _ => None,
            };
            (if order == b'>' { ByteOrder::Big } else { ByteOrder::Little }, element)
        }
        _ => (ByteOrder::Little, None),
    };
    let element = element.ok_or_else(|| {
        FormatError::unsupported(format!(
            "the array's type is {}, but must be a float or an integer; save `array.astype(float)`",
            quoted(description)
        ))
    })?;
    if data.get(entries * element.size()..).is_some_and(|rest| rest.starts_with(MAGIC)) {
        return Err(FormatError::invalid("another array follows the first; save each to a file of its own"));
    }
    element.decode_all(data, entries, order)
}
