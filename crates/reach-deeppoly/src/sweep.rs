//! The passes of back-substitution over the symbols, for as many bounds as a vector has lanes.

use pulp::Simd;
use reach_bounds::rounding::{TINY, gamma};

use crate::kernel::Vector;
use crate::symbols::{PANEL, Symbols};

/// Each list has a vector for each symbol, and then zeros to the end of the last panel.
pub(crate) struct Sweep<'a, S: Simd> {
    pub(crate) simd: S,
    pub(crate) symbols: &'a Symbols,
    /// The coefficients of the forms, and the same after substitution.
    pub(crate) start: &'a [S::f64s],
    pub(crate) reduced: &'a mut [S::f64s],
    pub(crate) lower_slopes: &'a mut [S::f64s],
    /// Where the last bound is attained. The caller gives the inputs.
    pub(crate) point: &'a mut [S::f64s],
}

impl<S: Simd> Sweep<'_, S> {
    /// Substitutes from the last symbol to the first, with the `tuned` lower slopes or else the classic ones.
    /// Returns a bound on the error that the ties' forms bring in.
    #[inline(always)]
    pub(crate) fn substitute(&mut self, tuned: bool) -> Vector<S> {
        let (simd, symbols) = (self.simd, self.symbols);
        let (zero, tiny) = (Vector::splat(simd, 0.0), Vector::splat(simd, TINY));
        let (mut allowance, rounding) = (zero, gamma(symbols.roundings()));
        if tuned {
            self.reduced.copy_from_slice(self.start);
        }
        for panel in symbols.panels.iter().rev() {
            if !panel.has_lines {
                continue;
            }
            let (forms, triangle) = symbols.forms_of(panel);
            let (earlier, own) = self.reduced.split_at_mut(panel.first);
            let (own, lower_slopes) = (&mut own[..PANEL], &mut self.lower_slopes[panel.first..][..PANEL]);
            let (mut sums, mut multiples, mut errors) = ([zero; PANEL], [zero; PANEL], zero);
            for j in 0..PANEL {
                sums[j].1 = own[j];
                if !tuned {
                    lower_slopes[j] = simd.splat_f64s(panel.ties[j].lower_slopes[1]);
                }
            }
            for j in (0..PANEL).rev() {
                // A NaN stays in its coefficient, where it spoils the bound.
                multiples[j] = sums[j].min(zero) * Vector(simd, lower_slopes[j]);
                for i in 0..j {
                    sums[i] = sums[i].plus(triangle[i][j], multiples[j]);
                }
                own[j] = sums[j].1;
                // `TINY` covers a multiple that underflows.
                let tie = &panel.ties[j];
                errors = errors.plus(tie.error + rounding * tie.magnitude, multiples[j].abs() + tiny);
            }
            allowance = allowance + errors;
            for (coefficient, row) in earlier.iter_mut().zip(forms).rev() {
                let mut sum = Vector(simd, *coefficient);
                for j in (0..PANEL).rev() {
                    sum = sum.plus(row[j], multiples[j]);
                }
                *coefficient = sum.1;
            }
        }
        allowance
    }

    /// The bound falls with a lower slope at the rate `|a| x`, at the point where the bound is attained. So this
    /// finds that point's symbols from first to last, and turns each line towards the side that `x` is on,
    /// by `pace` times the range of its lower slopes.
    #[inline(always)]
    pub(crate) fn descend(&mut self, pace: Vector<S>) {
        let (simd, symbols) = (self.simd, self.symbols);
        let (zero, one) = (Vector::splat(simd, 0.0), Vector::splat(simd, 1.0));
        self.point[0] = one.1;
        let mut known = symbols.first_slack();
        for panel in &symbols.panels {
            if !panel.has_lines {
                continue;
            }
            for free in known..panel.first {
                self.point[free] = Vector(simd, self.reduced[free]).sign().1;
            }
            known = panel.first + PANEL;
            let (forms, triangle) = symbols.forms_of(panel);
            let (earlier, own) = self.point.split_at_mut(panel.first);
            // Two sums in turn hide the latency of the multiply-add.
            let (mut sums, mut others) = ([zero; PANEL], [zero; PANEL]);
            for (&value, row) in earlier.iter().zip(forms) {
                for j in 0..PANEL {
                    (sums[j], others[j]) = (others[j], sums[j].plus(row[j], Vector(simd, value)));
                }
            }
            for j in 0..PANEL {
                sums[j] = sums[j] + others[j];
            }
            let (own, lower_slopes) = (&mut own[..PANEL], &mut self.lower_slopes[panel.first..known]);
            let coefficients = &self.reduced[panel.first..known];
            for j in 0..PANEL {
                let (x, lower_slope, a) =
                    (sums[j], Vector(simd, lower_slopes[j]), Vector(simd, coefficients[j]));
                let value = a.if_below(zero, lower_slope * x - one, one);
                own[j] = value.1;
                for i in j + 1..PANEL {
                    sums[i] = sums[i].plus(triangle[j][i], value);
                }
                let [least, _, most] = panel.ties[j].lower_slopes;
                let turn = a.if_below(zero, x.if_below(zero, zero - pace, pace), zero);
                let turned = lower_slope.plus(most - least, turn);
                // Written so that a NaN ends at a limit.
                let (least, most) = (Vector::splat(simd, least), Vector::splat(simd, most));
                lower_slopes[j] = least.if_below(turned, turned.if_below(most, turned, most), least).1;
            }
        }
    }

    /// The sums of the magnitudes of the inputs' coefficients, and of the later symbols'.
    #[inline(always)]
    pub(crate) fn norms(&self) -> [Vector<S>; 2] {
        let (inputs, slacks) = self.reduced[1..self.symbols.len()].split_at(self.symbols.first_slack() - 1);
        [norm(self.simd, inputs), norm(self.simd, slacks)]
    }
}

#[inline(always)]
fn norm<S: Simd>(simd: S, entries: &[S::f64s]) -> Vector<S> {
    let mut sums = [Vector::splat(simd, 0.0); 2];
    for &entry in entries {
        sums = [sums[1], sums[0] + Vector(simd, entry).abs()];
    }
    sums[0] + sums[1]
}

#[cfg(test)]
mod tests;
