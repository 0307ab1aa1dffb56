//! A module of a model that was saved whole or as TorchScript.

use std::collections::HashSet;

use super::pickle::{Id, Kind, Object, Pickle};
use super::saved::Saved;
use crate::state_dict::keys;

/// The attributes with the functions that run before and after a module's `forward`.
pub(super) const FORWARD_HOOKS: [&str; 2] = ["_forward_pre_hooks", "_forward_hooks"];
/// TorchScript puts this before the name of every class and function that it compiled.
pub(super) const SCRIPT_ROOT: &str = "__torch__";

#[derive(Clone)]
pub(super) struct Module<'a> {
    pub(super) saved: &'a Saved<'a>,
    pub(super) path: String,
    pub(super) id: Id,
}

pub(super) fn is_module(pickle: &Pickle, id: Id) -> bool {
    let is_scripted = pickle.call(id).is_some_and(|(module, ..)| keys::is_under(module, SCRIPT_ROOT));
    is_scripted || pickle.attribute(id, "_modules").is_some()
}

/// The name of an instance's class, if that is one of PyTorch's own. A subclass is not, whatever its name.
pub(super) fn stock_class<'a>(pickle: &Pickle<'a>, id: Id) -> Option<&'a str> {
    let (module, class, _) = pickle.call(id)?;
    let module = module.strip_prefix(SCRIPT_ROOT).and_then(|rest| rest.strip_prefix('.')).unwrap_or(module);
    keys::is_under(module, "torch.nn.modules").then_some(class)
}

impl<'a> Module<'a> {
    pub(super) fn pickle(&self) -> &'a Pickle<'a> {
        &self.saved.pickle
    }

    pub(super) fn stock_class(&self) -> Option<&'a str> {
        stock_class(self.pickle(), self.id)
    }

    /// The class as people know it: PyTorch's own by their short names.
    pub(super) fn class(&self) -> String {
        let own = || self.pickle().name_of(self.id);
        self.stock_class().map(str::to_owned).or_else(own).unwrap_or_else(|| "?".into())
    }

    /// The module's place, for an error.
    pub(super) fn place(&self) -> &str {
        if self.path.is_empty() { "model" } else { &self.path }
    }

    /// An attribute, looked up in the order that Python does.
    pub(super) fn attribute(&self, name: &str) -> Option<Id> {
        let pickle = self.pickle();
        let registered = |kind| pickle.entry(pickle.attribute(self.id, kind)?, name);
        pickle
            .attribute(self.id, name)
            .or_else(|| ["_parameters", "_buffers"].into_iter().find_map(registered))
    }

    pub(super) fn is_training(&self) -> bool {
        self.attribute("training").is_some_and(|flag| self.pickle().get(flag).kind == Kind::Bool(true))
    }

    /// The shape of the attribute `weight`.
    pub(super) fn weight_shape(&self) -> Option<Vec<usize>> {
        self.saved.shape(self.attribute("weight")?)
    }

    pub(super) fn child(&self, name: &str, id: Id) -> Self {
        Self { saved: self.saved, path: keys::join(&self.path, name), id }
    }

    /// The modules in this one, as they were declared. One that is registered twice comes twice.
    pub(super) fn children(&self) -> Vec<Self> {
        let pickle = self.pickle();
        if pickle.get(self.id).kind == Kind::Sequence {
            let items = pickle.get(self.id).items.iter().enumerate();
            return items.map(|(place, &child)| self.child(&place.to_string(), child)).collect();
        }
        let registered = pickle.attribute(self.id, "_modules");
        let entries =
            registered.or(pickle.get(self.id).state).into_iter().flat_map(|all| pickle.entries(all));
        entries
            .filter(|&(_, child)| registered.is_some() || is_module(pickle, child))
            .map(|(name, child)| self.child(pickle.text(name).unwrap_or("?"), child))
            .collect()
    }

    /// The attributes that are plain lists of modules, none of which is among the children.
    pub(super) fn plain_lists(&self) -> Vec<Self> {
        let pickle = self.pickle();
        let children: HashSet<_> = self.children().iter().map(|child| child.id).collect();
        let is_list = |list: &Object| {
            let is_new = |&item: &Id| !children.contains(&item) && is_module(pickle, item);
            list.kind == Kind::Sequence && !list.items.is_empty() && list.items.iter().all(is_new)
        };
        let attributes = pickle.get(self.id).state.into_iter().flat_map(|state| pickle.entries(state));
        attributes
            .filter(|&(_, value)| is_list(pickle.get(value)))
            .map(|(name, list)| self.child(pickle.text(name).unwrap_or("?"), list))
            .collect()
    }

    /// The functions in one of [`FORWARD_HOOKS`], in the order in which they run.
    pub(super) fn hooks(&self, kind: &str) -> Vec<Id> {
        let hooks = self.attribute(kind).into_iter().flat_map(|hooks| self.pickle().entries(hooks));
        hooks.map(|(_, hook)| hook).collect()
    }
}
