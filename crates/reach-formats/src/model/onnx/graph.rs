//! Runs the nodes that an output needs, and no others.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use super::item::{Item, Value};
use super::node::{Attributes, Node};
use super::proto::{AttributeProto, FunctionProto, GraphProto, ModelProto, NodeProto, TensorProto};
use super::{data, is_standard, operators};
use crate::FormatError;
use crate::model::affine::{Builder, Tensor};
use crate::model::{Port, Source, limits};

pub(super) struct Interpreter<'a> {
    functions: HashMap<[&'a str; 3], &'a FunctionProto>,
    inputs: HashSet<&'a str>,
    /// The main graph, then each branch and function that is running.
    scopes: Vec<Scope<'a>>,
    builder: Builder<'a>,
    source: Source<'a>,
    files: Vec<PathBuf>,
}

#[derive(Default)]
struct Scope<'a> {
    producers: HashMap<&'a str, &'a NodeProto>,
    stored: HashMap<&'a str, &'a TensorProto>,
    values: HashMap<&'a str, Item>,
    /// The scope whose names a branch also sees.
    outer: Option<usize>,
    /// Those of the call, which a function's nodes refer to.
    attributes: Attributes<'a>,
    opset: i64,
}

impl<'a> Interpreter<'a> {
    pub(super) fn new(
        model: &'a ModelProto,
        graph: &'a GraphProto,
        opset: i64,
        builder: Builder<'a>,
        source: Source<'a>,
    ) -> Result<Self, FormatError> {
        let functions = model.functions.iter().map(|f| ([&*f.domain, &f.name, &f.overload], f)).collect();
        let inputs = graph.input.iter().map(|info| info.name.as_str()).collect();
        let mut interpreter =
            Self { functions, inputs, scopes: Vec::new(), builder, source, files: Vec::new() };
        interpreter.enter(&graph.node, &graph.initializer, Scope { opset, ..Scope::default() })?;
        Ok(interpreter)
    }

    pub(super) fn bind(&mut self, name: &'a str, value: Value) {
        self.scopes[0].values.insert(name, Item::Tensor(value));
    }

    pub(super) fn output(&mut self, name: &'a str) -> Result<Tensor, FormatError> {
        Ok(self.evaluate(0, name)?.value().map_err(|error| error.at_key(name))?.tensor.clone())
    }

    /// The layers so far, and the other files that were read.
    pub(super) fn finish(self) -> (Builder<'a>, Vec<PathBuf>) {
        (self.builder, self.files)
    }

    /// Opens a scope, and gives its level.
    fn enter(
        &mut self,
        nodes: &'a [NodeProto],
        stored: &'a [TensorProto],
        mut scope: Scope<'a>,
    ) -> Result<usize, FormatError> {
        limits::deeper(self.scopes.len())?;
        for node in nodes {
            for name in node.output.iter().filter(|name| !name.is_empty()) {
                if scope.producers.insert(name, node).is_some() {
                    return Err(FormatError::invalid(format_args!("two nodes compute `{name}`")));
                }
            }
        }
        self.source.budget.spend(16 * (1 + nodes.len() + stored.len() + scope.producers.len()))?;
        scope.stored = stored.iter().map(|tensor| (tensor.name.as_str(), tensor)).collect();
        scope.values.insert("", Item::Absent);
        self.scopes.push(scope);
        Ok(self.scopes.len() - 1)
    }

    /// A depth-first search with a stack of its own, since a graph may be deep and need not be sorted.
    fn evaluate(&mut self, level: usize, wanted: &'a str) -> Result<Item, FormatError> {
        let (mut stack, mut waiting) = (vec![wanted], HashSet::new());
        while let Some(&name) = stack.last() {
            let scope = &self.scopes[level];
            if scope.values.contains_key(name) {
                stack.pop();
            } else if let Some(&node) = scope.producers.get(name) {
                self.source
                    .budget
                    .spend(16 * (node.input.len() + node.output.len() + node.attribute.len()))?;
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
                self.scopes[level].values.insert(name, value);
            }
        }
        Ok(self.scopes[level].values[wanted].clone())
    }

    /// A value that no node of this scope computes.
    fn leaf(&mut self, level: usize, name: &'a str) -> Result<Item, FormatError> {
        match (self.scopes[level].stored.get(name), self.scopes[level].outer) {
            (Some(tensor), _) => {
                data::load(tensor, self.source, &mut self.files).map(Item::Tensor).map_err(|e| e.at_key(name))
            }
            (None, Some(outer)) => self.evaluate(outer, name),
            (None, None) if self.inputs.contains(name) => Err(Port::unchosen_input(name)),
            (None, None) => Err(FormatError::invalid(format_args!(
                "`{name}` is neither an input, nor a dense stored tensor, nor the output of a node"
            ))),
        }
    }

    fn run(&mut self, level: usize, proto: &'a NodeProto, wanted: &str) -> Result<(), FormatError> {
        let scope = &self.scopes[level];
        let resolved = |attribute: &'a AttributeProto| match attribute.ref_attr_name.as_str() {
            "" => Some((attribute.name.as_str(), attribute)),
            outer => Some((attribute.name.as_str(), *scope.attributes.get(outer)?)),
        };
        let node = Node {
            inputs: proto.input.iter().map(|name| scope.values[name.as_str()].clone()).collect(),
            attributes: proto.attribute.iter().filter_map(resolved).collect(),
            outputs: proto.output.len(),
            opset: scope.opset,
            budget: self.source.budget,
        };
        let function = self.functions.get(&[&*proto.domain, &proto.op_type, &proto.overload]).copied();
        let outputs = match (function, proto.op_type.as_str()) {
            (Some(function), _) => self.call(function, node, &proto.output)?,
            (None, "If") if is_standard(&proto.domain) => self.branch(level, &node)?,
            (None, "SequenceMap") if is_standard(&proto.domain) => self.map(level, &node)?,
            (None, _) => {
                let stored = node.attributes.get("value").and_then(|attribute| attribute.t.as_ref());
                let stored =
                    stored.map(|tensor| data::load(tensor, self.source, &mut self.files)).transpose()?;
                operators::run(proto, &node, stored, &mut self.builder)?
            }
        };
        let values = &mut self.scopes[level].values;
        values.extend(
            proto.output.iter().map(String::as_str).zip(outputs).filter(|(name, _)| !name.is_empty()),
        );
        if !values.contains_key(wanted) {
            return Err(FormatError::unsupported(format_args!(
                "the node's further output `{wanted}` is not supported"
            )));
        }
        Ok(())
    }

    fn call(
        &mut self,
        function: &'a FunctionProto,
        node: Node<'a>,
        outputs: &[String],
    ) -> Result<Vec<Item>, FormatError> {
        self.source.budget.spend(
            16 * (function.input.len() + function.attribute_proto.len() + function.opset_import.len()),
        )?;
        let defaults = function.attribute_proto.iter().map(|attribute| (attribute.name.as_str(), attribute));
        let arguments = node.inputs.into_iter().chain(std::iter::repeat(Item::Absent));
        let scope = Scope {
            values: function.input.iter().map(String::as_str).zip(arguments).collect(),
            attributes: defaults.chain(node.attributes).collect(),
            opset: super::opset(&function.opset_import).unwrap_or(node.opset),
            ..Scope::default()
        };
        let level = self.enter(&function.node, &[], scope)?;
        self.leave(level, function.output.iter().take(outputs.len()))
    }

    /// Exporters branch on shapes, which are known here.
    fn branch(&mut self, outer: usize, node: &Node<'a>) -> Result<Vec<Item>, FormatError> {
        let name = if node.scalar(0, "the condition")? == 0.0 { "else_branch" } else { "then_branch" };
        self.subgraph(outer, node, name, None)
    }

    /// Runs the body on each tensor of a sequence, as PyTorch does in `hstack`.
    fn map(&mut self, outer: usize, node: &Node<'a>) -> Result<Vec<Item>, FormatError> {
        let mut results = Vec::new();
        for value in node.sequence()? {
            let outputs = self.subgraph(outer, node, "body", Some(Item::Tensor(value.clone())))?;
            let ([output], [_]) = (&outputs[..], &node.inputs[..]) else {
                return Err(FormatError::unsupported("only a map of one sequence to one is supported"));
            };
            results.push(output.value()?.clone());
        }
        Ok(vec![Item::Sequence(results.into())])
    }

    /// The outputs of the graph in the node's attribute `name`.
    fn subgraph(
        &mut self,
        outer: usize,
        node: &Node<'a>,
        name: &str,
        input: Option<Item>,
    ) -> Result<Vec<Item>, FormatError> {
        let graph = node.attributes.get(name).and_then(|attribute| attribute.g.as_ref());
        let graph = graph.ok_or_else(|| Node::missing(name))?;
        let attributes = self.scopes[outer].attributes.clone();
        self.source.budget.spend(attributes.len() + graph.output.len())?;
        let values = graph.input.iter().map(|info| info.name.as_str()).zip(input).collect();
        let scope = Scope { values, outer: Some(outer), attributes, opset: node.opset, ..Scope::default() };
        let level = self.enter(&graph.node, &graph.initializer, scope)?;
        self.leave(level, graph.output.iter().map(|info| &info.name))
    }

    fn leave(
        &mut self,
        level: usize,
        outputs: impl Iterator<Item = &'a String>,
    ) -> Result<Vec<Item>, FormatError> {
        let outputs = outputs.map(|name| self.evaluate(level, name)).collect();
        self.scopes.truncate(level);
        outputs
    }
}

fn label(node: &NodeProto) -> String {
    match (node.name.as_str(), node.output.first()) {
        ("", Some(output)) => format!("the {} node with output `{output}`", node.op_type),
        (name, _) => format!("node `{name}` ({})", node.op_type),
    }
}
