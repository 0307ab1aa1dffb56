use crate::rounding::{above, gamma};

/// The most vertices. A cell with more goes to the simplex method.
const CAPACITY: usize = 24;

/// The square from -1 to 1, cut by half-planes, as a closed chain of vertices.
///
/// Rounding may leave the chain slightly bent, so the proof does not use convexity. Every point that
/// meets the cuts is within `error` of a point around which the chain winds, and so of the vertices'
/// hull. A cut keeps that true: it replaces only parts of the chain that are more than `error` outside
/// the half-plane, by segments that are as far out, and rounding the new vertices moves the chain by
/// less than `error` then grows.
#[derive(Debug, Clone)]
pub(crate) struct ClippedSquare {
    vertices: [[f64; 2]; CAPACITY],
    len: usize,
    error: f64,
}

impl ClippedSquare {
    /// Each cut's slopes have magnitudes that sum to at most 1, but for rounding. `None` if the
    /// vertices do not fit.
    pub(crate) fn new<'a>(cuts: impl Iterator<Item = (&'a [f64], f64)>) -> Option<Self> {
        let mut polygon = Self { vertices: [[0.0; 2]; CAPACITY], len: 4, error: 0.0 };
        polygon.vertices[..4].copy_from_slice(&[[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]);
        for (slopes, offset) in cuts {
            polygon = polygon.cut([slopes[0], slopes[1]], offset.clamp(-2.0, 2.0))?;
        }
        Some(polygon)
    }

    /// An upper bound on `slopes * point`, or minus infinity if no vertex is left.
    #[inline]
    pub(crate) fn maximize(&self, slopes: [f64; 2], point: &mut Vec<f64>) -> f64 {
        let mut best = (f64::NEG_INFINITY, [0.0; 2]);
        for &vertex in &self.vertices[..self.len] {
            let value = slopes[0] * vertex[0] + slopes[1] * vertex[1];
            best = if value > best.0 { (value, vertex) } else { best };
        }
        point.clear();
        point.extend(best.1);
        let size = slopes[0].abs() + slopes[1].abs();
        if self.len == 0 { best.0 } else { above(best.0 + size * self.error, size, 3) }
    }

    fn cut(&self, slopes: [f64; 2], offset: f64) -> Option<Self> {
        // Covers the error of `excess` at the ends of an edge, and of where the edge crosses zero.
        let limit = offset + (self.error + 2.0 * gamma(4));
        let excess = |vertex: [f64; 2]| slopes[0] * vertex[0] + slopes[1] * vertex[1] - limit;
        let mut next = Self { len: 0, error: self.error + gamma(2), ..*self };
        let mut keep = |vertex| {
            *next.vertices.get_mut(next.len)? = vertex;
            next.len += 1;
            Some(())
        };
        for (i, &from) in self.vertices[..self.len].iter().enumerate() {
            let to = self.vertices[if i + 1 == self.len { 0 } else { i + 1 }];
            let (start, end) = (excess(from), excess(to));
            if start <= 0.0 {
                keep(from)?;
            }
            if (start <= 0.0) != (end <= 0.0) {
                let share = start / (start - end);
                keep([0, 1].map(|k| from[k] + share * (to[k] - from[k])))?;
            }
        }
        Some(next)
    }
}

#[cfg(test)]
mod tests;
