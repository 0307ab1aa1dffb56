//! Queries in VNN-LIB 1.0, and in VNN-LIB 2.0 with one network.
//!
//! A query is read over the real numbers, whatever element type it declares: `0.1` is one tenth.
//!
//! ```
//! let query: reach_formats::vnnlib::Specification = "
//!     (declare-const X_0 Real) (declare-const Y_0 Real)
//!     (assert (<= 0 X_0 1))
//!     (assert (or (< Y_0 0) (>= Y_0 (* 2 X_0))))"
//!     .parse()?;
//! assert_eq!(query.formula().holds(&[0.5], &[1.0]), Some(true));
//! # Ok::<(), reach_formats::FormatError>(())
//! ```

mod assertion;
mod assignment;
mod declarations;
mod directive;
mod number;
mod syntax;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use reach_analysis::{Assignment, Formula};
use reach_models::reading::{file, text};
use reach_network::Network;

use self::declarations::Declarations;
use crate::FormatError;

const MAX_BYTES: u64 = 64 * file::MEBIBYTE;

/// Reads a query.
///
/// # Errors
/// If the file cannot be read, is malformed, is not linear, declares more than one network, or is past
/// a limit. The error gives the line.
pub fn read(path: impl AsRef<Path>) -> Result<Specification, FormatError> {
    let path = path.as_ref();
    let parsed = text::decode(&file::read(path, MAX_BYTES)?).and_then(|text| text.parse());
    Ok(Specification { path: Some(path.to_owned()), ..parsed.map_err(|error| error.in_file(path))? })
}

/// The variables and assertions of a VNN-LIB file. Tensors are flattened in row-major order.
#[derive(Debug, Clone, PartialEq)]
pub struct Specification {
    declarations: Declarations,
    formula: Formula,
    notes: Vec<String>,
    path: Option<PathBuf>,
}

impl Specification {
    /// The conjunction of the assertions.
    pub fn formula(&self) -> &Formula {
        &self.formula
    }

    /// The name of the declared network. Version 1.0 has none.
    pub fn network_name(&self) -> Option<&str> {
        self.declarations.network.as_deref()
    }

    /// The number of declared inputs.
    pub fn inputs(&self) -> usize {
        self.declarations.input.size()
    }

    /// The number of declared outputs.
    pub fn outputs(&self) -> usize {
        self.declarations.output.size()
    }

    /// The shape that the file declares for the inputs.
    pub fn input_shape(&self) -> &[usize] {
        &self.declarations.input.shape
    }

    /// The shape that the file declares for the outputs.
    pub fn output_shape(&self) -> &[usize] {
        &self.declarations.output.shape
    }

    /// The commands that ask for something which is not done, one sentence each, for people to read.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Whether the file declares a float type, by which the standard asks for that type's rounding.
    /// An answer to [`formula`](Self::formula) is about the real numbers all the same.
    pub fn declares_floats(&self) -> bool {
        !(self.declarations.input.is_real() && self.declarations.output.is_real())
    }

    /// Checks that `network` is one that the file can be about.
    ///
    /// # Errors
    /// If it has a different number of inputs or outputs than the file declares.
    pub fn check(&self, network: &Network) -> Result<(), FormatError> {
        let Declarations { input, output, .. } = &self.declarations;
        for (tensor, role, size) in
            [(input, "inputs", network.inputs()), (output, "outputs", network.outputs())]
        {
            if tensor.size() != size {
                let declared = tensor.size();
                let message =
                    format!("the number of {role} is {declared} in the query, but {size} in the network");
                let error = FormatError::invalid(message).at_line(tensor.line);
                return Err(self.path.iter().fold(error, |error, path| error.in_file(path)));
            }
        }
        Ok(())
    }

    /// The lines that follow `sat`: for version 2.0 the standard's assignment, and for 1.0, which
    /// defines none, the list of pairs that VNN-COMP uses. Inputs are written in full, so that they
    /// are exact wherever a decimal can be.
    pub fn assignment_text(&self, assignment: &Assignment) -> String {
        assignment::text(&self.declarations, assignment)
    }

    /// Whether [`assignment_text`](Self::assignment_text) has to round an input, because its decimal does not
    /// end. The assignment may then fail the query as written: no decimal satisfies `3 x = 1`.
    pub fn rounds(&self, assignment: &Assignment) -> bool {
        assignment.exact_input().iter().any(|input| number::full_decimal(input).is_none())
    }
}

impl FromStr for Specification {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        let commands = syntax::parse(text)?;
        let (mut declared, mut asserted, mut ended) = (Vec::new(), Vec::new(), false);
        let mut notes = Vec::new();
        for command in &commands {
            match command.call()? {
                ("set-logic" | "set-info" | "set-option" | "get-model" | "get-value", _) => {
                    notes.extend(directive::check(command)?);
                }
                ("check-sat" | "exit", []) => ended = true,
                (name @ ("check-sat" | "exit"), [first, ..]) => {
                    return Err(
                        first.invalid(format!("`{name}` takes nothing, but has {first}; write `({name})`"))
                    );
                }
                (name, _) if ended => {
                    return Err(
                        command.unsupported(format!("`{name}` follows the query's end; put it first"))
                    );
                }
                ("assert", [condition]) => asserted.push(condition),
                ("assert", found) => {
                    let found = found.len();
                    return Err(command.invalid(format!("`assert` takes one condition, but has {found}")));
                }
                _ => declared.push(command),
            }
        }
        let declarations = Declarations::new(&declared)?;
        let parts = asserted.into_iter().map(|condition| assertion::condition(condition, &declarations));
        let formula = Formula::all(parts.collect::<Result<Vec<_>, _>>()?);
        Ok(Self { declarations, formula, notes, path: None })
    }
}
