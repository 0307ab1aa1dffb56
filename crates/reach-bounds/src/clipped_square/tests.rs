//! One step of the proof at a time, from a triangle with a error of its own. A polygon that was cut from the
//! square has so much to spare that no one allowance could be missed.

use fastrand::Rng;
use proptest::prelude::*;
use reach_testkit::{Exact, any_size, assert_at_most, seeded, uniform};

use super::{CAPACITY, ClippedSquare};

fn any_triangle(rng: &mut Rng) -> ClippedSquare {
    let mut vertices = [[0.0; 2]; CAPACITY];
    vertices[..3].fill_with(|| [0, 1].map(|_| 0.9 * (2.0 * rng.f64() - 1.0)));
    ClippedSquare { vertices, len: 3, error: if rng.bool() { 0.0 } else { 1e-3 } }
}

/// The largest `direction * point` over the points within `error` of the vertices' hull.
fn support(polygon: &ClippedSquare, direction: &[Exact]) -> Exact {
    let heights = polygon.vertices[..polygon.len].iter().map(|vertex| Exact::dot(vertex, direction));
    let highest = heights.reduce(|a, b| if a < b { b } else { a }).expect("no vertex is left");
    highest + direction.iter().map(|entry| entry.clone().abs() * polygon.error.into()).sum()
}

/// The normals of the sides of that set: both of each edge's, and the axes.
fn side_normals(polygon: &ClippedSquare) -> Vec<[Exact; 2]> {
    let vertices = &polygon.vertices[..polygon.len];
    let edges = vertices.iter().zip(vertices.iter().cycle().skip(1));
    let normals = edges.map(|(a, b)| [Exact::from(b[1]) - a[1].into(), Exact::from(a[0]) - b[0].into()]);
    let axes = [[1.0, 0.0], [0.0, 1.0]].map(|axis| axis.map(Exact::from));
    normals.chain(axes).flat_map(|normal| [normal.clone().map(|entry| -entry), normal]).collect()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_maximum_holds_for_every_point_within_the_blur(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (triangle, slopes) = (any_triangle(rng), any_size(rng, 2));
        let upper = triangle.maximize([slopes[0], slopes[1]], &mut Vec::new());
        assert_at_most(support(&triangle, &Exact::all(&slopes)), upper);
    }

    /// The point is a full error from a vertex or an edge, and the cut passes as near to it as floats allow.
    #[test]
    fn a_point_that_meets_a_cut_stays_within_the_blur(seed: u64, at_a_vertex: bool) {
        let rng = &mut Rng::with_seed(seed);
        let (triangle, slopes) = (any_triangle(rng), uniform(rng, 2) * 0.49);
        let (from, to) = (triangle.vertices[0], triangle.vertices[1]);
        let share = Exact::from(if at_a_vertex { 0.0 } else { rng.f64() });
        let point = [0, 1].map(|k| {
            let on_the_edge = Exact::from(from[k]) + share.clone() * (Exact::from(to[k]) - from[k].into());
            on_the_edge - triangle.error.copysign(slopes[k]).into()
        });
        let part = triangle.cut([slopes[0], slopes[1]], Exact::dot(&slopes, &point).round_up()).unwrap();
        for normal in side_normals(&part) {
            let height: Exact = normal.iter().zip(&point).map(|(n, x)| n.clone() * x.clone()).sum();
            prop_assert!(height <= support(&part, &normal), "{point:?} is outside {part:?}");
        }
    }
}
