//! What a layer is called with: tensors and plain values, in lists and dicts of any depth.

use std::collections::{BTreeMap, VecDeque};

use serde_json::Value as Json;

use super::config;
use crate::FormatError;
use crate::affine::Tensor;
use crate::limits::Budget;
use crate::reading::words::quoted;

/// Where a tensor comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Origin<'a> {
    pub(super) layer: &'a str,
    /// Which of the calls of that layer.
    pub(super) call: usize,
    /// Which of the results of that call. Only a model has several.
    pub(super) result: usize,
}

/// A value that holds tensors, each as a `T`. A tuple is a list.
#[derive(Debug, Clone)]
pub(super) enum Nest<'a, T> {
    Tensor(T),
    /// Anything that holds no tensor.
    Plain(&'a Json),
    List(Vec<Self>),
    Dict(BTreeMap<&'a str, Self>),
}

#[derive(Debug, Clone)]
pub(super) struct Arguments<'a, T> {
    positional: VecDeque<Nest<'a, T>>,
    keywords: BTreeMap<&'a str, Nest<'a, T>>,
}

impl<'a> Origin<'a> {
    pub(super) fn first_of(layer: &'a str) -> Self {
        Self { layer, call: 0, result: 0 }
    }

    fn parse(items: &'a [Json]) -> Option<Self> {
        let [layer, call, result] = items else { return None };
        let index = |json: &Json| usize::try_from(json.as_u64()?).ok();
        Some(Self { layer: layer.as_str()?, call: index(call)?, result: index(result)? })
    }
}

impl<'a> Nest<'a, Origin<'a>> {
    pub(super) fn parse(json: &'a Json) -> Self {
        let history =
            if config::class(json) == "__keras_tensor__" { &json["config"]["keras_history"] } else { json };
        if let Some(origin) = config::list(history).and_then(Origin::parse) {
            return Self::Tensor(origin);
        }
        let nest = Self::container(json, Self::parse);
        nest.filter(|nest| nest.children().any(|child| !matches!(child, Self::Plain(_))))
            .unwrap_or(Self::Plain(json))
    }

    /// Keras 2 writes each entry of the first argument with a copy of all the other arguments.
    fn parse_first(json: &'a Json, others: &mut Option<&'a Json>) -> Self {
        let Some(entry @ [Json::String(name), _, value, rest @ ..]) = config::list(json) else {
            return Self::container(json, |item| Self::parse_first(item, others))
                .unwrap_or(Self::Plain(json));
        };
        *others = others.or(rest.first());
        let constant = if name == "_CONSTANT_VALUE" { value } else { json };
        Origin::parse(&entry[..3]).map_or(Self::Plain(constant), Self::Tensor)
    }

    fn container(json: &'a Json, mut parse: impl FnMut(&'a Json) -> Self) -> Option<Self> {
        Some(match config::list(json) {
            Some(items) => Self::List(items.iter().map(parse).collect()),
            None => {
                Self::Dict(json.as_object()?.iter().map(|(key, item)| (key.as_str(), parse(item))).collect())
            }
        })
    }
}

impl<'a, T> Nest<'a, T> {
    /// The tensors and plain values in the order in which Keras flattens them: a dict's by key.
    pub(super) fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Tensor(_) | Self::Plain(_) => vec![self],
            _ => self.children().flat_map(Self::leaves).collect(),
        }
    }

    pub(super) fn tensors(&self) -> impl Iterator<Item = &T> {
        self.leaves().into_iter().filter_map(|leaf| if let Self::Tensor(x) = leaf { Some(x) } else { None })
    }

    pub(super) fn has_dict(&self) -> bool {
        matches!(self, Self::Dict(_)) || self.children().any(Self::has_dict)
    }

    pub(super) fn map<U>(&self, convert: &impl Fn(&T) -> U) -> Nest<'a, U> {
        match self {
            Self::Tensor(x) => Nest::Tensor(convert(x)),
            Self::Plain(json) => Nest::Plain(json),
            Self::List(items) => Nest::List(items.iter().map(|item| item.map(convert)).collect()),
            Self::Dict(items) => {
                Nest::Dict(items.iter().map(|(&key, item)| (key, item.map(convert))).collect())
            }
        }
    }

    fn children(&self) -> Box<dyn Iterator<Item = &Self> + '_> {
        match self {
            Self::List(items) => Box::new(items.iter()),
            Self::Dict(items) => Box::new(items.values()),
            _ => Box::new(std::iter::empty()),
        }
    }
}

impl Nest<'_, Tensor> {
    /// The value as one tensor.
    pub(super) fn operand(&self, budget: &Budget) -> Result<Tensor, FormatError> {
        let fault = || FormatError::unsupported("an argument is neither a tensor nor an array of numbers");
        match self {
            Self::Tensor(x) => Ok(x.clone()),
            Self::Plain(json) => config::tensor(json, budget)?.ok_or_else(fault),
            // Keras 2 wraps a lone tensor in a list, and takes a list of numbers apart.
            Self::List(items) => match &items[..] {
                [Self::Tensor(x)] => Ok(x.clone()),
                _ if self.tensors().next().is_some() => Err(fault()),
                _ => {
                    let row = |item: &Self| {
                        item.operand(budget).and_then(|x| x.reshaped(&[&[1], x.shape()].concat()))
                    };
                    Tensor::concatenated(&items.iter().map(row).collect::<Result<Vec<_>, _>>()?, 0, budget)
                }
            },
            Self::Dict(_) => Err(fault()),
        }
    }
}

impl<'a> Arguments<'a, Origin<'a>> {
    /// One entry of a layer's `inbound_nodes`.
    pub(super) fn parse(call: &'a Json, is_keras3: bool) -> Result<Self, FormatError> {
        let (positional, keywords) = if is_keras3 && call.is_object() {
            let positional = config::list(&call["args"]).ok_or_else(|| config::invalid("args"))?;
            (positional.iter().map(Nest::parse).collect(), call.get("kwargs"))
        } else {
            let mut others = None;
            ([Nest::parse_first(call, &mut others)].into(), others)
        };
        let keywords =
            keywords.map(|json| json.as_object().ok_or_else(|| config::invalid("kwargs"))).transpose()?;
        let keywords = keywords.into_iter().flatten().map(|(key, json)| (key.as_str(), Nest::parse(json)));
        Ok(Self { positional, keywords: keywords.collect() })
    }
}

impl<'a, T> Arguments<'a, T> {
    pub(super) fn of(x: T) -> Self {
        Self { positional: [Nest::Tensor(x)].into(), keywords: BTreeMap::new() }
    }

    pub(super) fn tensors(&self) -> impl Iterator<Item = &T> {
        self.positional.iter().chain(self.keywords.values()).flat_map(Nest::tensors)
    }

    pub(super) fn map<U>(&self, convert: &impl Fn(&T) -> U) -> Arguments<'a, U> {
        Arguments {
            positional: self.positional.iter().map(|value| value.map(convert)).collect(),
            keywords: self.keywords.iter().map(|(&key, value)| (key, value.map(convert))).collect(),
        }
    }

    /// Takes out the next parameter, which was passed by its place or by its name.
    pub(super) fn take(&mut self, name: &str) -> Option<Nest<'a, T>> {
        self.positional.pop_front().or_else(|| self.keywords.remove(name))
    }

    pub(super) fn require(&mut self, name: &str) -> Result<Nest<'a, T>, FormatError> {
        self.take(name)
            .ok_or_else(|| FormatError::invalid(format_args!("the call lacks its argument `{name}`")))
    }

    /// Refuses the arguments that nothing asked for, unless they have no effect.
    pub(super) fn finish(self) -> Result<(), FormatError> {
        /// A model with several inputs has a mask for each, in the same lists and dicts.
        fn is_none(json: &Json) -> bool {
            match (config::list(json), json) {
                (Some(items), _) => items.iter().all(is_none),
                (_, Json::Object(entries)) => entries.values().all(is_none),
                _ => json.is_null(),
            }
        }
        if !self.positional.is_empty() {
            return Err(FormatError::unsupported(
                "the call has more arguments than the layer is known to take",
            ));
        }
        for (keyword, value) in self.keywords {
            match (keyword, value) {
                ("name", Nest::Plain(_)) => {}
                ("training" | "mask", Nest::Plain(json)) if is_none(json) => {}
                ("training", Nest::Plain(json)) if json == false || json == 0 => {}
                ("training", _) => {
                    return Err(FormatError::unsupported(
                        "the layer is called with `training=True`, so it may be random or depend on its batch",
                    ));
                }
                _ => {
                    return Err(FormatError::unsupported(format_args!(
                        "the layer is called with the argument {}, which is not supported",
                        quoted(keyword)
                    )));
                }
            }
        }
        Ok(())
    }
}
