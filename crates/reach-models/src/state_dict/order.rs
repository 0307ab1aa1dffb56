//! The order in which a state dict's layers run.
//!
//! Layers whose names differ only in numbers are a family, and run in numeric order. Families run as
//! they were declared, or else in the only order that their shapes and names allow.

use super::keys;
use crate::FormatError;
use crate::reading::words::listed;

/// The orders of more families than this are too many to try.
const SEARCHED_FAMILIES: usize = 6;
/// Words in the names of layers that run beside a policy, and not in it.
const SIDE_HEADS: [&str; 9] = ["value", "critic", "vf", "qf", "std", "logstd", "logvar", "sigma", "target"];

/// A link of a chain: a layer, or a module of several.
pub(crate) trait Link {
    fn name(&self) -> &str;
    /// The numbers of inputs and outputs.
    fn sizes(&self) -> (usize, usize);
    fn is_normalisation(&self) -> bool;
}

pub(crate) fn arrange<L: Link>(mut modules: Vec<L>, is_ordered: bool) -> Result<Vec<L>, FormatError> {
    if !is_ordered {
        modules.sort_by_key(|module| (family(module.name()), numbers(module.name())));
    }
    let mut families: Vec<Vec<usize>> = Vec::new();
    let mut places = std::collections::HashMap::new();
    for (index, module) in modules.iter().enumerate() {
        let place = *places.entry(family(module.name())).or_insert(families.len());
        families.resize_with(families.len().max(place + 1), Vec::new);
        families[place].push(index);
    }
    // Each family keeps the places where it was declared, so `fc1, bn1, fc2, bn2` stays as it is.
    let mut declared = vec![0; modules.len()];
    for members in &mut families {
        let places = members.clone();
        members.sort_by_key(|&index| numbers(modules[index].name()));
        places.into_iter().zip(members).for_each(|(place, index)| declared[place] = *index);
    }
    // With one family the order is known, and a shape that does not fit is reported at its layer.
    let is_known = families.len() <= 1 || is_ordered && fits(&declared, &modules);
    let order = if is_known { Some(declared) } else { search(&families, &modules, is_ordered) };
    // A second head fits the shapes by chance whenever the first has as many outputs as it has inputs.
    let is_aside = |module: &L| has_word(module.name(), &SIDE_HEADS);
    let has_side_head = families.len() > 1 && modules.iter().any(is_aside) && !modules.iter().all(is_aside);
    let order = order.filter(|_| !has_side_head).ok_or_else(|| unsettled(&modules))?;
    let mut modules: Vec<_> = modules.into_iter().map(Some).collect();
    Ok(order.into_iter().filter_map(|index| modules[index].take()).collect())
}

/// Whether two layers of one `Sequential` have a layer without weights between them.
pub(super) fn leaves_gap(first: &str, second: &str) -> bool {
    let steps = numbers(first).pop().zip(numbers(second).pop()).map(|(a, b)| b.saturating_sub(a));
    let are_siblings = keys::split(first).0 == keys::split(second).0 && family(first) == family(second);
    are_siblings && steps.is_some_and(|steps| steps > 1)
}

fn search(families: &[Vec<usize>], modules: &[impl Link], is_ordered: bool) -> Option<Vec<usize>> {
    // `bn1` belongs after `fc1`.
    let normalises = |family: &&Vec<usize>| family.iter().all(|&index| modules[index].is_normalisation());
    if families.len() == 2 && families.iter().filter(normalises).count() == 1 {
        let mut order = families.concat();
        order.sort_by_key(|&index| (numbers(modules[index].name()), modules[index].is_normalisation()));
        if fits(&order, modules) {
            return Some(order);
        }
    }
    let mut orders = Vec::new();
    if families.len() <= SEARCHED_FAMILIES {
        extend(&[], &families.iter().collect::<Vec<_>>(), modules, &mut orders);
    }
    // Shapes alone would also take a trunk with two heads for a chain that starts at one of them.
    let stage = |index: usize| stage(modules[index].name());
    let may_start = |index: usize| !is_ordered || families[0].contains(&index) || stage(index) < stage(0);
    orders.retain(|order| order.is_sorted_by_key(|&index| stage(index)) && may_start(order[0]));
    orders.pop().filter(|_| orders.is_empty())
}

fn unsettled(modules: &[impl Link]) -> FormatError {
    let layers = modules.iter().map(|module| {
        let (inputs, outputs) = module.sizes();
        format!("{}: {inputs} to {outputs}", module.name())
    });
    FormatError::invalid(format_args!(
        "the names and shapes of the layers do not settle on one chain: {}; set output to the prefixes of the \
         controller's keys in running order, such as \"trunk,head\", or export the model to ONNX",
        listed(layers)
    ))
}

/// Collects every way to go on from `start` with all the families of `rest`.
fn extend(start: &[usize], rest: &[&Vec<usize>], modules: &[impl Link], orders: &mut Vec<Vec<usize>>) {
    if rest.is_empty() {
        orders.push(start.to_vec());
    }
    for next in 0..rest.len() {
        let mut rest = rest.to_vec();
        let order = [start, rest.remove(next)].concat();
        if fits(&order, modules) {
            extend(&order, &rest, modules, orders);
        }
    }
}

fn fits(order: &[usize], modules: &[impl Link]) -> bool {
    order.windows(2).all(|pair| modules[pair[0]].sizes().1 == modules[pair[1]].sizes().0)
}

/// Whether a name speaks of the start, the middle or the end of a network.
fn stage(name: &str) -> u8 {
    let has = |words: &[&str]| has_word(name, words);
    if has(&["out", "output", "head", "final", "last", "decoder", "mu", "mean", "action"]) {
        2
    } else {
        u8::from(!has(&["in", "input", "first", "stem", "encoder"]))
    }
}

fn has_word(name: &str, words: &[&str]) -> bool {
    name.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
}

/// A name without its numbers. `net.0` and `net.1.0` are one family, as in nested `Sequential`s.
fn family(name: &str) -> Vec<String> {
    let words = name.split('.').map(|component| component.replace(|c: char| c.is_ascii_digit(), ""));
    words.filter(|word| !word.is_empty()).collect()
}

fn numbers(name: &str) -> Vec<u64> {
    name.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect()
}
