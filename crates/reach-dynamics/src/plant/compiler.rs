//! Resolves the names of expressions, and writes them to a tape.

use std::collections::HashMap;
use std::sync::Arc;

use super::scope::{Declarations, Meaning, Scope};
use crate::error::{DynamicsError, ErrorKind, Place};
use crate::expr::{Expr, Name, Operation};
use crate::spelling::nearest;
use crate::tape::{Node, Tape, TapeWriter};

/// Whether expressions may read controls and disturbances.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Equations,
    Observations,
}

impl Tape {
    /// Compiles expressions without a plant. The variables are those named, and last the time.
    ///
    /// # Errors
    /// If a name is unknown or given twice, a number is not finite, or the definitions have a cycle.
    pub fn new(
        outputs: &[Expr],
        variables: &[impl AsRef<str>],
        definitions: &[(String, Expr)],
    ) -> Result<Self, DynamicsError> {
        let states = variables.iter().map(|name| name.as_ref().into()).collect();
        let declared = Declarations { states, definitions: definitions.to_vec(), ..Declarations::default() };
        let places = (0..).map(|i| Place::entry("", "outputs", i));
        Scope::new(declared)?.compile(places.zip(outputs), Purpose::Equations)
    }
}

impl Scope {
    pub(super) fn compile<'a>(
        &'a self,
        outputs: impl IntoIterator<Item = (Place, &'a Expr)>,
        purpose: Purpose,
    ) -> Result<Tape, DynamicsError> {
        let definitions = vec![Compiled::default(); self.declared.definitions.len()];
        let mut compiler =
            Compiler { scope: self, writer: TapeWriter::new(), definitions, terms: HashMap::new() };
        for &i in &self.order {
            let (name, expr) = &self.declared.definitions[i];
            compiler.definitions[i] = compiler.compile(expr, Meaning::Definition(i).place(name))?;
        }
        let mut nodes = Vec::new();
        for (place, expr) in outputs {
            let compiled = compiler.compile(expr, place.clone())?;
            if let (Purpose::Observations, Some(reading)) = (purpose, compiled.hidden) {
                return Err(self.not_observable(reading).at(place));
            }
            nodes.push(compiled.node);
        }
        Ok(compiler.writer.finish(&nodes, self.declared.variables()))
    }

    fn not_observable(&self, HiddenReading { name, hidden }: HiddenReading) -> DynamicsError {
        let noun = self.meanings[hidden].noun();
        let cause = match &*name.text {
            text if text == hidden => format!("`{hidden}` is a {noun}"),
            text => format!("`{text}` reads the {noun} `{hidden}`"),
        };
        let rule = "a measurement or a condition may read only states, parameters, constants and the time";
        DynamicsError::new(ErrorKind::NotObservable, format!("{cause}, but {rule}"))
            .spanning(name.span.clone())
    }

    fn unknown(&self, name: &Name) -> DynamicsError {
        let known = self.declared.names().map(|(name, _)| name).chain(["pi", "t"]);
        let text = &*name.text;
        let error = |message| DynamicsError::new(ErrorKind::UnknownName, message);
        let error = match nearest(text, known) {
            _ if Expr::is_function(text) => error(format!("`{text}` is a function; write `{text}(...)`")),
            None => error(format!("unknown name `{text}`; the states are {}", self.listed_states())),
            near => error(format!("unknown name `{text}`")).suggesting(near),
        };
        error.spanning(name.span.clone())
    }

    pub(super) fn listed_states(&self) -> String {
        const LISTED: usize = 16;
        let states = &self.declared.states;
        states[..states.len().min(LISTED)].join(", ") + if states.len() > LISTED { ", ..." } else { "" }
    }
}

struct Compiler<'a> {
    scope: &'a Scope,
    writer: TapeWriter,
    definitions: Vec<Compiled<'a>>,
    /// By the identity of a term, which the borrow keeps alive.
    terms: HashMap<usize, Compiled<'a>>,
}

#[derive(Clone, Copy, Default)]
struct Compiled<'a> {
    node: u32,
    hidden: Option<HiddenReading<'a>>,
}

/// A term's first `name` that is, or reads, the control or disturbance `hidden`.
#[derive(Clone, Copy)]
struct HiddenReading<'a> {
    name: &'a Name,
    hidden: &'a str,
}

impl<'a> Compiler<'a> {
    fn compile(&mut self, expr: &'a Expr, place: Place) -> Result<Compiled<'a>, DynamicsError> {
        let place = Arc::new(place);
        for term in expr.terms_except(|term| self.terms.contains_key(&term.identity())) {
            self.writer.set_origin(&place, term);
            let compiled = self.term(term).map_err(|error| error.at(Place::clone(&place)))?;
            self.terms.insert(term.identity(), compiled);
        }
        Ok(self.terms[&expr.identity()])
    }

    fn term(&mut self, term: &'a Expr) -> Result<Compiled<'a>, DynamicsError> {
        match term.operation() {
            Operation::Name(name) => self.resolve(name),
            Operation::Number(value) if !value.is_finite() => {
                let message = format!("the expression holds {value}, but every number must be finite");
                Err(DynamicsError::new(ErrorKind::Range, message))
            }
            operation => {
                let operands = term.operands().iter().map(|operand| self.terms[&operand.identity()]);
                let nodes: Vec<_> = operands.clone().map(|operand| operand.node).collect();
                let hidden = operands.filter_map(|operand| operand.hidden).next();
                Ok(Compiled { node: self.writer.operation(operation, &nodes), hidden })
            }
        }
    }

    fn resolve(&mut self, name: &'a Name) -> Result<Compiled<'a>, DynamicsError> {
        let declared = &self.scope.declared;
        let first_control = declared.states.len() + declared.parameters.len();
        let variable = |number: usize| Node::Variable(number as u32);
        let meaning = self.scope.meanings.get(&*name.text).copied();
        let node = match meaning {
            Some(meaning) if name.built_in => {
                let (noun, text) = (meaning.noun(), &name.text);
                let message =
                    format!("the {noun} `{text}` hides the built-in `{text}`; rename it to use both");
                return Err(DynamicsError::new(ErrorKind::Declaration, message));
            }
            Some(Meaning::State(i)) => variable(i),
            Some(Meaning::Parameter(i)) => variable(declared.states.len() + i),
            Some(Meaning::Control(i)) => variable(first_control + i),
            Some(Meaning::Disturbance(i)) => variable(first_control + declared.controls.len() + i),
            Some(Meaning::Constant(i)) => Node::Constant(declared.constants[i].1),
            Some(Meaning::Definition(i)) => {
                let Compiled { node, hidden } = self.definitions[i];
                return Ok(Compiled {
                    node,
                    hidden: hidden.map(|reading| HiddenReading { name, ..reading }),
                });
            }
            None if &*name.text == "pi" => Node::Pi,
            None if &*name.text == "t" => variable(declared.variables() - 1),
            None => return Err(self.scope.unknown(name)),
        };
        let is_hidden = matches!(meaning, Some(Meaning::Control(_) | Meaning::Disturbance(_)));
        let hidden = is_hidden.then_some(HiddenReading { name, hidden: &name.text });
        Ok(Compiled { node: self.writer.write(node), hidden })
    }
}
