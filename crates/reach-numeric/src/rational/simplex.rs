use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::budget::{Budget, GaveUp};
use super::constraint::{Constraint, Indexed, common_denominator, variables_of};

/// The exact simplex method on linear constraints, strict ones included.
///
/// Each row gives one quantity as `(constant + margin * epsilon + entries * columns) / determinant`,
/// in integers: dividing by the previous pivot is exact (Bareiss), so nothing is ever reduced.
/// `epsilon` stands for a positive number as small as needed, by which strict constraints are
/// tightened. Both phases choose by least index (Bland), so neither cycles.
#[derive(Debug)]
pub struct Simplex {
    /// First each variable's shift from the origin, times `scale`; then one row for each constraint.
    rows: Vec<Vec<BigInt>>,
    /// The constraint whose slack each row and column is. The others may take either sign.
    row_slacks: Vec<Option<usize>>,
    column_slacks: Vec<Option<usize>>,
    determinant: BigInt,
    variables: Vec<usize>,
    origin: Vec<BigRational>,
    scale: BigInt,
}

/// The columns of a row: its constant, its multiple of `epsilon`, and the first of the entries.
const CONSTANT: usize = 0;
const MARGIN: usize = 1;
const FIRST: usize = 2;

impl Simplex {
    /// Moves from `origin` to a point that satisfies every constraint, changing few coordinates.
    /// `None` proves that there is no such point.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn feasible<V: Indexed>(
        constraints: &[&Constraint<V>],
        origin: &[BigRational],
        budget: &mut Budget,
    ) -> Result<Option<Self>, GaveUp> {
        let mut simplex = Self::new(constraints, origin, budget)?;
        loop {
            let negative = |row: &[BigInt]| (&row[CONSTANT], &row[MARGIN]) < (&BigInt::ZERO, &BigInt::ZERO);
            let violated = simplex.slack_rows().filter(|&(_, r)| negative(&simplex.rows[r])).min();
            let Some((_, row)) = violated else { return Ok(Some(simplex)) };
            let Some(column) = simplex.improving(row, true) else { return Ok(None) };
            simplex.pivot(row, column, budget)?;
        }
    }

    /// The feasible point.
    pub fn point(&self) -> Vec<BigRational> {
        let shrinking = self.slack_rows().map(|(_, r)| &self.rows[r]).filter(|row| row[MARGIN].is_negative());
        let room = shrinking.map(|row| BigRational::new_raw(row[CONSTANT].clone(), -&row[MARGIN]));
        let room = room.fold(BigRational::from(self.scale.clone()), Ord::min);
        // A power of two below the room keeps a dyadic point dyadic.
        let power = room.numer().bits() as i64 - room.denom().bits() as i64 - 1;
        let (numerator, denominator) = (BigInt::one() << power.max(0), BigInt::one() << (-power).max(0));
        let mut point = self.origin.clone();
        for (&variable, row) in self.variables.iter().zip(&self.rows) {
            let shift = &row[CONSTANT] * &denominator + &row[MARGIN] * &numerator;
            point[variable] += BigRational::new(shift, &self.determinant * &self.scale * &denominator);
        }
        point
    }

    /// The greatest or least value of an entry, if it has one. No constraint may be strict.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn extreme(
        &mut self,
        entry: usize,
        greatest: bool,
        budget: &mut Budget,
    ) -> Result<Option<BigRational>, GaveUp> {
        let Ok(goal) = self.variables.binary_search(&entry) else { return Ok(None) };
        while let Some(column) = self.improving(goal, greatest) {
            let rises = self.rows[goal][column].is_positive() == greatest;
            let falling = |entry: &BigInt| !entry.is_zero() && entry.is_negative() == rises;
            let blocking = self.slack_rows().filter(|&(_, r)| falling(&self.rows[r][column]));
            let ratio = |row: &[BigInt]| BigRational::new_raw(row[CONSTANT].clone(), row[column].abs());
            let first = blocking.map(|(slack, r)| (ratio(&self.rows[r]), slack, r)).min();
            let Some((.., row)) = first else { return Ok(None) };
            self.pivot(row, column, budget)?;
        }
        let shift = BigRational::new(self.rows[goal][CONSTANT].clone(), &self.determinant * &self.scale);
        Ok(Some(shift + &self.origin[entry]))
    }

    fn new<V: Indexed>(
        constraints: &[&Constraint<V>],
        origin: &[BigRational],
        budget: &mut Budget,
    ) -> Result<Self, GaveUp> {
        let variables = variables_of(constraints);
        let (count, width) = (variables.len(), FIRST + variables.len());
        let entries = (count + constraints.len()).saturating_mul(width);
        budget.hold(entries, 0)?;
        budget.spend(entries, 0)?;
        let scale = common_denominator(variables.iter().map(|&i| &origin[i]));
        let scaled: Vec<_> =
            variables.iter().map(|&i| origin[i].numer() * (&scale / origin[i].denom())).collect();
        let mut rows = vec![vec![BigInt::ZERO; width]; count + constraints.len()];
        (0..count).for_each(|i| rows[i][FIRST + i] = BigInt::one());
        for (row, constraint) in rows[count..].iter_mut().zip(constraints) {
            row[CONSTANT] = &constraint.offset * &scale;
            if constraint.strict {
                row[MARGIN] = -constraint.scale();
            }
            for (variable, coefficient) in &constraint.terms {
                let column = variables.partition_point(|&i| i < variable.index());
                row[CONSTANT] -= coefficient * &scaled[column];
                row[FIRST + column] -= coefficient;
            }
        }
        Ok(Self {
            rows,
            row_slacks: (0..count + constraints.len()).map(|r| r.checked_sub(count)).collect(),
            column_slacks: vec![None; width],
            determinant: BigInt::one(),
            variables,
            origin: origin.to_vec(),
            scale,
        })
    }

    /// Each slack that is a row, with that row.
    fn slack_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        self.row_slacks.iter().enumerate().filter_map(|(row, slack)| Some(((*slack)?, row)))
    }

    /// A column that can raise `row`, or lower it. A free column never comes back, so those go first.
    fn improving(&self, row: usize, raise: bool) -> Option<usize> {
        let row = &self.rows[row];
        let columns = || (FIRST..row.len()).filter(|&c| !row[c].is_zero());
        let free = columns().filter(|&c| self.column_slacks[c].is_none()).max_by_key(|&c| row[c].magnitude());
        free.or_else(|| {
            columns().filter(|&c| row[c].is_positive() == raise).min_by_key(|&c| self.column_slacks[c])
        })
    }

    fn pivot(&mut self, row: usize, column: usize, budget: &mut Budget) -> Result<(), GaveUp> {
        let words = self.rows[row].iter().map(|entry| entry.bits() / 64).max().unwrap_or(0);
        let entries = self.rows.len() * self.column_slacks.len();
        budget.hold(entries, words)?;
        budget.spend(2 * entries, words * words)?;
        let mut leaving = std::mem::take(&mut self.rows[row]);
        let pivot = std::mem::replace(&mut leaving[column], -&self.determinant);
        // Scaling every row by the pivot's sign keeps the determinant positive.
        if pivot.is_positive() {
            leaving.iter_mut().for_each(|entry| *entry = -&*entry);
        }
        let pivot = pivot.abs();
        for other in self.rows.iter_mut().filter(|other| !other.is_empty()) {
            let factor = std::mem::take(&mut other[column]);
            for (entry, lead) in other.iter_mut().zip(&leaving) {
                *entry = (&*entry * &pivot + &factor * lead) / &self.determinant;
            }
        }
        self.rows[row] = leaving;
        self.determinant = pivot;
        std::mem::swap(&mut self.row_slacks[row], &mut self.column_slacks[column]);
        Ok(())
    }
}
