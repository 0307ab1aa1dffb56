use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use reach_testkit::{Exact, uniform};

use super::Shape;

/// A thin slanted cloud far from the origin, where rounding is large beside its width.
fn cloud(rng: &mut Rng) -> Array2<f64> {
    uniform(rng, (20, 2)).dot(&(uniform(rng, (2, 2)) * array![[1.0], [1e-3]])) + uniform(rng, 2) * 1e4
}

/// The solution of two equations, as its numerators and their positive denominator.
fn solve(rows: [[Exact; 2]; 2], right: [Exact; 2]) -> ([Exact; 2], Exact) {
    let minor = |a: &Exact, b: &Exact, c: &Exact, d: &Exact| a.clone() * d.clone() - b.clone() * c.clone();
    let ([[a, b], [c, d]], [e, f]) = (&rows, &right);
    let sign = Exact::from(if minor(a, b, c, d) > 0.0 { 1.0 } else { -1.0 });
    ([minor(e, b, f, d) * sign.clone(), minor(a, e, c, f) * sign.clone()], minor(a, b, c, d) * sign)
}

#[test]
fn a_cover_holds_each_vertex_of_its_polytope_exactly() {
    let (mut rng, mut vertices) = (Rng::with_seed(1), 0);
    for _ in 0..20 {
        let cloud = cloud(&mut rng);
        let shape = Shape::around(cloud.view(), Array1::zeros(2).view()).unwrap();
        let shape = if rng.bool() { shape.with_box().with_diagonals(cloud.view()) } else { shape };
        let offsets = shape.extent(cloud.view()).greatest + 1e-4;
        let (cover, normals) = (shape.cover(offsets.view()).unwrap(), shape.normals());
        let (center, generators) = (Exact::all(&cover.center), &cover.generators);
        // Each facet, as `row z <= room` in the cover's coordinates.
        let row = |i: usize| [0, 1].map(|j| Exact::dot(normals.row(i), &Exact::all(generators.row(j))));
        let room = |i: usize| Exact::from(offsets[i]) - Exact::dot(normals.row(i), &center);
        let facets: Vec<_> = (0..offsets.len()).map(|i| (row(i), room(i))).collect();
        for (i, j) in (0..facets.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let ((first, first_room), (second, second_room)) = (facets[i].clone(), facets[j].clone());
            let (z, scale) = solve([first, second], [first_room, second_room]);
            let holds = |([a, b], room): &([Exact; 2], Exact)| {
                a.clone() * z[0].clone() + b.clone() * z[1].clone() <= room.clone() * scale.clone()
            };
            if scale > 0.0 && facets.iter().all(holds) {
                vertices += 1;
                assert!(z.iter().all(|z| z.clone().abs() <= scale));
                for (normal, &offset) in cover.normals.outer_iter().zip(&cover.offsets) {
                    assert!(Exact::dot(normal, &z) <= Exact::from(offset) * scale.clone());
                }
            }
        }
    }
    assert!(vertices >= 80);
}

#[test]
fn there_is_no_cover_if_the_inverse_is_wrong_or_an_offset_is_infinite() {
    let cloud = cloud(&mut Rng::with_seed(2));
    let mut shape = Shape::around(cloud.view(), Array1::zeros(2).view()).unwrap();
    let offsets = shape.extent(cloud.view()).greatest;
    assert!(shape.cover((&offsets + array![0.0, f64::INFINITY, 0.0, 0.0]).view()).is_none());
    shape.duals *= 0.999;
    assert!(shape.cover(offsets.view()).is_none());
}
