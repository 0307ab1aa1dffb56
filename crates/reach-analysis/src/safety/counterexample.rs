//! From a proved violation to a counterexample that is true as printed.

use ndarray::Array2;
use num_rational::BigRational;
use reach_network::Unrolled;
use reach_numeric::rational::{exactly, nearest};

use super::property::Property;
use super::report::Counterexample;
use crate::decision::{Hit, Question, replay};
use crate::search::Domain;
use crate::witness::Witness;

/// How far towards the middle of the initial set other starts are sought, from a few roundings to all the way.
const SHARES: [f64; 9] = [0.0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3, 0.03, 0.3, 1.0];

/// The trajectory of `hit` if its start and its noise are floats, and else one nearby for which they are.
/// Failing that it is `hit`, rounded.
pub(super) fn counterexample(
    property: &Property,
    question: Question,
    domain: &Domain,
    hit: Hit,
) -> Counterexample {
    let step = hit.states.len() - 1;
    let mut input: Vec<_> = hit.input.iter().map(nearest).collect();
    let is_floats =
        question.unrolled.entry().is_none() && hit.input.iter().zip(&input).all(|(x, &y)| *x == exactly(y));
    let found = |hit: Hit, witness: Witness, is_rounded| {
        let mut states = Array2::from_shape_fn((step + 1, hit.states[0].len()), |(k, i)| hit.states[k][i]);
        states.row_mut(0).assign(&witness.state());
        Counterexample {
            property: property.name().into(),
            states,
            witness,
            is_rounded,
            time: None,
            curve: None,
        }
    };
    if is_floats {
        return found(hit, domain.witness(&input, step), false);
    }
    if let Some((hit, witness)) = from_floats(question, domain, &hit, &input) {
        return found(hit, witness, false);
    }
    domain.pull_in(&mut input);
    found(hit, domain.witness(&input, step), true)
}

/// A violation like `hit` that is proved from the very floats of an admissible witness.
fn from_floats(question: Question, domain: &Domain, hit: &Hit, input: &[f64]) -> Option<(Hit, Witness)> {
    let (step, coordinates, center) =
        (hit.states.len() - 1, question.unrolled.coordinates(), domain.center());
    let from_the_state =
        Unrolled::new(question.unrolled.network().clone(), question.unrolled.steps()).ok()?;
    let question = Question { unrolled: &from_the_state, ..question };
    let moved = |share: f64| {
        let mut moved = input.to_vec();
        for (x, center) in moved.iter_mut().zip(&center).take(coordinates) {
            *x = (*x + share * (center - *x)).clamp(x.min(*center), x.max(*center));
        }
        domain.pull_in(&mut moved);
        moved
    };
    let candidates = [input.to_vec()].into_iter().chain(SHARES.into_iter().map(moved));
    candidates.take_while(|_| !question.monitor.is_interrupted()).find_map(|candidate| {
        let witness = Some(domain.witness(&candidate, step)).filter(Witness::is_admissible)?;
        let floats = witness.state().into_iter().chain(&candidate[coordinates..]);
        let exact: Vec<_> = floats.map(|&x| BigRational::from_float(x)).collect::<Option<_>>()?;
        Some((replay(question, hit.target, step, &exact)?, witness))
    })
}
