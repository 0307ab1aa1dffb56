use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use reach_numeric::vector::{binade, largest};
use reach_numeric::wide::Wide;

use crate::SetError;
use crate::error::{require_coordinates, require_equal, require_points};

type Point = [f64; 2];

/// A convex polygon. It may be a segment or a single point.
#[derive(Debug, Clone, PartialEq)]
pub struct Polygon {
    vertices: Array2<f64>,
}

impl Polygon {
    /// The convex hull of points in the plane, one in each row.
    ///
    /// # Errors
    /// If there is no row, there are not two columns, or an entry is not finite.
    pub fn new(points: ArrayView2<f64>) -> Result<Self, SetError> {
        require_points(points)?;
        require_equal(("each point", points.ncols(), "entry"), ("a polygon", 2, "dimension"))?;
        Ok(Self::around(points.outer_iter().map(|point| [point[0], point[1]]).collect()))
    }

    /// The vertices, one in each row, anticlockwise from the lowest of the leftmost.
    pub fn vertices(&self) -> ArrayView2<'_, f64> {
        self.vertices.view()
    }

    /// The area, accurate to rounding.
    pub fn area(&self) -> f64 {
        let point = |index| [self.vertices[[index, 0]], self.vertices[[index, 1]]];
        (2..self.vertices.nrows())
            .fold(0.0, |area, i| area + turn(point(0), point(i - 1), point(i), 1.0) / 2.0)
    }

    /// The projection of a convex set on two of its `dim` coordinates. Each edge found so far is pushed
    /// outwards until none gives way, which takes two calls of `extreme_point` for each vertex.
    pub(crate) fn projection(
        dim: usize,
        axes: [usize; 2],
        extreme_point: impl Fn(ArrayView1<f64>) -> Result<Array1<f64>, SetError>,
    ) -> Result<Self, SetError> {
        require_coordinates(axes, dim)?;
        let furthest = |normal: Point| {
            let mut direction = Array1::zeros(dim);
            axes.iter().zip(normal).for_each(|(&axis, entry)| direction[axis] += entry);
            extreme_point(direction.view()).map(|point| axes.map(|axis| point[axis]))
        };
        let compass = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]];
        let mut points = compass.into_iter().map(furthest).collect::<Result<Vec<_>, _>>()?;
        let scales = [0, 1].map(|k| largest(points.iter().map(|point| point[k])));
        let bulges = |from: Point, point: Point, to: Point| {
            let normal = outward(from, to);
            let gain: f64 = (0..2).map(|k| normal[k] * (point[k] - from[k])).sum();
            gain > (0..2).map(|k| 4.0 * f64::EPSILON * normal[k].abs() * scales[k]).sum()
        };
        let mut edges: Vec<_> = (0..4).map(|i| (points[i], points[(i + 1) % 4])).collect();
        while let Some((from, to)) = edges.pop() {
            if from != to {
                let point = furthest(outward(from, to))?;
                if bulges(from, point, to) && !points.contains(&point) {
                    points.push(point);
                    edges.extend([(from, point), (point, to)]);
                }
            }
        }
        // A point within an edge is a vertex only by its rounding.
        let mut ring = hull(points);
        for index in (0..ring.len()).rev() {
            let (from, to) = (ring[(index + ring.len() - 1) % ring.len()], ring[(index + 1) % ring.len()]);
            let is_between =
                (0..2).all(|k| (from[k].min(to[k])..=from[k].max(to[k])).contains(&ring[index][k]));
            if ring.len() > 2 && is_between && !bulges(from, ring[index], to) {
                ring.remove(index);
            }
        }
        Ok(Self::around(ring))
    }

    fn around(points: Vec<Point>) -> Self {
        Self { vertices: hull(points).into() }
    }
}

/// Andrew's monotone chain.
fn hull(mut points: Vec<Point>) -> Vec<Point> {
    // Adding zero turns -0 into 0, which the order would tell apart.
    points.iter_mut().flatten().for_each(|x| *x += 0.0);
    points.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    points.dedup();
    if points.len() < 3 {
        return points;
    }
    let unit = binade(largest(points.iter().flatten().copied()));
    let mut ring = Vec::new();
    for _ in ["lower", "upper"] {
        let start = ring.len();
        for &point in &points {
            while matches!(ring[start..], [.., a, b] if turn(a, b, point, unit) <= 0.0) {
                ring.pop();
            }
            ring.push(point);
        }
        ring.pop();
        points.reverse();
    }
    ring
}

/// Twice the signed area of a triangle, with lengths measured in `unit`s.
fn turn(a: Point, b: Point, c: Point, unit: f64) -> f64 {
    let side = |to: Point, k: usize| Wide::from(to[k] / unit) - Wide::from(a[k] / unit);
    (side(b, 0) * side(c, 1) - side(b, 1) * side(c, 0)).high
}

/// A normal to the right of the edge, of a length near 1.
fn outward(from: Point, to: Point) -> Point {
    let normal = [to[1] / 2.0 - from[1] / 2.0, from[0] / 2.0 - to[0] / 2.0];
    normal.map(|entry| entry / binade(largest(normal)))
}
