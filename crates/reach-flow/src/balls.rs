//! Plain ball arithmetic, for bounds over a whole box.

use std::ops::{Index, IndexMut};

use reach_numeric::Ball;
use reach_numeric::rounding::{gamma, inflate};

use crate::function::{Function, ball_of, range_of};
use crate::series::Arithmetic;

#[derive(Debug, Default)]
pub(crate) struct Balls(Vec<Ball>);

impl Arithmetic for Balls {
    #[inline]
    fn reserve(&mut self, len: usize) {
        if self.0.len() < len {
            self.0.resize(len, Ball::default());
        }
    }

    #[inline]
    fn combine(
        &mut self,
        out: usize,
        scale: f64,
        constant: Ball,
        (terms, offset): (&[(Ball, usize)], usize),
    ) {
        let (Ball { mut center, mut radius }, mut size) = (constant, constant.center.abs());
        for &(multiple, slot) in terms {
            let term = self.0[offset + slot];
            center += multiple.center * term.center;
            size += (multiple.center * term.center).abs();
            radius += multiple.center.abs() * term.radius + multiple.radius * term.magnitude();
        }
        let radius = inflate(radius + gamma(terms.len() + 2) * size, 2 * terms.len() + 2);
        self.0[out] = Ball { center: scale * center, radius: inflate(scale.abs() * radius, 2) };
    }

    #[inline]
    fn convolve(&mut self, out: usize, products: impl Iterator<Item = (f64, usize, usize)>) {
        let (mut center, mut radius, mut size, mut count) = (0.0, 0.0, 0.0, 0);
        for (weight, a, b) in products {
            let (a, b) = (self.0[a], self.0[b]);
            let product = weight * (a.center * b.center);
            center += product;
            size += product.abs();
            radius += weight.abs() * (a.center.abs() * b.radius + a.radius * b.magnitude());
            count += 1;
        }
        self.0[out] = Ball { center, radius: inflate(radius + gamma(count + 3) * size, count + 8) };
    }

    fn apply(&mut self, out: usize, function: Function, argument: usize, floor: f64) {
        self.0[out] = ball_of(function.image(range_of(self.0[argument], floor)));
    }
}

impl Index<usize> for Balls {
    type Output = Ball;

    #[inline]
    fn index(&self, place: usize) -> &Ball {
        &self.0[place]
    }
}

impl IndexMut<usize> for Balls {
    #[inline]
    fn index_mut(&mut self, place: usize) -> &mut Ball {
        &mut self.0[place]
    }
}
