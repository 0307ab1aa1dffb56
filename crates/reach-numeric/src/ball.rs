//! Ball arithmetic with the allowances of [`rounding`](crate::rounding).

use crate::rounding::{add_up, cover, gamma, inflate};

/// The real numbers within `radius` of `center`. A NaN in either stands for all of them.
#[derive(Debug, Clone, Copy, Default)]
pub struct Ball {
    /// The middle.
    pub center: f64,
    /// Half the width.
    pub radius: f64,
}

impl Ball {
    /// One number.
    #[inline]
    pub fn point(center: f64) -> Self {
        Self { center, radius: 0.0 }
    }

    /// A ball that holds the interval from `lower` to `upper`.
    #[inline]
    pub fn between((lower, upper): (f64, f64)) -> Self {
        let (center, radius) = cover(lower, upper);
        Self { center, radius }
    }

    /// A lower bound.
    #[inline]
    pub fn lower(self) -> f64 {
        -add_up(-self.center, self.radius)
    }

    /// An upper bound.
    #[inline]
    pub fn upper(self) -> f64 {
        add_up(self.center, self.radius)
    }

    /// The greatest magnitude, rounded to nearest.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.center.abs() + self.radius
    }

    /// A ball that holds every product.
    #[inline]
    pub fn times(self, other: Self) -> Self {
        let spread = self.center.abs() * other.radius + self.radius * other.magnitude();
        let center = self.center * other.center;
        Self { center, radius: inflate(spread + gamma(1) * center.abs(), 4) }
    }

    /// `constant + sum of weight * ball`, for coefficients known to within `relative_error`.
    #[inline]
    pub fn sum(constant: f64, terms: impl Iterator<Item = (f64, Self)>, relative_error: f64) -> Self {
        let (mut center, mut radius, mut magnitude, mut n) = (constant, 0.0, constant.abs(), 1);
        for (weight, ball) in terms.filter(|(weight, _)| *weight != 0.0) {
            center += weight * ball.center;
            radius += weight.abs() * ball.radius;
            magnitude += weight.abs() * ball.magnitude();
            n += 1;
        }
        Self { center, radius: inflate(radius + (gamma(n) + relative_error) * magnitude, n + 3) }
    }

    /// `constant + weights . balls`, for exact coefficients.
    #[inline]
    pub fn dot(constant: f64, weights: &[f64], balls: &[Self]) -> Self {
        Self::sum(constant, weights.iter().copied().zip(balls.iter().copied()), 0.0)
    }
}

#[cfg(test)]
mod tests;
