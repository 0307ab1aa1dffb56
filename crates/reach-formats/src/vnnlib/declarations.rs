//! The variables of a query: one constant for each element in 1.0, and tensors in 2.0.

use std::collections::{BTreeMap, HashMap};

use reach_analysis::Expression;

use super::syntax::{Kind, Term};
use crate::FormatError;

const MAX_ELEMENTS: usize = 1 << 24;
const TYPES: [&str; 5] = ["real", "float16", "bfloat16", "float32", "float64"];

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Declarations {
    /// `None` in version 1.0.
    pub(super) network: Option<String>,
    pub(super) input: Tensor,
    pub(super) output: Tensor,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Tensor {
    pub(super) name: String,
    pub(super) element_type: String,
    pub(super) shape: Vec<usize>,
    pub(super) line: usize,
    /// In version 1.0, the name of each element in row-major order, and each name's position.
    pub(super) element_names: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Declarations {
    pub(super) fn new(commands: &[&Term]) -> Result<Self, FormatError> {
        let (mut constants, mut networks) = (Vec::new(), Vec::new());
        for &command in commands {
            match command.call()? {
                ("vnnlib-version", arguments) => check_version(command, arguments)?,
                ("declare-network", _) => networks.push(command),
                ("declare-const" | "declare-fun", _) => constants.push(command),
                _ => {
                    return Err(command.invalid(format!(
                        "{command} is not a command of VNN-LIB; use `assert`, `declare-const` or `declare-network`"
                    )));
                }
            }
        }
        match (&networks[..], &constants[..]) {
            ([], _) => from_constants(&constants),
            ([network], []) => from_network(network),
            ([_], [constant, ..]) => {
                Err(constant
                    .invalid("`declare-const` is of version 1.0, and cannot go with `declare-network`"))
            }
            ([_, second, ..], _) => {
                Err(second.unsupported("this is a second network; a query may declare one"))
            }
        }
    }

    /// The input or output that `term`, a name or an indexed name, stands for.
    pub(super) fn variable(
        &self,
        term: &Term,
        name: &str,
        indices: &[usize],
    ) -> Result<Expression, FormatError> {
        type Element = fn(usize) -> Expression;
        let tensors: [(_, Element); 2] =
            [(&self.input, Expression::input), (&self.output, Expression::output)];
        for (tensor, variable) in tensors {
            if let (Some(&position), []) = (tensor.positions.get(name), indices) {
                return Ok(variable(position));
            }
            if self.network.is_some() && tensor.name == name {
                return tensor.position(indices).map(variable).ok_or_else(|| {
                    let shape = &tensor.shape;
                    term.invalid(format!(
                        "{term} is no element of `{name}`, whose shape is {shape:?}; indices start at 0"
                    ))
                });
            }
        }
        Err(term.invalid(format!("{term} is not declared")))
    }
}

impl Tensor {
    pub(super) fn size(&self) -> usize {
        self.shape.iter().fold(1, |size, &length| size.saturating_mul(length))
    }

    pub(super) fn is_real(&self) -> bool {
        self.element_type.eq_ignore_ascii_case("real")
    }

    fn new(term: &Term, name: &str, element_type: &str, shape: Vec<usize>) -> Result<Self, FormatError> {
        if !TYPES.iter().any(|known| known.eq_ignore_ascii_case(element_type)) {
            return Err(term.unsupported(format!(
                "the type `{element_type:.40}` is not read; declare `{name}` as real"
            )));
        }
        let (name, element_type, line) = (name.into(), element_type.into(), term.line);
        let tensor =
            Self { name, element_type, shape, line, element_names: Vec::new(), positions: HashMap::new() };
        if tensor.size() > MAX_ELEMENTS {
            let message = format!("`{}` has more than {MAX_ELEMENTS} elements", tensor.name);
            return Err(FormatError::too_large(message).at_line(line));
        }
        Ok(tensor)
    }

    fn position(&self, indices: &[usize]) -> Option<usize> {
        if self.size() == 1 && indices.iter().all(|&index| index == 0) {
            return Some(0);
        }
        let pairs = || indices.iter().zip(&self.shape);
        let inside = indices.len() == self.shape.len() && pairs().all(|(index, length)| index < length);
        inside.then(|| pairs().fold(0, |position, (index, length)| position * length + index))
    }
}

fn check_version(command: &Term, arguments: &[Term]) -> Result<(), FormatError> {
    let version = if let [only] = arguments { only.word() } else { None };
    match version.map(|version| version.trim_matches(['<', '>'])).and_then(|version| version.split_once('.'))
    {
        Some(("1" | "2", minor)) if minor.parse::<u32>().is_ok() => Ok(()),
        Some((major, minor)) => {
            Err(command.unsupported(format!("the version is {major:.20}.{minor:.20}; 1.0 and 2.0 are read")))
        }
        None => Err(command.invalid("write the version as `(vnnlib-version <2.0>)`")),
    }
}

fn from_network(command: &Term) -> Result<Declarations, FormatError> {
    let arguments = command.call()?.1;
    let name = arguments.first().and_then(Term::word);
    let name = name.ok_or_else(|| command.invalid("`declare-network` needs the network's name first"))?;
    let (mut input, mut output) = (None, None);
    for member in &arguments[1..] {
        let (slot, parts) = match member.call()? {
            ("declare-input", parts) => (&mut input, parts),
            ("declare-output", parts) => (&mut output, parts),
            _ => {
                let message =
                    format!("{member} is not read in a network; use `declare-input` and `declare-output`");
                return Err(member.unsupported(message));
            }
        };
        if slot.is_some() {
            return Err(member.unsupported("a network may declare one input tensor and one output tensor"));
        }
        let [Term { kind: Kind::Word(name), .. }, Term { kind: Kind::Indexed(element_type, shape), .. }] =
            parts
        else {
            return Err(
                member.invalid("write a name, a type and a shape, as in `(declare-input X real [1,5])`")
            );
        };
        *slot = Some(Tensor::new(member, name, element_type, shape.clone())?);
    }
    match input.zip(output) {
        Some((input, output)) if input.name == output.name => {
            Err(FormatError::invalid(format!("`{}` is declared twice", input.name)).at_line(output.line))
        }
        Some((input, output)) => Ok(Declarations { network: Some(name.into()), input, output }),
        None => Err(command.invalid("the network needs a `declare-input` and a `declare-output`")),
    }
}

/// Each element's declaration and name, in the order of their indices, which is row-major.
type Elements<'a> = BTreeMap<Vec<usize>, (&'a Term<'a>, &'a str)>;

fn from_constants(commands: &[&Term]) -> Result<Declarations, FormatError> {
    let (mut inputs, mut outputs) = (Elements::new(), Elements::new());
    for &command in commands {
        let (name, sort) = match command.call()? {
            ("declare-const", [name, sort]) => (name.word(), sort.word()),
            ("declare-fun", [name, Term { kind: Kind::List(none), .. }, sort]) if none.is_empty() => {
                (name.word(), sort.word())
            }
            _ => (None, None),
        };
        let (name, sort) =
            name.zip(sort).ok_or_else(|| command.invalid("write it as `(declare-const X_0 Real)`"))?;
        if !sort.eq_ignore_ascii_case("real") {
            return Err(command.unsupported(format!("the sort `{sort:.40}` is not read; use `Real`")));
        }
        let (prefix, numbers) = name.split_once('_').unwrap_or((name, ""));
        let (elements, indices) = match (prefix, numbers.split(['_', '-']).map(str::parse).collect()) {
            ("X" | "x", Ok(indices)) => (&mut inputs, indices),
            ("Y" | "y", Ok(indices)) => (&mut outputs, indices),
            _ => {
                let message =
                    format!("`{name:.40}` is neither an input such as `X_0` nor an output such as `Y_0`");
                return Err(command.invalid(message));
            }
        };
        if elements.insert(indices, (command, name)).is_some() {
            return Err(command.invalid(format!("`{name}` is declared twice")));
        }
    }
    Ok(Declarations { network: None, input: gathered("X", &inputs)?, output: gathered("Y", &outputs)? })
}

/// The tensor that the elements fill.
fn gathered(name: &str, elements: &Elements) -> Result<Tensor, FormatError> {
    let Some((last, &(term, last_name))) = elements.last_key_value() else {
        let message = format!("the query declares no `{name}_0`; use `declare-const` or `declare-network`");
        return Err(FormatError::invalid(message).at_line(1));
    };
    let mut tensor =
        Tensor::new(term, name, "Real", last.iter().map(|index| index.saturating_add(1)).collect())?;
    for (position, (indices, &(term, element))) in elements.iter().enumerate() {
        if tensor.position(indices) != Some(position) {
            return Err(term.invalid(format!(
                "an element before `{element}` is not declared; declare each one from index 0 to `{last_name}`"
            )));
        }
        tensor.element_names.push(element.into());
        tensor.positions.insert(element.into(), position);
    }
    Ok(tensor)
}
