//! Where a layer's weights are in an HDF5 file.
//!
//! The older layout has a group for each layer under the layer's name, which lists its weights. The
//! newer one has `layers/dense_1/vars/0`, where `dense_1` is the model's second layer of that class.

use std::cell::Cell;

use hdf5_reader::group::Group;

use crate::FormatError;
use crate::model::affine::Tensor;
use crate::model::limits::{self, Budget};
use crate::model::{FloatType, hdf5};

pub(super) struct Weights<'a> {
    root: Node,
    /// The layers' names in the older layout.
    names: Option<Vec<String>>,
    float_type: Cell<Option<FloatType>>,
    budget: &'a Budget,
}

/// One step on the way from the model to a layer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) name: &'a str,
    pub(super) class: &'a str,
    /// How many layers of its class come before it in its model.
    pub(super) rank: usize,
}

/// A group, with everything under it.
struct Node {
    group: Group,
    groups: Vec<Node>,
    datasets: Vec<hdf5_reader::Dataset>,
}

impl<'a> Weights<'a> {
    pub(super) fn new(root: &Group, budget: &'a Budget) -> Result<Self, FormatError> {
        let top = root.group("model_weights").unwrap_or_else(|_| root.clone());
        let names = strings(&top, "layer_names")?;
        Ok(Self { root: Node::new(top, 0, budget)?, names, float_type: Cell::new(None), budget })
    }

    /// The weights of the layer at the end of `path`, in the order in which it made them.
    pub(super) fn of(&self, path: &[Place]) -> Result<Vec<Tensor>, FormatError> {
        self.budget.spend(self.root.groups.len())?;
        if self.names.is_some() {
            let (Some(outer), Some(inner)) = (path.first(), path.last()) else { return Ok(Vec::new()) };
            return self.listed(outer.name, (path.len() > 1).then_some(inner.name));
        }
        let layer = path.iter().try_fold(&self.root, |model, place| {
            let class = place.class.to_lowercase();
            let layers = model.layers();
            self.budget.spend(16 * layers.len()).ok()?;
            layers
                .into_iter()
                .filter(|(name, _)| numbered(name).0.replace('_', "") == class)
                .map(|(_, node)| node)
                .nth(place.rank)
        });
        self.budget.spend(0)?;
        layer.map_or(Ok(Vec::new()), |layer| self.variables(layer))
    }

    /// Each layer that has weights, in order.
    pub(super) fn all(&self) -> Result<Vec<(&str, Vec<Tensor>)>, FormatError> {
        let layers: Vec<_> = match &self.names {
            Some(names) => names
                .iter()
                .map(|name| Ok((&**name, self.listed(name, None)?)))
                .collect::<Result<_, FormatError>>()?,
            None => {
                let read = |(name, layer): (_, &Node)| match layer.layers().is_empty() {
                    true => Ok((name, self.variables(layer)?)),
                    false => Err(FormatError::unsupported("a model within a model needs its configuration")
                        .at_key(name)),
                };
                self.root.layers().into_iter().map(read).collect::<Result<_, _>>()?
            }
        };
        Ok(layers.into_iter().filter(|(_, tensors)| !tensors.is_empty()).collect())
    }

    /// The widest type among the weights that were read.
    pub(super) fn float_type(&self) -> Option<FloatType> {
        self.float_type.get()
    }

    /// The older layout. A model within a model lists the weights of all its layers together.
    fn listed(&self, layer: &str, inner: Option<&str>) -> Result<Vec<Tensor>, FormatError> {
        let Some(layer) = self.root.descend(layer.split('/')) else { return Ok(Vec::new()) };
        let mut names = strings(&layer.group, "weight_names")?.unwrap_or_default();
        self.budget.spend(hdf5::MEMBER_COST.saturating_mul(1 + names.len()))?;
        if let Some(inner) = inner {
            let owner = |name: &str| name.rsplit('/').nth(1).unwrap_or_default().to_owned();
            // TensorFlow numbers a name that is already in use.
            let is_exact = names.iter().any(|name| owner(name) == inner);
            names.retain(
                |name| if is_exact { owner(name) == inner } else { numbered(&owner(name)).0 == inner },
            );
        }
        let read = |name: &String| {
            let mut parts = name.split('/');
            let last = parts.next_back();
            let dataset =
                layer.descend(parts).and_then(|node| node.datasets.iter().find(|d| Some(d.name()) == last));
            self.load(
                dataset
                    .ok_or_else(|| FormatError::invalid(format_args!("the weight `{name}` is missing")))?,
            )
        };
        names.iter().map(read).collect()
    }

    /// The newer layout.
    fn variables(&self, layer: &Node) -> Result<Vec<Tensor>, FormatError> {
        let mut datasets: Vec<_> = layer.descend(["vars"]).iter().flat_map(|vars| &vars.datasets).collect();
        datasets.sort_by_key(|dataset| (dataset.name().len(), dataset.name()));
        datasets.into_iter().map(|dataset| self.load(dataset)).collect()
    }

    fn load(&self, dataset: &hdf5_reader::Dataset) -> Result<Tensor, FormatError> {
        let stored = hdf5::tensor(dataset, self.budget)?;
        self.float_type.set(self.float_type.get().max(stored.element.float_type()));
        Tensor::constants(&stored.shape, &stored.values, self.budget)
    }
}

impl Node {
    fn new(group: Group, depth: usize, budget: &Budget) -> Result<Self, FormatError> {
        let ((groups, datasets), depth) = (hdf5::members(&group, budget)?, limits::deeper(depth)?);
        let groups =
            groups.into_iter().map(|group| Self::new(group, depth, budget)).collect::<Result<_, _>>()?;
        Ok(Self { group, groups, datasets })
    }

    fn descend<'n>(&self, names: impl IntoIterator<Item = &'n str>) -> Option<&Self> {
        names
            .into_iter()
            .try_fold(self, |node, name| node.groups.iter().find(|child| child.group.name() == name))
    }

    /// A model's layers in the newer layout, by class and then in order.
    fn layers(&self) -> Vec<(&str, &Self)> {
        let mut layers = Vec::new();
        for child in &self.groups {
            match child.group.name() {
                "layers" | "_layer_checkpoint_dependencies" => {
                    layers.extend(child.groups.iter().map(|layer| (layer.group.name(), layer)));
                }
                // Some versions join the path with a backslash on Windows.
                name => layers.extend(name.split_once('\\').map(|(_, name)| (name, child))),
            }
        }
        layers.sort_by_key(|&(name, _)| numbered(name));
        layers
    }
}

/// A group's attribute that holds text, if it has it.
pub(super) fn strings(group: &Group, name: &str) -> Result<Option<Vec<String>>, FormatError> {
    let attributes = group.attributes().map_err(hdf5::fault)?;
    // An empty list has no text type.
    let read = |found: &hdf5_reader::Attribute| match found.shape.contains(&0) {
        true => Ok(Vec::new()),
        false => found.read_strings().map_err(hdf5::fault),
    };
    attributes.iter().find(|attribute| attribute.name == name).map(read).transpose()
}

/// `dense_2` as `dense` and 2.
fn numbered(name: &str) -> (&str, usize) {
    name.rsplit_once('_').and_then(|(stem, number)| Some((stem, number.parse().ok()?))).unwrap_or((name, 0))
}
