//! The tableaus of the dual simplex method, one in each lane of a vector. Nothing here is trusted.

use pulp::Simd;
use reach_bounds::Frame;

use crate::kernel::{Vector, vectors_mut};
use crate::matrix::Matrix;

/// A variable is within its limits if it is outside by no more than this, and a smaller pivot is zero.
const FEASIBLE: f64 = 1e-15;
const PIVOT: f64 = 5e-16;

/// Every variable runs from -1 to 1. The first `N` are the axes, and cut `j`, which is `a x <= b`, has the
/// variable `1 + (a x - b) / 2` with the number `N + j`. That is never below -1.
pub(super) struct Tableau<'a, S: Simd, const N: usize> {
    /// For each basic variable: how it changes with each nonbasic one, its value, and its number.
    rates: &'a mut [[S::f64s; N]],
    basic: &'a mut [[S::f64s; 2]],
    /// For each nonbasic variable: how the objective changes with it, the end that it is at, and its number.
    costs: [Vector<S>; N],
    ends: [Vector<S>; N],
    numbers: [Vector<S>; N],
    pub(super) value: Vector<S>,
}

/// The basic variable that is furthest outside its limits.
pub(super) struct Leaving<S: Simd> {
    row: Vector<S>,
    value: Vector<S>,
    number: Vector<S>,
    /// How far. It is zero in a lane that has nothing to do.
    pub(super) excess: Vector<S>,
}

impl<'a, S: Simd, const N: usize> Tableau<'a, S, N> {
    /// Starts at the best corner of the box.
    #[inline(always)]
    pub(super) fn new(frame: &Frame, costs: [Vector<S>; N], memory: &'a mut Matrix) -> Self {
        let (zero, cuts) = (costs[0].fill(0.0), frame.cuts().len());
        memory.reshape(1, cuts * (N + 2) * S::F64_LANES);
        let (rates, basic) = vectors_mut::<S>(&mut memory[0]).split_at_mut(cuts * N);
        let (rates, basic) = (rates.as_chunks_mut::<N>().0, &mut basic.as_chunks_mut().0[..cuts]);
        let (mut ends, mut numbers) = (costs, costs);
        for k in 0..N {
            (ends[k], numbers[k]) = (costs[k].sign(), zero.fill(k as f64));
        }
        for (j, ((slopes, offset), (rates, basic))) in
            frame.cuts().zip(rates.iter_mut().zip(&mut *basic)).enumerate()
        {
            let (slopes, mut value) = (padded::<N>(slopes), zero.fill(1.0 - offset / 2.0));
            for k in 0..N {
                (rates[k], value) = (zero.fill(slopes[k] / 2.0).1, value.plus(slopes[k] / 2.0, ends[k]));
            }
            *basic = [value.1, zero.fill((N + j) as f64).1];
        }
        Self { rates, basic, costs, ends, numbers, value: norm(costs) }
    }

    /// A lane has nothing to do if its value is at most `enough`, or if it is positive in `stuck`.
    #[inline(always)]
    pub(super) fn leaving(&self, enough: Vector<S>, stuck: Vector<S>) -> Leaving<S> {
        let (zero, one) = (enough.fill(0.0), enough.fill(1.0));
        let mut leaving = Leaving { row: zero, value: zero, number: zero, excess: zero.fill(FEASIBLE) };
        let mut row = zero;
        for &[value, number] in &*self.basic {
            let (value, worst) = (zero.with(value), leaving.excess);
            let excess = value.abs() - one;
            leaving = Leaving {
                row: worst.if_below(excess, row, leaving.row),
                value: worst.if_below(excess, value, leaving.value),
                number: worst.if_below(excess, zero.with(number), leaving.number),
                excess: worst.if_below(excess, excess, worst),
            };
            row = row + one;
        }
        let excess = zero.fill(FEASIBLE).if_below(leaving.excess, leaving.excess, zero);
        Leaving { excess: zero.if_below(stuck, zero, enough.if_below(self.value, excess, zero)), ..leaving }
    }

    /// Brings the leaving variable to its limit. The result is positive in the lanes where nothing can.
    #[inline(always)]
    pub(super) fn pivot(&mut self, leaving: Leaving<S>) -> Vector<S> {
        let (zero, one, target) = (self.value.fill(0.0), self.value.fill(1.0), leaving.value.sign());
        let (mut pivots, mut row) = ([zero; N], zero);
        for rates in &*self.rates {
            for k in 0..N {
                pivots[k] = row.if_equal(leaving.row, zero.with(rates[k]), pivots[k]);
            }
            row = row + one;
        }
        let (column, mut moves) = self.ratio_test(&pivots, target, leaving.excess);

        // A lane that has no column keeps its tableau, for its `inverse` and its `entering` are zero.
        let (mut entering, mut pivot, mut missing) = ([zero; N], zero, target - leaving.value);
        for k in 0..N {
            entering[k] = column.if_equal(zero.fill(k as f64), one, zero);
            moves[k] = column.if_below(zero, zero, moves[k]);
            (pivot, missing) = (pivot.add_product(entering[k], pivots[k]), missing - moves[k] * pivots[k]);
        }
        let inverse = column.if_below(zero, zero, one / pivot);
        let (mut changes, mut entered, mut cost) = ([zero; N], [zero; 2], zero);
        for k in 0..N {
            moves[k] = moves[k].add_product(entering[k], missing * inverse);
            changes[k] = zero.if_below(entering[k], one, zero - pivots[k]) * inverse;
            let end = self.ends[k] + moves[k];
            entered = [
                entered[0].add_product(entering[k], end),
                entered[1].add_product(entering[k], self.numbers[k]),
            ];
            self.ends[k] = zero.if_below(entering[k], target, end);
            self.numbers[k] = zero.if_below(entering[k], leaving.number, self.numbers[k]);
            self.value = self.value.add_product(moves[k], self.costs[k]);
            cost = cost.add_product(entering[k], self.costs[k]);
        }
        for k in 0..N {
            self.costs[k] = zero.if_below(entering[k], zero, self.costs[k]).add_product(cost, changes[k]);
        }
        let (chosen, mut row) = (column.if_below(zero, column, leaving.row), zero);
        for (rates, basic) in self.rates.iter_mut().zip(&mut *self.basic) {
            let (mut value, mut factor) = (zero.with(basic[0]), zero);
            for k in 0..N {
                let rate = zero.with(rates[k]);
                (value, factor) = (value.add_product(moves[k], rate), factor.add_product(entering[k], rate));
            }
            for k in 0..N {
                let rate =
                    zero.if_below(entering[k], zero, zero.with(rates[k])).add_product(factor, changes[k]);
                rates[k] = row.if_equal(chosen, changes[k], rate).1;
            }
            *basic = [
                row.if_equal(chosen, entered[0], value).1,
                row.if_equal(chosen, entered[1], zero.with(basic[1])).1,
            ];
            row = row + one;
        }
        column.if_below(zero, leaving.excess, zero)
    }

    /// Where an axis is, within its limits.
    #[inline(always)]
    pub(super) fn position(&self, axis: usize) -> Vector<S> {
        let (number, mut found) = (self.value.fill(axis as f64), self.value.fill(0.0));
        for &[value, own] in &*self.basic {
            found = number.if_equal(number.with(own), number.with(value), found);
        }
        for k in 0..N {
            found = number.if_equal(self.numbers[k], self.ends[k], found);
        }
        found.abs().if_below(found.fill(1.0), found, found.sign())
    }

    #[inline(always)]
    pub(super) fn multiplier(&self, cut: usize) -> Vector<S> {
        let (number, mut found) = (self.value.fill((N + cut) as f64), self.value.fill(0.0));
        for k in 0..N {
            found = number.if_equal(self.numbers[k], self.costs[k], found);
        }
        found * found.fill(0.5)
    }

    /// The column that mends the row at the least cost, or -1. Cheaper variables that cannot mend it go to
    /// their other ends on the way, by the moves that are returned.
    #[inline(always)]
    fn ratio_test(
        &self,
        pivots: &[Vector<S>; N],
        target: Vector<S>,
        excess: Vector<S>,
    ) -> (Vector<S>, [Vector<S>; N]) {
        let (zero, never) = (excess.fill(0.0), excess.fill(f64::INFINITY));
        let (mut ratios, mut helps) = ([zero; N], [zero; N]);
        for k in 0..N {
            let help = target * self.ends[k] * pivots[k];
            // Of equal costs, the largest pivot wins.
            let ratio = (self.costs[k].abs() + zero.fill(1e-200)) / help;
            ratios[k] = zero.fill(PIVOT).if_below(help, ratio, never);
            helps[k] = zero.fill(PIVOT).if_below(help, help, zero);
        }
        // The help of each variable, together with that of all the cheaper ones.
        let mut totals = helps;
        for k in 0..N {
            for l in 0..k {
                totals[k] = totals[k] + ratios[k].if_below(ratios[l], zero, helps[l]);
                totals[l] = totals[l] + ratios[k].if_below(ratios[l], helps[k], zero);
            }
        }
        let needed = (excess - zero.fill(FEASIBLE)) * zero.fill(0.5);
        let (mut column, mut least, mut moves) = (zero.fill(-1.0), never, [zero; N]);
        for k in 0..N {
            moves[k] = totals[k].if_below(needed, zero.fill(-2.0) * self.ends[k], zero);
            let ratio = totals[k].if_below(needed, never, ratios[k]);
            (column, least) =
                (ratio.if_below(least, zero.fill(k as f64), column), ratio.if_below(least, ratio, least));
        }
        (zero.if_below(excess, column, zero.fill(-1.0)), moves)
    }
}

#[inline(always)]
pub(super) fn norm<S: Simd, const N: usize>(entries: [Vector<S>; N]) -> Vector<S> {
    let mut sum = entries[0].abs();
    for entry in &entries[1..] {
        sum = sum + entry.abs();
    }
    sum
}

#[inline(always)]
pub(super) fn padded<const N: usize>(slopes: &[f64]) -> [f64; N] {
    std::array::from_fn(|k| slopes.get(k).copied().unwrap_or(0.0))
}
