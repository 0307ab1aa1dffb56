//! A pipeline of one's own needs only the names at the facade's root.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use reach_core::ndarray::{Array2, array};
use reach_core::*;

/// `x' = x - relu(x) / 2` from `[-1, 8]`.
fn problem() -> (ClosedLoop, Hyperrectangle) {
    let controller = Network::sequential([(array![[0.5]], array![0.0], Activation::Relu)]).unwrap();
    let system = ClosedLoop::new(Plant::new(array![[1.0]], array![[-1.0]]).unwrap(), controller).unwrap();
    (system, Hyperrectangle::new(array![-1.0], array![8.0]).unwrap())
}

struct OwnTemplate;

impl Template for OwnTemplate {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        Ok(vec![array![[1.0], [-1.0]]; context.steps()])
    }
}

#[derive(Default)]
struct OwnPropagator(Lipschitz);

struct OwnBounder<'a>(Box<dyn Bounder + 'a>);

impl Propagator for OwnPropagator {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        Box::new(OwnBounder(self.0.prepare(unrolled)))
    }
}

impl Bounder for OwnBounder<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        self.0.bound(request, bounds);
    }
}

/// Counts its splits.
#[derive(Default)]
struct OwnRule(Arc<AtomicUsize>);

impl BranchingRule for OwnRule {
    fn split(&self, _: &mut Frame, _: &Hints) -> Option<Split> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Some(Split::Axis(0))
    }
}

#[test]
fn parts_that_are_chosen_at_run_time_are_used() {
    let ((system, initial), splits) = (problem(), Arc::new(AtomicUsize::new(0)));
    let rule = || OwnRule(splits.clone());
    let search = || -> ReachabilityWith<Box<dyn Propagator>> {
        Reachability::new(&system, &initial)
            .template(OwnTemplate)
            .propagator(Box::new(OwnPropagator::default()))
    };
    let (boxed, shared): (Box<dyn BranchingRule>, Arc<dyn BranchingRule>) =
        (Box::new(rule()), Arc::new(rule()));
    let borrowed: &dyn BranchingRule = &rule();
    for search in [search().branching(boxed), search().branching(shared), search().branching(borrowed)] {
        let highest = search.run(2).unwrap().step(2).facets()[0].offset();
        assert!((2.0..=2.01).contains(&highest), "{highest}");
        assert!(splits.swap(0, Ordering::Relaxed) > 0);
    }
}

#[test]
fn a_property_takes_any_polyhedral_set_owned_or_borrowed() {
    let (system, initial) = problem();
    let bounds = Hyperrectangle::new(array![-2.0], array![9.0]).unwrap();
    let (polytope, polyhedron) = (Polytope::from(&bounds), Polyhedron::from(&bounds));
    let properties = [
        Property::require("a", &polytope),
        Property::require("a", polytope),
        Property::require("a", &polyhedron),
        Property::require("a", bounds),
    ];
    assert!(properties.iter().all(|property| *property.region() == polyhedron));
    let report = VerificationWith::<Lipschitz>::new(&system, &initial).properties(properties).run(2).unwrap();
    assert_eq!(report.verdict(), Verdict::Safe);
}

/// Results may cross threads and unwinding, though they hold their system behind a trait object.
const _: () = {
    const fn is_plain_data<T: Send + Sync + UnwindSafe + RefUnwindSafe + Unpin + 'static>() {}
    is_plain_data::<(Tube, SafetyReport, AnalysisError)>();
};
