use reach_network::Unrolled;
use reach_numeric::Ball;

use crate::sweep::Sweep;
use crate::{Bounder, Bounds, Propagator, Request};

/// Interval bound propagation: the cheapest propagator, and the loosest. It forgets at each layer how
/// the values depend on one another, and sees only a cell's box.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Interval;

impl Propagator for Interval {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        Box::new(Prepared { unrolled, sweep: Sweep::default() })
    }
}

struct Prepared<'a> {
    unrolled: &'a Unrolled,
    sweep: Sweep,
}

impl Bounder for Prepared<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        self.sweep.cover(bounds.frame(), 1.0);
        self.sweep.enter(self.unrolled, 1.0);
        let mut step = 0;
        for (i, objective) in request.objectives().enumerate() {
            while step < objective.step() {
                self.sweep.advance(self.unrolled, step);
                step += 1;
            }
            for (constant, normal) in objective.rows() {
                bounds.tighten(i, Ball::dot(constant, normal, &self.sweep.state).upper());
            }
        }
    }
}
