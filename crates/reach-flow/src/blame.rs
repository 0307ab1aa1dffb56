//! Which leading axes cause the errors of a program's nonlinear terms. No bound depends on this.

use crate::models::Models;
use crate::program::{Operation, Sum};
use crate::series::Series;
use crate::settings::MOST_LEADING_AXES;

/// An error, shared among the leading axes.
pub(crate) type Causes = [f64; MOST_LEADING_AXES];

/// The causes of each slot's error.
#[derive(Debug, Default)]
pub(crate) struct Blame(Vec<Causes>);

impl Blame {
    /// Follows the errors through the values of `series`, which are in `models`.
    pub(crate) fn trace(&mut self, series: &Series, models: &Models, axes: usize) {
        let (program, head) = (&series.program, |slot| models.head(series.place(slot, 0)));
        self.0.clear();
        self.0.resize(program.variables, Causes::default());
        for (slot, operation) in program.steps() {
            let (factors, count) = match *operation {
                Operation::Sum(ref sum) => {
                    self.0.push(self.of_sum(sum));
                    continue;
                }
                Operation::Product(a, b) => ([(head(b).center.abs(), a), (head(a).center.abs(), b)], 2),
                Operation::Apply { argument, .. } => {
                    ([(head(slot).radius / head(argument).radius, argument); 2], 1)
                }
            };
            let factors = &factors[..count];
            let passed: f64 = factors.iter().map(|&(gain, operand)| gain * head(operand).error).sum();
            // An error that is no number is as bad as any, and its operands are to blame.
            let own = (head(slot).error - passed).min(f64::MAX.sqrt()).max(0.0);
            let mut causes = Causes::default();
            for &(gain, operand) in factors {
                add(&mut causes, if gain.is_finite() { gain } else { 1.0 }, &self.0[operand]);
                let slopes = &models.coefficients(series.place(operand, 0))[..axes];
                let share = own / count as f64 / slopes.iter().map(|slope| slope.abs()).sum::<f64>();
                if share.is_finite() {
                    causes.iter_mut().zip(slopes).for_each(|(cause, slope)| *cause += share * slope.abs());
                }
            }
            self.0.push(causes);
        }
        for sum in &program.outputs {
            self.0.push(self.of_sum(sum));
        }
    }

    /// The causes of a slot's error.
    pub(crate) fn of(&self, slot: usize) -> &Causes {
        &self.0[slot]
    }

    fn of_sum(&self, sum: &Sum) -> Causes {
        let mut causes = Causes::default();
        sum.terms.iter().for_each(|&(multiple, slot)| add(&mut causes, multiple.center.abs(), &self.0[slot]));
        causes
    }
}

/// Adds `weight` times some causes to others.
pub(crate) fn add(sums: &mut Causes, weight: f64, causes: &Causes) {
    sums.iter_mut().zip(causes).for_each(|(sum, cause)| *sum += weight * cause);
}
