use reach_bounds::rounding::{TINY, inflate};

use crate::kernel::{Inner, Kernel, Product};
use crate::matrix::{Matrix, add_multiple};
use crate::stage::Stage;
use crate::value::Value;

/// Traces errors back to where they arose.
///
/// Carried forward as radii, errors grow by the weights' magnitudes at each layer, though most of them
/// cancel. That does no harm to a few layers' rounding, but it would to a deep network's, or to the
/// bands around curved activations. The errors pass through the same linear maps as the forms do, so
/// each is weighed here by the product of those maps instead.
#[derive(Debug, Default)]
pub(crate) struct Drift {
    /// For each earlier value, how each traced sum depends on it.
    gains: Vec<Matrix>,
    totals: Vec<f64>,
}

impl Drift {
    /// Lowers the errors of the measured sums of the last of `stages`, if that is worth its cost.
    pub(crate) fn trace(&mut self, stages: &[Stage], earlier: &[Value], sums: &mut Value, kernel: Kernel) {
        let Some((stage, before)) = stages.split_last() else { return };
        let width = stage.width();
        let worthwhile = |source: usize| {
            let value = &earlier[source];
            value.drifts && !(value.traced && before[source - 1].width() <= width)
        };
        sums.traced = stage.terms.iter().any(|term| worthwhile(term.0));
        if sums.traced {
            self.weigh(stage, before, earlier, kernel);
            let roundings = 3 * before.len()
                + 2 * before.iter().map(Stage::width).sum::<usize>()
                + earlier[0].active.len();
            for ((error, total), own) in sums.forms.error.iter_mut().zip(&self.totals).zip(&sums.sum_error) {
                *error = error.min(inflate(total + own, roundings + 4));
            }
            sums.forms.measure(kernel);
        }
        let forms = &sums.forms;
        // A sample is enough to tell whether the errors matter.
        let total = |list: &[f64]| list[..width.min(8)].iter().sum::<f64>();
        sums.drifts = total(&forms.error) > 1e-3 * total(&forms.radius) + 1e-9 * total(&forms.magnitude);
    }

    /// A rounded gain misses a `gamma` of the errors passed to its layer, which that layer's `sum_error`
    /// includes. One that underflows misses less than `TINY` of the errors that it weighs.
    fn weigh(&mut self, stage: &Stage, before: &[Stage], earlier: &[Value], kernel: Kernel) {
        let width = stage.width();
        self.gains.resize_with(self.gains.len().max(earlier.len()), Matrix::default);
        for (gain, value) in self.gains.iter_mut().zip(earlier) {
            gain.zeros(width, value.sizes.stride());
        }
        for (source, weight) in stage.upright_terms() {
            add_multiple(self.gains[source].tail_mut(0), 1.0, weight.tail(0));
        }
        self.totals.clear();
        self.totals.resize(width, 0.0);

        for (i, value) in earlier.iter().enumerate().rev() {
            let (sources, gain) = self.gains.split_at_mut(i);
            let gain = &mut gain[0];
            let errors =
                value.active.iter().map(|&k| value.sizes[0][k as usize] + value.forms.error[k as usize]);
            let underflow = TINY * errors.sum::<f64>();
            for (row, total) in self.totals.iter_mut().enumerate() {
                *total += underflow;
                if i == 0 {
                    *total += weighted(&gain[row], &value.sizes[0], &value.active);
                    continue;
                }
                if !value.slope.is_empty() {
                    *total += weighted(&gain[row], &value.activation_error, &value.active);
                    gain[row].iter_mut().zip(&value.slope).for_each(|(gain, slope)| *gain *= slope);
                }
                *total += weighted(&gain[row], &value.sum_error, &value.active);
            }
            for (source, weight) in before[..i].last().into_iter().flat_map(Stage::upright_terms) {
                let product = Product::new(gain, weight, Inner::Only(&value.active));
                kernel.multiply(&mut sources[source], product.adding(true));
            }
        }
    }
}

fn weighted(gains: &[f64], errors: &[f64], active: &[u32]) -> f64 {
    active.iter().map(|&k| gains[k as usize].abs() * errors[k as usize]).sum()
}

#[cfg(test)]
mod tests;
