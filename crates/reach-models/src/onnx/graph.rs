//! Runs the nodes that an output needs, and no others.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::PathBuf;

use super::data::Initializer;
use super::item::{Item, Value};
use super::node::{Node, label};
use super::proto::{FunctionProto, GraphProto, ModelProto, NodeProto};
use super::scope::{Context, Definition, NAME_COST, Scope};
use super::{operators, opset, signature};
use crate::affine::{Builder, Tensor};
use crate::port::Port;
use crate::reading::words::count;
use crate::source::Source;
use crate::{FormatError, limits};

pub(super) struct Interpreter<'a> {
    /// By domain, name and overload.
    functions: HashMap<[&'a str; 3], &'a FunctionProto>,
    /// The main graph, then each branch and function that is running.
    scopes: Vec<Scope<'a>>,
    builder: Builder<'a>,
    source: Source<'a>,
    files: Vec<PathBuf>,
    notes: BTreeSet<String>,
}

impl<'a> Interpreter<'a> {
    /// `inputs` are those of the graph that have no stored value.
    pub(super) fn new(
        model: &'a ModelProto,
        graph: &'a GraphProto,
        inputs: &[&'a str],
        builder: Builder<'a>,
        source: Source<'a>,
    ) -> Result<Self, FormatError> {
        let mut functions = HashMap::new();
        for function in &model.functions {
            let FunctionProto { domain, name, overload, .. } = function;
            if functions.insert([domain, name, overload].map(String::as_str), function).is_some() {
                return Err(FormatError::invalid(format_args!("two functions are named `{name}`")));
            }
        }
        let mut notes = BTreeSet::new();
        let opset = opset::imported(&model.opset_import, &mut notes)?
            .ok_or_else(|| FormatError::invalid("the model names no opset; it may be cut short"))?;
        let context = Context { outer: None, attributes: None, opset };
        let main = Scope::new(inputs, &Initializer::all_of(graph), &graph.node, context, source.budget)?;
        Ok(Self { functions, scopes: vec![main], builder, source, files: Vec::new(), notes })
    }

    pub(super) fn bind(&mut self, name: &'a str, value: Value) {
        self.scopes[0].bind(name, Item::Tensor(value));
    }

    pub(super) fn output(&mut self, name: &'a str) -> Result<Tensor, FormatError> {
        Ok(self.evaluate(0, name)?.value().map_err(|error| error.at_key(name))?.tensor.clone())
    }

    /// The layers so far, and the other files that were read.
    pub(super) fn finish(self, assumptions: &mut Vec<String>) -> (Builder<'a>, Vec<PathBuf>) {
        assumptions.extend(self.notes);
        (self.builder, self.files)
    }

    /// A depth-first search with a stack of its own, since a graph may be deep and need not be sorted.
    fn evaluate(&mut self, level: usize, wanted: &'a str) -> Result<Item, FormatError> {
        let (mut stack, mut waiting) = (vec![wanted], HashSet::new());
        while let Some(&name) = stack.last() {
            let scope = &self.scopes[level];
            if scope.values.contains_key(name) {
                stack.pop();
            } else if let Some(&Definition::Node(node)) = scope.definitions.get(name) {
                self.source
                    .budget
                    .spend(NAME_COST * (node.input.len() + node.output.len() + node.attribute.len()))?;
                let before = stack.len();
                stack.extend(
                    node.input.iter().map(String::as_str).filter(|name| !scope.values.contains_key(name)),
                );
                if stack.len() == before {
                    self.run(level, node, name).map_err(|error| error.at_key(label(node)))?;
                } else if !waiting.insert(name) {
                    return Err(FormatError::invalid(format_args!("`{name}` depends on itself")));
                }
            } else {
                let value = self.leaf(level, name)?;
                self.scopes[level].bind(name, value);
            }
        }
        Ok(self.scopes[level].values[wanted].clone())
    }

    /// A value that no node of this scope computes.
    fn leaf(&mut self, level: usize, name: &'a str) -> Result<Item, FormatError> {
        match (self.scopes[level].definitions.get(name), self.scopes[level].context.outer) {
            (Some(Definition::Stored(tensor)), _) => tensor
                .load(self.source, &mut self.files)
                .map(Item::Tensor)
                .map_err(|error| error.at_key(name)),
            (Some(_), _) => Err(Port::unchosen_input(name)),
            (None, Some(outer)) => self.evaluate(outer, name),
            (None, None) => Err(FormatError::invalid(format_args!(
                "`{name}` is neither an input, nor a stored tensor, nor the output of a node"
            ))),
        }
    }

    fn run(&mut self, level: usize, proto: &'a NodeProto, wanted: &str) -> Result<(), FormatError> {
        let (scope, operator) = (&self.scopes[level], proto.op_type.as_str());
        let inputs = proto.input.iter().map(|name| scope.values[name.as_str()].clone());
        let attributes = scope.attributes_of(proto)?;
        let mut node =
            Node::new(inputs, attributes, proto.output.len(), scope.context.opset, self.source.budget)?;
        let outputs = match self.function_of(proto)? {
            Some(function) => self.call(function, &node)?,
            None if opset::is_standard(&proto.domain) && matches!(operator, "If" | "SequenceMap") => {
                signature::check(operator, &node)?;
                if operator == "If" { self.branch(level, &node)? } else { vec![self.map(level, &node)?] }
            }
            None => {
                let load = |tensor: Initializer| tensor.load(self.source, &mut self.files);
                let stored = node.stored().map(load).transpose()?;
                operators::run(proto, &mut node, stored, &mut self.builder)?
            }
        };
        self.notes.extend(node.into_notes());
        let scope = &mut self.scopes[level];
        proto.output.iter().zip(outputs).for_each(|(name, item)| scope.bind(name, item));
        if !scope.values.contains_key(wanted) {
            return Err(FormatError::unsupported(format_args!(
                "the node's further output `{wanted}` is not supported"
            )));
        }
        Ok(())
    }

    /// The model's own function that the node calls, if it calls one.
    fn function_of(&self, node: &NodeProto) -> Result<Option<&'a FunctionProto>, FormatError> {
        let NodeProto { domain, op_type: name, overload, .. } = node;
        // The standard domain has two names.
        let domains = if opset::is_standard(domain) { ["", "ai.onnx"] } else { [domain.as_str(); 2] };
        match domains.iter().find_map(|&domain| self.functions.get(&[domain, name, overload])) {
            Some(_) if operators::is_taken(domain, name) => Err(FormatError::unsupported(format_args!(
                "the model's function `{name}` has the name of an ONNX operator, and a runtime may take either; \
                 give the function a domain of its own"
            ))),
            None if !overload.is_empty() => Err(FormatError::invalid(format_args!(
                "the model has no function `{name}` with the overload `{overload}`"
            ))),
            function => Ok(function.copied()),
        }
    }

    fn call(&mut self, function: &'a FunctionProto, node: &Node<'a>) -> Result<Vec<Item>, FormatError> {
        let budget = self.source.budget;
        budget.spend(NAME_COST * (function.attribute_proto.len() + function.opset_import.len()))?;
        let inputs: Vec<_> = function.input.iter().map(String::as_str).collect();
        if node.inputs.len() > inputs.len() {
            return Err(wrong_count("function", "input", inputs.len(), node.inputs.len()));
        }
        let defaults = function.attribute_proto.iter().map(|attribute| (attribute.name.as_str(), attribute));
        let context = Context {
            outer: None,
            attributes: Some(defaults.chain(node.attributes.clone()).collect()),
            opset: opset::imported(&function.opset_import, &mut self.notes)?.unwrap_or(node.opset),
        };
        let mut scope = Scope::new(&inputs, &[], &function.node, context, budget)?;
        inputs.iter().enumerate().for_each(|(index, name)| scope.bind(name, node.item(index).clone()));
        self.run_scope(scope, function.output.iter().take(node.outputs))
    }

    /// Exporters branch on shapes, which are known here.
    fn branch(&mut self, outer: usize, node: &Node<'a>) -> Result<Vec<Item>, FormatError> {
        let name = if node.scalar(0, "the condition")? == 0.0 { "else_branch" } else { "then_branch" };
        self.subgraph(outer, node, name, &[])
    }

    /// Runs the body on each tensor of a sequence, as PyTorch does in `hstack`.
    fn map(&mut self, outer: usize, node: &Node<'a>) -> Result<Item, FormatError> {
        let result =
            |value: &Value| match &self.subgraph(outer, node, "body", &[Item::Tensor(value.clone())])?[..] {
                [output] => output.value().cloned(),
                _ => Err(FormatError::unsupported("only a map of one sequence to one is supported")),
            };
        Item::sequence(node.sequence()?.iter().map(result), node.budget)
    }

    /// The outputs of the graph in the node's attribute `name`.
    fn subgraph(
        &mut self,
        outer: usize,
        node: &Node<'a>,
        name: &str,
        arguments: &[Item],
    ) -> Result<Vec<Item>, FormatError> {
        let graph = node.attributes.get(name).and_then(|attribute| attribute.g.as_ref());
        let graph = graph.ok_or_else(|| Node::missing(name))?;
        if graph.output.len() != node.outputs {
            return Err(wrong_count(name, "output", graph.output.len(), node.outputs));
        }
        // Old exporters list the stored tensors after the inputs.
        let stored = Initializer::all_of(graph);
        let stored_names: HashSet<_> = stored.iter().map(|tensor| tensor.name()).collect();
        self.source.budget.spend(graph.input.len())?;
        let inputs: Vec<_> = graph
            .input
            .iter()
            .map(|info| info.name.as_str())
            .filter(|name| !stored_names.contains(name))
            .collect();
        if inputs.len() != arguments.len() {
            return Err(wrong_count(name, "input", inputs.len(), arguments.len()));
        }
        let attributes = self.scopes[outer].context.attributes.clone();
        let context = Context { outer: Some(outer), attributes, opset: node.opset };
        let mut scope = Scope::new(&inputs, &stored, &graph.node, context, self.source.budget)?;
        inputs.iter().zip(arguments).for_each(|(name, item)| scope.bind(name, item.clone()));
        self.run_scope(scope, graph.output.iter().map(|info| &info.name))
    }

    fn run_scope(
        &mut self,
        scope: Scope<'a>,
        outputs: impl Iterator<Item = &'a String>,
    ) -> Result<Vec<Item>, FormatError> {
        let level = self.scopes.len();
        limits::deeper(level)?;
        self.scopes.push(scope);
        let outputs = outputs.map(|name| self.evaluate(level, name)).collect();
        self.scopes.truncate(level);
        outputs
    }
}

fn wrong_count(callee: &str, noun: &str, declared: usize, given: usize) -> FormatError {
    FormatError::invalid(format_args!("the {callee} has {}, but is run with {given}", count(declared, noun)))
}
