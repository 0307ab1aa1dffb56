//! The limits hold in each phase of a large problem. A limit on time is zero, or a switch is thrown at a
//! counted moment, so nothing here depends on the clock.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fastrand::Rng;
use ndarray::{Array1, Array2, array};
use reach_analysis::{Refinement, Tube};
use reach_bnb::{Cancellation, Limits, Status};
use reach_bounds::{Bounder, Bounds, Propagator, Request};
use reach_deeppoly::DeepPoly;
use reach_network::{Activation, ClosedLoop, Network, Plant, Unrolled};
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope};
use reach_templates::{Axes, Context, Linearised, Template, TemplateError};
use reach_testkit::uniform;

use crate::convergence::{Chosen, analysis};
use crate::evidence::{assert_attained, assert_sound};

/// More multiply-adds than any phase may spend between two looks at the limits.
const MUCH_WORK: usize = 1 << 30;

/// A loop that contracts, from a cube. Its coefficients have few bits, which keeps exact runs short.
fn problem(states: usize, is_noisy: bool) -> (ClosedLoop, ConvexSet) {
    let rng = &mut Rng::with_seed(1);
    let mut matrix = |shape: (usize, usize)| (uniform(rng, shape) * 4.0).round() / 4.0;
    let controller = Network::sequential([(matrix((2, states)), array![0.25, -0.25], Activation::Relu)]);
    let b = matrix((states, 2)) / (4 * states).next_power_of_two() as f64;
    let mut system = ClosedLoop::new(Plant::new(Array2::eye(states) * 0.75, b).unwrap(), controller.unwrap());
    let ones = Array1::<f64>::ones(states);
    if is_noisy {
        system = system.unwrap().with_process_noise(&ones / -8.0, &ones / 8.0);
    }
    (system.unwrap(), Hyperrectangle::new(-&ones, ones).unwrap().into())
}

fn no_time_and_cancelled() -> [(Limits, Status); 2] {
    let switch = Cancellation::new();
    switch.cancel();
    [
        (Limits::default().time(Duration::ZERO), Status::TimeLimit),
        (Limits::default().cancellation(switch), Status::Interrupted),
    ]
}

fn assert_boxes(tube: &Tube, states: usize) {
    assert_eq!(tube.template(), Some("box"));
    assert!(tube.steps().iter().all(|step| step.facets().len() == 2 * states));
}

/// Checks in a thousand times, with this work and this many directions, before it gives its own.
struct Laborious {
    work: usize,
    directions: usize,
    checks: AtomicUsize,
}

impl Template for Laborious {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        for _ in 0..1000 {
            self.checks.fetch_add(1, Ordering::Relaxed);
            context.checkpoint(self.work, self.directions)?;
        }
        Linearised::default().directions(context)
    }
}

#[test]
fn a_template_that_a_limit_stops_gives_way_to_sound_boxes() {
    let (system, initial) = problem(2, false);
    let slow = no_time_and_cancelled().map(|(limits, status)| (limits, status, MUCH_WORK, 0));
    let large = (Limits::default().memory(64 << 20), Status::MemoryLimit, 0, 1 << 20);
    for (limits, status, work, directions) in slow.into_iter().chain([large]) {
        let template = Laborious { work, directions, checks: 0.into() };
        let tube = analysis(&system, &initial).template(&template).limits(limits).run(3).unwrap();
        assert_eq!((tube.status(), template.checks.into_inner()), (status, 1));
        assert_boxes(&tube, 2);
        assert_sound(&tube, &system, &initial, &mut Rng::with_seed(1));
    }
}

#[test]
fn a_small_problem_keeps_its_template_whatever_the_limits() {
    let (system, initial) = problem(2, false);
    for (limits, _) in no_time_and_cancelled() {
        let analysis = analysis(&system, &initial).template(Linearised::default()).limits(limits);
        assert_eq!(analysis.run(3).unwrap().template(), Some("linearised"));
    }
}

/// Gives each step other normals without ever checking in.
struct Heedless;

impl Template for Heedless {
    fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
        let (rng, axes) = (&mut Rng::with_seed(1), Axes.directions(context)?);
        let with_one_more = |mut normals: Array2<f64>| {
            normals.push_row(uniform(rng, normals.ncols()).view()).unwrap();
            normals
        };
        Ok(axes.into_iter().map(with_one_more).collect())
    }
}

#[test]
fn building_the_polytopes_heeds_the_limits() {
    let (system, initial) = problem(60, false);
    for (limits, status) in no_time_and_cancelled() {
        let tube = analysis(&system, &initial).template(Heedless).limits(limits).run(20).unwrap();
        assert_eq!(tube.status(), status);
        assert_boxes(&tube, 60);
    }
}

/// DeepPoly, which also notes the work and the most bytes that it tells the limits of, and the cells.
#[derive(Default)]
struct Counted {
    work: AtomicUsize,
    bytes: AtomicUsize,
    cells: AtomicUsize,
    /// Thrown as the cell with this number begins.
    switch: Option<(usize, Cancellation)>,
    inner: DeepPoly,
}

struct Shared(Arc<Counted>);
struct Counting<'a>(&'a Counted, Box<dyn Bounder + 'a>);

impl Propagator for Shared {
    fn prepare<'a>(&'a self, unrolled: &'a Unrolled) -> Box<dyn Bounder + 'a> {
        Box::new(Counting(&self.0, self.0.inner.prepare(unrolled)))
    }
}

impl Bounder for Counting<'_> {
    fn bound(&mut self, request: &Request, bounds: &mut Bounds) {
        let Self(counted, inner) = self;
        let cell = counted.cells.fetch_add(1, Ordering::Relaxed);
        counted.switch.iter().filter(|switch| switch.0 == cell).for_each(|switch| switch.1.cancel());
        let must_stop = |work, bytes| {
            counted.work.fetch_add(work, Ordering::Relaxed);
            counted.bytes.fetch_max(bytes, Ordering::Relaxed);
            request.must_stop(work, bytes)
        };
        inner.bound(&request.with_limits(&must_stop), bounds);
    }
}

fn counted_boxes(system: &ClosedLoop, initial: &ConvexSet, steps: usize, limits: Limits) -> (Tube, Counted) {
    let counted = Arc::new(Counted::default());
    let propagator = Chosen(Box::new(Shared(counted.clone())));
    let tube = analysis(system, initial).propagator(propagator).template(Axes).limits(limits).run(steps);
    (tube.unwrap(), Arc::into_inner(counted).unwrap())
}

#[test]
fn a_long_root_heeds_the_time_and_the_switch_and_still_gives_sound_sets() {
    let (system, initial) = problem(2, true);
    let whole = counted_boxes(&system, &initial, 200, Limits::default().nodes(1)).1.work.into_inner();
    for (limits, status) in no_time_and_cancelled() {
        let (tube, counted) = counted_boxes(&system, &initial, 200, limits);
        assert_eq!((tube.status(), tube.stats().nodes()), (status, 1));
        assert!(counted.work.into_inner() < whole / 10);
        assert!(tube.gap() < 1.0, "the gap is {}", tube.gap());
        assert_sound(&tube, &system, &initial, &mut Rng::with_seed(1));
    }
}

#[test]
fn a_long_root_heeds_the_memory() {
    let ((system, initial), memory) = (problem(8, true), 8 << 20);
    let (tube, counted) = counted_boxes(&system, &initial, 1000, Limits::default().memory(memory));
    assert_eq!((tube.status(), tube.stats().nodes()), (Status::MemoryLimit, 1));
    assert!(counted.bytes.into_inner() < 2 * memory);
}

#[test]
fn the_witnesses_heed_the_memory() {
    // With no kink the root needs little memory, but each facet has a witness of its own.
    let (ones, turn) = (Array1::<f64>::ones(2), array![[0.8, -0.59], [0.59, 0.8]]);
    let controller = Network::sequential([(array![[0.0, 0.0]], array![0.0], Activation::Identity)]).unwrap();
    let system = ClosedLoop::new(Plant::new(turn, array![[0.0], [0.0]]).unwrap(), controller).unwrap();
    let system = system.with_process_noise(-&ones, ones.clone()).unwrap();
    let initial = Hyperrectangle::new(-&ones, ones).unwrap().into();
    let memory = 24 << 20;
    let (tube, counted) = counted_boxes(&system, &initial, 1100, Limits::default().memory(memory));
    assert!(counted.bytes.into_inner() < memory);
    assert_eq!(tube.status(), Status::MemoryLimit);
    assert_eq!(counted_boxes(&system, &initial, 1100, Limits::default()).0.status(), Status::Converged);
}

#[test]
fn refining_heeds_the_limits_before_its_first_search() {
    let (system, initial) = problem(24, false);
    for (limits, status) in no_time_and_cancelled() {
        let tube = analysis(&system, &initial).refined(Refinement::default()).limits(limits).run(40).unwrap();
        assert_eq!(tube.status(), status);
        assert_boxes(&tube, 24);
    }
}

#[test]
fn refining_that_is_stopped_later_keeps_its_facets_and_leaves_out_the_dear_distances() {
    let ((system, initial), switch) = (problem(24, false), Cancellation::new());
    let counted = Arc::new(Counted { switch: Some((0, switch.clone())), ..Counted::default() });
    let analysis = analysis(&system, &initial).propagator(Chosen(Box::new(Shared(counted.clone()))));
    let limits = Limits::default().cancellation(switch);
    let tube = analysis.refined(Refinement::default()).limits(limits).run(8).unwrap();
    assert_eq!((tube.status(), tube.template()), (Status::Interrupted, Some("refined")));
    assert_eq!((counted.cells.load(Ordering::Relaxed), tube.step(8).hull_distance()), (1, None));
    assert_sound(&tube, &system, &initial, &mut Rng::with_seed(1));
    assert_attained(&tube, &system, &initial, tube.gap());
}

#[test]
fn steps_with_the_same_normals_share_them() {
    let (system, initial) = problem(2, false);
    let tube = analysis(&system, &initial).template(Axes).run(3).unwrap();
    assert_eq!(tube.step(1).polytope().normals().as_ptr(), tube.step(3).polytope().normals().as_ptr());
}

#[test]
fn the_witnesses_states_are_those_that_attain_the_facets() {
    let (system, initial) = problem(2, true);
    let tube = analysis(&system, &initial).template(Axes).run(5).unwrap();
    for (step, states) in tube.steps().iter().zip(tube.witness_states(usize::MAX)) {
        for facet in step.facets() {
            assert!(states.dot(&facet.normal()).iter().any(|&height| height == facet.attained()));
        }
    }
    assert!(tube.witness_states(2).iter().all(|states| states.nrows() == 2));
}

#[test]
fn witnesses_that_miss_the_initial_set_are_counted() {
    let (system, cube) = problem(1, false);
    let third = Polytope::new(array![[3.0], [-3.0]], array![1.0, -1.0]).unwrap().into();
    for (initial, count) in [(cube, 0), (third, 6)] {
        assert_eq!(
            analysis(&system, &initial).template(Axes).run(3).unwrap().inadmissible_witnesses(),
            count
        );
    }
}
