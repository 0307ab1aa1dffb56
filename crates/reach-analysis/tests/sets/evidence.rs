//! Checks a tube against its system in exact arithmetic.

use fastrand::Rng;
use ndarray::{Array2, ArrayView1};
use reach_analysis::{Tube, Witness};
use reach_network::ClosedLoop;
use reach_polytope::ConvexSet;
use reach_testkit::{Exact, point_between, trajectory};

type Corners<'a> = Option<(ArrayView1<'a, f64>, ArrayView1<'a, f64>)>;

/// Random runs, and the run of every witness that is exactly in the initial set, keep within every facet.
pub(crate) fn assert_sound(tube: &Tube, system: &ClosedLoop, initial: &ConvexSet, rng: &mut Rng) {
    let (steps, bounds) = (tube.steps().len(), initial.bounding_box().unwrap());
    let mut unrolled = system.unroll(steps);
    let (mut lower, mut upper) = (bounds.lower().to_vec(), bounds.upper().to_vec());
    let mut inputs = Vec::new();
    if let ConvexSet::Zonotope(set) = initial {
        let mut generators = set.generators().to_owned();
        generators.push_row(ndarray::Array1::zeros(set.dim()).view()).unwrap();
        (lower, upper) = (vec![-1.0; generators.nrows()], vec![1.0; generators.nrows()]);
        unrolled = unrolled.with_entry(set.center().to_owned(), generators).unwrap();
    } else {
        inputs.extend(tube.step(steps).facets().iter().map(|facet| input_of(facet.witness(), steps)));
    }
    for (low, high) in
        (0..steps).flat_map(|_| system.process_noise().into_iter().chain(system.sensor_noise()))
    {
        lower.extend(low);
        upper.extend(high);
    }
    inputs.extend((0..8).map(|_| point_between(rng, lower.as_slice().into(), upper.as_slice().into())));

    for input in inputs.iter().filter(|input| is_admissible(initial, input)) {
        let states = trajectory(&unrolled, input);
        for step in tube.steps() {
            for facet in step.facets() {
                let (value, offset) = (Exact::dot(facet.normal(), &states[step.index()]), facet.offset());
                assert!(
                    value <= offset,
                    "step {} reaches {value:?} > {offset:e} from {input:?}",
                    step.index()
                );
            }
        }
    }
}

/// Every witness is a real run, and comes within `gap` of its facet.
pub(crate) fn assert_attained(tube: &Tube, system: &ClosedLoop, initial: &ConvexSet, gap: f64) {
    for step in tube.steps() {
        let unrolled = system.unroll(step.index());
        for facet in step.facets() {
            let witness = facet.witness();
            // A zonotope's own test of membership is not exact.
            assert!(matches!(initial, ConvexSet::Zonotope(_)) || initial.contains(witness.state()).unwrap());
            assert!(is_within(witness.process_noise(), system.process_noise()));
            assert!(is_within(witness.sensor_noise(), system.sensor_noise()));
            let states = trajectory(&unrolled, &input_of(witness, step.index()));
            let value = Exact::dot(facet.normal(), &states[step.index()]).round_up();
            assert!((value - facet.attained()).abs() <= 1e-10 * (1.0 + value.abs()), "{value} for {facet:?}");
            assert!((0.0..=gap).contains(&facet.gap()), "{facet:?}");
        }
    }
}

fn is_admissible(initial: &ConvexSet, input: &[f64]) -> bool {
    let ConvexSet::Polytope(set) = initial else { return true };
    let state = Exact::all(&input[..set.dim()]);
    set.normals()
        .outer_iter()
        .zip(set.offsets())
        .all(|(normal, &offset)| Exact::dot(normal, &state) <= offset)
}

fn is_within(noise: Option<ndarray::ArrayView2<f64>>, corners: Corners) -> bool {
    let noise = noise.map(|noise| noise.to_owned()).unwrap_or_else(|| Array2::zeros((0, 0)));
    let Some((lower, upper)) = corners else { return noise.is_empty() };
    !noise.is_empty() && noise.indexed_iter().all(|((_, i), x)| (lower[i]..=upper[i]).contains(x))
}

fn input_of(witness: &Witness, steps: usize) -> Vec<f64> {
    let mut input = witness.state().to_vec();
    for step in 0..steps {
        for noise in witness.process_noise().into_iter().chain(witness.sensor_noise()) {
            input.extend(noise.row(step));
        }
    }
    input
}
