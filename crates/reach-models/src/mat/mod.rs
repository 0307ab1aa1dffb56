//! MATLAB files: a network as NNV stores it, or a single matrix.

mod level5;
mod level73;
mod network;
mod value;

use ndarray::Array2;

use self::value::{Fields, flattened};
use super::Model;
use super::cursor::Cursor;
use super::limits::Budget;
use crate::FormatError;
use crate::reading::variable::{Variable, Variables};
use crate::reading::words::listed;
use crate::source::Source;

pub(super) fn read(source: Source) -> Result<Model, FormatError> {
    network::read(&variables(source.bytes, source.budget)?, source)
}

/// The matrix that `variable` stands for, such as `A` or `plant.A`.
#[doc(hidden)]
pub fn read_mat_matrix(bytes: &[u8], variable: Variable) -> Result<(Array2<f64>, Variables), FormatError> {
    let variables = variables(bytes, &Budget::default())?;
    let all = flattened(&variables);
    let named = |wanted: &str| all.iter().filter(|(name, _)| name == wanted).collect::<Vec<_>>();
    let found = match variable {
        Variable::Named(name) => named(name),
        Variable::Like(name) => [named(name), named(&name.to_uppercase())]
            .into_iter()
            .find(|found| !found.is_empty())
            .unwrap_or_else(|| all.iter().filter(|(_, value)| value.matrix().is_ok()).collect()),
    };
    let [(name, value)] = found[..] else {
        let known = listed(all.iter().map(|(name, _)| name));
        return Err(FormatError::invalid(match (&found[..], variable) {
            ([(first, _), (second, _), ..], _) if first == second => {
                format!("the file has more than one variable `{first}`; save it anew with one")
            }
            (_, Variable::Named(wanted)) => format!("the file has no variable `{wanted}`; it has {known}"),
            _ => format!("the file does not hold exactly one matrix; name a variable from {known}"),
        }));
    };
    let matrix = value.matrix().map_err(|error| error.at_key(name))?;
    let entries = Array2::from_shape_vec((matrix.shape[0], matrix.shape[1]), matrix.values.clone());
    let variables = Variables { used: name.clone(), all: all.iter().map(|(name, _)| name.clone()).collect() };
    Ok((entries.map_err(FormatError::invalid)?, variables))
}

fn variables(bytes: &[u8], budget: &Budget) -> Result<Fields, FormatError> {
    const HEADER: usize = 128;
    let Some(order) = bytes.get(HEADER - 2..HEADER).and_then(level5::byte_order) else {
        return Err(FormatError::invalid("the file has no MATLAB header; write it with `save -v7`"));
    };
    match order.unsigned(&bytes[HEADER - 4..HEADER - 2]) {
        0x0200 => level73::variables(bytes, budget),
        _ => level5::variables(Cursor { rest: &bytes[HEADER..], order }, budget),
    }
}
