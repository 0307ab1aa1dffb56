//! Going from a cell's coordinates to its frame's, and back, loses no point.

use fastrand::Rng;
use ndarray::{Array1, array};
use proptest::prelude::*;
use reach_bounds::{Cell, Frame};
use reach_polytope::Hyperrectangle;
use reach_testkit::{Exact, any_number, any_size, assert_at_most, seeded, uniform};

use crate::cells::{cube, frame_of};

fn any_box(rng: &mut Rng, dim: usize) -> Cell {
    let lower = any_size(rng, dim);
    let upper = &lower + any_size(rng, dim).abs();
    Cell::new(&Hyperrectangle::new(lower, upper).unwrap())
}

/// The input for which a point of the frame stands.
fn input(frame: &Frame, point: &[f64]) -> Vec<Exact> {
    let axes = frame.center().iter().zip(frame.radius()).zip(point);
    axes.map(|((&center, &radius), &at)| Exact::from(radius) * at.into() + center.into()).collect()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_frame_covers_its_box(seed: u64) {
        let cell = any_box(&mut Rng::with_seed(seed), 1);
        let frame = frame_of(&cell);
        prop_assert!(
            input(&frame, &[-1.0])[0] <= cell.lower()[0] && input(&frame, &[1.0])[0] >= cell.upper()[0]
        );
    }

    #[test]
    fn a_frames_cut_keeps_the_points_on_the_cells_cut(seed: u64, dim in 1..5_usize) {
        let rng = &mut Rng::with_seed(seed);
        let (whole, normal, point) = (any_box(rng, dim), any_size(rng, dim), uniform(rng, dim).to_vec());
        let offset = Exact::dot(&normal, &input(&frame_of(&whole), &point)).round_up();
        let frame = frame_of(&whole.cut(normal.view(), offset)?);
        let (slopes, offset) = frame.cuts().next().unwrap();
        assert_at_most(Exact::dot(slopes, &Exact::all(&point)), offset);
    }

    #[test]
    fn a_maximum_keeps_slopes_that_its_constant_dwarfs(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let (constant, slopes) = (any_number(rng), any_size(rng, 3).to_vec());
        let upper = frame_of(&cube(3)).maximize(constant, &slopes, f64::NEG_INFINITY);
        assert_at_most(Exact::norm(&slopes) + constant.into(), upper);
    }

    #[test]
    fn a_restricted_cell_keeps_both_ends_of_its_range(seed: u64, least in -0.9..0.0, most in 0.0..0.9) {
        let mut cell = any_box(&mut Rng::with_seed(seed), 1);
        let (frame, lower, upper) = (frame_of(&cell), cell.lower()[0], cell.upper()[0]);
        cell.restrict(&frame, &[[least, most]]);
        // The frame's box is rounded outwards, so an end may be past the cell's own.
        prop_assert!(cell.lower()[0] == lower || input(&frame, &[least])[0] >= cell.lower()[0]);
        prop_assert!(cell.upper()[0] == upper || input(&frame, &[most])[0] <= cell.upper()[0]);
    }

    /// Away from the origin, the frame's rounding can put the two cuts in the wrong order.
    #[test]
    fn shrinking_keeps_a_cut_that_is_a_last_bit_inside_another(seed: u64) {
        let rng = &mut Rng::with_seed(seed);
        let center: Array1<f64> = uniform(rng, 2) * 500.0;
        let normal = array![f64::from(rng.i32(1..1000)), f64::from(rng.i32(1..1000))];
        let offset = normal.dot(&center);
        let whole = Cell::new(&Hyperrectangle::new(&center - 1.0, &center + 1.0)?);
        let looser = (Exact::from(offset.next_up()) * 3.0.into()).round_up();
        let mut cell = whole.cut(normal.view(), offset)?.cut((3.0 * &normal).view(), looser)?;
        prop_assert!(cell.tighten(&mut Frame::default()));
        prop_assert_eq!(cell.cuts().next(), Some((normal.view(), offset)));
    }
}
