//! A formula as a union of polyhedra, grouped by what they ask of the input alone.

use std::collections::{BTreeMap, HashMap};

use super::branch::Branch;
use super::formula::{Connective, Node};
use crate::decision::Target;
use crate::exact::{Constraint, reads_output};

/// The cases that share their constraints on the input, and so one search.
pub(super) struct Family<'a> {
    branch: &'a Branch<'a>,
    /// Beside the branch's fixed constraints: those on the input, and each case's that read an output.
    on_input: Vec<&'a Constraint>,
    cases: Vec<Vec<&'a Constraint>>,
}

impl<'a> Family<'a> {
    /// `branch`, which must be small, holds exactly where some case of some family does.
    pub(super) fn all(branch: &'a Branch) -> Vec<Self> {
        if branch.fixed.iter().any(|constraint| constraint.terms.is_empty() && !constraint.holds_at(&[])) {
            return Vec::new();
        }
        let mut table = Table::default();
        let factors = branch.open.iter().map(|parts| table.expand(Connective::Or, parts));
        let mut families: BTreeMap<Case, Vec<Case>> = BTreeMap::new();
        for case in product(factors.collect()) {
            let (on_output, on_input) = case.into_iter().partition(|&id| reads_output(table.constraints[id]));
            families.entry(on_input).or_default().push(on_output);
        }
        let look_up = |case: &Case| case.iter().map(|&id| table.constraints[id]).collect();
        let family = |(on_input, cases): (_, &Vec<_>)| Self {
            branch,
            on_input: look_up(on_input),
            cases: cases.iter().map(look_up).collect(),
        };
        families.iter().map(family).collect()
    }

    pub(super) fn on_input(&self) -> impl Iterator<Item = &Constraint> {
        self.fixed(false).chain(self.on_input.iter().copied())
    }

    /// One for each case.
    pub(super) fn targets(&self) -> Vec<Target> {
        let shared: Vec<_> = self.fixed(true).collect();
        let target = |case: &Vec<_>| Target {
            group: 0,
            steps: 1..=1,
            constraints: shared.iter().chain(case).copied().cloned().collect(),
        };
        self.cases.iter().map(target).collect()
    }

    fn fixed(&self, on_output: bool) -> impl Iterator<Item = &Constraint> {
        let fixed = self.branch.fixed.iter().map(AsRef::as_ref);
        fixed.filter(move |constraint| !constraint.terms.is_empty() && reads_output(constraint) == on_output)
    }
}

/// Numbers of constraints that must all hold.
type Case = Vec<usize>;

/// Gives equal constraints one number.
#[derive(Default)]
struct Table<'a> {
    numbers: HashMap<&'a Constraint, usize>,
    constraints: Vec<&'a Constraint>,
}

impl<'a> Table<'a> {
    fn expand(&mut self, connective: Connective, parts: &'a [Node]) -> Vec<Case> {
        let mut expanded = Vec::new();
        for part in parts {
            expanded.push(match part {
                Node::Atom(constraint) => self.atom(constraint),
                Node::Joined(connective, parts) => self.expand(*connective, parts),
                Node::Faulty(_) => unreachable!("a faulty formula is refused before it is expanded"),
            });
        }
        if connective == Connective::And { product(expanded) } else { expanded.concat() }
    }

    fn atom(&mut self, constraint: &'a Constraint) -> Vec<Case> {
        if constraint.terms.is_empty() {
            return constraint.holds_at(&[]).then(Case::new).into_iter().collect();
        }
        let number = *self.numbers.entry(constraint).or_insert(self.constraints.len());
        if number == self.constraints.len() {
            self.constraints.push(constraint);
        }
        vec![vec![number]]
    }
}

/// Every way to take one case from each factor, without repeats.
fn product(factors: Vec<Vec<Case>>) -> Vec<Case> {
    let mut cases = vec![Case::new()];
    for factor in factors {
        match &factor[..] {
            [only] => cases.iter_mut().for_each(|case| case.extend(only)),
            _ => {
                cases = cases.iter().flat_map(|a| factor.iter().map(move |b| [&a[..], b].concat())).collect()
            }
        }
    }
    for case in &mut cases {
        case.sort_unstable();
        case.dedup();
    }
    cases.sort_unstable();
    cases.dedup();
    cases
}
