use reach_network::Unrolled;
use reach_numeric::Ball;

use crate::band::slopes;
use crate::rounding::{add_up, inflate};
use crate::sweep::Sweep;
use crate::{Bounder, Bounds, Propagator, Request};

/// The value at a cell's centre, plus a Lipschitz constant along each axis times the cell's radius.
///
/// The constants are certified in closed form: each neuron's slope is confined to an interval over
/// the cell's box, and interval arithmetic carries these through the chain rule. They stand in for
/// the semidefinite program of ReachLipBnB (Entesari, Sharifi and Fazlyab, 2023).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Lipschitz;

impl Propagator for Lipschitz {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        let changes = vec![Sweep::default(); unrolled.inputs()];
        Box::new(Prepared { unrolled, center: Sweep::default(), whole: Sweep::default(), changes })
    }
}

struct Prepared<'a> {
    unrolled: &'a Unrolled,
    center: Sweep,
    whole: Sweep,
    /// For each axis, how much the values can change over one radius along it.
    changes: Vec<Sweep>,
}

impl Bounder for Prepared<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        self.enter(bounds);
        let mut step = 0;
        for (i, objective) in request.objectives().enumerate() {
            while step < objective.step() {
                self.advance(step);
                step += 1;
            }
            for (constant, normal) in objective.rows() {
                let change = |sweep: &Sweep| Ball::dot(0.0, normal, &sweep.state);
                let swing: f64 = self.changes.iter().map(|sweep| change(sweep).magnitude()).sum();
                let middle = Ball::dot(constant, normal, &self.center.state).upper();
                // Covered twice: this sum is off by `u (|middle| + swing)`, and `Ball::upper` and `inflate`
                // leave `2 u |middle|` and `2 u swing` to spare.
                let upper = add_up(middle, inflate(swing, 2 * self.changes.len()));
                if upper < bounds.upper(i) {
                    bounds.tighten(i, upper);
                    bounds.suggest(i, self.changes.iter().map(|sweep| change(sweep).center.signum()));
                }
            }
        }
    }
}

impl Prepared<'_> {
    fn enter(&mut self, bounds: &Bounds) {
        for (sweep, scale) in [(&mut self.center, 0.0), (&mut self.whole, 1.0)] {
            sweep.cover(bounds.frame(), scale);
            sweep.enter(self.unrolled, 1.0);
        }
        let radius = bounds.frame().radius();
        for (axis, sweep) in self.changes.iter_mut().enumerate() {
            sweep.input.clear();
            sweep.input.resize(radius.len(), Ball::default());
            sweep.input[axis] = Ball::point(radius[axis]);
            sweep.enter(self.unrolled, 0.0);
        }
    }

    fn advance(&mut self, step: usize) {
        self.center.advance(self.unrolled, step);
        self.whole.advance(self.unrolled, step);
        for sweep in &mut self.changes {
            sweep.advance_by(self.unrolled, step, 0.0, |layer, i, neuron, change| {
                let sum = self.whole.sums[i][neuron];
                change.times(Ball::between(slopes(layer.activations()[neuron], sum.lower(), sum.upper())))
            });
        }
    }
}
