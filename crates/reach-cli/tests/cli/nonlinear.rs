//! Plants that are given by equations.

use serde_json::{Value, json};

use crate::scratch::Scratch;
use crate::support::{list, numbers};

/// Its solution is [`decayed`], and `clock = t`.
const DECAY: &str = r#"steps = 4
tolerance = 0.001
template.kind = "box"
initial = { lower = [1, 0], upper = [2, 0] }

[plant]
states = ["x", "clock"]
controls = ["u"]
sample_time = 0.25
constants.one = 1
parameters.k = [0.5, 1]
definitions.loss = "k * x^2"
derivatives = { x = "u - loss", clock = "one" }
"#;

fn decayed(start: f64, k: f64, time: f64) -> f64 {
    start / (1.0 + k * start * time)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The facet of a box whose normal is `side` along the first state.
fn facet(set: &Value, side: f64) -> &Value {
    list(&set["facets"]).iter().find(|facet| numbers(&facet["normal"]) == [side, 0.0]).unwrap()
}

#[test]
fn the_sets_enclose_the_closed_form_at_the_samples_and_between_them() {
    let run = Scratch::uncontrolled(DECAY).reach("run p.toml --output -").exits(0);
    let result = run.json();
    assert!(result["between_samples"] == "examined" && !run.stderr.contains("samples only"), "{run:?}");
    for (step, set) in (1..=4).zip(list(&result["steps"])) {
        let time = 0.25 * f64::from(step);
        for (side, start, k, earliest) in [(1.0, 2.0, 0.5, time - 0.25), (-1.0, 1.0, 1.0, time)] {
            let at_sample = facet(set, side);
            let excess = number(&at_sample["offset"]) - side * decayed(start, k, time);
            assert!((-1e-12..=0.001).contains(&excess), "step {step}: {excess}");
            let reached =
                decayed(number(&at_sample["witness"][0]), number(&at_sample["parameters"][0]), time);
            assert!((side * reached - number(&at_sample["attained"])).abs() < 1e-8);
            let excess = number(&facet(&set["between"], side)["offset"]) - side * decayed(start, k, earliest);
            assert!((-1e-12..0.1).contains(&excess), "before step {step}: {excess}");
        }
    }
}

#[test]
fn the_table_has_the_times_and_the_names() {
    let run = Scratch::uncontrolled(DECAY).reach("run p.toml").exits(0);
    assert!(
        run.first_line().split_whitespace().eq(["step", "time", "facets", "gap", "x", "clock"]),
        "{run:?}"
    );
    assert!(run.stdout.lines().nth(3).unwrap().contains(" 0.75 s "), "{run:?}");
}

#[test]
fn a_violation_between_samples_has_its_time_parameters_and_curve_and_is_drawn_again() {
    let band = "[[avoid]]\nname = 'band'\nconditions = ['loss >= 2.2', 'clock >= 0.1', 'clock <= 0.2 * one']";
    let scratch = Scratch::uncontrolled(&format!("{DECAY}{band}"));
    let run = scratch.reach("verify p.toml -o result.json --report fresh.html --plot fresh.svg").exits(1);
    assert!(
        run.stdout.contains("band: unsafe at 0.") && run.stdout.contains("parameters are k = "),
        "{run:?}"
    );

    let result = scratch.json("result.json");
    let found = &result["counterexample"];
    let (start, k, time) =
        (number(&found["states"][0][0]), number(&found["parameters"][0]), number(&found["time"]));
    assert!((0.1..=0.2).contains(&time) && found["step"] == 1 && k * decayed(start, k, time).powi(2) >= 2.2);
    let curve = numbers(&found["curve"]["times"]).into_iter().zip(list(&found["curve"]["states"]));
    let errors: Vec<_> =
        curve.map(|(time, state)| (number(&state[0]) - decayed(start, k, time)).abs()).collect();
    assert!(errors.len() > 2 && errors.iter().all(|&error| error < 1e-8), "{errors:?}");
    // A reader that knows only half-spaces must not take the region for the whole space.
    assert!(
        result["properties"][0].get("normals").is_none()
            && result["properties"][0]["times"] == json!([0.0, 1.0])
    );

    scratch.reach("report result.json --output again.html --plot again.svg").exits(0);
    assert_eq!(scratch.read("fresh.svg"), scratch.read("again.svg"));
    assert!(scratch.read("again.html").contains("band"));
}

#[test]
fn a_visit_is_safe_only_if_every_trajectory_makes_it() {
    // The slowest trajectory ends at x = 1.
    for (level, exit, line) in [(1.01, 0, "visit 1: safe"), (0.99, 1, "visit 1: unsafe (a trajectory never")]
    {
        let scratch = Scratch::uncontrolled(&format!("{DECAY}[[visit]]\nconditions = ['x <= {level}']"));
        let run = scratch.reach("verify p.toml").exits(exit);
        assert!(run.stdout.contains(line) && !run.stdout.contains("samples only"), "{run:?}");
    }
}

#[test]
fn a_counterexample_holds_its_disturbances() {
    let problem = DECAY
        .replace("u - loss", "u + w")
        .replace("constants.one", "disturbances.w = [-1, 1]\nconstants.one");
    let scratch =
        Scratch::uncontrolled(&format!("{problem}[[avoid]]\nsteps = [4, 4]\nconditions = ['x >= 2.9']"));
    let result = scratch.reach("verify p.toml --time-for-sets 0 --output -").exits(1).json();
    let found = &result["counterexample"];
    let pushes: Vec<_> = list(&found["disturbances"]).iter().flat_map(numbers).collect();
    assert!(pushes.len() == 4 && pushes.iter().all(|w| w.abs() <= 1.0) && found.get("time").is_none());
    assert!(number(&found["states"][0][0]) + 0.25 * pushes.iter().sum::<f64>() >= 2.9);
}

#[test]
fn a_map_has_nothing_between_its_samples() {
    let scratch =
        Scratch::uncontrolled(&DECAY.replace("derivatives", "next").replace("u - loss", "u + x / 2 + t"));
    let run = scratch.reach("run p.toml --between --output -").exits(0);
    let result = run.json();
    assert!(run.stderr.contains("the plant is a map") && !run.stderr.contains("samples only"), "{run:?}");
    assert!(result.get("sample_time").is_none() && result["steps"][0].get("between").is_none());
    assert!((number(&facet(&result["steps"][1], 1.0)["offset"]) - 0.75).abs() <= 0.001);
}

#[test]
fn a_trajectory_that_leaves_a_domain_is_named_and_is_never_safe() {
    let problem = DECAY.replace("u - loss", "u + log(0.6 - clock)");
    let scratch = Scratch::uncontrolled(&format!("{problem}[[avoid]]\nconditions = ['x >= 100']"));
    scratch.refuses("run p.toml", "log");
    let run = scratch.reach("verify p.toml --output -").exits(3);
    let result = run.json();
    assert!(result["verdict"] == "unknown" && result["reason"].as_str().unwrap().contains("log"), "{run:?}");
    assert!(run.stderr.contains("the sets are left out"), "{run:?}");
}

#[test]
fn a_misspelt_name_is_placed_in_the_file() {
    let scratch = Scratch::uncontrolled(&DECAY.replace("u - loss", "u - los"));
    scratch
        .refuses("run p.toml", "p.toml:14:26: plant.derivatives.x: unknown name `los`; did you mean `loss`?");
}

#[test]
fn the_pendulum_demo_is_safe_at_every_instant() {
    let scratch = Scratch::new();
    let result = scratch.reach("demo pendulum --output -").exits(0).json();
    assert!(result["verdict"] == "safe" && result["status"] == "converged");
    assert!(list(&result["steps"]).iter().all(|step| step.get("between").is_some()));
    assert!(scratch.read("reach-demo/pendulum.html").contains("<html"));
}

#[test]
fn a_stopped_run_keeps_its_bounded_steps_and_names_the_others() {
    // The divisor is at least 1 / 4, but one cell's enclosure of it holds zero once `x` spreads.
    let plant = DECAY
        .replace("derivatives", "next")
        .replace("u - loss", "u + 4 * x")
        .replace("\"one\" }", "\"1 / (1.25 - sin(x) * sin(x) * cos(2 * x)^2 - sin(2 * x)^2)\" }");
    for (upper, has_bounded_steps) in [("1.01", true), ("9", false)] {
        let scratch = Scratch::uncontrolled(
            &plant.replace("upper = [2,", &format!("upper = [{upper},")).replace("steps = 4", "steps = 8"),
        );
        let run = scratch
            .reach("run p.toml --node-limit 1 -o result.json --report fresh.html --plot fresh.svg")
            .exits(3);
        let result = scratch.json("result.json");
        let is_bounded = |step: &&Value| list(&step["facets"]).iter().all(|facet| facet["offset"] != "inf");
        let bounded = list(&result["steps"]).iter().take_while(is_bounded).count();
        assert!(
            list(&result["steps"]).len() == 8 && bounded < 8 && (bounded > 0) == has_bounded_steps,
            "{run:?}"
        );
        assert_eq!(run.stdout.matches(" unbounded  ").count(), 8 - bounded, "{run:?}");

        scratch.reach("report result.json --output again.html --plot again.svg").exits(0);
        assert_eq!(scratch.read("fresh.svg"), scratch.read("again.svg"));
        for text in [run.stderr, scratch.read("fresh.html"), scratch.read("again.html")] {
            assert!(text.contains(&format!("no bounded set was found from step {} on", bounded + 1)));
        }
    }
}
