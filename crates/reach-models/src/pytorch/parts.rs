//! The parts of a model whose code is known, where the code that joins them is not.
//!
//! The `forward` of a user's class is not in a model that was saved whole, and the option `output` passes
//! over it. What is left are parts: `Sequential`s, single layers, and scripted modules. They are taken to
//! run one after another, and all else is refused or named.

use reach_network::Activation;

use super::checkpoint::Contents;
use super::module::Module;
use super::pickle::Kind;
use super::saved::Saved;
use super::script::Script;
use super::stock::{self, Role};
use crate::state_dict::keys::{self, Used};
use crate::state_dict::order::{self, Link};
use crate::state_dict::{self, LEFT_OUT};
use crate::{FormatError, limits};

/// PyTorch's classes that hold modules or tensors, and have no `forward`.
const CONTAINERS: [&str; 5] = ["Module", "ModuleList", "ModuleDict", "ParameterList", "ParameterDict"];

pub(super) struct Part<'a> {
    pub(super) module: Module<'a>,
    pub(super) reading: Reading,
    /// The inputs of its first dense layer and the outputs of its last, or a normalisation's size twice.
    pub(super) sizes: Option<(usize, usize)>,
    /// Whether a dense layer comes before any activation in it.
    pub(super) starts_dense: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// Its code is PyTorch's own, or is in the file.
    Known,
    /// It holds numbered modules with activations among them, and is taken for a `Sequential`.
    AsSequential,
    /// Its class is the user's and has a matrix `weight`, so it is taken for a `Linear`.
    AsLinear,
}

/// The parts under the prefixes that were selected, in running order.
pub(super) struct Parts<'a> {
    pub(super) chain: Vec<Part<'a>>,
    /// The modules whose code is unknown, and that were looked into or taken for one of PyTorch's.
    pub(super) opened: Vec<Module<'a>>,
    /// Activations outside the parts, of which only the unknown code says where they run.
    loose: Vec<Module<'a>>,
    script: Option<&'a Script<'a>>,
}

impl<'a> Parts<'a> {
    pub(super) fn select(
        saved: &'a Saved<'a>,
        contents: &Contents,
        prefixes: &[&str],
        script: Option<&'a Script<'a>>,
    ) -> Result<Self, FormatError> {
        contents.check_prefixes(prefixes)?;
        if prefixes.len() > 1 && prefixes.contains(&"") {
            return Err(FormatError::invalid("output has an empty name in its list; leave out that comma"));
        }
        let mut parts = Self { chain: Vec::new(), opened: Vec::new(), loose: Vec::new(), script };
        for prefix in prefixes {
            let (mut found, mut outer) = (Vec::new(), None);
            for entry in contents.modules.iter().filter(|entry| keys::is_under(&entry.key, prefix)) {
                if outer.is_some_and(|outer| keys::is_under(&entry.key, outer)) {
                    continue;
                }
                outer = Some(&entry.key);
                let module = Module { saved, path: entry.key.clone(), id: entry.id };
                parts.gather(&module, entry.key == *prefix, &mut found, 0)?;
            }
            if found.is_empty() {
                let named = contents.modules.iter().find(|entry| entry.key == *prefix);
                let module = named.map(|entry| Module { saved, path: entry.key.clone(), id: entry.id });
                return Err(match module.filter(|module| module.stock_class().is_none()) {
                    Some(module) => stock::own_class(&module).at_key(module.place()),
                    None => FormatError::invalid(format_args!("no module under `{prefix}` is a dense layer")),
                });
            }
            parts.chain.extend(order::arrange(found, true)?);
        }
        Ok(parts)
    }

    /// The paths that the parts account for, with all that is under them.
    pub(super) fn paths(&self) -> Vec<String> {
        let paths = |part: &Part| match part.reading {
            Reading::Known => vec![part.module.path.clone()],
            Reading::AsSequential => part.module.children().into_iter().map(|child| child.path).collect(),
            Reading::AsLinear => ["weight", "bias"].map(|name| keys::join(&part.module.path, name)).to_vec(),
        };
        self.chain.iter().flat_map(paths).collect()
    }

    /// A note on all that is in the file and in no part. A layer's tensor under the prefixes is refused.
    pub(super) fn left_out(
        &self,
        saved: &Saved,
        contents: &Contents,
        prefixes: &[&str],
    ) -> Result<Option<String>, FormatError> {
        let (paths, selected) = (self.paths(), Used::new(prefixes.iter().copied()));
        let used = Used::new(paths.iter().map(String::as_str));
        for entry in
            contents.tensors.iter().filter(|entry| selected.covers(&entry.key) && !used.covers(&entry.key))
        {
            state_dict::check_stray(&entry.key, &saved.shape(entry.id).unwrap_or_default())?;
        }
        let modules = contents.modules.iter().filter(|entry| {
            Module { saved, path: String::new(), id: entry.id }.role() != Some(Role::Passive)
        });
        let entries = modules.chain(&contents.tensors).chain(&contents.others);
        Ok(keys::note_naming(LEFT_OUT, &used.left_out(entries.map(|entry| entry.key.as_str()))))
    }

    /// Refuses a loose activation that is none of those `assumed`. ReLU is what is assumed by default.
    pub(super) fn check_loose(&self, assumed: &[Activation]) -> Result<(), FormatError> {
        let is_assumed = |module: &Module| {
            plain_activation(module).is_some_and(|own| own == Activation::Relu || assumed.contains(&own))
        };
        let Some(module) = self.loose.iter().find(|module| !is_assumed(module)) else { return Ok(()) };
        Err(FormatError::invalid(format_args!(
            "the model has the activation {} at `{}`, and only its code says how that is applied; set activation and \
             output_activation, list the modules in running order in output, or export the model to ONNX",
            module.class(),
            module.path
        )))
    }

    /// `is_named` says that the user asked for this very module.
    fn gather(
        &mut self,
        module: &Module<'a>,
        is_named: bool,
        found: &mut Vec<Part<'a>>,
        depth: usize,
    ) -> Result<(), FormatError> {
        let depth = limits::deeper(depth)?;
        let part = |reading| Part::new(module, reading);
        let (class, children) = (module.stock_class(), module.children());
        let is_known = match self.script {
            Some(script) => script.has_forward(module)?,
            None => class == Some("Sequential") || module.role().is_some(),
        };
        if is_known && (is_named || part(Reading::Known)?.sizes.is_some()) {
            found.push(part(Reading::Known)?);
            return Ok(());
        }
        stock::check_unaltered(module).map_err(|error| error.at_key(module.place()))?;
        let is_list =
            children.iter().enumerate().all(|(place, child)| keys::split(&child.path).1 == place.to_string())
                && [Role::Dense, Role::Activation]
                    .iter()
                    .all(|&role| children.iter().any(|child| child.role() == Some(role)));
        match (class, module.role()) {
            (_, Some(Role::Activation)) => self.loose.push(module.clone()),
            (_, Some(Role::Passive)) => {}
            (Some(class), _) if class.ends_with("Loss") => {}
            (Some(class), _) if class != "Sequential" && !CONTAINERS.contains(&class) => {
                return Err(stock::unsupported(class).at_key(module.place()));
            }
            _ if is_list && self.script.is_none() => {
                self.opened.push(module.clone());
                found.push(part(Reading::AsSequential)?);
            }
            (None, _)
                if children.is_empty() && module.weight_shape().is_some_and(|shape| shape.len() == 2) =>
            {
                self.opened.push(module.clone());
                found.push(part(Reading::AsLinear)?);
            }
            _ => {
                self.opened.push(module.clone());
                let lists = module.plain_lists();
                for child in lists
                    .iter()
                    .chain(&children)
                    .filter(|child| child.pickle().get(child.id).kind != Kind::None)
                {
                    self.gather(child, false, found, depth)?;
                }
            }
        }
        Ok(())
    }
}

impl<'a> Part<'a> {
    fn new(module: &Module<'a>, reading: Reading) -> Result<Self, FormatError> {
        let mut part = Self { module: module.clone(), reading, sizes: None, starts_dense: false };
        part.survey(module, &mut false, 0)?;
        if module.role() == Some(Role::Normalisation) {
            let statistics = module.attribute("running_var").and_then(|id| module.saved.shape(id));
            part.sizes =
                Some(statistics.and_then(|shape| shape.first().copied()).map_or((0, 0), |size| (size, size)));
        }
        Ok(part)
    }

    /// Goes through the modules as they were declared. `is_under_way` says that a layer has been met.
    fn survey(&mut self, module: &Module, is_under_way: &mut bool, depth: usize) -> Result<(), FormatError> {
        let depth = limits::deeper(depth)?;
        module.saved.budget().spend(super::checkpoint::ENTRY_COST)?;
        if let Some(&[outputs, inputs]) = module.weight_shape().as_deref() {
            self.sizes = Some((self.sizes.map_or(inputs, |(first, _)| first), outputs));
            self.starts_dense |= !*is_under_way;
            *is_under_way = true;
        }
        *is_under_way |= module.role() == Some(Role::Activation);
        module.children().iter().try_for_each(|child| self.survey(child, is_under_way, depth))
    }
}

impl Link for Part<'_> {
    fn name(&self) -> &str {
        &self.module.path
    }

    fn sizes(&self) -> (usize, usize) {
        self.sizes.unwrap_or_default()
    }

    fn is_normalisation(&self) -> bool {
        self.module.role() == Some(Role::Normalisation)
    }
}

/// The activation that a module is, if the options can name it.
fn plain_activation(module: &Module) -> Option<Activation> {
    let number = |name| match module.pickle().get(module.attribute(name)?).kind {
        Kind::Float(value) => Some(value),
        Kind::Integer(value) => Some(value as f64),
        _ => None,
    };
    Some(match module.stock_class()? {
        "ReLU" => Activation::Relu,
        "Tanh" => Activation::Tanh,
        "Sigmoid" => Activation::Sigmoid,
        "SiLU" => Activation::Silu,
        "LeakyReLU" => Activation::LeakyRelu(number("negative_slope")?),
        "ELU" => Activation::Elu(number("alpha")?),
        "Hardtanh" | "ReLU6" => Activation::Clip(number("min_val")?, number("max_val")?),
        _ => return None,
    })
}
