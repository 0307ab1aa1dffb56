//! The commands of SMT-LIB that speak to the solver, and leave the formula as it is.

use super::syntax::{Kind, Term};
use crate::FormatError;

/// Checks that no part of the query hides in the command. Gives a note if it asks for what is not done.
pub(super) fn check(command: &Term) -> Result<Option<String>, FormatError> {
    let (name, arguments) = command.call()?;
    // One misplaced parenthesis puts the commands that follow inside this one.
    command.fold(
        |term| Ok(if let Kind::List(terms) = &term.kind { terms } else { &[] }),
        |term, _| match term.call() {
            Ok((inner, _)) if inner == "assert" || inner.starts_with("declare-") => {
                Err(term.invalid(format!("{term} stands inside `{name}`; close that with `)` first")))
            }
            _ => Ok(()),
        },
    )?;
    let line = command.line;
    Ok(match (name, arguments.first().and_then(Term::word)) {
        // An assignment always follows `sat`.
        ("set-option", Some(":produce-models")) => None,
        ("set-option", option) => {
            Some(format!("line {line}: the option `{:.40}` has no effect", option.unwrap_or_default()))
        }
        ("get-value", _) => {
            Some(format!("line {line}: `get-value` has no effect; the whole assignment follows `sat`"))
        }
        _ => None,
    })
}
