//! The groups and datasets of a file of weights, and which of them have been read.

use std::cell::{Cell, OnceCell};
use std::collections::{BTreeMap, BTreeSet};

use hdf5_reader::Dataset;
use hdf5_reader::group::Group;

use crate::affine::Tensor;
use crate::keras::settings;
use crate::limits::{self, Budget};
use crate::reading::words::listed;
use crate::{FloatType, FormatError, hdf5};

/// The groups in which a model keeps the state of its training.
const TRAINING_STATE: [&str; 6] =
    ["optimizer", "optimizer_weights", "metrics", "_metrics", "_compile_metrics", "_loss_tracker"];
/// Some versions join the parts of a path with a backslash on Windows.
const SEPARATORS: [char; 2] = ['/', '\\'];

pub(in crate::keras) struct Store {
    root: Node,
}

/// A group, with everything under it.
#[derive(Default)]
pub(super) struct Node {
    pub(super) path: String,
    pub(super) groups: BTreeMap<String, Node>,
    pub(super) weights: BTreeMap<String, Weight>,
    group: Option<Group>,
}

pub(in crate::keras) struct Weight {
    pub(super) path: String,
    /// The name of its layer, once that is known.
    pub(super) owner: OnceCell<String>,
    dataset: Dataset,
    is_read: Cell<bool>,
    float_type: Cell<Option<FloatType>>,
}

impl Store {
    pub(in crate::keras) fn new(root: Group, budget: &Budget) -> Result<Self, FormatError> {
        let mut node = Node::default();
        node.fill(root, 0, budget)?;
        Ok(Self { root: node })
    }

    /// The group of the outermost model.
    pub(super) fn model(&self) -> &Node {
        self.root.groups.get("model_weights").unwrap_or(&self.root)
    }

    /// The widest type among the weights that were read.
    pub(in crate::keras) fn float_type(&self) -> Option<FloatType> {
        self.root.all_weights().iter().filter_map(|weight| weight.float_type.get()).max()
    }

    /// Names the weights that were not read, by their layer or else by their place in the file.
    pub(in crate::keras) fn note_on_unread(&self) -> Option<String> {
        let unread = self.root.all_weights().into_iter().filter(|weight| !weight.is_read.get());
        let names: BTreeSet<_> = unread.map(|weight| weight.owner.get().unwrap_or(&weight.path)).collect();
        (!names.is_empty())
            .then(|| format!("the file also holds weights that are not used: {}", listed(names)))
    }
}

impl Node {
    pub(super) fn descend(&self, path: &str) -> Option<&Self> {
        path.split(SEPARATORS)
            .filter(|name| !name.is_empty())
            .try_fold(self, |node, name| node.groups.get(name))
    }

    /// An attribute that holds text.
    pub(super) fn strings(&self, name: &str) -> Result<Option<Vec<String>>, FormatError> {
        self.group.as_ref().map_or(Ok(None), |group| hdf5::strings(group, name))
    }

    /// The groups under this one, without those that hold the state of a model's training.
    pub(super) fn children(&self) -> impl Iterator<Item = (&str, &Self)> {
        // In the older layout these names are the user's, and may be those of layers.
        let is_layer = |node: &Self| matches!(node.strings("weight_names"), Ok(Some(_)));
        let is_state = move |name: &str, node: &Self| {
            TRAINING_STATE.contains(&name) && (name == "optimizer_weights" || !is_layer(node))
        };
        self.groups
            .iter()
            .map(|(name, node)| (name.as_str(), node))
            .filter(move |(name, node)| !is_state(name, node))
    }

    fn all_weights(&self) -> Vec<&Weight> {
        self.weights.values().chain(self.children().flat_map(|(_, node)| node.all_weights())).collect()
    }

    fn fill(&mut self, group: Group, depth: usize, budget: &Budget) -> Result<(), FormatError> {
        let (groups, datasets) = hdf5::members(&group, budget)?;
        self.group = Some(group);
        for dataset in datasets {
            let (name, path) = (dataset.name().to_owned(), self.path_of(dataset.name(), budget)?);
            let (owner, is_read, float_type) = Default::default();
            self.weights.insert(name, Weight { path, owner, dataset, is_read, float_type });
        }
        for group in groups {
            let (mut node, mut depth) = (&mut *self, depth);
            for name in group.name().split(SEPARATORS) {
                let path = node.path_of(name, budget)?;
                node = node.groups.entry(name.to_owned()).or_insert(Self { path, ..Self::default() });
                depth = limits::deeper(depth)?;
            }
            if node.group.is_some() {
                return Err(FormatError::invalid(format_args!(
                    "the file has the group `{}` twice",
                    node.path
                )));
            }
            node.fill(group, depth, budget)?;
        }
        Ok(())
    }

    fn path_of(&self, name: &str, budget: &Budget) -> Result<String, FormatError> {
        budget.spend(self.path.len() + name.len())?;
        Ok(if self.path.is_empty() { name.to_owned() } else { format!("{}/{name}", self.path) })
    }
}

impl Weight {
    pub(in crate::keras) fn shape(&self) -> Vec<usize> {
        hdf5::shape(&self.dataset)
    }

    pub(super) fn load(&self, budget: &Budget) -> Result<Tensor, FormatError> {
        let stored = hdf5::tensor(&self.dataset, budget)?;
        // Integers mean something only with a scale.
        self.float_type.set(Some(stored.element.float_type().ok_or_else(settings::quantised)?));
        self.is_read.set(true);
        Tensor::constants(&stored.shape, &stored.values, budget)
    }

    /// For a weight that is known to have no effect.
    pub(super) fn skip(&self) {
        self.is_read.set(true);
    }
}

/// `dense_2` as `dense` and 2.
pub(super) fn numbered(name: &str) -> (&str, usize) {
    name.rsplit_once('_').and_then(|(stem, number)| Some((stem, number.parse().ok()?))).unwrap_or((name, 0))
}
