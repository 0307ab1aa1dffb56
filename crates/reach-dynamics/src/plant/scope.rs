//! The names that a plant declares, and what each stands for.

use std::collections::HashMap;

use crate::error::{DynamicsError, ErrorKind, Place};
use crate::expr::Expr;

/// A parameter or a disturbance: a name, and the finite range that its value lies in.
#[derive(Debug, Clone, PartialEq)]
pub struct Uncertain {
    /// Its name.
    pub name: String,
    /// Its least value.
    pub lower: f64,
    /// Its greatest value.
    pub upper: f64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Declarations {
    pub(super) states: Vec<String>,
    pub(super) controls: Vec<String>,
    pub(super) constants: Vec<(String, f64)>,
    pub(super) parameters: Vec<Uncertain>,
    pub(super) disturbances: Vec<Uncertain>,
    pub(super) definitions: Vec<(String, Expr)>,
}

/// What a name stands for, by its index among its own kind.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    State(usize),
    Control(usize),
    Constant(usize),
    Parameter(usize),
    Disturbance(usize),
    Definition(usize),
}

/// Declarations in which each name has one meaning, and the definitions have no cycle.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Scope {
    pub(super) declared: Declarations,
    pub(super) meanings: HashMap<String, Meaning>,
    /// The definitions, each after those that it reads.
    pub(super) order: Vec<usize>,
}

impl Uncertain {
    /// The middle of the range.
    pub fn center(&self) -> f64 {
        self.lower.midpoint(self.upper)
    }
}

impl Declarations {
    pub(super) fn names(&self) -> impl Iterator<Item = (&str, Meaning)> {
        fn each<'a>(
            names: impl Iterator<Item = &'a String>,
            meaning: fn(usize) -> Meaning,
        ) -> impl Iterator<Item = (&'a str, Meaning)> {
            names.enumerate().map(move |(i, name)| (name.as_str(), meaning(i)))
        }
        each(self.states.iter(), Meaning::State)
            .chain(each(self.controls.iter(), Meaning::Control))
            .chain(each(self.constants.iter().map(|(name, _)| name), Meaning::Constant))
            .chain(each(self.parameters.iter().map(|range| &range.name), Meaning::Parameter))
            .chain(each(self.disturbances.iter().map(|range| &range.name), Meaning::Disturbance))
            .chain(each(self.definitions.iter().map(|(name, _)| name), Meaning::Definition))
    }

    /// The number of a tape's variables, of which the time is the last.
    pub(super) fn variables(&self) -> usize {
        self.states.len() + self.parameters.len() + self.controls.len() + self.disturbances.len() + 1
    }
}

impl Meaning {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::State(_) => "state",
            Self::Control(_) => "control",
            Self::Constant(_) => "constant",
            Self::Parameter(_) => "parameter",
            Self::Disturbance(_) => "disturbance",
            Self::Definition(_) => "definition",
        }
    }

    /// Where `name` is declared.
    pub(super) fn place(self, name: &str) -> Place {
        match self {
            Self::State(i) => Place::entry("plant", "states", i),
            Self::Control(i) => Place::entry("plant", "controls", i),
            Self::Constant(_) => Place::new("plant.constants", name),
            Self::Parameter(_) => Place::new("plant.parameters", name),
            Self::Disturbance(_) => Place::new("plant.disturbances", name),
            Self::Definition(_) => Place::new("plant.definitions", name),
        }
    }
}

impl Scope {
    pub(super) fn new(declared: Declarations) -> Result<Self, DynamicsError> {
        let mut meanings = HashMap::new();
        for (name, meaning) in declared.names() {
            if let Some(earlier) = meanings.insert(name.to_owned(), meaning) {
                let message = format!("`{name}` is already a {}; a name is declared once", earlier.noun());
                return Err(DynamicsError::new(ErrorKind::Declaration, message).at(meaning.place(name)));
            }
        }
        let mut scope = Self { declared, meanings, order: Vec::new() };
        scope.order = scope.sort_definitions()?;
        Ok(scope)
    }

    /// A depth-first search on its own stack, since a chain of definitions may be of any length.
    fn sort_definitions(&self) -> Result<Vec<usize>, DynamicsError> {
        let definitions = &self.declared.definitions;
        let reads = |i: usize| {
            definitions[i].1.names().into_iter().filter_map(|name| match self.meanings.get(name) {
                Some(&Meaning::Definition(other)) => Some(other),
                _ => None,
            })
        };
        let (mut is_seen, mut is_sorted) = (vec![false; definitions.len()], vec![false; definitions.len()]);
        let (mut order, mut path) = (Vec::new(), Vec::new());
        for root in 0..definitions.len() {
            if !std::mem::replace(&mut is_seen[root], true) {
                path.push((root, reads(root)));
            }
            while let Some((current, unread)) = path.last_mut() {
                match unread.find(|&other| !is_sorted[other]) {
                    None => {
                        is_sorted[*current] = true;
                        order.push(*current);
                        path.pop();
                    }
                    Some(other) if is_seen[other] => {
                        let cycle = path.iter().map(|(i, _)| *i).skip_while(|&i| i != other).chain([other]);
                        return Err(cycle_error(&cycle.map(|i| &*definitions[i].0).collect::<Vec<_>>()));
                    }
                    Some(other) => {
                        is_seen[other] = true;
                        path.push((other, reads(other)));
                    }
                }
            }
        }
        Ok(order)
    }
}

fn cycle_error(names: &[&str]) -> DynamicsError {
    let message = format!("`{}` is defined by itself: {}", names[0], names.join(" -> "));
    DynamicsError::new(ErrorKind::Cycle, message).at(Place::new("plant.definitions", names[0]))
}
