//! Follows TorchScript's statements. Every branch and every loop must be settled by constants.

use std::collections::HashMap;

use super::super::module::{self, Module, SCRIPT_ROOT};
use super::super::operators::{Machine, Value, changes_state};
use super::super::pickle::Kind;
use super::super::saved::Saved;
use super::code::Script;
use super::syntax::{Expression, Line, Statement};
use crate::affine::{Tensor, position};
use crate::state_dict::keys;
use crate::{FormatError, limits};

/// The calls, blocks and expressions that may be open at once, which the stack must have room for.
const OPEN_STEPS: usize = 128;
/// What a statement takes from the budget beside its length.
const STATEMENT_COST: usize = 64;
/// PyTorch's codes for `float32` and for `int64`.
const FLOAT_TYPE: i64 = 6;
const INTEGER_TYPE: i64 = 4;

pub(super) struct Interpreter<'a, 'm> {
    pub(super) script: &'a Script<'a>,
    pub(super) saved: &'a Saved<'a>,
    pub(super) machine: &'a mut Machine<'m>,
    pub(super) depth: usize,
}

type Outcome = Result<Value, FormatError>;
type Variables<'t> = HashMap<&'t str, Value>;
type Keywords<'t> = [(&'t str, Value)];

impl Interpreter<'_, '_> {
    pub(super) fn method(
        &mut self,
        module: &Module,
        name: &str,
        mut arguments: Vec<Value>,
        keywords: &Keywords,
    ) -> Outcome {
        arguments.insert(0, Value::Module(module.path.as_str().into(), module.id));
        let outcome = self.script.with_class(module, |class| {
            let missing = || FormatError::invalid(format_args!("the module has no method `{name}`"));
            self.function(class.definition("def", name).ok_or_else(missing)?, arguments, keywords)
        });
        match outcome.map_err(|error| error.at_key(module.place()))? {
            Value::Unknown(unknown) => Ok(unknown.at_key(module.place())),
            value => Ok(value),
        }
    }

    fn function(&mut self, definition: &Line, arguments: Vec<Value>, keywords: &Keywords) -> Outcome {
        self.saved.budget().spend(STATEMENT_COST + definition.text.len())?;
        let (mut variables, mut arguments) = (Variables::new(), arguments.into_iter());
        for (name, default) in definition.parameters()? {
            let keyword = || keywords.iter().find(|(key, _)| *key == name).map(|(_, value)| value.clone());
            let value = match (arguments.next().or_else(keyword), default) {
                (Some(value), _) => value,
                (None, Some(default)) => self.evaluate(&default, &Variables::new())?,
                (None, None) => {
                    return Err(FormatError::unsupported(format_args!(
                        "the code needs a further argument, `{name}`; only models of one input are supported"
                    )));
                }
            };
            variables.insert(name, value);
        }
        if arguments.next().is_some() {
            return Err(FormatError::unsupported("the code takes fewer arguments than it is given"));
        }
        Ok(self.block(&definition.body, &mut variables)?.unwrap_or(Value::None))
    }

    /// Runs lines up to a `return`, and gives its value.
    fn block<'t>(
        &mut self,
        lines: &'t [Line],
        variables: &mut Variables<'t>,
    ) -> Result<Option<Value>, FormatError> {
        self.nested(|this| {
            let mut lines = lines.iter().peekable();
            while let Some(line) = lines.next() {
                let otherwise = lines.next_if(|next| next.text == "else:" && line.text.starts_with("if "));
                if let Some(value) = this.statement(line, otherwise, variables)? {
                    return Ok(Some(value));
                }
            }
            Ok(None)
        })
    }

    fn statement<'t>(
        &mut self,
        line: &'t Line,
        otherwise: Option<&'t Line>,
        variables: &mut Variables<'t>,
    ) -> Result<Option<Value>, FormatError> {
        self.saved.budget().spend(STATEMENT_COST + line.text.len())?;
        match line.statement()? {
            Statement::If(condition) => {
                let branch =
                    if self.evaluate(&condition, variables)?.flag()? { Some(line) } else { otherwise };
                return self.block(branch.map_or(&[], |branch| &branch.body), variables);
            }
            Statement::For(name, count) => {
                for turn in 0..self.evaluate(&count, variables)?.integer()? {
                    self.saved.budget().spend(STATEMENT_COST)?;
                    variables.insert(name, Value::Integer(turn));
                    if let Some(value) = self.block(&line.body, variables)? {
                        return Ok(Some(value));
                    }
                }
            }
            Statement::With(context) => match self.evaluate(&context, variables)? {
                Value::Inert => return self.block(&line.body, variables),
                _ => return Err(line.unsupported()),
            },
            _ if !line.body.is_empty() => return Err(line.unsupported()),
            Statement::Pass => {}
            Statement::Return(value) => return self.evaluate(&value, variables).map(Some),
            Statement::Assign(target, value) => {
                assign(&target, self.evaluate(&value, variables)?, variables)?
            }
            Statement::Evaluate(value) => _ = self.evaluate(&value, variables)?,
        }
        Ok(None)
    }

    fn evaluate(&mut self, expression: &Expression, variables: &Variables) -> Outcome {
        self.nested(|this| match *expression {
            Expression::Integer(value) => Ok(Value::Integer(value)),
            Expression::Float(value) => Ok(Value::Float(value)),
            Expression::Text(text) => Ok(Value::Text(text.into())),
            Expression::Name(name) => Ok(variables.get(name).cloned().unwrap_or_else(|| built_in(name))),
            Expression::List(ref items) => Value::list(
                items.iter().map(|item| this.evaluate(item, variables)).collect::<Result<_, _>>()?,
            ),
            Expression::Attribute(ref owner, name) => {
                this.evaluate(owner, variables).and_then(|owner| this.attribute(&owner, name))
            }
            Expression::Index(ref list, ref index) => {
                let mut items = this.evaluate(list, variables)?.items()?;
                this.saved.budget().spend(items.len())?;
                Ok(items.swap_remove(position(
                    this.evaluate(index, variables)?.integer()?,
                    items.len(),
                    "index",
                )?))
            }
            Expression::Call(ref callee, ref arguments) => this.call(callee, arguments, variables),
        })
    }

    fn call(
        &mut self,
        callee: &Expression,
        given: &[(Option<&str>, Expression)],
        variables: &Variables,
    ) -> Outcome {
        // The first argument of these is a type.
        match (callee, given) {
            (Expression::Name("annotate" | "unchecked_cast"), [_, (None, value)]) => {
                return self.evaluate(value, variables);
            }
            (Expression::Name("uninitialized"), [_]) => return Ok(Value::None),
            _ => {}
        }
        let (owner, name) = match callee {
            Expression::Attribute(owner, name) => (self.evaluate(owner, variables)?, Some(*name)),
            _ => (self.evaluate(callee, variables)?, None),
        };
        let (mut arguments, mut keywords) = (Vec::new(), Vec::new());
        for (key, argument) in given {
            let value = self.evaluate(argument, variables)?;
            match key {
                Some(key) => keywords.push((*key, value)),
                None => arguments.push(value),
            }
        }
        match (&owner, name) {
            (Value::Module(path, id), Some(name)) => self.method(
                &Module { saved: self.saved, path: path.to_string(), id: *id },
                name,
                arguments,
                &keywords,
            ),
            (Value::Global(start), Some(name)) => self.global(&keys::join(start, name), arguments, &keywords),
            (Value::Global(name), None) => self.global(name, arguments, &keywords),
            (Value::Inert, Some("__init__")) => Ok(Value::None),
            _ => Err(owner.is_not("a function or a module")),
        }
    }

    fn global(&mut self, name: &str, arguments: Vec<Value>, keywords: &Keywords) -> Outcome {
        Ok(match (name, &arguments[..]) {
            ("getattr", [owner, Value::Text(name)]) => self.attribute(owner, name)?,
            ("int", [x]) => Value::Integer(x.integer().or_else(|_| x.number().map(|value| value as i64))?),
            ("float" | "torch.item", [x]) => Value::Float(x.number()?),
            ("bool", [x]) => Value::Bool(x.flag().or_else(|_| x.number().map(|value| value != 0.0))?),
            ("ops.prim.NumToTensor", &[Value::Integer(value)]) => Value::IntegerTensor(value),
            ("ops.prim.NumToTensor", &[Value::Float(value)]) => Value::real(Tensor::scalar(value)),
            ("ops.prim.NumToTensor", [x @ Value::Unknown(_)])
            | ("ops.prim.unchecked_unwrap_optional", [x]) => x.clone(),
            ("ops.prim.data", [_]) => self.machine.apply("alias", &arguments, keywords)?,
            ("ops.prim.dtype", [x]) => Value::Integer(if x.is_real() { FLOAT_TYPE } else { INTEGER_TYPE }),
            (
                "ops.prim.device" | "torch.device" | "__torch__.torch.autograd.grad_mode.no_grad.__new__",
                _,
            ) => Value::Inert,
            ("print" | "torch.warn", _) => Value::None,
            ("ops.prim.RaiseException", [Value::Text(message), ..]) => {
                return Err(FormatError::invalid(format_args!("the code raises an error: {message}")));
            }
            _ if keys::is_under(name, SCRIPT_ROOT) => {
                self.script
                    .with_definition("def", name, |function| self.function(function, arguments, keywords))?
            }
            _ => match name.strip_prefix("torch.") {
                Some(operator) => self.machine.apply(operator, &arguments, keywords)?,
                None => {
                    return Err(FormatError::unsupported(format_args!(
                        "the function `{name}` is not supported"
                    )));
                }
            },
        })
    }

    fn attribute(&mut self, owner: &Value, name: &str) -> Outcome {
        let (saved, pickle) = (self.saved, &self.saved.pickle);
        let missing =
            || FormatError::invalid(format_args!("the code reads `{name}`, which the file does not hold"));
        match owner {
            Value::Global(start) if &**start == "CONSTANTS" => {
                let place = name.strip_prefix('c').and_then(|place| place.parse::<usize>().ok());
                let id = place.and_then(|place| self.script.constant_ids().get(place)).ok_or_else(missing)?;
                self.machine.stored(&self.script.constants, *id)
            }
            Value::Global(start) => {
                saved.budget().spend(start.len())?;
                Ok(Value::Global(keys::join(start, name).into()))
            }
            Value::Module(path, id) => {
                saved.budget().spend(
                    path.len() + pickle.get(*id).state.map_or(0, |state| pickle.get(state).items.len()),
                )?;
                let (id, path) = (pickle.attribute(*id, name).ok_or_else(missing)?, keys::join(path, name));
                if name == "training" {
                    self.machine.left_training |= pickle.get(id).kind == Kind::Bool(true);
                    Ok(Value::Bool(false))
                } else if module::is_module(pickle, id) {
                    Ok(Value::Module(path.into(), id))
                } else {
                    self.machine.stored(saved, id).map_err(|error| error.at_key(path))
                }
            }
            _ => Err(owner.is_not("a module")),
        }
    }

    fn nested<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T, FormatError>,
    ) -> Result<T, FormatError> {
        limits::at_most(self.depth + 1, OPEN_STEPS, "levels of nesting in its code")?;
        self.depth += 1;
        let outcome = step(self);
        self.depth -= 1;
        outcome
    }
}

fn assign<'t>(
    target: &Expression<'t>,
    value: Value,
    variables: &mut Variables<'t>,
) -> Result<(), FormatError> {
    match (target, &value) {
        (Expression::Name(name), _) => _ = variables.insert(name, value),
        (Expression::List(targets), Value::Unknown(_)) => {
            targets.iter().try_for_each(|target| assign(target, value.clone(), variables))?;
        }
        (Expression::List(targets), Value::List(_)) if value.length() == targets.len() => {
            targets
                .iter()
                .zip(value.items()?)
                .try_for_each(|(target, item)| assign(target, item, variables))?;
        }
        (Expression::List(targets), _) => {
            let (wanted, found) = (targets.len(), value.length());
            return Err(FormatError::invalid(format_args!(
                "the code unpacks {wanted} values where there are {found}"
            )));
        }
        _ => return Err(changes_state()),
    }
    Ok(())
}

fn built_in(name: &str) -> Value {
    match name {
        "None" => Value::None,
        "True" | "False" => Value::Bool(name == "True"),
        "inf" => Value::Float(f64::INFINITY),
        _ => Value::Global(name.into()),
    }
}
