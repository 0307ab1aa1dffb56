//! A network from the modules of a model that was saved whole or as TorchScript.

use std::collections::BTreeSet;

use reach_network::Activation;

use super::checkpoint::Contents;
use super::module::{Module, is_module};
use super::operators::{Machine, Value};
use super::parts::{Part, Parts, Reading};
use super::saved::Saved;
use super::script::Script;
use super::stock::{self, Stock};
use crate::affine::Tensor;
use crate::limits::Budget;
use crate::reading::words::listed;
use crate::source::Source;
use crate::state_dict::keys::Used;
use crate::{ErrorKind, Format, FormatError, Model, ModelOptions};

/// Every width of the input up to this one is tried, since code may cut the input up before a layer reads it.
const TRIED_WIDTHS: usize = 64;

/// Parts that run one after another, and the activations to put where they have none.
struct Plan<'a> {
    chain: &'a [Part<'a>],
    script: Option<&'a Script<'a>>,
    /// Which of the values that `forward` returns is the output.
    returned: Option<usize>,
    between: Activation,
    /// `None` if the file says all that the model does.
    after: Option<Activation>,
    budget: &'a Budget,
}

/// A plan that has been run on an input of some shape.
struct Run<'a> {
    machine: Machine<'a>,
    shape: Vec<usize>,
    output: Tensor,
    /// The parts that were given the activation `between` in front of them.
    joints: Vec<&'a str>,
    /// Whether the last part ended without an activation, so that it was given the one `after`.
    ends_open: bool,
    assumptions: Vec<String>,
}

pub(super) fn read<'a>(
    saved: &'a Saved<'a>,
    contents: &Contents,
    prefixes: &[&str],
    script: Option<&'a Script<'a>>,
    source: Source<'a>,
) -> Result<Model, FormatError> {
    let Source { options, budget, .. } = source;
    options.check_no_names(true)?;
    let returned = script.and(options.output.as_deref()).and_then(place_in_brackets);
    let prefixes = if returned.is_some() { &[""] } else { prefixes };
    let parts = Parts::select(saved, contents, prefixes, script)?;
    let (paths, chain) = (parts.paths(), parts.chain.as_slice());
    let used = Used::new(paths.iter().map(String::as_str));
    let tensors = || contents.tensors.iter().filter(|entry| used.covers(&entry.key)).map(|entry| entry.id);
    saved.check_size(tensors())?;
    let left_out = parts.left_out(saved, contents, prefixes)?;

    let is_model = |part: &Part| contents.modules.iter().any(|found| found.owner == part.module.path);
    let is_complete = matches!(chain, [only] if only.reading == Reading::Known && is_model(only));
    let (between, after) =
        (options.activation.unwrap_or(Activation::Relu), options.output_activation.unwrap_or_default());
    if options.activation.is_none() || options.output_activation.is_none() {
        parts.check_loose(&[between, after])?;
    }
    let plan = Plan { chain, script, returned, between, after: (!is_complete).then_some(after), budget };
    let lengths = tensors().filter_map(|id| saved.shape(id)).flatten();
    let run = plan.run_on_some_input(lengths.chain(script.iter().flat_map(|script| script.lengths())))?;

    let mut assumptions = Vec::from_iter(left_out);
    if !is_complete {
        assumptions.extend(joining_notes(&parts, &run, &plan, options));
    }
    assumptions.extend(run.assumptions);
    assumptions.extend(run.machine.notes());
    let float_type = run.machine.float_type;
    let network = run.machine.builder.finish(&run.output)?;
    let mut unused = options.clone();
    unused.activation = options.activation.filter(|_| run.joints.is_empty());
    unused.output_activation = options.output_activation.filter(|_| !run.ends_open);
    unused.check_activations(&network)?;
    Ok(Model::new(network, Format::Pytorch, float_type, assumptions))
}

impl<'a> Plan<'a> {
    /// Few files store the shape of the input, so shapes are tried until the layers fit one. `lengths` are
    /// those of the axes of the model's tensors.
    fn run_on_some_input(&self, lengths: impl Iterator<Item = usize>) -> Result<Run<'a>, FormatError> {
        let is_whole_script = matches!(self.chain, [only] if only.module.path.is_empty());
        if let Some(script) = self.script.filter(|_| is_whole_script)
            && let Some(shape) = script.traced_shape()?
        {
            return self.run_as_traced(&shape);
        }
        // A single value fits any width by broadcasting, so that width comes last.
        let likeliest = self.chain.iter().find_map(|part| part.sizes).map(|(inputs, _)| inputs);
        let others: BTreeSet<_> = lengths.chain(2..=TRIED_WIDTHS).collect();
        let widths: Vec<_> =
            likeliest.into_iter().chain(others).filter(|&width| width > 1).chain([1]).collect();
        let batches = widths.iter().map(|&width| vec![1, width]);
        let mut furthest: Option<(usize, FormatError)> = None;
        for shape in batches.chain(widths.iter().map(|&width| vec![width])) {
            match self.run(&shape) {
                Ok(run) => return self.settled(run),
                Err((_, error)) if error.kind() == ErrorKind::TooLarge => return Err(error),
                Err(failure) if furthest.as_ref().is_none_or(|known| failure.0 > known.0) => {
                    furthest = Some(failure);
                }
                Err(_) => {}
            }
        }
        Err(furthest.map_or_else(|| FormatError::invalid("the model has no input"), |(_, error)| error))
    }

    /// Runs one row of the example that the model was traced with, or else the whole example.
    fn run_as_traced(&self, example: &[usize]) -> Result<Run<'a>, FormatError> {
        if let [rows, row @ ..] = example
            && *rows > 1
            && !row.is_empty()
            && let Ok(mut run) = self.run(&[&[1], row].concat())
        {
            run.assumptions.push(format!("the traced example of shape {example:?} is taken for a batch"));
            return Ok(run);
        }
        self.run(example).map_err(|(_, error)| error)
    }

    /// Refuses a run whose input might as well be wider: `x[:, -2:]` reads other entries then.
    fn settled(&self, mut run: Run<'a>) -> Result<Run<'a>, FormatError> {
        let (shape, mut wider) = (&run.shape, run.shape.clone());
        wider.iter_mut().rev().take(1).for_each(|width| *width += 1);
        if self.run(&wider).is_ok() {
            return Err(FormatError::unsupported(format_args!(
                "the file does not store the shape of the input, and both {shape:?} and {wider:?} fit the model; \
                 trace it to TorchScript, or export it to ONNX"
            )));
        }
        if self.script.is_some() {
            run.assumptions
                .push(format!("the file does not store the shape of the input; it is taken as {shape:?}"));
        }
        Ok(run)
    }

    /// An error comes with the number of operators that ran before it.
    fn run(&self, shape: &[usize]) -> Result<Run<'a>, (usize, FormatError)> {
        let (machine, x) = Machine::new(shape, self.budget).map_err(|error| (0, error))?;
        let mut run = Run {
            machine,
            shape: shape.to_vec(),
            output: x,
            joints: Vec::new(),
            ends_open: false,
            assumptions: Vec::new(),
        };
        match self.run_chain(&mut run) {
            Ok(()) => Ok(run),
            Err(error) => Err((run.machine.operators_run, error)),
        }
    }

    fn run_chain(&self, run: &mut Run<'a>) -> Result<(), FormatError> {
        let machine = &mut run.machine;
        for part in self.chain {
            let module = &part.module;
            if part.starts_dense && machine.awaits_activation {
                run.output = machine.builder.activate(&run.output, self.between)?;
                run.joints.push(&module.path);
            }
            let x = Value::real(run.output.clone());
            let y = match (self.script, part.reading, Stock::named("Linear")) {
                (Some(script), ..) => script.forward(module, x, self.returned, machine, &mut run.assumptions),
                (_, Reading::AsSequential, _) => stock::run_children(module, x, machine, 0),
                (_, Reading::AsLinear, Some(linear)) => stock::run_as(linear, module, x, machine),
                _ => stock::run(module, x, machine, 0),
            };
            run.output = y.and_then(|y| y.tensor()).map_err(|error| error.at_key(module.place()))?;
        }
        if let Some(after) = self.after.filter(|_| machine.awaits_activation) {
            run.output = machine.builder.activate(&run.output, after)?;
            run.ends_open = true;
        }
        Ok(())
    }
}

/// Says what stands in for the code that joins the parts.
fn joining_notes(parts: &Parts, run: &Run, plan: &Plan, options: &ModelOptions) -> Vec<String> {
    let is_own = |module: &&Module| module.stock_class().is_none() && is_module(module.pickle(), module.id);
    let classes: BTreeSet<_> = parts.opened.iter().filter(is_own).map(Module::class).collect();
    let cause = match (classes.is_empty(), &options.output) {
        (false, _) => format!("the file does not hold the `forward` of {}", listed(classes)),
        (true, Some(_)) => "output selects modules, so the `forward` that calls them is not read".into(),
        (true, None) => "the model has no `forward`".into(),
    };
    let name = |part: &Part| match part.reading {
        Reading::Known => part.module.place().to_owned(),
        Reading::AsSequential => format!("{} as a Sequential", part.module.place()),
        Reading::AsLinear => format!("{} as a Linear", part.module.place()),
    };
    let order = listed(parts.chain.iter().map(name));
    let origin = |option: Option<_>| if option.is_some() { "as given" } else { "assumed" };
    let between = (!run.joints.is_empty())
        .then(|| format!("{} before {} ({})", plan.between, listed(&run.joints), origin(options.activation)));
    let after = plan.after.filter(|_| run.ends_open);
    let after =
        after.map(|after| format!("{after} after the last layer ({})", origin(options.output_activation)));
    let added: Vec<_> = between.into_iter().chain(after).collect();
    let mut notes = vec![format!("{cause}: the modules run one after another, in the order {order}")];
    notes.extend(
        (!added.is_empty()).then(|| format!("where the file stores no activations: {}", added.join(", "))),
    );
    notes
}

/// The 1 of `[1]`.
fn place_in_brackets(output: &str) -> Option<usize> {
    output.strip_prefix('[')?.strip_suffix(']')?.parse().ok()
}
