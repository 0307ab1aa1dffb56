//! Bounds as a search asks for them: down a tree, with memos, thresholds and reused working memory.

use fastrand::Rng;
use ndarray::{Array1, array, aview1};
use proptest::prelude::*;
use reach_bounds::{Bounds, Cell, Frame, Propagator, Request};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, Network, Unrolled};
use reach_testkit::{Numbers, seeded, uniform};

use crate::case::{Case, Verdict, holds, propagators, whole_box};

/// Goes to a part of the cell that holds its member: along a neuron's boundary, a half, or any cut.
fn descend(case: &mut Case, bounds: &mut Bounds) {
    let (frame, hints) = bounds.workbench();
    let kink = hints.kinks().nth(case.rng.usize(..hints.kinks().len().max(1)));
    let parts = match (case.rng.u8(..4), kink) {
        (0 | 1, Some(kink)) => sides(&case.cell, frame, kink.constant(), kink.slopes()),
        (2, _) => None,
        _ => {
            let axis = case.rng.usize(..case.cell.dim());
            case.cell.split(axis, frame.center()[axis])
        }
    };
    match parts.into_iter().flatten().find(|part| holds(part, &case.member)) {
        Some(part) => case.cell = part,
        None => case.cut(),
    }
}

fn sides(cell: &Cell, frame: &Frame, constant: f64, slopes: &[f64]) -> Option<[Cell; 2]> {
    let normal: Array1<_> =
        slopes.iter().zip(frame.radius()).map(|(s, &r)| if r > 0.0 { s / r } else { 0.0 }).collect();
    let offset = normal.dot(&aview1(frame.center())) - constant;
    Some([cell.cut(normal.view(), offset).ok()?, cell.cut((-normal).view(), -offset).ok()?])
}

/// Everything that a search reads, as text, so that NaNs compare equal.
fn transcript(bounds: &mut Bounds, count: usize) -> String {
    let entries =
        (0..count).map(|i| (bounds.upper(i), bounds.suggestion(i), bounds.planes(i).collect::<Vec<_>>()));
    format!("{:?}", entries.collect::<Vec<_>>()) + &format!("{:?}", bounds.hints_mut())
}

/// Follows the case's member through eight divisions.
fn holds_down_a_branch(mut case: Case) -> Verdict {
    let (propagator, unrolled) = (DeepPoly::default(), case.unrolled.clone());
    let (mut bounder, mut bounds, mut memo) = (propagator.prepare(&unrolled), Bounds::default(), None);
    let mut known = vec![f64::NEG_INFINITY; case.objectives.len()];
    for _ in 0..8 {
        let chosen: Vec<_> = (0..known.len() as u32).filter(|_| case.rng.u8(..5) > 0).collect();
        let thresholds: Vec<_> = chosen.iter().map(|&i| known[i as usize]).collect();
        let request = Request::new(&case.objectives, &chosen).with_thresholds(&thresholds);
        bounds.begin(&case.cell, chosen.len());
        // A deep cell gets more effort.
        bounds.hints_mut().set_depth(case.rng.u32(..30));
        let may_stop_early = case.rng.bool();
        bounder.bound(&request.with_memo(memo.as_ref()).with_early_stop(may_stop_early), &mut bounds);
        if !may_stop_early {
            case.check_finite("DeepPoly", &bounds, &chosen)?;
        }
        memo = bounds.take_memo().or(memo);

        let samples = [case.samples(1), case.suggested(&bounds, chosen.len().min(3))].concat();
        case.check("DeepPoly", &bounds, &chosen, &samples)?;
        for (i, &number) in chosen.iter().enumerate().filter(|(i, _)| bounds.upper(*i).is_finite()) {
            known[number as usize] = bounds.upper(i) - case.rng.f64() * bounds.upper(i).abs();
        }
        descend(&mut case, &mut bounds);
        let inhabited = case.cell.tighten(bounds.frame_mut());
        prop_assert!(inhabited && holds(&case.cell, &case.member), "lost {:?}", case.member);
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(12))]

    /// Only a cell in which many neurons switch stops early, and hands on ranges that it did not come to.
    #[test]
    fn bounds_hold_down_a_tree_in_which_many_neurons_switch(seed: u64) {
        let mut rng = Rng::with_seed(seed);
        let network = Network::sequential([
            (uniform(&mut rng, (48, 2)), uniform(&mut rng, 48) / 8.0, Activation::Relu),
            (uniform(&mut rng, (2, 48)) / 4.0, uniform(&mut rng, 2) / 8.0, Activation::Identity),
        ])?;
        let case = Case::over(rng, Numbers::Plain, Unrolled::new(network, 3)?);
        holds_down_a_branch(Case { cell: whole_box(array![-1.0, -1.0], array![1.0, 1.0]), ..case })?;
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn bounds_hold_with_what_is_inherited_down_a_tree(seed: u64, kind in 0..9_usize) {
        holds_down_a_branch(Case::new(seed, Numbers::ALL[kind % 6]))?;
    }

    /// Repeatable searches rest on this, since any thread may take any cell.
    #[test]
    fn an_answer_does_not_depend_on_the_questions_before_it(seed: u64, kind in 0..9_usize) {
        let mut case = Case::new(seed, Numbers::ALL[kind % 6]);
        let (unrolled, all) = (case.unrolled.clone(), (0..case.objectives.len() as u32).collect::<Vec<_>>());
        for (name, propagator) in propagators() {
            let (mut used, mut bounds) = (propagator.prepare(&unrolled), Bounds::default());
            for numbers in [Numbers::Overflowing, Numbers::Plain, Numbers::Wide, Numbers::Coarse] {
                case = Case { objectives: case.objectives, ..Case::over(case.rng, numbers, case.unrolled) };
                (0..case.rng.usize(..3)).for_each(|_| case.cut());
                let chosen = &all[..case.rng.usize(1..=all.len())];
                let mut fresh = Bounds::default();
                for (bounder, bounds) in
                    [(&mut used, &mut bounds), (&mut propagator.prepare(&unrolled), &mut fresh)]
                {
                    bounds.begin(&case.cell, chosen.len());
                    bounds.hints_mut().set_depth(seed as u32 % 30);
                    bounder.bound(&Request::new(&case.objectives, chosen), bounds);
                }
                prop_assert_eq!(
                    transcript(&mut bounds, chosen.len()),
                    transcript(&mut fresh, chosen.len()),
                    "{}",
                    name
                );
            }
        }
    }
}
