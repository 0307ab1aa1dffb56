//! Runs end, keep to their limits, and print evidence that is true.
//!
//! No test here reads a clock. A limit on nodes stands in for one on time.

use std::fs;

use reach_testkit::Exact;
use serde_json::Value;

use crate::support::{Run, list, numbers, of_facets};
use crate::{folder, reach};

/// Runs the binary with a cap on its heap, past which it aborts.
#[cfg(target_os = "linux")]
pub(crate) fn within(megabytes: usize, case: &str, arguments: &str) -> Run {
    let script = format!("ulimit -d {} && exec \"$0\" {arguments}", megabytes << 10);
    let mut shell = std::process::Command::new("sh");
    Run::of(shell.args(["-c", &script, env!("CARGO_BIN_EXE_reach")]).current_dir(folder(case)))
}

/// Whether `start` is in the initial polytope of a case, in exact arithmetic.
fn starts_inside(case: &str, start: &Value) -> bool {
    let problem: Value = toml::from_str(&fs::read_to_string(folder(case).join("p.toml")).unwrap()).unwrap();
    let (initial, start) = (&problem["initial"], Exact::all(&numbers(start)));
    let mut sides = list(&initial["normals"]).iter().zip(numbers(&initial["offsets"]));
    sides.all(|(normal, offset)| Exact::dot(&numbers(normal), &start) <= offset)
}

#[test]
fn a_margin_below_rounding_and_a_boundary_that_is_touched_need_no_long_search() {
    for (case, query) in
        [("kink-never-ends", "q"), ("kink-never-ends", "strict"), ("touching-query-slow", "q")]
    {
        let run = reach(case, &format!("verify {query}.vnnlib --network m.safetensors --node-limit 1000"));
        assert_eq!(run.exits(0).first_line(), "unsat", "{case}/{query}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_long_noisy_trajectory_is_replayed_in_little_memory() {
    let run = within(300, "replay-ignores-limits", "verify p.toml --memory-limit 64M --threads 2");
    assert_eq!(run.exits(1).first_line(), "unsafe");
}

#[test]
fn the_table_of_sixty_states_has_a_row_for_each_step() {
    let run = reach("table-dominates-time", "run p.toml").exits(0);
    let steps = run.stdout.lines().filter_map(|line| line.split_whitespace().next()?.parse().ok());
    assert_eq!(steps.collect::<Vec<usize>>(), [1, 2], "{}", run.stdout);
}

#[test]
fn a_counterexample_starts_inside_its_polytope_as_printed() {
    let case = "start-outside-polytope";
    let result = reach(case, "verify p.toml --output -").exits(1).json();
    let start = &result["counterexample"]["states"][0];
    assert!(starts_inside(case, start) && numbers(start)[0] >= 0.05, "{start}");
}

#[test]
fn witnesses_start_inside_a_polytope_far_from_the_origin() {
    let case = "converged-gap-far-polytope";
    let result = reach(case, "run p.toml --output -").json();
    let witnesses = of_facets(&result, "witness");
    assert!(witnesses.len() == 4 && witnesses.iter().all(|start| starts_inside(case, start)), "{result}");
}

#[test]
fn a_safe_continuous_time_plant_says_that_only_its_samples_were_checked() {
    let run = reach("between-samples", "verify problem.toml").exits(0);
    assert_eq!(run.first_line(), "safe");
    assert!((run.stdout + &run.stderr).contains("between"));
}

#[test]
fn a_rough_controller_over_a_long_horizon_is_proved_safe() {
    let run = reach("rough-controller-long-horizon", "verify problem.toml --node-limit 4000").exits(0);
    assert_eq!(run.first_line(), "safe");
    assert!((run.stdout + &run.stderr).contains("restarts"));
}

#[test]
fn the_sets_of_a_stopped_run_under_a_rough_controller_stay_near_its_trajectories() {
    let result =
        reach("rough-controller-long-horizon", "run problem.toml --node-limit 1000 --output -").json();
    let offsets = of_facets(&result, "offset");
    assert!(
        offsets.len() == 120 && offsets.iter().all(|offset| offset.as_f64().unwrap() < 1.0),
        "{offsets:?}"
    );
}
