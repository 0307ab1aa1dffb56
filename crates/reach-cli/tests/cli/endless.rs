//! Windows that end at `inf`.

use crate::scratch::Scratch;
use crate::support::list;

/// The plant is `x' = a x`, or else `dx/dt = a x`.
fn scratch(plant: &str, properties: &str) -> Scratch {
    let initial = "initial = { lower = [0.9, 0], upper = [1, 0.1] }";
    Scratch::uncontrolled(&format!(
        "steps = 3\ntolerance = 0.01\nplant = {{ {plant}, b = [0, 1] }}\n{initial}\n{properties}"
    ))
}

const NEAR: &str = "[[require]]\nname = 'near'\nlower = [-2, -2]\nupper = [2, 2]\n";

#[test]
fn a_proof_for_all_time_is_saved_and_drawn_whatever_the_horizon() {
    let scratch = scratch("a = [[0.9, 0.1], [0, 0.8]]", &format!("{NEAR}steps = [10, inf]"));
    for option in ["", "--steps 1"] {
        let run = scratch.reach(&format!("verify p.toml --output r.json {option}")).exits(0);
        assert!(run.stdout.contains("near: safe for all time"), "{run:?}");
        let result = scratch.json("r.json");
        assert_eq!(result["properties"][0]["steps"], serde_json::json!([10, "inf"]));
        let [invariant] = list(&result["invariants"]) else { panic!("{result}") };
        assert_eq!(list(&invariant["normals"]).len(), list(&invariant["offsets"]).len());
        assert!(invariant["period"].as_u64().unwrap() > 0);
    }
    scratch.reach("report r.json --report r.html --plot r.svg").exits(0);
    let page = scratch.read("r.html");
    assert!(page.contains("from step 10 on, for all time") && page.contains("Why this holds for all time"));
    assert!(scratch.read("r.svg").contains("invariant sets"));
}

#[test]
fn a_violation_long_after_the_horizon_is_saved_and_drawn() {
    let scratch = scratch("a = [[1.0002, 0], [0, 0.5]]", &format!("{NEAR}steps = [0, inf]"));
    scratch.reach("verify p.toml --steps 2 --output r.json").exits(1);
    let found = &scratch.json("r.json")["counterexample"];
    let step = found["step"].as_u64().unwrap();
    assert!(step > 3000 && found["states"][0][0].as_f64().unwrap() * 1.0002_f64.powi(step as i32) > 2.0);
    scratch.reach("report r.json --report r.html").exits(0);
    assert!(scratch.read("r.html").contains(&format!("at step {step}")));
}

#[test]
fn endless_and_finite_windows_of_every_kind_keep_their_order() {
    let properties = format!(
        "[[visit]]\nname = 'home'\ntimes = [0, inf]\nconditions = ['x1^2 <= 1e-4']\n{NEAR}times = [7.5, inf]\n\
         [[avoid]]\nname = 'finite'\nconditions = ['x1 >= 2']\n\
         [[avoid]]\nname = 'sampled'\nsteps = [1, inf]\nconditions = ['x1 >= 0.9']"
    );
    let scratch = scratch("a = [[-0.5, 0], [0, -1]], sample_time = 1", &properties);
    let run = scratch.reach("verify p.toml --output r.json").exits(0);
    let result = scratch.json("r.json");
    let names: Vec<_> = list(&result["properties"]).iter().map(|property| &property["name"]).collect();
    assert_eq!(names, ["home", "near", "finite", "sampled"], "{run:?}");
    assert_eq!(result["properties"][1]["times"], serde_json::json!([7.5, "inf"]));
    scratch.reach("report r.json --report r.html").exits(0);
    assert!(scratch.read("r.html").contains("from 7.5 s on, for all time"));
}
