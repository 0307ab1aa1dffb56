//! Conditions and the arithmetic in them.

use num_traits::Zero;
use reach_analysis::{Expression, Formula};

use super::declarations::Declarations;
use super::number;
use super::syntax::{Kind, Term};
use crate::FormatError;

/// Products and sums of fractions lengthen exact numbers, and arithmetic on them slows with the square.
const MAX_DIGITS: usize = 20_000;

pub(super) fn condition(term: &Term, declarations: &Declarations) -> Result<Formula, FormatError> {
    term.fold(
        |term| Ok(logic(term).map_or(&[], |(_, operands)| operands)),
        |term, parts| match (logic(term), term.word()) {
            (Some((operator, operands)), _) => {
                connect(operator, parts).ok_or_else(|| wrong_count(term, operator, operands))
            }
            (_, Some("true")) => Ok(Formula::all([])),
            (_, Some("false")) => Ok(Formula::any([])),
            _ => comparison(term, declarations),
        },
    )
}

fn logic<'t, 'a>(term: &'t Term<'a>) -> Option<(&'a str, &'t [Term<'a>])> {
    term.call().ok().filter(|(operator, _)| matches!(*operator, "and" | "or" | "not" | "=>"))
}

fn connect(operator: &str, mut parts: Vec<Formula>) -> Option<Formula> {
    match (operator, parts.len()) {
        ("and", 1..) => Some(Formula::all(parts)),
        ("or", 1..) => Some(Formula::any(parts)),
        ("not", 1) => Some(!parts.pop()?),
        ("=>", 2..) => {
            let conclusion = parts.pop()?;
            Some(Formula::any([!Formula::all(parts), conclusion]))
        }
        _ => None,
    }
}

/// As in SMT-LIB, `(<= a b c)` compares each operand with the next.
fn comparison(term: &Term, declarations: &Declarations) -> Result<Formula, FormatError> {
    let (operator, operands) = term.call()?;
    let (compare, most): (fn(Expression, Expression) -> Formula, _) = match operator {
        "<=" => (Expression::at_most, usize::MAX),
        "<" => (Expression::less_than, usize::MAX),
        ">=" => (Expression::at_least, usize::MAX),
        ">" => (Expression::greater_than, usize::MAX),
        "=" | "==" => (Expression::equal_to, usize::MAX),
        "!=" | "distinct" => (|left, right| !left.equal_to(right), 2),
        _ => {
            let known = "`and`, `or`, `not`, `=>`, `<=`, `<`, `>=`, `>`, `==` or `!=`";
            return Err(term.invalid(format!("found {term}, where a condition should be; use {known}")));
        }
    };
    if !(2..=most).contains(&operands.len()) {
        return Err(wrong_count(term, operator, operands));
    }
    let sides = operands.iter().map(|operand| Ok(value(operand, declarations)?.expression));
    let sides = sides.collect::<Result<Vec<_>, FormatError>>()?;
    Ok(Formula::all(sides.windows(2).map(|pair| compare(pair[0].clone(), pair[1].clone()))))
}

/// An expression, and bounds on the digits of its decimals and of the divisors that it has gathered.
struct Value {
    expression: Expression,
    digits: usize,
    divisor_digits: usize,
}

fn value(term: &Term, declarations: &Declarations) -> Result<Value, FormatError> {
    term.fold(
        |term| if let Kind::List(_) = term.kind { Ok(arithmetic(term)?.1) } else { Ok(&[]) },
        |term, values: Vec<Value>| {
            let mut values = values.into_iter();
            let Some(first) = values.next() else { return leaf(term, declarations) };
            match (term.call()?.0, values.len()) {
                ("-", 0) => Ok(Value { expression: -first.expression, ..first }),
                (operator, _) => values.try_fold(first, |left, right| combine(term, operator, left, right)),
            }
        },
    )
}

fn arithmetic<'t, 'a>(term: &'t Term<'a>) -> Result<(&'a str, &'t [Term<'a>]), FormatError> {
    match term.call()? {
        call @ (("+" | "-" | "*", [_, ..]) | ("/", [_, _, ..])) => Ok(call),
        (operator @ ("+" | "-" | "*" | "/"), operands) => Err(wrong_count(term, operator, operands)),
        _ => {
            Err(term
                .invalid(format!("found {term}, where a number, a variable, `+`, `-`, `*` or `/` should be")))
        }
    }
}

fn leaf(term: &Term, declarations: &Declarations) -> Result<Value, FormatError> {
    let (expression, digits) = match &term.kind {
        Kind::Word(word) if word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => {
            let (number, digits) = number::parse(word).map_err(|error| error.at_line(term.line))?;
            (number.into(), digits)
        }
        Kind::Indexed(name, indices) => (declarations.variable(term, name, indices)?, 0),
        _ => (declarations.variable(term, term.word().unwrap_or_default(), &[])?, 0),
    };
    Ok(Value { expression, digits, divisor_digits: 0 })
}

fn combine(term: &Term, operator: &str, left: Value, right: Value) -> Result<Value, FormatError> {
    let digits = if matches!(operator, "+" | "-") {
        left.digits.max(right.digits)
    } else {
        left.digits + right.digits
    };
    let divisor_digits =
        left.divisor_digits + right.divisor_digits + if operator == "/" { right.digits } else { 0 };
    if digits + divisor_digits > MAX_DIGITS {
        let message = format!("the exact value of {term} may have more than {MAX_DIGITS} digits");
        return Err(FormatError::too_large(message).at_line(term.line));
    }
    let (left, right) = (left.expression, right.expression);
    let expression = match (operator, right.as_constant()) {
        ("+", _) => left + right,
        ("-", _) => left - right,
        ("*", factor) if factor.or(left.as_constant()).is_some() => left * right,
        ("/", Some(divisor)) if divisor.is_zero() => return Err(term.invalid("this divides by zero")),
        ("/", Some(divisor)) => left * divisor.recip(),
        _ => {
            return Err(
                term.unsupported(format!("{term} is not linear; multiply and divide by numbers only"))
            );
        }
    };
    Ok(Value { expression, digits, divisor_digits })
}

fn wrong_count(term: &Term, operator: &str, operands: &[Term]) -> FormatError {
    let wanted = match operator {
        "not" => "one operand",
        "!=" | "distinct" => "two operands",
        "and" | "or" | "+" | "-" | "*" => "one operand or more",
        _ => "two operands or more",
    };
    term.invalid(format!("`{operator}` takes {wanted}, but has {}", operands.len()))
}
