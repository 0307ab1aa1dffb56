//! The names of one graph, branch or function.

use std::collections::HashMap;

use super::data::Initializer;
use super::item::Item;
use super::node::{Attributes, NAME_BYTES};
use super::proto::NodeProto;
use crate::FormatError;
use crate::limits::{Budget, Reservation};

/// The work on a name.
pub(super) const NAME_COST: usize = 16;

pub(super) struct Scope<'a> {
    pub(super) definitions: HashMap<&'a str, Definition<'a>>,
    /// What is known so far.
    pub(super) values: HashMap<&'a str, Item>,
    pub(super) context: Context<'a>,
    _memory: Reservation,
}

/// Where a value comes from.
#[derive(Clone, Copy)]
pub(super) enum Definition<'a> {
    Input,
    Stored(Initializer<'a>),
    Node(&'a NodeProto),
}

/// What a scope takes over from the place where it runs.
pub(super) struct Context<'a> {
    /// The scope whose names a branch also sees.
    pub(super) outer: Option<usize>,
    /// Inside a function, the attributes of its call.
    pub(super) attributes: Option<Attributes<'a>>,
    pub(super) opset: i64,
}

impl<'a> Scope<'a> {
    /// Refuses a name that is defined twice, since runtimes differ in which one they take.
    pub(super) fn new(
        inputs: &[&'a str],
        stored: &[Initializer<'a>],
        nodes: &'a [NodeProto],
        context: Context<'a>,
        budget: &Budget,
    ) -> Result<Self, FormatError> {
        // A branch also keeps what it takes from outside.
        let named = |node: &NodeProto| node.output.len() + context.outer.map_or(0, |_| node.input.len());
        let names = 1 + inputs.len() + stored.len() + nodes.iter().map(named).sum::<usize>();
        let names = names + context.attributes.as_ref().map_or(0, Attributes::len);
        budget.spend(NAME_COST * (names + nodes.len()))?;
        let memory = budget.reserve(NAME_BYTES.saturating_mul(names))?;

        let inputs = inputs.iter().map(|&name| (name, Definition::Input));
        let stored = stored.iter().map(|&tensor| (tensor.name(), Definition::Stored(tensor)));
        let computed = nodes
            .iter()
            .flat_map(|node| node.output.iter().map(move |name| (&**name, Definition::Node(node))));
        let mut definitions = HashMap::new();
        for (name, definition) in inputs.chain(stored).chain(computed).filter(|(name, _)| !name.is_empty()) {
            let fault = match (definitions.insert(name, definition), definition) {
                (None, _) => continue,
                (Some(Definition::Node(_)), _) => format!("two nodes compute `{name}`"),
                (Some(first), second) => {
                    format!("`{name}` names both {} and {}", first.noun(), second.noun())
                }
            };
            return Err(FormatError::invalid(fault));
        }
        Ok(Self { definitions, values: HashMap::from([("", Item::Absent)]), context, _memory: memory })
    }

    /// Gives an input its value. The empty name always stands for none.
    pub(super) fn bind(&mut self, name: &'a str, item: Item) {
        if !name.is_empty() {
            self.values.insert(name, item);
        }
    }

    /// The attributes of a node, with those that refer to a function's call filled in.
    pub(super) fn attributes_of(&self, node: &'a NodeProto) -> Result<Attributes<'a>, FormatError> {
        let mut attributes = Attributes::new();
        for attribute in &node.attribute {
            let name = attribute.name.as_str();
            let resolved = match (attribute.ref_attr_name.as_str(), &self.context.attributes) {
                ("", _) => attribute,
                (outer, Some(of_call)) => match of_call.get(outer) {
                    // Its names would be those of the caller's scope.
                    Some(given) if given.g.is_some() => {
                        return Err(FormatError::unsupported(format_args!(
                            "the attribute `{name}` is a graph that a function is given, which is not supported"
                        )));
                    }
                    Some(given) => given,
                    None => continue,
                },
                (outer, None) => {
                    return Err(FormatError::invalid(format_args!(
                        "the attribute `{name}` refers to `{outer}`, but the node is not in a function"
                    )));
                }
            };
            if attributes.insert(name, resolved).is_some() {
                return Err(FormatError::invalid(format_args!("the attribute `{name}` is given twice")));
            }
        }
        Ok(attributes)
    }
}

impl Definition<'_> {
    fn noun(self) -> &'static str {
        match self {
            Self::Input => "an input",
            Self::Stored(_) => "a stored tensor",
            Self::Node(_) => "the output of a node",
        }
    }
}
