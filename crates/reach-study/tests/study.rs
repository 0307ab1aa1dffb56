//! A study through the library. The command's tests cover what it prints.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use reach_core::ndarray::array;
use reach_core::{
    Activation, ClosedLoop, Condition, Hyperrectangle, Network, NonlinearLoop, NonlinearPlant,
    NonlinearProperty, Plant, Property, Verdict,
};
use reach_formats::result::ResultFile;
use reach_study::{AnyProblem, Note, Options, Phase, Study, StudyError, System, Time};

fn interval(lower: f64, upper: f64) -> Hyperrectangle {
    Hyperrectangle::new(array![lower], array![upper]).unwrap()
}

fn controller() -> Network {
    Network::sequential([(array![[0.5]], array![0.0], Activation::Relu)]).unwrap()
}

/// `dx/dt = -u` halves a positive state in each step, from [4, 5].
fn halving() -> AnyProblem {
    let continuous =
        ClosedLoop::new(Plant::new(array![[0.0]], array![[-1.0]]).unwrap(), controller()).unwrap();
    let problem =
        AnyProblem::new(System::sampled(&continuous, 1.0).unwrap(), interval(4.0, 5.0), 5, 0.01).unwrap();
    problem.with_properties([Property::require("goal", interval(0.0, 1.0)).during(3..=5)]).unwrap()
}

#[cfg(feature = "safetensors")]
#[test]
fn a_file_gives_its_result_in_one_call() {
    let problem = concat!(env!("CARGO_MANIFEST_DIR"), "/../reach-cli/demos/double-integrator.toml");
    let options = Options::default().tolerance(0.125);
    let (sets, both) =
        (reach_study::run(problem, &options).unwrap(), reach_study::verify(problem, &options).unwrap());
    assert_eq!((sets.verdict(), both.verdict()), (None, Some(Verdict::Safe)));
    assert_eq!(sets.tube().unwrap().steps(), both.tube().unwrap().steps());

    let folder = tempfile::tempdir().unwrap();
    both.save(folder.path().join("result.json")).unwrap();
    let saved = ResultFile::read(folder.path().join("result.json")).unwrap();
    assert_eq!((saved.tolerance, &saved), (0.125, &both.result().into()));
    assert_eq!(reach_study::scene_of_saved(&saved).unwrap().svg(0, 1), both.scene().unwrap().svg(0, 1));
}

#[test]
fn notes_and_caveats_come_as_data() {
    let outcome = Study::new(halving(), &Options::default().steps(4)).unwrap().verdicts_and_sets().unwrap();
    let cut = Note::WindowCut { property: "goal".into(), end: Time::Step(5), horizon: Time::Step(4) };
    assert_eq!(outcome.notes(), [cut]);
    let caveat = outcome.samples_only().unwrap();
    assert!(caveat.includes_sets() && caveat.properties() == ["goal"] && caveat.sample_time() == 1.0);

    let swept = Study::new(halving(), &Options::default().between(true)).unwrap().sets().unwrap();
    assert_eq!(swept.samples_only(), None);
}

#[test]
fn an_option_or_a_window_that_does_not_fit_is_an_error() {
    let error = Study::new(halving(), &Options::default().tolerance(0.0)).unwrap_err();
    assert!(matches!(error, StudyError::Option { name: "tolerance", .. }), "{error}");
    let study = Study::new(halving().with_steps(4).unwrap(), &Options::default()).unwrap();
    assert!(
        study
            .verdicts()
            .unwrap_err()
            .to_string()
            .contains("`goal` lasts until step 5, but the horizon is step 4")
    );
}

#[test]
fn a_nonlinear_problem_is_built_in_memory_and_observed() {
    let plant = NonlinearPlant::builder().states(["x"]).controls(["u"]).next("x", "u^2").build().unwrap();
    let system = NonlinearLoop::new(plant, controller()).unwrap();
    let small = NonlinearProperty::visit("small", Condition::parse("x <= 0.3").unwrap());
    let problem =
        AnyProblem::new(system, interval(1.0, 2.0), 2, 1e-6).unwrap().with_properties([small]).unwrap();
    let phases = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&phases);
    let options = Options::default()
        .time_for_sets(Duration::from_secs(600))
        .observer(move |phase, _| seen.lock().unwrap().push(phase));

    let outcome = Study::new(problem, &options).unwrap().verdicts_and_sets().unwrap();
    assert_eq!(outcome.verdict(), Some(Verdict::Safe));
    let highest = outcome.tube().unwrap().step(2).polytope().support(array![1.0].view()).unwrap();
    assert!((0.25..0.250002).contains(&highest), "{highest}");
    assert_eq!(phases.lock().unwrap().last(), Some(&Phase::Sets { tolerance: 1e-6 }));
}
