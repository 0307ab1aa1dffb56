//! A formula as a union of polyhedra, grouped by what they ask of the input alone.

use std::collections::{BTreeMap, HashMap};

use super::formula::{Connective, Node};
use crate::evidence::Constraint;

/// The cases that share their constraints on the input, and so one search.
pub(super) struct Family<'a> {
    pub(super) on_input: Vec<&'a Constraint>,
    /// Each case's constraints that read an output.
    pub(super) cases: Vec<Vec<&'a Constraint>>,
}

#[derive(Debug, thiserror::Error)]
#[error(
    "multiplying out the formula's `or`s gives more than {MAX_CASES} cases, or more than {MAX_CONSTRAINTS} \
     constraints in all; split it into several queries"
)]
pub(super) struct TooManyCases;

const MAX_CASES: usize = 100_000;
const MAX_CONSTRAINTS: usize = 20_000_000;

/// `root` holds exactly where some case of some family does.
pub(super) fn families(root: &Node) -> Result<Vec<Family<'_>>, TooManyCases> {
    let mut table = Table::default();
    let mut families: BTreeMap<Case, Vec<Case>> = BTreeMap::new();
    for case in tidied(table.expand(root)?) {
        let (on_output, on_input) = case.into_iter().partition(|&id| table.constraints[id].reads_output());
        families.entry(on_input).or_default().push(on_output);
    }
    let look_up = |case: &Case| case.iter().map(|&id| table.constraints[id]).collect();
    let family = |(on_input, cases): (_, &Vec<_>)| Family {
        on_input: look_up(on_input),
        cases: cases.iter().map(look_up).collect(),
    };
    Ok(families.iter().map(family).collect())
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
    fn expand(&mut self, node: &'a Node) -> Result<Vec<Case>, TooManyCases> {
        let (connective, parts) = match node {
            Node::Atom(constraint) => return Ok(self.atom(constraint)),
            Node::Joined(connective, parts) => (*connective, parts),
            Node::Faulty(_) => unreachable!("a faulty formula is refused before it is expanded"),
        };
        let mut cases = if connective == Connective::And { vec![Case::new()] } else { Vec::new() };
        let mut size = 0;
        // What all cases share is added once at the end, rather than copied by each product.
        let mut shared = Case::new();
        for part in parts {
            let mut more = self.expand(part)?;
            match (connective, &mut more[..]) {
                (Connective::Or, _) => {
                    size += total(&more);
                    cases.append(&mut more);
                    check(cases.len(), size)?;
                }
                (Connective::And, [only]) => shared.append(only),
                (Connective::And, _) => cases = product(&cases, &more)?,
            }
        }
        if shared.is_empty() { Ok(cases) } else { product(&cases, &[shared]) }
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

fn product(left: &[Case], right: &[Case]) -> Result<Vec<Case>, TooManyCases> {
    let size =
        total(left).saturating_mul(right.len()).saturating_add(total(right).saturating_mul(left.len()));
    check(left.len().saturating_mul(right.len()), size)?;
    Ok(tidied(left.iter().flat_map(|a| right.iter().map(move |b| [&a[..], b].concat())).collect()))
}

fn tidied(mut cases: Vec<Case>) -> Vec<Case> {
    for case in &mut cases {
        case.sort_unstable();
        case.dedup();
    }
    cases.sort_unstable();
    cases.dedup();
    cases
}

fn total(cases: &[Case]) -> usize {
    cases.iter().map(Vec::len).sum()
}

fn check(cases: usize, constraints: usize) -> Result<(), TooManyCases> {
    if cases <= MAX_CASES && constraints <= MAX_CONSTRAINTS { Ok(()) } else { Err(TooManyCases) }
}
