//! The level 5 layout, which `save -v6` and `save -v7` write: tagged elements, one for each variable.

use std::io::{self, BufReader, Read};

use flate2::read::ZlibDecoder;

use super::value::{COMPLEX, Fields, OBJECT, Value};
use crate::cursor::Cursor;
use crate::limits::{self, Budget};
use crate::reading::element::{ByteOrder, Element};
use crate::{FloatType, FormatError};

// Types of element.
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
const UTF8: u64 = 16;

// Classes of array.
const CELL: u32 = 1;
const STRUCT: u32 = 2;
const CHAR: u32 = 4;
const SPARSE: u32 = 5;
const DOUBLE: u32 = 6;
const SINGLE: u32 = 7;
const UINT64: u32 = 15;
const OPAQUE: u32 = 17;

const IS_COMPLEX: u32 = 0x800;

/// `input` starts after the header.
pub(super) fn variables(mut input: Cursor, budget: &Budget) -> Result<Fields, FormatError> {
    let mut variables = Vec::new();
    while !input.rest.is_empty() {
        let (kind, content) = element(&mut input)?;
        let variable = match kind {
            MATRIX => array(content, 0, budget)?,
            COMPRESSED => array(Cursor { rest: &inflate(content, budget)?, ..content }, 0, budget)?,
            _ => {
                return Err(damaged(format_args!(
                    "an element of type {kind} stands where a variable should"
                )));
            }
        };
        // The data of objects comes last, without a name.
        variables.extend(Some(variable).filter(|(name, _)| !name.is_empty()));
    }
    Ok(variables)
}

/// The next element's type and content.
fn element<'a>(input: &mut Cursor<'a>) -> Result<(u64, Cursor<'a>), FormatError> {
    let tag = input.unsigned(4)?;
    // Up to four bytes of content share eight bytes with their tag.
    let (kind, length, alignment) =
        if tag >> 16 == 0 { (tag, input.unsigned(4)?, 8) } else { (tag & 0xFFFF, tag >> 16, 4) };
    let content = Cursor { rest: input.take(length)?, ..*input };
    if kind != COMPRESSED {
        input.take((length.next_multiple_of(alignment) - length).min(input.rest.len() as u64))?;
    }
    Ok((kind, content))
}

/// The content of the array that a compressed element holds.
fn inflate(compressed: Cursor, budget: &Budget) -> Result<Vec<u8>, FormatError> {
    let (mut stream, mut tag) = (ZlibDecoder::new(compressed.rest), [0; 8]);
    stream.read_exact(&mut tag).map_err(damaged)?;
    let (kind, length) = (compressed.order.unsigned(&tag[..4]), compressed.order.unsigned(&tag[4..]));
    budget.unpack(length)?;
    // No element of a shorter array can be past the limit.
    if length > limits::TENSOR_ENTRIES as u64 {
        check_sizes(ZlibDecoder::new(compressed.rest).take(length + 8), compressed.order)?;
    }
    // Reading on to the end checks the checksum.
    let mut content = Vec::new();
    stream.take(length + 8).read_to_end(&mut content).map_err(damaged)?;
    if kind != MATRIX || !(length..length + 8).contains(&(content.len() as u64)) {
        return Err(damaged("a compressed element is not the array that it declares"));
    }
    Ok(content)
}

/// Passes over a compressed array without storing it, to find a part that is past the limits.
fn check_sizes(stream: impl Read, order: ByteOrder) -> Result<(), FormatError> {
    let (mut stream, mut tag, budget) = (BufReader::new(stream), [0; 8], Budget::default());
    while stream.read_exact(&mut tag).is_ok() {
        let (kind, length) = (order.unsigned(&tag[..4]), order.unsigned(&tag[4..]));
        // An array's content is further elements, and a small element's lies in its tag.
        if kind == MATRIX {
            budget.tensor(&[])?;
        } else if kind >> 16 == 0 {
            let values = length as usize / number_type(kind).map_or(1, Element::size);
            limits::entries(&[values]).and_then(|values| budget.spend(values))?;
            io::copy(&mut stream.by_ref().take(length.next_multiple_of(8)), &mut io::sink())
                .map_err(damaged)?;
        }
    }
    Ok(())
}

fn array(mut input: Cursor, depth: usize, budget: &Budget) -> Result<(String, Value), FormatError> {
    budget.tensor(&[])?;
    if input.rest.is_empty() {
        return Ok((String::new(), Value::Other("an empty array")));
    }
    let flags = element(&mut input)?.1.unsigned(4)? as u32;
    let class = flags & 0xFF;
    let shape = if class == OPAQUE { Vec::new() } else { numbers(&mut input, budget)? };
    let shape: Vec<_> = shape.into_iter().map(|length| length as usize).collect();
    let name = String::from_utf8_lossy(element(&mut input)?.1.rest).into_owned();
    let float_type = Element::Float(if class == SINGLE { FloatType::F32 } else { FloatType::F64 });
    let value = match class {
        _ if flags & IS_COMPLEX != 0 => Ok(COMPLEX),
        CELL => limits::entries(&shape)
            .and_then(|count| (0..count).map(|_| inner(&mut input, depth, budget)).collect())
            .map(Value::List),
        STRUCT => structs(&mut input, &shape, depth, budget),
        CHAR => numbers(&mut input, budget).map(|codes| Value::text(&shape, &codes)),
        SPARSE => sparse(&mut input, &shape, float_type, budget),
        DOUBLE..=UINT64 => dense(&mut input, &shape, float_type, budget),
        _ => Ok(OBJECT),
    };
    let value = value.and_then(|value| match value {
        Value::Other(_) => Ok(value),
        _ if input.rest.iter().all(|&padding| padding == 0) => Ok(value),
        _ => Err(damaged("an array holds more than its shape and type account for")),
    });
    let value = value.map_err(|error| if name.is_empty() { error } else { error.at_key(&name) })?;
    Ok((name, value))
}

fn inner(input: &mut Cursor, depth: usize, budget: &Budget) -> Result<Value, FormatError> {
    match element(input)? {
        (MATRIX, content) => Ok(array(content, limits::deeper(depth)?, budget)?.1),
        _ => Err(damaged("a cell or a field is not an array")),
    }
}

fn dense(
    input: &mut Cursor,
    shape: &[usize],
    element: Element,
    budget: &Budget,
) -> Result<Value, FormatError> {
    let count = limits::entries(shape)?;
    let values = numbers(input, budget)?;
    if values.len() != count {
        return Err(damaged(format_args!("an array of shape {shape:?} has {} values", values.len())));
    }
    Ok(Value::numbers(shape, &values, element))
}

fn sparse(
    input: &mut Cursor,
    shape: &[usize],
    element: Element,
    budget: &Budget,
) -> Result<Value, FormatError> {
    let shape = shape.try_into().map_err(|_| damaged("a sparse array is not a matrix"))?;
    let mut next = || numbers(input, budget);
    Value::sparse(shape, [&next()?, &next()?, &next()?], element, budget)
}

fn structs(input: &mut Cursor, shape: &[usize], depth: usize, budget: &Budget) -> Result<Value, FormatError> {
    let width = (element(input)?.1.unsigned(4)? as usize).max(1);
    let names = element(input)?.1.rest;
    let mut structs = Vec::new();
    for _ in 0..limits::entries(shape)? {
        budget.spend(16 + names.len())?;
        let fields = names.chunks(width).map(|padded| {
            let name = padded.split(|&byte| byte == 0).next().unwrap_or_default();
            Ok((String::from_utf8_lossy(name).into_owned(), inner(input, depth, budget)?))
        });
        structs.push(Value::Struct(fields.collect::<Result<_, FormatError>>()?));
    }
    Ok(if structs.len() == 1 { structs.remove(0) } else { Value::List(structs) })
}

/// The next element's values. MATLAB stores them in the narrowest type that holds them.
fn numbers(input: &mut Cursor, budget: &Budget) -> Result<Vec<f64>, FormatError> {
    let (kind, Cursor { rest, order }) = element(input)?;
    let element = number_type(kind)
        .ok_or_else(|| damaged(format_args!("an element of type {kind} stands where numbers should")))?;
    element.decode_all(rest, budget.tensor(&[rest.len() / element.size()])?, order)
}

fn number_type(kind: u64) -> Option<Element> {
    Some(match kind {
        1 => Element::Signed(1),
        2 | UTF8 => Element::Unsigned(1),
        3 => Element::Signed(2),
        4 | 17 => Element::Unsigned(2),
        5 => Element::Signed(4),
        6 | 18 => Element::Unsigned(4),
        7 => Element::Float(FloatType::F32),
        9 => Element::Float(FloatType::F64),
        12 => Element::Signed(8),
        13 => Element::Unsigned(8),
        _ => return None,
    })
}

/// The byte order that the last two bytes of the header show.
pub(super) fn byte_order(mark: &[u8]) -> Option<ByteOrder> {
    match mark {
        b"IM" => Some(ByteOrder::Little),
        b"MI" => Some(ByteOrder::Big),
        _ => None,
    }
}

fn damaged(cause: impl std::fmt::Display) -> FormatError {
    FormatError::invalid(format_args!("the MATLAB file is damaged or cut short: {cause}"))
}
