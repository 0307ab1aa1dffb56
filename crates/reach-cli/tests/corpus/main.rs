//! The binary on published controllers, judged by a simulator of the tests' own.

mod backward;
mod endless;
mod refined;
mod sets;
#[path = "../support/mod.rs"]
mod support;
mod verdicts;

use reach_testkit::CorpusTests;

const CONVERGING: [&str; 10] = [
    "double-integrator",
    "double-integrator-noisy",
    "double-integrator-wide",
    "double-integrator-zonotope",
    "four-state",
    "ground-robot",
    "quadrotor",
    "quadrotor-long",
    "quadrotor-wide",
    "space-station",
];

fn main() {
    let mut tests = CorpusTests::default();
    for name in CONVERGING {
        let test = format!("{name}_converges_to_sound_and_tight_sets");
        tests = tests.with(test, move |corpus| sets::converges(corpus, name));
    }
    for name in ["docking", "drone-100x100"] {
        let test = format!("{name}_is_sound_when_stopped_early");
        tests = tests.with(test, move |corpus| sets::stops_soundly(corpus, name));
    }
    for name in ["double-integrator", "double-integrator-zonotope", "ground-robot"] {
        let test = format!("refined_{name}_has_the_areas_of_the_true_hulls");
        tests = tests.with(test, move |corpus| refined::areas_are_within(corpus, name, "", 1.001));
    }
    for name in ["four-state", "quadrotor-wide"] {
        let test = format!("refined_{name}_has_a_tenth_of_the_adaptive_volume");
        tests = tests.with(test, move |corpus| refined::last_volume_is_a_tenth_of_adaptive(corpus, name));
    }
    for (name, template) in
        backward::PROBLEMS.into_iter().flat_map(|name| [(name, "adaptive"), (name, "refined")])
    {
        let test = format!("backward_{name}_is_sound_and_tight_with_{template}");
        tests = tests.with(test, move |corpus| backward::is_sound_and_tight(corpus, name, template));
    }
    for name in verdicts::NONLINEAR {
        let test = format!("nonlinear_{name}_gets_its_verdict");
        tests = tests.with(test, move |corpus| verdicts::nonlinear_verdict_is_true(corpus, name));
    }
    tests
        .with("every_nonlinear_problem_is_tested_or_named_as_left_out", verdicts::nonlinear_list_is_complete)
        .with("refined_double-integrator_is_close_with_14_facets", |corpus| {
            refined::areas_are_within(corpus, "double-integrator", "--max-facets 14", 1.1);
        })
        .with("refined_quadrotor_has_the_true_volumes", refined::quadrotor_volumes_are_within_a_hundredth)
        .with("the_noisy_robot_converges_in_few_nodes", sets::noisy_robot_converges)
        .with("one_thread_and_two_give_the_same_sets", sets::threads_agree)
        .with("three_model_formats_give_the_same_sets", sets::formats_agree)
        .with("every_safety_verdict_is_the_true_one", verdicts::verdicts_are_true)
        .with("every_verdict_for_all_time_is_the_true_one", endless::verdicts_are_true)
        .with("cartpole_stays_balanced_for_all_time", endless::cartpole_stays_balanced)
        .with("quick_acas_xu_instances_get_their_verdicts", verdicts::acas_xu_is_decided)
        .run();
}
