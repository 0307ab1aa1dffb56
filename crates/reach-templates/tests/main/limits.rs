//! Every template that can take long heeds the caller's limits.

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use reach_polytope::{ConvexSet, Polytope};
use reach_templates::{Adaptive, Context, Custom, Linearised, Pca, Template, TemplateError};
use reach_testkit::uniform;

use crate::{cube, directions, linear_loop};

const STEPS: usize = 20;

fn stepwise() -> [Box<dyn Template>; 3] {
    [Box::new(Adaptive::default()), Box::new(Linearised::default()), Box::new(Pca::default())]
}

#[test]
fn a_template_asks_at_every_step_and_stops_at_the_first_refusal() {
    let system = linear_loop(Array2::eye(2) + 0.1 * uniform(&mut Rng::with_seed(1), (2, 2)));
    let triangle = Polytope::new(array![[1.0, 1.0], [-1.0, 0.0], [0.0, -1.0]], Array1::ones(3)).unwrap();
    for initial in [cube(2), ConvexSet::from(triangle)] {
        for template in stepwise() {
            let run = |allowed: usize| {
                let checks = AtomicUsize::new(0);
                let must_stop = |_, _| checks.fetch_add(1, Ordering::Relaxed) >= allowed;
                let found =
                    template.directions(&Context::new(&system, &initial, STEPS).with_limits(&must_stop));
                (found, checks.into_inner())
            };
            let (found, checks) = run(usize::MAX);
            assert_eq!(found, Ok(directions(&template, &system, &initial, STEPS)));
            assert!(checks >= STEPS, "{:?} asked {checks} times", template.kind_name());
            for allowed in [0, checks / 2, checks - 1] {
                assert_eq!(run(allowed), (Err(TemplateError::Stopped), allowed + 1));
            }
        }
    }
}

#[test]
fn a_template_tells_how_many_directions_it_holds() {
    let (system, initial) = (linear_loop(Array2::eye(2)), cube(2));
    let custom = Custom::new(array![[1.0, 0.0], [0.0, 1.0], [-1.0, -1.0]]).unwrap();
    for template in stepwise().into_iter().chain([Box::new(custom) as _]) {
        let total: usize = directions(&template, &system, &initial, STEPS).iter().map(Array2::nrows).sum();
        for (room, fits) in [(total, true), (total / 2, false)] {
            let must_stop = |_, directions| directions > room;
            let found = template.directions(&Context::new(&system, &initial, STEPS).with_limits(&must_stop));
            assert_eq!(found.is_ok(), fits, "{:?}", template.kind_name());
        }
    }
}
