//! Finds the controller's tensors among whatever else a pickle holds.

use super::pickle::{Id, Kind, Pickle};
use super::tensor::is_tensor;
use crate::FormatError;
use crate::model::limits::{self, Budget};
use crate::model::listed;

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

/// Everything is named by its path from the top, with dots between.
#[derive(Debug, Default)]
pub(super) struct Contents {
    pub(super) tensors: Vec<Entry>,
    /// The instances of classes, such as the modules of a model that was saved whole.
    pub(super) instances: Vec<(String, Id)>,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub(super) key: String,
    /// The state dict or the model that the tensor is in.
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
        let is_weight = |entry: &&Entry| ["weight", "kernel"].iter().any(|part| entry.key.ends_with(part));
        let mut owners: Vec<_> =
            self.tensors.iter().filter(is_weight).map(|entry| entry.owner.as_str()).collect();
        owners.sort_unstable();
        owners.dedup();
        owners
    }

    /// The owner to read when the user names none.
    pub(super) fn default_owner(&self, assumptions: &mut Vec<String>) -> Result<&str, FormatError> {
        let owners = self.owners();
        let usual = USUAL_NAMES.iter().find_map(|name| owners.iter().find(|&owner| owner == name));
        let owner = match (&owners[..], usual) {
            ([], _) => return Ok(""),
            ([only], _) => only,
            (_, Some(usual)) => {
                assumptions
                    .push(format!("the controller is `{usual}`, among the state dicts {}", listed(&owners)));
                usual
            }
            (_, None) => {
                return Err(FormatError::invalid(format_args!(
                    "the file holds the state dicts {}; set output to the controller's",
                    listed(&owners)
                )));
            }
        };
        let is_stray = |entry: &&Entry| {
            owners.binary_search(&entry.owner.as_str()).is_err() && !entry.key.contains("optim")
        };
        let strays: Vec<_> = self.tensors.iter().filter(is_stray).map(|entry| &entry.key).collect();
        if !strays.is_empty() {
            assumptions.push(format!(
                "these tensors are outside the state dict and are not applied: {}",
                listed(strays)
            ));
        }
        Ok(owner)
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
        let (pickle, object) = (self.pickle, self.pickle.get(id));
        if self.open.contains(&id) {
            return Ok(());
        }
        let children: Vec<(String, Id)> = match object.kind {
            Kind::Sequence => {
                object.items.iter().enumerate().map(|(place, &id)| (place.to_string(), id)).collect()
            }
            Kind::Mapping | Kind::Call { .. } => self.named_children(id)?,
            _ => return Ok(()),
        };
        // Every module has the attribute `training`.
        let is_module = object.state.is_some() && children.iter().any(|(name, _)| name == "training");
        if is_module {
            self.contents.instances.push((path.to_owned(), id));
        }
        let model = model.or(is_module.then_some(path));
        limits::deeper(self.open.len())?;
        self.open.push(id);
        for (name, child) in children {
            self.budget.spend(16 + 2 * path.len() + name.len())?;
            let key = if path.is_empty() { name.clone() } else { format!("{path}.{name}") };
            if is_tensor(pickle, child) {
                // A dictionary of one layer's tensors is a part of the state dict that holds it.
                let is_part =
                    matches!(name.as_str(), "weight" | "kernel" | "bias" | "running_mean" | "running_var");
                let owner = model.unwrap_or(if is_part { parent } else { path }).to_owned();
                self.contents.tensors.push(Entry { key, owner, id: child });
            } else if is_module && matches!(name.as_str(), "_parameters" | "_buffers" | "_modules") {
                self.visit(child, path, parent, model)?;
            } else if !(name.starts_with('_') && (name == "_metadata" || name.contains("hooks"))) {
                self.visit(child, &key, path, model)?;
            }
        }
        self.open.pop();
        Ok(())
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
