//! Windows of time, conditions and visits on a linear plant.

use crate::scratch::Scratch;
use crate::support::{list, numbers};

/// `x = v0 sin t`. At the samples it is at most 0.85 and 0.91, and between them it reaches 1.
const SWING: &str = "steps = 3
tolerance = 0.001
template.kind = 'box'
plant = { a = [[0, 1], [-1, 0]], b = [0, 1], sample_time = 1, states = ['x', 'v'] }
initial = { lower = [0, 0.99], upper = [0, 1] }
";
const CAVEAT: &str = "at the samples only";

fn swing(properties: &str) -> Scratch {
    Scratch::uncontrolled(&format!("{SWING}{properties}"))
}

#[test]
fn properties_of_both_analyses_come_back_in_the_order_of_the_file() {
    let scratch = swing(
        "[[avoid]]\nname = 'always'\ntimes = [0, 3]\nconditions = ['x >= 0.95']\n\
         [[avoid]]\nname = 'sampled'\nconditions = ['x >= 0.95']\n\
         [[require]]\nname = 'curved'\nconditions = ['x^2 <= 0.9']\n\
         [[require]]\nname = 'boxed'\nlower = [-1, -inf]\nupper = [0.9, inf]\n\
         [[visit]]\nname = 'top'\ntimes = [1, 2]\nconditions = ['x >= 0.95']\n\
         [[visit]]\nconditions = ['x >= 0.95']",
    );
    let run = scratch.reach("verify p.toml --output -").exits(1);
    let result = run.json();
    let verdicts: Vec<_> = list(&result["properties"]).iter().map(|p| [&p["name"], &p["verdict"]]).collect();
    let expected = [
        ["always", "unsafe"],
        ["sampled", "safe"],
        ["curved", "safe"],
        ["boxed", "unsafe"],
        ["top", "safe"],
        ["visit 2", "unsafe"],
    ];
    assert_eq!(verdicts, expected);
    let found = &result["counterexample"];
    assert!(numbers(&found["states"][0])[1] * found["time"].as_f64().unwrap().sin() >= 0.95);
    assert!(run.stderr.contains(&format!("`safe` for `sampled`, `curved` holds {CAVEAT}")), "{run:?}");
}

#[test]
fn a_condition_that_is_a_half_space_is_decided_exactly() {
    // The start touches the boundary, which no enclosure could decide.
    swing("[[require]]\nsteps = [0, 0]\nconditions = ['2 * v - x <= 2']").reach("verify p.toml").exits(0);
    swing("[[avoid]]\nsteps = [0, 0]\nconditions = ['2 * v - x >= 2']").reach("verify p.toml").exits(1);
}

#[test]
fn the_sets_cover_the_time_between_samples_when_asked_and_say_so_when_not() {
    let timed = "[[avoid]]\ntimes = [0, 1]\nconditions = ['x >= 2']";
    for (properties, flag, is_swept) in [("", "", false), ("", "--between", true), (timed, "", true)] {
        let run = swing(properties).reach(&format!("run p.toml {flag} --output -")).exits(0);
        let result = run.json();
        assert_eq!(
            (run.stderr.contains(CAVEAT), result["between_samples"] == "not examined"),
            (!is_swept, !is_swept)
        );
        let top = result["steps"][1].get("between").map(|set| {
            let facet = list(&set["facets"]).iter().find(|facet| numbers(&facet["normal"]) == [1.0, 0.0]);
            facet.unwrap()["offset"].as_f64().unwrap()
        });
        assert_eq!(top.map(|top| (1.0..1.02).contains(&top)), is_swept.then_some(true), "{top:?}");
    }
    assert!(!swing(timed).reach("verify p.toml").exits(0).stdout.contains(CAVEAT));
}

#[test]
fn another_horizon_cuts_a_window_of_time_with_a_note_and_never_a_visit() {
    let scratch = swing("[[avoid]]\nname = 'top'\ntimes = [0.5, 3]\nconditions = ['x >= 0.95']");
    let run = scratch.reach("verify p.toml --steps 1").exits(0);
    assert!(run.stderr.contains("`top` lasts until 3 s, but is checked only until 1 s"), "{run:?}");
    let run = scratch.reach("verify p.toml --steps 4").exits(1);
    assert!(run.stderr.contains("`top` has its own times, so it is checked only until 3 s"), "{run:?}");

    swing("[[avoid]]\ntimes = [1.5, 3]\nconditions = ['x >= 2']")
        .refuses("verify p.toml --steps 1", "starts at 1.5 s");
    swing("[[visit]]\ntimes = [0, 2]\nconditions = ['x >= 0.95']")
        .refuses("verify p.toml --steps 1", "lasts until 2 s");
}
