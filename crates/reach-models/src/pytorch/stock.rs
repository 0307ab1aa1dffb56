//! What PyTorch's own classes compute. A model that was saved whole names them, but has none of their code.

use std::collections::HashMap;

use super::module::{FORWARD_HOOKS, Module};
use super::operators::{Machine, Value};
use super::pickle::{Id, Kind};
use crate::affine::Tensor;
use crate::state_dict::derived;
use crate::{FormatError, limits};

/// An instance with one of these attributes runs that in place of its class's code.
const ENTRY_POINTS: [&str; 4] = ["forward", "_call_impl", "_slow_forward", "_compiled_call_impl"];

/// A class that is one operator, whose arguments after the input are attributes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Stock {
    pub(super) role: Role,
    pub(super) operator: &'static str,
    attributes: &'static [&'static str],
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Role {
    Dense,
    Normalisation,
    Activation,
    /// It changes no value once training is over.
    Passive,
}

impl Stock {
    pub(super) fn named(class: &str) -> Option<Self> {
        use Role::{Activation, Dense, Normalisation, Passive};
        let (role, operator, attributes): (_, _, &[&str]) = match class {
            "Linear" | "NonDynamicallyQuantizableLinear" => (Dense, "linear", &["weight", "bias"]),
            "BatchNorm1d" | "SyncBatchNorm" => (
                Normalisation,
                "stored_batch_norm",
                &["weight", "bias", "running_mean", "running_var", "eps"],
            ),
            "ReLU" => (Activation, "relu", &[]),
            "Tanh" => (Activation, "tanh", &[]),
            "Sigmoid" => (Activation, "sigmoid", &[]),
            "SiLU" => (Activation, "silu", &[]),
            "SELU" => (Activation, "selu", &[]),
            "Hardsigmoid" => (Activation, "hardsigmoid", &[]),
            "Tanhshrink" => (Activation, "tanhshrink", &[]),
            "LeakyReLU" => (Activation, "leaky_relu", &["negative_slope"]),
            "PReLU" => (Activation, "prelu", &["weight"]),
            "RReLU" => (Activation, "rrelu", &["lower", "upper"]),
            "ELU" => (Activation, "elu", &["alpha"]),
            "CELU" => (Activation, "celu", &["alpha"]),
            "Hardtanh" => (Activation, "hardtanh", &["min_val", "max_val"]),
            "ReLU6" => (Activation, "relu6", &["min_val", "max_val"]),
            "Threshold" => (Activation, "threshold", &["threshold", "value"]),
            "Softshrink" => (Activation, "softshrink", &["lambd"]),
            "Flatten" => (Passive, "flatten", &["start_dim", "end_dim"]),
            "Unflatten" => (Passive, "unflatten", &["dim", "unflattened_size"]),
            "Identity" | "Dropout" | "Dropout1d" | "Dropout2d" | "AlphaDropout" | "FeatureAlphaDropout" => {
                (Passive, "alias", &[])
            }
            _ => return None,
        };
        Some(Self { role, operator, attributes })
    }
}

impl Module<'_> {
    pub(super) fn role(&self) -> Option<Role> {
        Stock::named(self.stock_class()?).map(|stock| stock.role)
    }
}

/// Runs a `Sequential` of PyTorch's own modules, or one of those, as after `eval()`.
pub(super) fn run(
    module: &Module,
    x: Value,
    machine: &mut Machine,
    depth: usize,
) -> Result<Value, FormatError> {
    let outcome = match module.stock_class() {
        Some("Sequential") => check_unaltered(module).and_then(|()| run_children(module, x, machine, depth)),
        Some(class) => Stock::named(class)
            .ok_or_else(|| unsupported(class))
            .and_then(|stock| run_as(stock, module, x, machine)),
        None => Err(own_class(module)),
    };
    outcome.map_err(|error| error.at_key(module.place()))
}

pub(super) fn run_children(
    module: &Module,
    x: Value,
    machine: &mut Machine,
    depth: usize,
) -> Result<Value, FormatError> {
    let depth = limits::deeper(depth)?;
    module.children().iter().try_fold(x, |x, child| run(child, x, machine, depth))
}

/// Runs a module as the class `stock` would.
pub(super) fn run_as(
    stock: Stock,
    module: &Module,
    x: Value,
    machine: &mut Machine,
) -> Result<Value, FormatError> {
    let mut attributes = Attributes { module, computed: HashMap::new() };
    let [before, after] = FORWARD_HOOKS.map(|kind| module.hooks(kind));
    check_entry_points(module)?;
    if let Some(&hook) = after.first() {
        return Err(unknown_hook(module, hook));
    }
    for hook in before {
        attributes.run_hook(hook, machine)?;
    }
    let class = module.stock_class().unwrap_or_default();
    if stock.role == Role::Normalisation || class == "RReLU" || class.contains("Dropout") {
        machine.left_training |= module.is_training();
    }
    let mut arguments = vec![x];
    for name in stock.attributes {
        arguments.push(attributes.get(name, machine)?);
    }
    machine.apply(stock.operator, &arguments, &[])
}

/// Refuses a module on which other code runs than that of its class.
pub(super) fn check_unaltered(module: &Module) -> Result<(), FormatError> {
    match FORWARD_HOOKS.iter().flat_map(|kind| module.hooks(kind)).next() {
        Some(hook) => Err(unknown_hook(module, hook)),
        None => check_entry_points(module),
    }
}

pub(super) fn unsupported(class: &str) -> FormatError {
    FormatError::unsupported(format_args!(
        "the module {class} is not supported in a PyTorch file; the ONNX reader knows more"
    ))
}

pub(super) fn own_class(module: &Module) -> FormatError {
    code_is_missing(format_args!("the class `{}` is not one of PyTorch's own", module.class()))
}

/// A module's attributes, as its hooks leave them.
struct Attributes<'a> {
    module: &'a Module<'a>,
    computed: HashMap<&'a str, Tensor>,
}

impl<'a> Attributes<'a> {
    fn get(&self, name: &str, machine: &mut Machine) -> Result<Value, FormatError> {
        if let Some(tensor) = self.computed.get(name) {
            return Ok(Value::real(tensor.clone()));
        }
        let id = self.module.attribute(name);
        let id =
            id.ok_or_else(|| FormatError::invalid(format_args!("the module has no attribute `{name}`")))?;
        machine.stored(self.module.saved, id).map_err(|error| error.at_key(self.module.child(name, id).path))
    }

    /// The hooks of `torch.nn.utils` compute a weight anew. The stored one is from the last run, and is stale
    /// after a step of training.
    fn run_hook(&mut self, hook: Id, machine: &mut Machine) -> Result<(), FormatError> {
        let (module, pickle, budget) = (self.module, self.module.pickle(), machine.builder.budget());
        let (origin, class, _) = pickle.call(hook).unwrap_or_default();
        let name =
            ["name", "_tensor_name"].iter().find_map(|name| pickle.text(pickle.attribute(hook, name)?));
        let name = name.ok_or_else(|| unknown_hook(module, hook))?;
        let mut part = |suffix: &str| self.get(&format!("{name}_{suffix}"), machine)?.tensor();
        let tensor = match (origin, class) {
            ("torch.nn.utils.weight_norm", "WeightNorm") => {
                derived::weight_norm(&part("v")?, &part("g")?, budget)?
            }
            ("torch.nn.utils.prune", _) => part("orig")?.times(&part("mask")?, budget)?,
            ("torch.nn.utils.spectral_norm", "SpectralNorm") => {
                let (weight, u, v) = (part("orig")?, part("u")?, part("v")?);
                machine.left_training |= module.is_training();
                match pickle.attribute(hook, "dim").map(|axis| pickle.get(axis).kind) {
                    Some(Kind::Integer(0)) => derived::spectral_norm(&weight, [&u, &v], budget)?,
                    Some(Kind::Integer(1)) => derived::spectral_norm(&weight, [&v, &u], budget)?,
                    _ => {
                        return Err(FormatError::unsupported("the spectral norm's `dim` is neither 0 nor 1"));
                    }
                }
            }
            _ => return Err(unknown_hook(module, hook)),
        };
        self.computed.insert(name, tensor);
        Ok(())
    }
}

fn check_entry_points(module: &Module) -> Result<(), FormatError> {
    let is_set =
        |name: &&&str| module.attribute(name).is_some_and(|id| module.pickle().get(id).kind != Kind::None);
    match ENTRY_POINTS.iter().find(is_set) {
        Some(name) => Err(code_is_missing(format_args!("the module's `{name}` was replaced"))),
        None => Ok(()),
    }
}

fn unknown_hook(module: &Module, hook: Id) -> FormatError {
    let name = module.pickle().name_of(hook).unwrap_or_else(|| "?".into());
    code_is_missing(format_args!("the module has the forward hook `{name}`"))
}

fn code_is_missing(cause: std::fmt::Arguments) -> FormatError {
    FormatError::unsupported(format_args!(
        "{cause}, and the file does not hold that code; export the model to ONNX, or trace it to TorchScript"
    ))
}
