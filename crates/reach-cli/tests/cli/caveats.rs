//! What an answer does not show is said in the notes, the result and the report.

use serde_json::Value;

use crate::scratch::{EASY, Scratch};
use crate::support::{judge_sets, of_facets};

const BOX: &str = "lower = [-1, -0.5]\nupper = [2, 0.5]";
/// The position is a third, which no float is.
const THIN: &str = "normals = [[3, 0], [-3, 0], [0, 1], [0, -1]]\noffsets = [1, -1, 0.5, 0.5]";
const ROUNDED: &str = "proved for real numbers and printed rounded";
const START_MISSES: &str = "its printed start may miss the initial set";
const WITNESSES_MISS: &str = "the witness of 16 facets may miss the initial set";

/// Runs `command` on `problem`. Gives the result, and what was told: the notes, the report, and the report
/// that is drawn from the saved result.
fn told(problem: &str, command: &str, exit: i32) -> (Value, [String; 3]) {
    let scratch = Scratch::new();
    scratch.write("easy.toml", problem);
    let arguments = format!("{command} easy.toml --template box -o result.json --report page.html");
    let notes = scratch.reach(&arguments).exits(exit).stderr;
    scratch.reach("report result.json").exits(0);
    (scratch.json("result.json"), [notes, scratch.read("page.html"), scratch.read("result.html")])
}

#[test]
fn witnesses_that_no_float_can_be_are_named() {
    for (initial, is_thin) in [(BOX, false), (THIN, true)] {
        let (result, texts) = told(&EASY.replace(BOX, initial), "run", 0);
        assert_eq!(texts.map(|text| text.contains(WITNESSES_MISS)), [is_thin; 3]);
        let flag = if is_thin { Value::Bool(false) } else { Value::Null };
        assert_eq!(of_facets(&result, "admissible"), [&flag; 16]);
    }
}

#[test]
fn a_counterexample_that_is_printed_rounded_is_named() {
    let anywhere = "lower = [-9, -9]\nupper = [9, 9]";
    for (initial, region, is_rounded, misses) in
        [(BOX, anywhere, false, false), (BOX, THIN, true, false), (THIN, anywhere, true, true)]
    {
        let problem = format!("{}[[avoid]]\nsteps = [0, 0]\n{region}", EASY.replace(BOX, initial));
        let (result, texts) = told(&problem, "verify", 1);
        for text in texts {
            assert_eq!((text.contains(ROUNDED), text.contains(START_MISSES)), (is_rounded, misses));
        }
        let flag = |key: &str| result["counterexample"][key].as_bool();
        assert_eq!(
            (flag("rounded"), flag("admissible")),
            (is_rounded.then_some(true), misses.then_some(false))
        );
    }
}

#[test]
fn the_files_of_a_continuous_time_plant_say_that_only_the_samples_were_examined() {
    let (result, [_, pages @ ..]) =
        told(&EASY.replace("states =", "sample_time = 0.125\nstates ="), "run", 0);
    assert!(result["sample_time"] == 0.125 && result["between_samples"] == "not examined");
    assert!(pages.iter().all(|page| page.contains("only its samples were examined")));
}

#[test]
fn a_template_that_does_not_fit_in_the_limits_is_named_and_the_boxes_are_recorded() {
    let scratch = Scratch::new().with_hard_problem();
    let run = scratch.reach("run hard.toml --template pca --time-limit 0 --output -").exits(3);
    assert!(
        run.stderr.contains("the pca template did not fit in the limits, so the sets are boxes"),
        "{run:?}"
    );
    assert!(run.json()["template"] == "box" && run.json()["status"] == "time-limit");
    judge_sets(&scratch.path("hard.toml"), &run.json());
}
