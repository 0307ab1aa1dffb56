use fastrand::Rng;
use proptest::prelude::*;
use reach_bounds::{Bounder, Bounds, Cell, Objectives, Request};
use reach_polytope::Hyperrectangle;
use reach_testkit::{Activations, Numbers, Recipe, seeded};

use super::{Inner, Kernel, Product, Subset};
use crate::matrix::{LANES, Matrix};
use crate::pass::Pass;
use crate::slopes::Slopes;

proptest! {
    #![proptest_config(seeded(200))]

    /// Sums of products of halves are exact, so every order and every fusing must give the same bits.
    #[test]
    fn every_kernel_gives_the_product_of_three_plain_loops(
        seed: u64,
        (rows, inner, columns) in (1..20_usize, 1..12_usize, 1..75_usize),
        (adds, listed, magnitudes) in any::<(bool, bool, bool)>(),
        skipped in 0..2_usize,
    ) {
        let mut rng = Rng::with_seed(seed);
        let [left, right, start] = [(rows, inner), (skipped + inner, columns), (rows + 1, columns + 9)]
            .map(|(m, n)| Numbers::Coarse.matrix(&mut rng, m, n));
        let chosen = [(); 2].map(|()| [(); LANES].map(|()| !listed || rng.bool()));
        let mut kept = Subset::default();
        kept.begin(inner);
        chosen.iter().enumerate().for_each(|(block, &chosen)| kept.add(block, chosen));
        let mut expected = start.clone();
        if !adds {
            expected.slice_mut(ndarray::s![..rows, ..columns.next_multiple_of(LANES)]).fill(0.0);
        }
        for ((i, j), entry) in expected.slice_mut(ndarray::s![..rows, ..columns]).indexed_iter_mut() {
            let factor = |k: usize| if magnitudes { right[[k, j]].abs() } else { right[[k, j]] };
            let terms = (0..inner).filter(|&k| chosen.as_flattened()[k]);
            *entry += terms.map(|k| left[[i, k]] * factor(skipped + k)).sum::<f64>();
        }

        let padded = |array: ndarray::ArrayView2<f64>| {
            Matrix::from_fn(array.nrows(), array.ncols(), |i, j| array[[i, j]])
        };
        let (left, right) = (padded(left.view()), padded(right.view()));
        let product =
            Product::new(&left, &right, if listed { Inner::Only(&kept) } else { Inner::Below(inner) });
        let product = product.skipping(skipped).adding(adds);
        for (name, kernel) in Kernel::all() {
            let mut out = padded(start.view());
            if magnitudes {
                kernel.multiply_magnitudes(&mut out, product)
            } else {
                kernel.multiply(&mut out, product)
            }
            for ((i, j), &entry) in expected.indexed_iter() {
                prop_assert_eq!(out[i][j], entry, "{} at ({}, {})", name, i, j);
            }
        }
    }

    #[test]
    fn every_kernel_gives_the_bounds_of_the_portable_one(seed: u64, family in 0..2_usize, cuts in 0..3) {
        let mut rng = Rng::with_seed(seed);
        let recipe = Recipe { size: (2, 40), ..Recipe::new(Numbers::Plain, Activations::ALL[family]) };
        let unrolled = recipe.closed_loop(&mut rng, 3, seed % 2 == 0).unroll(2);
        let (lower, upper) = Numbers::Plain.corners(&mut rng, unrolled.inputs());
        let center = (&lower + &upper) / 2.0;
        let mut cell = Cell::new(&Hyperrectangle::new(lower, upper)?);
        for _ in 0..cuts {
            let normal = Numbers::Plain.vector(&mut rng, center.len());
            cell = cell.cut(normal.view(), normal.dot(&center))?;
        }
        let mut objectives = Objectives::new(&unrolled);
        objectives.push(2, Numbers::Plain.vector(&mut rng, 3).view())?;

        let mut bounds = Bounds::default();
        let mut bound = |kernel| {
            bounds.begin(&cell, 1);
            Pass::new(&unrolled, Slopes::Classic, kernel)
                .bound(&Request::new(&objectives, &[0]), &mut bounds);
            bounds.upper(0)
        };
        let portable = bound(Kernel::all()[0].1);
        prop_assert!(portable.is_finite());
        for (name, kernel) in Kernel::all() {
            let upper = bound(kernel);
            prop_assert!(
                (upper - portable).abs() <= 1e-8 * (1.0 + portable.abs()),
                "{name}: {upper}, not {portable}"
            );
        }
    }
}

#[test]
#[should_panic(expected = "assertion failed")]
fn a_product_that_would_read_past_its_factors_is_refused() {
    let [factor, mut out] = [(); 2].map(|()| Matrix::from_fn(2, 2, |_, _| 1.0));
    let mut three = Subset::default();
    three.fill(3);
    Kernel::fastest().multiply(&mut out, Product::new(&factor, &factor, Inner::Only(&three)));
}
