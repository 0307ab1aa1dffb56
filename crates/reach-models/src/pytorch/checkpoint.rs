//! Lists all that a pickle holds, and finds the controller among it.

use std::collections::HashSet;

use super::module::{self, FORWARD_HOOKS};
use super::pickle::{Id, Kind, Pickle};
use super::tensor::is_tensor;
use crate::FormatError;
use crate::limits::{self, Budget};
use crate::reading::words::listed;
use crate::state_dict::{self, keys};

/// The usual names of the state dict to take where a checkpoint has several, the likeliest first.
const USUAL_NAMES: [&str; 10] = [
    "controller",
    "controller_state_dict",
    "actor",
    "actor_state_dict",
    "policy",
    "policy_state_dict",
    "state_dict",
    "model_state_dict",
    "model",
    "net",
];

/// Entries of a checkpoint that count or score the training, if they are single numbers.
const PROGRESS: [&str; 9] =
    ["epoch", "episode", "frame", "global_step", "iter", "iteration", "loss", "step", "steps"];
/// Attributes that every module has, and that do not change what it computes.
const BOOKKEEPING: [&str; 5] =
    ["training", "_non_persistent_buffers_set", "_backend", "_version", "_forward_hooks_always_called"];
/// What an entry takes from the budget beside its names.
pub(super) const ENTRY_COST: usize = 64;

/// Everything is named by its path from the top, with dots between.
#[derive(Debug, Default)]
pub(super) struct Contents {
    pub(super) tensors: Vec<Entry>,
    /// The modules of the models that were saved whole, each before those in it.
    pub(super) modules: Vec<Entry>,
    /// The innermost modules that state dicts list in their `_metadata`.
    pub(super) declared: Vec<Entry>,
    /// All else that might have an effect: numbers, arrays, functions, hooks.
    pub(super) others: Vec<Entry>,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub(super) key: String,
    /// The state dict or the model that the entry is in.
    pub(super) owner: String,
    pub(super) id: Id,
}

impl Contents {
    pub(super) fn of(pickle: &Pickle, budget: &Budget) -> Result<Self, FormatError> {
        let mut walk = Walk { pickle, budget, open: Vec::new(), contents: Self::default() };
        walk.visit(pickle.root, "", "", None)?;
        Ok(walk.contents)
    }

    /// The state dicts and models that have layers.
    pub(super) fn owners(&self) -> Vec<&str> {
        let mut owners: Vec<_> = self.weights().map(|entry| entry.owner.as_str()).collect();
        owners.sort_unstable();
        owners.dedup();
        owners
    }

    /// The owner to read when the user names none.
    pub(super) fn default_owner(&self, assumptions: &mut Vec<String>) -> Result<&str, FormatError> {
        let owners = self.owners();
        let usual = USUAL_NAMES.iter().find_map(|name| owners.iter().find(|&owner| owner == name));
        match (&owners[..], usual) {
            ([], _) => Ok(""),
            ([only], _) => Ok(only),
            (_, Some(usual)) => {
                assumptions
                    .push(format!("the controller is `{usual}`, among the state dicts {}", listed(&owners)));
                Ok(usual)
            }
            (_, None) => Err(FormatError::invalid(format_args!(
                "the file holds the state dicts {}; set output to the controller's",
                listed(&owners)
            ))),
        }
    }

    /// Refuses a prefix that selects no tensor and no module.
    pub(super) fn check_prefixes(&self, prefixes: &[&str]) -> Result<(), FormatError> {
        let selects = |prefix: &str| {
            prefix.is_empty()
                || self.tensors.iter().chain(&self.modules).any(|entry| keys::is_under(&entry.key, prefix))
        };
        let Some(prefix) = prefixes.iter().find(|prefix| !selects(prefix)) else { return Ok(()) };
        Err(FormatError::invalid(format_args!(
            "output names `{prefix}`, but no key starts with that; the layers are {}",
            listed(self.weights().map(|entry| state_dict::module_and_part(&entry.key).0))
        )))
    }

    pub(super) fn weights(&self) -> impl Iterator<Item = &Entry> {
        self.tensors.iter().filter(|entry| state_dict::is_weight(&entry.key))
    }
}

struct Walk<'a> {
    pickle: &'a Pickle<'a>,
    budget: &'a Budget,
    /// The containers from the top down to here.
    open: Vec<Id>,
    contents: Contents,
}

impl Walk<'_> {
    /// `parent` is the path of the container above, and `model` that of the module that all this is in.
    fn visit(&mut self, id: Id, path: &str, parent: &str, model: Option<&str>) -> Result<(), FormatError> {
        let pickle = self.pickle;
        if self.open.contains(&id) {
            return Ok(());
        }
        let children = self.children(id)?;
        let has = |wanted: &str| children.iter().any(|(name, _)| name == wanted);
        // An optimiser holds nothing that a model reads.
        if has("param_groups") && has("state") {
            return Ok(());
        }
        let is_module = module::is_module(pickle, id);
        let model = model.or(is_module.then_some(path));
        let entry = |key: &str, owner: &str, id| Entry { key: key.to_owned(), owner: owner.to_owned(), id };
        if is_module {
            self.contents.modules.push(entry(path, model.unwrap_or(path), id));
        } else if children.is_empty() && !self.is_empty(id) {
            self.contents.others.push(entry(path, model.unwrap_or(parent), id));
        }
        let is_stock = is_module && module::stock_class(pickle, id).is_some();
        limits::deeper(self.open.len())?;
        self.open.push(id);
        for (name, child) in &children {
            self.budget.spend(ENTRY_COST + 2 * path.len() + name.len())?;
            let (name, child, key) = (name.as_str(), *child, keys::join(path, name));
            if model.is_none() && PROGRESS.contains(&name) && self.is_single_number(child) {
                continue;
            }
            if is_tensor(pickle, child) {
                // A dictionary of one layer's tensors is a part of the state dict that holds it.
                let is_part = matches!(name, "weight" | "kernel" | "bias" | "running_mean" | "running_var");
                let owner = model.unwrap_or(if is_part { parent } else { path });
                self.contents.tensors.push(entry(&key, owner, child));
            } else if !is_module && name == "_metadata" && pickle.attribute(id, name) == Some(child) {
                self.declare(child, path)?;
            } else if !is_module {
                self.visit(child, &key, path, model)?;
            } else if matches!(name, "_parameters" | "_buffers" | "_modules") {
                self.visit(child, path, parent, model)?;
            } else if FORWARD_HOOKS.contains(&name) {
                self.contents.others.extend((!self.is_empty(child)).then(|| entry(&key, path, child)));
            } else {
                // PyTorch's own modules are described by their numbers, such as `in_features`.
                let is_setting = is_stock && self.is_plain(child);
                if !(is_setting
                    || BOOKKEEPING.contains(&name)
                    || name.starts_with('_') && name.contains("_hook"))
                {
                    self.visit(child, &key, path, model)?;
                }
            }
        }
        self.open.pop();
        Ok(())
    }

    /// Records the innermost modules that the `_metadata` of the state dict at `path` lists.
    fn declare(&mut self, metadata: Id, path: &str) -> Result<(), FormatError> {
        let modules = self.named_children(metadata)?;
        let parents: HashSet<_> = modules.iter().map(|(name, _)| keys::split(name).0).collect();
        for (name, id) in modules.iter().filter(|(name, _)| !parents.contains(name.as_str())) {
            self.budget.spend(ENTRY_COST + 2 * path.len())?;
            self.contents.declared.push(Entry {
                key: keys::join(path, name),
                owner: path.to_owned(),
                id: *id,
            });
        }
        Ok(())
    }

    fn is_empty(&self, id: Id) -> bool {
        let is_container = matches!(self.pickle.get(id).kind, Kind::None | Kind::Sequence | Kind::Mapping)
            || self.pickle.call(id).is_some_and(|(_, name, _)| name == "OrderedDict");
        is_container && self.pickle.get(id).items.is_empty() && self.pickle.entries(id).next().is_none()
    }

    fn is_plain(&self, id: Id) -> bool {
        use Kind::{Bool, Float, Integer, None, Text};
        matches!(self.pickle.get(id).kind, None | Bool(_) | Integer(_) | Float(_) | Text(_))
    }

    fn is_single_number(&self, id: Id) -> bool {
        matches!(self.pickle.get(id).kind, Kind::Integer(_) | Kind::Float(_))
            || super::tensor::View::of(self.pickle, id).is_ok_and(|view| view.shape.is_empty())
    }

    /// What is in an object. A list of plain values counts as one value.
    fn children(&self, id: Id) -> Result<Vec<(String, Id)>, FormatError> {
        let object = self.pickle.get(id);
        self.budget.spend(object.items.len())?;
        match object.kind {
            Kind::Sequence if !object.items.iter().all(|&item| self.is_plain(item)) => {
                self.budget.spend(ENTRY_COST * object.items.len())?;
                Ok(object.items.iter().enumerate().map(|(place, &id)| (place.to_string(), id)).collect())
            }
            Kind::Mapping | Kind::Call { .. } => self.named_children(id),
            _ => Ok(Vec::new()),
        }
    }

    /// A mapping's entries, and an instance's attributes.
    fn named_children(&self, id: Id) -> Result<Vec<(String, Id)>, FormatError> {
        let pickle = self.pickle;
        let attributes = pickle.get(id).state.filter(|&state| pickle.get(state).kind == Kind::Mapping);
        self.budget.spend(
            pickle.call(id).and_then(|call| call.2.first()).map_or(0, |&first| pickle.get(first).items.len()),
        )?;
        let mut children = Vec::new();
        for (key, value) in
            pickle.entries(id).chain(attributes.into_iter().flat_map(|state| pickle.entries(state)))
        {
            let name = match pickle.get(key).kind {
                Kind::Text(text) => text.to_owned(),
                Kind::Integer(number) => number.to_string(),
                _ => "?".to_owned(),
            };
            self.budget.spend(16 + name.len())?;
            children.push((name, value));
        }
        Ok(children)
    }
}
