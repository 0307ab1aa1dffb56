use std::collections::{BTreeMap, HashSet};

use ndarray::{Array1, Array2};
use num_rational::BigRational;
use num_traits::Signed;
use reach_numeric::rational::{
    Budget, GaveUp, Indexed, Simplex, down, exactly, nearest, repair, up, variables_of,
};

use super::budgets::{LARGE, MEDIUM};
use super::constraint::{Constraint, Variable, relaxed};
use crate::monitor::Monitor;

/// The room that is sought around a point, as a share of each input's magnitude: enough for any later
/// rounding if possible, and at least enough for rounding the point to floats.
const ROOMS: [f64; 3] = [1e-7, 1e-11, 2.0 * f64::EPSILON];
/// What moving one term of a constraint costs, in operations: it takes greatest common divisors.
const OPERATIONS_TO_NARROW: usize = 64;

/// The exact set of a search's inputs: a box, cut by half-spaces. It is not empty.
#[derive(Debug)]
pub(crate) struct InputSet {
    pub(crate) lower: Vec<BigRational>,
    pub(crate) upper: Vec<BigRational>,
    /// The constraints that the closed box does not state: the strict ones and those on several inputs.
    cuts: Vec<Constraint>,
    /// The floats nearest to the box's ends from inside; where a range holds none, the nearest one.
    pub(crate) floats: Vec<(f64, f64)>,
    /// A point of the box, which is in the set unless that was too costly to find.
    pub(crate) member: Vec<BigRational>,
}

/// Why constraints give no [`InputSet`], though they may have solutions.
#[derive(Debug, thiserror::Error)]
pub(crate) enum InputFault {
    #[error("input {0} has no {1} bound; the constraints must bound every input on both sides")]
    Unbounded(usize, &'static str),
    #[error("the bounds of input {0} are past the range of 64-bit floats")]
    Overflow(usize),
    #[error(
        "the constraints that tie several inputs together are too large to solve exactly, or within the memory limit; use fewer"
    )]
    TooLarge,
}

impl From<GaveUp> for InputFault {
    fn from(_: GaveUp) -> Self {
        Self::TooLarge
    }
}

impl InputSet {
    /// The finite box `limits` under `cuts`, given a point that is in it or nearly so. `None` if it
    /// is empty.
    pub(crate) fn from_floats(
        limits: Vec<(f64, f64)>,
        cuts: Vec<Constraint>,
        inside: &[f64],
        monitor: &Monitor,
    ) -> Option<Self> {
        let (lower, upper) = limits.iter().map(|&(lower, upper)| (exactly(lower), exactly(upper))).unzip();
        let member =
            inside.iter().zip(&limits).map(|(x, &(lower, upper))| exactly(x.max(lower).min(upper))).collect();
        let mut set = Self { lower, upper, cuts, floats: limits, member };
        if !set.contains(&set.member)
            && let Ok(member) = set.point_with(&[], &set.member, &mut monitor.budget(MEDIUM))
        {
            set.member = member?;
        }
        Some(set)
    }

    /// The solutions of constraints on `size` inputs, or `None` if they have none.
    pub(crate) fn solving<'a>(
        size: usize,
        constraints: impl IntoIterator<Item = &'a Constraint>,
        monitor: &Monitor,
    ) -> Result<Option<Self>, InputFault> {
        let constraints: Vec<_> = constraints.into_iter().collect();
        let budget = &mut monitor.budget(LARGE);
        let Some((mut ends, member)) = solve(size, &constraints, budget)? else { return Ok(None) };
        if ends.iter().flatten().any(Option::is_none) {
            find_missing_ends(&mut ends, &constraints, &member, budget)?;
        }

        let cuts = constraints.into_iter().filter(|cut| cut.strict || cut.terms.len() > 1).cloned().collect();
        let mut set = Self { lower: Vec::new(), upper: Vec::new(), cuts, floats: Vec::new(), member };
        for (i, [lower, upper]) in ends.into_iter().enumerate() {
            let lower = lower.ok_or(InputFault::Unbounded(i, "lower"))?;
            let upper = upper.ok_or(InputFault::Unbounded(i, "upper"))?;
            if !(down(&lower).is_finite() && up(&upper).is_finite()) {
                return Err(InputFault::Overflow(i));
            }
            set.floats.push((up(&lower), down(&upper)));
            set.lower.push(lower);
            set.upper.push(upper);
        }
        set.keep_floats_inside();
        Ok(Some(set))
    }

    /// The lower and upper corners of a box of floats that holds the set.
    pub(crate) fn outer_box(&self) -> (Array1<f64>, Array1<f64>) {
        (self.lower.iter().map(down).collect(), self.upper.iter().map(up).collect())
    }

    /// The normals and offsets of half-spaces of floats that hold the set.
    pub(crate) fn outer_cuts(&self) -> (Array2<f64>, Array1<f64>) {
        relaxed(self.slanted_cuts(), self.lower.len(), Variable::index, |variable| {
            self.magnitude(variable.index())
        })
    }

    /// A bound on the size of an input.
    pub(crate) fn magnitude(&self, i: usize) -> f64 {
        up(&self.upper[i]).max(-down(&self.lower[i]))
    }

    /// The cuts that read several inputs.
    pub(crate) fn slanted_cuts(&self) -> impl Iterator<Item = &Constraint> {
        self.cuts.iter().filter(|cut| cut.terms.len() > 1)
    }

    pub(crate) fn contains(&self, point: &[BigRational]) -> bool {
        point.iter().enumerate().all(|(i, x)| self.lower[i] <= *x && *x <= self.upper[i])
            && self.cuts.iter().all(|cut| cut.holds_at(point))
    }

    /// The point of the closed box that is nearest to a finite `input`.
    pub(crate) fn clamp(&self, input: impl IntoIterator<Item = f64>) -> Vec<BigRational> {
        let clamp = |(i, x)| exactly(x).clamp(Clone::clone(&self.lower[i]), Clone::clone(&self.upper[i]));
        input.into_iter().enumerate().map(clamp).collect()
    }

    /// A point of the set that satisfies `extra` too, reached from `near`, a point of the box. `None`
    /// proves that there is none.
    pub(crate) fn point_with(
        &self,
        extra: &[Constraint],
        near: &[BigRational],
        budget: &mut Budget,
    ) -> Result<Option<Vec<BigRational>>, GaveUp> {
        budget.spend(extra.iter().map(|constraint| 8 * constraint.terms.len() + 1).sum(), 0)?;
        if extra.iter().any(|constraint| self.best_corner_holds(constraint, true) == Some(false)) {
            return Ok(None);
        }
        let binding =
            extra.iter().filter(|constraint| self.best_corner_holds(constraint, false) != Some(true));
        // The constraints of a linear piece are too many, and too long, for a repair to be worth trying.
        self.point_under(binding.chain(&self.cuts).collect(), near, extra.is_empty(), budget)
    }

    /// A point of the set that satisfies `extra` with room for rounding, reached from `near`, if one is found.
    /// It is made of floats, unless the set is flat.
    pub(crate) fn point_with_room(
        &self,
        extra: &[Constraint],
        near: &[BigRational],
        budget: &mut Budget,
    ) -> Option<Vec<BigRational>> {
        let sides: Vec<_> = extra.iter().chain(&self.cuts).collect();
        let opposites: HashSet<_> = sides.iter().map(|side| side.negated().closed()).collect();
        let point = ROOMS.into_iter().find_map(|room| {
            let spacing = |variable: &Variable| exactly(room * self.magnitude(variable.index()));
            let narrowed = |&side: &&Constraint| {
                // The two sides of an equation leave each other no room.
                let terms = side.terms.iter().filter(|_| !opposites.contains(side));
                let margin: BigRational = terms.map(|(variable, c)| spacing(variable) * c.abs()).sum();
                let terms = side.terms.iter().map(|(variable, c)| (*variable, BigRational::from(c.clone())));
                Constraint::new(terms, -margin + &side.offset, side.strict)
            };
            budget.spend(sides.iter().map(|side| OPERATIONS_TO_NARROW * side.terms.len()).sum(), 0).ok()?;
            let narrowed: Vec<_> = sides.iter().map(narrowed).collect();
            self.point_under(narrowed.iter().collect(), near, extra.is_empty(), budget).ok()?
        })?;
        let round = |(x, &(lower, upper)): (_, _)| exactly(nearest(x).max(lower).min(upper));
        let floats: Vec<_> = point.iter().zip(&self.floats).map(round).collect();
        Some(if self.contains(&floats) && extra.iter().all(|side| side.holds_at(&floats)) {
            floats
        } else {
            point
        })
    }

    /// A point of the closed box that satisfies `cuts`, reached from `near`. `None` proves that there is none.
    fn point_under(
        &self,
        cuts: Vec<&Constraint>,
        near: &[BigRational],
        tries_repair: bool,
        budget: &mut Budget,
    ) -> Result<Option<Vec<BigRational>>, GaveUp> {
        budget.spend(near.len(), 0)?;
        let mut point = near.to_vec();
        let end = |i: usize, rising| Some(if rising { &self.upper[i] } else { &self.lower[i] });
        if tries_repair && repair(&mut point, &cuts, end, budget)? {
            return Ok(Some(point));
        }
        let one = || exactly(1.0);
        let ends = variables_of(&cuts).into_iter().flat_map(|i| {
            let lower = Constraint::new([(Variable::Input(i), -one())], -&self.lower[i], false);
            [lower, Constraint::new([(Variable::Input(i), one())], self.upper[i].clone(), false)]
        });
        let ends: Vec<_> = ends.collect();
        let all: Vec<_> = cuts.into_iter().chain(&ends).collect();
        Ok(Simplex::feasible(&all, near, budget)?.map(|simplex| simplex.point()))
    }

    /// Whether `constraint` holds at the corner of the box that is best for it, or else worst.
    fn best_corner_holds(&self, constraint: &Constraint, best: bool) -> Option<bool> {
        let corner = |positive| if positive == best { &self.lower } else { &self.upper };
        constraint.holds(|variable, positive| corner(positive).get(variable.index()).cloned())
    }

    fn keep_floats_inside(&mut self) {
        for (i, is_upper, end) in self.cuts.iter().filter_map(as_bound) {
            let (lower, upper) = &mut self.floats[i];
            if is_upper && exactly(*upper) == end {
                *upper = upper.next_down().max(f64::MIN);
            } else if !is_upper && exactly(*lower) == end {
                *lower = lower.next_up().min(f64::MAX);
            }
        }
        for (range, x) in self.floats.iter_mut().zip(&self.member).filter(|(range, _)| range.0 > range.1) {
            *range = (nearest(x), nearest(x));
        }
    }
}

/// Whether no values at all satisfy the constraints, which may read inputs and outputs. It is false if
/// the budget runs out.
pub(crate) fn is_contradictory<'a>(
    constraints: impl IntoIterator<Item = &'a Constraint>,
    budget: &mut Budget,
) -> bool {
    let mut numbers = BTreeMap::new();
    let mut renamed = |constraint: &Constraint| {
        let mut constraint = constraint.clone();
        for (variable, _) in &mut constraint.terms {
            let next = numbers.len();
            *variable = Variable::Input(*numbers.entry(*variable).or_insert(next));
        }
        constraint
    };
    let constraints: Vec<_> = constraints.into_iter().map(&mut renamed).collect();
    matches!(solve(numbers.len(), &Vec::from_iter(&constraints), budget), Ok(None))
}

/// The lower and the upper bound of each input, where one is known.
type Ends = Vec<[Option<BigRational>; 2]>;

/// The bounds that the constraints state outright, and a solution. `None` if there is no solution.
fn solve(
    size: usize,
    constraints: &[&Constraint],
    budget: &mut Budget,
) -> Result<Option<(Ends, Vec<BigRational>)>, GaveUp> {
    let mut ends: Ends = vec![[None, None]; size];
    for (i, is_upper, end) in constraints.iter().filter_map(|constraint| as_bound(constraint)) {
        let known = &mut ends[i][usize::from(is_upper)];
        if known.as_ref().is_none_or(|known| (end < *known) == is_upper) {
            *known = Some(end);
        }
    }
    if ends.iter().any(|ends| matches!(ends, [Some(lower), Some(upper)] if lower > upper)) {
        return Ok(None);
    }
    let middle = |ends: &[Option<BigRational>; 2]| match ends {
        [Some(lower), Some(upper)] => (lower + upper) / exactly(2.0),
        [one, other] => one.clone().or(other.clone()).unwrap_or_default(),
    };
    let mut member: Vec<_> = ends.iter().map(middle).collect();
    if !repair(&mut member, constraints, |i, rising| ends[i][usize::from(rising)].as_ref(), budget)? {
        let Some(simplex) = Simplex::feasible(&tied(constraints, &member), &member, budget)? else {
            return Ok(None);
        };
        member = simplex.point();
    }
    Ok(Some((ends, member)))
}

/// For a constraint on one input: that input, whether the bound is an upper one, and its value.
fn as_bound(constraint: &Constraint) -> Option<(usize, bool, BigRational)> {
    let [(variable, coefficient)] = &constraint.terms[..] else { return None };
    let end = BigRational::new(constraint.offset.clone(), coefficient.clone());
    Some((variable.index(), coefficient.is_positive(), end))
}

/// Leaves out the bounds that hold at `point` and whose input no other constraint needs to move.
fn tied<'a>(constraints: &[&'a Constraint], point: &[BigRational]) -> Vec<&'a Constraint> {
    let moving = constraints.iter().filter(|c| c.terms.len() != 1 || !c.holds_at(point));
    let moved = variables_of(&moving.copied().collect::<Vec<_>>());
    let reads_moved = |c: &&Constraint| c.terms.iter().all(|(v, _)| moved.binary_search(&v.index()).is_ok());
    constraints.iter().copied().filter(reads_moved).collect()
}

/// Fills in the ends that follow from constraints on several inputs, up to the first that does not.
fn find_missing_ends(
    ends: &mut [[Option<BigRational>; 2]],
    constraints: &[&Constraint],
    member: &[BigRational],
    budget: &mut Budget,
) -> Result<(), GaveUp> {
    let closed: Vec<_> = tied(constraints, member).into_iter().map(Constraint::closed).collect();
    let Some(mut simplex) = Simplex::feasible(&closed.iter().collect::<Vec<_>>(), member, budget)? else {
        return Ok(());
    };
    for (k, end) in ends.iter_mut().flatten().enumerate().filter(|(_, end)| end.is_none()) {
        *end = simplex.extreme(k / 2, k % 2 == 1, budget)?;
        if end.is_none() {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests;
