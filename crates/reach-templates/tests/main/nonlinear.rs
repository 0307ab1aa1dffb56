//! The templates on nonlinear loops.

use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;
use fastrand::Rng;
use ndarray::{Array1, Array2, array, s};
use reach_dynamics::{NonlinearLoop, NonlinearPlant, PlantBuilder};
use reach_network::{Activation, ClosedLoop};
use reach_polytope::spans_positively;
use reach_templates::{
    Adaptive, Axes, Context, Custom, Linearised, NonlinearContext, Pca, Template, TemplateError,
};
use reach_testkit::uniform;

use crate::{chain, cube, directions, random_plant};

fn simulating() -> [Box<dyn Template>; 3] {
    [Box::new(Adaptive::default()), Box::new(Linearised::default()), Box::new(Pca::default().samples(50))]
}

fn plane() -> PlantBuilder {
    NonlinearPlant::builder().states(["x", "y"]).controls(["u"])
}

fn closed(plant: PlantBuilder) -> NonlinearLoop {
    NonlinearLoop::new(plant.build().unwrap(), chain([(array![[-0.3, 0.2]], Activation::Tanh)])).unwrap()
}

fn from_the_square(template: impl Template, system: &NonlinearLoop, steps: usize) -> Vec<Array2<f64>> {
    template.nonlinear_directions(&NonlinearContext::new(system, &cube(2), steps)).unwrap()
}

fn has(normals: &Array2<f64>, wanted: Array1<f64>) -> bool {
    normals.dot(&wanted).iter().any(|&product| product > (1.0 - 1e-12) * wanted.dot(&wanted).sqrt())
}

#[test]
fn a_linear_loop_as_expressions_gets_the_same_directions() {
    let rng = &mut Rng::with_seed(5);
    let controller =
        chain([(uniform(rng, (5, 3)), Activation::Tanh), (uniform(rng, (1, 5)), Activation::Identity)]);
    let system =
        ClosedLoop::measured(random_plant(rng, 2, 1), uniform(rng, (3, 2)), Array1::ones(3), controller);
    let system = system.unwrap().with_saturation(array![-9.0], array![9.0]).unwrap();
    let system = system.with_process_noise(array![0.0, 0.1], array![0.2, 0.2]).unwrap();
    let nonlinear = NonlinearLoop::from_linear(&system, None).unwrap();
    let fixed: [Box<dyn Template>; 2] = [Box::new(Axes), Box::new(Custom::new(array![[1.0, 2.0]]).unwrap())];
    for template in simulating().into_iter().chain(fixed) {
        let found = from_the_square(&template, &nonlinear, 4);
        assert_eq!(found.len(), 4);
        for (found, wanted) in found.iter().zip(directions(&template, &system, &cube(2), 4)) {
            // A nonlinear loop's principal axes are followed by the four coordinate axes.
            let added = if template.kind_name() == Some("pca") { 4 } else { 0 };
            assert_abs_diff_eq!(found.slice(s![..found.nrows() - added, ..]), wanted, epsilon = 1e-9);
        }
    }
}

#[test]
fn faces_follow_a_shear_that_depends_on_the_time_and_a_parameter() {
    // At the centre, x(t) = x + 2 t^2 y, so the face x <= 1 gets the normal (1, -2 t^2).
    let plant = plane().parameter("p", 1.0, 3.0).derivative("x", "2 * p * t * sin(y)").derivative("y", 0.0);
    let system = closed(plant.sample_time(0.5));
    for template in &simulating()[..2] {
        let steps = from_the_square(template, &system, 2);
        assert!(has(&steps[0], array![1.0, -0.5]) && has(&steps[1], array![1.0, -2.0]), "{steps:?}");
        assert!(steps.iter().all(|normals| spans_positively(normals.view())));
    }
}

#[test]
fn principal_axes_follow_the_spread_of_parameters_and_disturbances() {
    for plant in [plane().parameter("w", -1e8, 1e8), plane().disturbance("w", -1e8, 1e8)] {
        let system = closed(plant.derivative("x", "3 * w").derivative("y", "4 * w").sample_time(1.0));
        let widest = from_the_square(Pca::default(), &system, 2)[1].row(0).abs();
        assert_abs_diff_eq!(widest, array![0.6, 0.8], epsilon = 1e-6);
    }
}

#[test]
fn from_a_fault_on_the_directions_are_the_axes() {
    let system = closed(plane().derivative("x", "y + sqrt(2.5 - t)").derivative("y", "u").sample_time(1.0));
    let axes = &from_the_square(Axes, &system, 1)[0];
    for template in simulating() {
        let is_box: Vec<_> = from_the_square(&template, &system, 4).iter().map(|step| step == axes).collect();
        assert_eq!(is_box, [false, false, true, true], "{:?}", template.kind_name());
    }
}

#[test]
fn a_template_tells_its_work_and_stops_at_the_first_refusal() {
    let decay = |rate: f64| {
        closed(
            plane()
                .constant("k", rate)
                .derivative("x", "y")
                .derivative("y", "k * (cos(t) - y)")
                .sample_time(1.0),
        )
    };
    let (slow, fast, initial) = (decay(1.0), decay(1000.0), cube(2));
    for template in simulating() {
        let run = |system, allowed: usize| {
            let (checks, total) = (AtomicUsize::new(0), AtomicUsize::new(0));
            let must_stop = |work, _| {
                total.fetch_add(work, Ordering::Relaxed);
                checks.fetch_add(1, Ordering::Relaxed) >= allowed
            };
            let context = NonlinearContext::new(system, &initial, 4).with_limits(&must_stop);
            (template.nonlinear_directions(&context).err(), checks.into_inner(), total.into_inner())
        };
        let (error, checks, work) = run(&slow, usize::MAX);
        assert!(error.is_none() && checks >= 4 && run(&fast, usize::MAX).2 > 20 * work);
        for allowed in [0, checks / 2, checks - 1] {
            let (error, checks, _) = run(&slow, allowed);
            assert_eq!((error, checks), (Some(TemplateError::Stopped), allowed + 1));
        }
    }
}

#[test]
fn what_does_not_fit_is_an_error() {
    struct LinearOnly;
    impl Template for LinearOnly {
        fn directions(&self, context: &Context) -> Result<Vec<Array2<f64>>, TemplateError> {
            Axes.directions(context)
        }
    }
    let (system, initial) = (closed(plane().next("x", "y").next("y", "u")), cube(3));
    let context = NonlinearContext::new(&system, &initial, 2);
    assert!(LinearOnly.nonlinear_directions(&context).unwrap_err().to_string().contains("linear loops only"));
    for template in simulating().into_iter().chain([Box::new(Custom::new(Array2::eye(3)).unwrap()) as _]) {
        assert!(matches!(template.nonlinear_directions(&context), Err(TemplateError::Shape(_))));
    }
}
