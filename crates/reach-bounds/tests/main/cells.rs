//! Linear programs over cells whose answers are known by construction.

use fastrand::Rng;
use ndarray::{Array1, array};
use proptest::prelude::*;
use reach_bounds::{Bounds, Cell, Frame};
use reach_polytope::Hyperrectangle;
use reach_testkit::{Exact, Numbers, point_between, seeded};

pub(crate) fn cube(dim: usize) -> Cell {
    Cell::new(&Hyperrectangle::new(-Array1::ones(dim), Array1::ones(dim)).unwrap())
}

pub(crate) fn frame_of(cell: &Cell) -> Frame {
    let mut bounds = Bounds::default();
    bounds.begin(cell, 0);
    bounds.frame().clone()
}

/// A cell, and a direction in which its point `vertex` is extreme but for rounding: a positive combination
/// of the normals of cuts that pass as near to the vertex as floats allow.
struct Corner {
    cell: Cell,
    vertex: Vec<f64>,
    direction: Array1<f64>,
}

impl Corner {
    fn new(rng: &mut Rng, mut cell: Cell, numbers: Numbers) -> Self {
        let (dim, mut direction) = (cell.dim(), Array1::zeros(cell.dim()));
        let ends = [(); 2].map(|()| point_between(rng, cell.lower(), cell.upper()));
        let vertex: Vec<_> = ends[0].iter().zip(&ends[1]).map(|(a, &b)| a.midpoint(b)).collect();
        let mut normal = numbers.vector(rng, dim);
        for _ in 0..rng.usize(1..=2 * dim + 2) {
            // Nearly parallel and nearly opposite cuts make slivers and small pivots.
            let (kept, added) =
                [(0.0, 1.0), (0.0, 1.0), (0.5, 1e-9), (-0.5, 1e-13), (0.5, 0.0)][rng.usize(..5)];
            normal = kept * normal + added * numbers.vector(rng, dim);
            let (offset, tight) = (Exact::dot(&normal, &Exact::all(&vertex)).round_up(), rng.u8(..4) > 0);
            if let Ok(part) =
                cell.cut(normal.view(), if tight { offset } else { offset + numbers.draw(rng).abs() })
            {
                cell = part;
                direction.scaled_add(if tight { rng.f64() / 64.0 } else { 0.0 }, &normal);
            }
        }
        Self { cell, vertex, direction }
    }

    /// Slopes of the frame near the direction, and their exact value at the vertex. Points of the frame
    /// are fractions, so that is a numerator and a denominator.
    fn objective(&self, frame: &Frame) -> Option<(Vec<f64>, Exact, Exact)> {
        let slopes: Vec<_> =
            self.direction.iter().zip(frame.radius()).map(|(d, radius)| d * radius).collect();
        slopes.iter().all(|slope| slope.is_finite()).then_some(())?;
        let (mut top, mut bottom) = (Exact::default(), Exact::from(1.0));
        for axis in (0..frame.dim()).filter(|&axis| slopes[axis] != 0.0) {
            let (radius, along) =
                (frame.radius()[axis], Exact::from(self.vertex[axis]) - frame.center()[axis].into());
            top = top * radius.into() + along * slopes[axis].into() * bottom.clone();
            bottom = bottom * radius.into();
        }
        Some((slopes, top, bottom))
    }
}

fn any_corner(seed: u64, kind: usize, dim: usize) -> (Rng, Corner) {
    let (mut rng, numbers) = (Rng::with_seed(seed), Numbers::ALL[kind]);
    let (lower, upper) = numbers.corners(&mut rng, dim);
    let corner = Corner::new(&mut rng, Cell::new(&Hyperrectangle::new(lower, upper).unwrap()), numbers);
    (rng, corner)
}

/// Two axes are cut as a polygon, and more than twelve are shrunk without linear programs.
fn dims() -> impl Strategy<Value = usize> {
    proptest::sample::select(vec![1, 2, 2, 2, 3, 3, 4, 6, 13])
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_maximum_is_never_below_the_value_at_a_vertex(seed: u64, kind in 0..6_usize, dim in dims()) {
        let (mut rng, corner) = any_corner(seed, kind, dim);
        let (mut frame, may_overflow) = (frame_of(&corner.cell), Numbers::ALL[kind].may_overflow());
        if let Some((slopes, top, bottom)) = corner.objective(&frame) {
            let constant = Numbers::ALL[kind].draw(&mut rng) * f64::from(rng.u8(..2));
            let best = frame.maximize(constant, &slopes, f64::NEG_INFINITY);
            for upper in [best, frame.maximize(constant, &slopes, best + rng.f64() * best.abs())] {
                let holds = |upper: f64| top <= (Exact::from(upper) - constant.into()) * bottom.clone();
                let overflowed = may_overflow && upper == f64::INFINITY;
                prop_assert!(overflowed || upper.is_finite() && holds(upper), "{upper:e}");
            }
        } else {
            prop_assert!(may_overflow);
        }
    }

    #[test]
    fn a_maximum_is_the_true_one_but_for_rounding(seed: u64, kind in 0..2_usize, dim in dims()) {
        let corner = Corner::new(&mut Rng::with_seed(seed), cube(dim), Numbers::ALL[kind]);
        let expected = corner.direction.dot(&ndarray::aview1(&corner.vertex));
        let upper = frame_of(&corner.cell).maximize(0.0, &corner.direction.to_vec(), f64::NEG_INFINITY);
        prop_assert!((upper - expected).abs() <= 1e-8, "{upper} for {expected}");
    }

    #[test]
    fn shrinking_a_cell_keeps_its_vertex(seed: u64, kind in 0..6_usize, dim in dims()) {
        let (_, Corner { mut cell, vertex, .. }) = any_corner(seed, kind, dim);
        for _ in 0..3 {
            prop_assert!(cell.tighten(&mut Frame::default()));
            prop_assert!((0..dim).all(|k| (cell.lower()[k]..=cell.upper()[k]).contains(&vertex[k])));
            prop_assert!(
                cell.cuts().all(|(normal, offset)| Exact::dot(normal, &Exact::all(&vertex)) <= offset)
            );
        }
    }

    #[test]
    fn cuts_that_contradict_one_another_are_proved_to(seed: u64, dim in 2..8_usize) {
        let mut rng = Rng::with_seed(seed);
        let mut normals = Numbers::Plain.matrix(&mut rng, dim, dim);
        normals.push_row((-normals.sum_axis(ndarray::Axis(0))).view())?;
        let cell = normals.outer_iter().try_fold(cube(dim), |cell, normal| cell.cut(normal, -1e-6))?;
        let slopes = Numbers::Plain.vector(&mut rng, dim).to_vec();
        prop_assert_eq!(frame_of(&cell).maximize(1.0, &slopes, f64::NEG_INFINITY), f64::NEG_INFINITY);
        prop_assert!(!cell.clone().tighten(&mut Frame::default()));
    }

    #[test]
    fn narrowing_keeps_every_point_that_reaches_the_level(seed: u64, kind in 0..6_usize, dim in 1..5_usize) {
        let (mut rng, numbers) = (Rng::with_seed(seed), Numbers::ALL[kind]);
        let (lower, upper) = Numbers::Plain.corners(&mut rng, dim);
        let (constant, slopes) = (numbers.draw(&mut rng), numbers.vector(&mut rng, dim).to_vec());
        // The best corner, moved along one axis, ends on the edge of the narrowed range.
        let mut point: Vec<_> = (0..dim).map(|k| if slopes[k] > 0.0 { upper[k] } else { lower[k] }).collect();
        point[0] = point_between(&mut rng, lower.view(), upper.view())[0];
        let level = -(-Exact::dot(&slopes, &Exact::all(&point)) - constant.into()).round_up();
        let mut ranges: Vec<_> = lower.iter().zip(&upper).map(|(&low, &high)| [low, high]).collect();
        prop_assert!(Frame::narrow(&mut ranges, constant, &slopes, level));
        prop_assert!(ranges.iter().zip(&point).all(|([low, high], x)| low <= x && x <= high));
    }

    #[test]
    fn balancing_weights_are_a_mean_whatever_the_planes(
        seed: u64,
        kind in 0..6_usize,
        dim in dims(),
        count in 1..5_usize,
    ) {
        let (mut rng, corner) = any_corner(seed, kind, dim);
        let planes = Numbers::ALL[kind].matrix(&mut rng, count, dim + 1);
        let rows = planes.as_slice().unwrap().chunks(dim + 1).map(|plane| (plane[0], &plane[1..]));
        let mut weights = Vec::new();
        frame_of(&corner.cell).balance(rows, &mut weights);
        prop_assert!(weights.len() == count && weights.iter().all(|&weight| weight >= 0.0));
        prop_assert_eq!(Exact::dot(&vec![1.0; count], &Exact::all(&weights)), 1.0);
    }
}

#[test]
fn balancing_finds_the_mean_in_which_slopes_cancel() {
    let mut weights = Vec::new();
    frame_of(&cube(1)).balance([(0.0, &[3.0][..]), (0.0, &[-1.0][..])].into_iter(), &mut weights);
    assert!((weights[0] - 0.25).abs() < 1e-9, "{weights:?}");
}

#[test]
fn a_polygon_with_very_many_corners_has_its_maximum() {
    let normal = |i: i32| array![(0.1 * f64::from(i)).cos(), (0.1 * f64::from(i)).sin()];
    let cell = (0..63).try_fold(cube(2), |cell, i| cell.cut(normal(i).view(), 0.5)).unwrap();
    let upper = frame_of(&cell).maximize(0.0, &normal(20).to_vec(), f64::NEG_INFINITY);
    assert!((0.5..0.5 + 1e-12).contains(&upper), "{upper}");
}

#[test]
fn shrinking_fits_the_box_to_the_cuts_and_drops_those_that_do_not_touch() {
    for dim in [2, 3] {
        let cell = cube(dim).cut(Array1::ones(dim).view(), 0.5 - dim as f64).unwrap();
        let mut cell = cell.cut(Array1::ones(dim).view(), 0.0).unwrap();
        assert!(cell.tighten(&mut Frame::default()));
        assert!(cell.upper().iter().all(|upper| (-0.5..-0.499_999).contains(upper)), "{cell:?}");
        assert_eq!(cell.cuts().len(), 1);
    }
}

/// The plane is above the level up to 1e-330 from zero, which is less than any float.
#[test]
fn narrowing_keeps_a_range_whose_width_underflows() {
    let mut ranges = [[-1.0, 0.0], [0.0, 1.0]];
    assert!(Frame::narrow(&mut ranges, 1e-30, &[1e300, -1e300], 0.0));
    for width in [-ranges[0][0], ranges[1][1]] {
        assert!(Exact::from(width) * 1e300.into() >= 1e-30 && width < 1e-200, "{ranges:?}");
    }
}

#[test]
fn narrowing_removes_what_is_below_the_level() {
    let mut ranges = [[-1.0, 1.0]; 2];
    assert!(Frame::narrow(&mut ranges, 0.0, &[1.0, -2.0], 2.0));
    assert!(ranges[0][0] > -1e-12 && ranges[1][1] < -0.499_999, "{ranges:?}");
    assert!(!Frame::narrow(&mut ranges, 0.0, &[1.0, -2.0], 3.1));
}

#[test]
fn a_plane_that_is_not_finite_has_no_finite_maximum() {
    for dim in [2, 3] {
        let mut frame = frame_of(&cube(dim).cut(Array1::ones(dim).view(), 0.5).unwrap());
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX] {
            assert_eq!(frame.maximize(0.0, &vec![bad; dim], 0.0), f64::INFINITY);
        }
        assert_eq!(frame.maximize(f64::NAN, &vec![1.0; dim], 0.0), f64::INFINITY);
    }
}
