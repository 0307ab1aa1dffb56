//! A formula whose `or`s are chosen one at a time, where multiplying them out would give too many cases.

use std::borrow::Cow;
use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::Signed;

use super::formula::{Connective, Node};
use crate::exact::{Constraint, Variable};
use crate::falsifier::Row;

/// This many cases are always multiplied out, since cases that share a search share its cells.
const FEW_CASES: usize = 64;
/// How many times longer than the formula its cases may be.
const MAX_GROWTH: usize = 64;

/// A conjunction of constraints and of `or`s.
#[derive(Clone, Default)]
pub(super) struct Branch<'a> {
    pub(super) fixed: Vec<Cow<'a, Constraint>>,
    /// The alternatives of each `or`.
    pub(super) open: Vec<&'a [Node]>,
}

/// An input of the network and its output, which guide the choices and prove nothing.
#[derive(Clone, Copy)]
pub(super) struct Point<'a> {
    pub(super) input: &'a [f64],
    pub(super) output: &'a [f64],
}

impl<'a> Branch<'a> {
    pub(super) fn new(root: &'a Node) -> Self {
        let mut branch = Self::default();
        branch.assume(root);
        branch
    }

    /// Whether multiplying out the `or`s leaves the formula about as large as it is.
    pub(super) fn is_small(&self) -> bool {
        let size = self.open.iter().map(|parts| Size::of(Connective::Or, parts)).fold(Size::TRUE, Size::and);
        size.cases <= size.atoms.max(FEW_CASES) && size.length <= size.atoms.saturating_mul(MAX_GROWTH)
    }

    /// A conjunction that this one implies: each `or` gives way to the box around its alternatives.
    pub(super) fn relaxed(&self) -> Self {
        let bound = |((variable, rising), end): ((Variable, bool), BigRational)| {
            let sign = BigRational::from_integer(if rising { 1 } else { -1 }.into());
            Cow::Owned(Constraint::new([(variable, sign)], end, false))
        };
        let bounds = self.open.iter().flat_map(|parts| ends(Connective::Or, parts)).map(bound);
        Self { fixed: self.fixed.iter().cloned().chain(bounds).collect(), open: Vec::new() }
    }

    /// The conjunction that takes from every `or` the alternative that best fits `point`.
    pub(super) fn nearest(&self, point: Point) -> Option<Self> {
        let mut branch = self.clone();
        while let Some(parts) = branch.open.pop() {
            branch.assume(ranked(parts, point).first()?);
        }
        Some(branch)
    }

    /// Of the `or`s that `point` violates, the one with the most `failures`, and then the farthest.
    pub(super) fn most_violated(&self, point: Point, failures: impl Fn(&[Node]) -> u64) -> Option<usize> {
        let measured =
            self.open.iter().map(|parts| (failures(parts), distance(Connective::Or, parts, point)));
        let violated = measured.enumerate().filter(|(_, (_, distance))| *distance >= 0.0);
        violated.max_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(index, _)| index)
    }

    /// The first `or` that reads `variable`.
    pub(super) fn reading(&self, variable: Variable) -> Option<usize> {
        self.open.iter().position(|parts| parts.iter().any(|part| reads(part, variable)))
    }

    /// One branch for each alternative of the `or` at `index`, the nearest to `point` first. Their
    /// union is this branch.
    pub(super) fn split(
        mut self,
        index: usize,
        point: Option<Point>,
    ) -> impl Iterator<Item = Self> + use<'a> {
        let parts = self.open.swap_remove(index);
        let parts = point.map_or_else(|| parts.iter().collect(), |point| ranked(parts, point));
        parts.into_iter().map(move |part| {
            let mut child = self.clone();
            child.assume(part);
            // The later branches need not search again where this one does.
            if let Node::Atom(constraint) = part {
                self.fixed.push(Cow::Owned(constraint.negated()));
            }
            child
        })
    }

    fn assume(&mut self, node: &'a Node) {
        match node {
            Node::Atom(constraint) => self.fixed.push(Cow::Borrowed(constraint)),
            Node::Joined(Connective::And, parts) => parts.iter().for_each(|part| self.assume(part)),
            Node::Joined(Connective::Or, parts) => self.open.push(parts),
            Node::Faulty(_) => unreachable!("a faulty formula is refused before it is searched"),
        }
    }
}

/// A formula's atoms, and upper bounds on its cases and on the constraints in all of them.
#[derive(Clone, Copy)]
struct Size {
    atoms: usize,
    cases: usize,
    length: usize,
}

impl Size {
    const TRUE: Self = Self { atoms: 0, cases: 1, length: 0 };
    const ATOM: Self = Self { atoms: 1, cases: 1, length: 1 };

    fn of(connective: Connective, parts: &[Node]) -> Self {
        let sizes = parts.iter().map(|part| match part {
            Node::Joined(connective, parts) => Self::of(*connective, parts),
            _ => Self::ATOM,
        });
        sizes.reduce(if connective == Connective::And { Self::and } else { Self::or }).unwrap_or(Self::TRUE)
    }

    fn and(self, other: Self) -> Self {
        let copies = |one: Self, other: Self| one.length.saturating_mul(other.cases);
        Self {
            atoms: self.atoms + other.atoms,
            cases: self.cases.saturating_mul(other.cases),
            length: copies(self, other).saturating_add(copies(other, self)),
        }
    }

    fn or(self, other: Self) -> Self {
        Self {
            atoms: self.atoms + other.atoms,
            cases: self.cases.saturating_add(other.cases),
            length: self.length.saturating_add(other.length),
        }
    }
}

/// Upper bounds on variables (`true`) and on their negatives (`false`).
type Ends = BTreeMap<(Variable, bool), BigRational>;

/// The ends that follow from the constraints on one variable.
fn ends(connective: Connective, parts: &[Node]) -> Ends {
    let own = |part: &Node| match part {
        Node::Joined(connective, parts) => ends(*connective, parts),
        Node::Atom(Constraint { terms, offset, .. }) if terms.len() == 1 => {
            let (variable, coefficient) = &terms[0];
            [((*variable, coefficient.is_positive()), BigRational::new(offset.clone(), coefficient.abs()))]
                .into()
        }
        _ => Ends::new(),
    };
    let merge = |mut known: Ends, more: Ends| {
        if connective == Connective::Or {
            return more
                .into_iter()
                .filter_map(|(key, end)| Some((key, known.remove(&key)?.max(end))))
                .collect();
        }
        for (key, end) in more {
            if known.get(&key).is_none_or(|known| end < *known) {
                known.insert(key, end);
            }
        }
        known
    };
    parts.iter().map(own).reduce(merge).unwrap_or_default()
}

fn ranked<'a>(parts: &'a [Node], point: Point) -> Vec<&'a Node> {
    let measured = |part| (distance(Connective::Or, std::slice::from_ref(part), point), part);
    let mut parts: Vec<_> = parts.iter().map(measured).collect();
    parts.sort_by(|a, b| a.0.total_cmp(&b.0));
    parts.into_iter().map(|(_, part)| part).collect()
}

/// About how far `point` is from satisfying a formula; negative inside it.
fn distance(connective: Connective, parts: &[Node], point: Point) -> f64 {
    let distances = parts.iter().map(|part| match part {
        Node::Atom(constraint) => Row::new(constraint).excess(point.input, point.output),
        Node::Joined(connective, parts) => distance(*connective, parts, point),
        Node::Faulty(_) => f64::INFINITY,
    });
    match connective {
        Connective::And => distances.fold(f64::NEG_INFINITY, f64::max),
        Connective::Or => distances.fold(f64::INFINITY, f64::min),
    }
}

fn reads(node: &Node, variable: Variable) -> bool {
    match node {
        Node::Atom(constraint) => constraint.terms.iter().any(|term| term.0 == variable),
        Node::Joined(_, parts) => parts.iter().any(|part| reads(part, variable)),
        Node::Faulty(_) => false,
    }
}
