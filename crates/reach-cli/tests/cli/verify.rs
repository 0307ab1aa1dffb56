use crate::scratch::{EASY, Scratch};
use crate::support::{judge_counterexample, judge_sets};

/// The position reaches 1.875 at step 1 and no more.
fn with_wall_at(position: f64) -> Scratch {
    let scratch = Scratch::new();
    let wall =
        format!("[[avoid]]\nname = 'wall'\nsteps = [1, 3]\nlower = [{position}, -inf]\nupper = [inf, inf]");
    scratch.write(
        "easy.toml",
        format!("{EASY}[[require]]\nname = 'slow'\nnormals = [[0, 1]]\noffsets = [5]\n{wall}"),
    );
    scratch
}

#[test]
fn a_wall_out_of_reach_is_safe() {
    let scratch = with_wall_at(1.876);
    assert_eq!(scratch.reach("verify easy.toml --output result.json").exits(0).first_line(), "safe");
    let result = scratch.json("result.json");
    assert!(result["verdict"] == "safe" && result.get("counterexample").is_none());
    judge_sets(&scratch.path("easy.toml"), &result);
}

#[test]
fn a_wall_within_reach_is_unsafe_with_a_trajectory_that_hits_it() {
    let scratch = with_wall_at(1.874);
    assert_eq!(scratch.reach("verify easy.toml").exits(1).first_line(), "unsafe");
    let result = scratch.reach("verify easy.toml --output -").exits(1).json();
    let verdicts = [0, 1].map(|i| ["name", "verdict"].map(|key| &result["properties"][i][key]));
    assert_eq!(verdicts, [["slow", "safe"], ["wall", "unsafe"]]);
    judge_counterexample(&scratch.path("easy.toml"), &result);
}

#[test]
fn a_counterexample_past_the_largest_float_is_still_saved() {
    let scratch = Scratch::new();
    let problem = EASY.replace("[[1, 1], [0, 1]]", "[[1e200, 1], [0, 1]]").replace("[-1, -0.5]", "[1, -0.5]");
    scratch.write(
        "easy.toml",
        format!("{problem}[[require]]\nsteps = [2, 2]\nnormals = [[1, 0]]\noffsets = [1]"),
    );
    scratch.reach("verify easy.toml --output result.json").exits(1);
    assert_eq!(scratch.json("result.json")["counterexample"]["states"][2][0], "inf");
    scratch.reach("report result.json").exits(0);
}

#[test]
fn a_stopped_search_is_unknown() {
    let scratch = Scratch::new().with_hard_problem();
    assert_eq!(
        scratch.reach("verify hard.toml --node-limit 2 --output result.json").exits(3).first_line(),
        "unknown"
    );
    assert_eq!(scratch.json("result.json")["status"], "node-limit");
}

#[test]
fn a_verdict_stands_when_the_sets_run_out_of_time() {
    let scratch = Scratch::new().with_hard_problem();
    scratch.write("hard.toml", scratch.read("hard.toml").replace("20.0", "1e9"));
    let run = scratch.reach("verify hard.toml --time-for-sets 0 --output -").exits(0);
    assert!(run.json()["verdict"] == "safe" && run.stderr.contains("--time-for-sets"), "{}", run.stderr);
    judge_sets(&scratch.path("hard.toml"), &run.json());
}

#[test]
fn a_property_is_never_passed_over_in_silence() {
    let scratch = with_wall_at(1.876);
    assert!(
        scratch.reach("verify easy.toml --steps 2").exits(0).stderr.contains("checked only until step 2")
    );
    scratch.write("late.toml", scratch.read("easy.toml").replace("[1, 3]", "[3, 3]"));
    scratch.refuses("verify late.toml --steps 2", "`wall` starts at step 3");
    scratch.write("bare.toml", EASY);
    scratch.refuses("verify bare.toml", "nothing to verify");
}

#[test]
fn what_is_proved_for_a_continuous_time_plant_says_that_it_holds_at_the_samples() {
    const CAVEAT: &str = "at the samples only (sample_time = 0.125). Nothing was checked between them.";
    let scratch = with_wall_at(100.0);
    assert!(!scratch.reach("verify easy.toml").exits(0).stdout.contains("samples"));
    let sampled = scratch.read("easy.toml").replace("states =", "sample_time = 0.125\nstates =");
    scratch.write("easy.toml", &sampled);
    scratch.write("double-integrator.toml", &sampled);
    assert_eq!(scratch.reach("verify easy.toml").exits(0).first_line(), "safe");
    for (command, claim) in [
        ("verify easy.toml", "`safe` holds"),
        ("run easy.toml", "The sets hold"),
        ("demo --folder .", "The sets and `safe` hold"),
    ] {
        let expected = format!("{claim} {CAVEAT}");
        assert!(scratch.reach(command).exits(0).stdout.contains(&expected), "{command}");
        let run = scratch.reach(&format!("{command} --output -")).exits(0);
        assert!(run.stderr.contains(&expected) && run.json()["format"] == 1, "{run:?}");
    }
    // One property is violated, and the other is still called safe.
    scratch.write("easy.toml", sampled.replace("100,", "0,"));
    assert!(scratch.reach("verify easy.toml").exits(1).stdout.contains(CAVEAT));
}

#[test]
fn a_flag_without_effect_is_named_and_keeps_the_exit_status() {
    let scratch = with_wall_at(1.876);
    for flag in
        ["--time-for-sets 9", "--tolerance 0.1", "--template box", "--max-facets 8 --template refined"]
    {
        let note = format!("note: {} has no effect", flag.split(' ').next().unwrap());
        assert!(scratch.reach(&format!("verify easy.toml {flag}")).exits(0).stderr.contains(&note), "{flag}");
        assert!(
            !scratch
                .reach(&format!("verify easy.toml {flag} -o result.json"))
                .exits(0)
                .stderr
                .contains(&note)
        );
    }
    scratch.write("whole.toml", scratch.read("easy.toml").replace("[1, 3]", "[1, 4]"));
    for (command, note) in [
        ("verify whole.toml --steps 5", "`wall` has its own steps, so it is checked only until step 4"),
        ("run easy.toml", "`run` does not check the [[avoid]] and [[require]] tables"),
        ("--name --version", "--version has no effect"),
    ] {
        assert!(scratch.reach(command).exits(0).stderr.contains(note), "{command}");
    }
}

/// On the unit square the output is `-0.5 (x + y)`, which is least at (1, 1).
fn with_queries(threshold: f64) -> Scratch {
    let scratch = Scratch::new();
    let assertions = |x: &str, y: &str, out: &str| {
        format!(
            "(assert (and (>= {x} 0.0) (<= {x} 1.0) (>= {y} 0.0) (<= {y} 1.0)))\n(assert (<= {out} {threshold:?}))"
        )
    };
    let constants = "(declare-const X_0 Real)\n(declare-const X_1 Real)\n(declare-const Y_0 Real)";
    scratch.write("one.vnnlib", format!("{constants}\n{}", assertions("X_0", "X_1", "Y_0")));
    let network =
        "(vnnlib-version <2.0>)\n(declare-network f (declare-input X real [2]) (declare-output Y real [1]))";
    scratch.write("two.vnnlib", format!("{network}\n{}", assertions("X[0]", "X[1]", "Y[0]")));
    scratch
}

#[test]
fn a_query_is_answered_in_the_standards_form() {
    let run =
        with_queries(-1.0).reach("verify two.vnnlib --network f=easy.safetensors --timeout 10").exits(0);
    assert_eq!(run.stdout, "sat\nX real [2]\n1.0\n1.0\nY real [1]\n-1.0\n");

    let scratch = with_queries(-1.001);
    assert_eq!(
        scratch.reach("verify one.vnnlib --network easy.safetensors -o answer").exits(0).stdout,
        "unsat\n"
    );
    assert_eq!(scratch.read("answer"), "unsat\n");
}

#[test]
fn an_assignment_that_is_printed_rounded_says_so() {
    let scratch = Scratch::new();
    for (factor, is_rounded) in [(3, true), (10, false)] {
        let declarations = "(declare-const X_0 Real) (declare-const X_1 Real) (declare-const Y_0 Real)";
        let assertions = format!("(assert (= (* {factor} X_0) 1)) (assert (= X_1 0)) (assert (<= Y_0 0))");
        scratch.write("pinned.vnnlib", format!("{declarations} {assertions}"));
        let run = scratch.reach("verify pinned.vnnlib --network easy.safetensors").exits(0);
        assert_eq!((run.first_line(), run.stderr.contains("no finite decimal")), ("sat", is_rounded));
    }
}

#[test]
fn a_query_and_its_options_must_fit() {
    let scratch = with_queries(0.0).with_hard_problem();
    scratch.refuses("verify one.vnnlib", "add --network");
    scratch.refuses("verify two.vnnlib --network g=easy.safetensors", "declares the network `f`");
    scratch.refuses("verify one.vnnlib --network hard.safetensors", "12");
    scratch.refuses("verify one.vnnlib --network easy.safetensors --report page.html", "for problem files");
    scratch.refuses("verify one.vnnlib --network easy.safetensors -o one.vnnlib", "would overwrite");
    scratch.refuses("verify easy.toml --network easy.safetensors", "for VNN-LIB queries");
}

#[test]
fn what_a_query_asks_for_in_vain_is_named() {
    let scratch = with_queries(-2.0);
    scratch.write("one.vnnlib", format!("(set-option :timeout 1)\n{}", scratch.read("one.vnnlib")));
    let run = scratch.reach("verify one.vnnlib --network f=easy.safetensors").exits(0);
    for note in
        ["one.vnnlib: line 1: the option `:timeout` has no effect", "the name `f` in --network has no effect"]
    {
        assert!(run.stdout == "unsat\n" && run.stderr.contains(note), "{run:?}");
    }
}

#[test]
fn the_standards_questions_about_the_solver_are_answered() {
    let scratch = Scratch::new();
    assert_eq!(scratch.reach("--name").exits(0).stdout, "reach\n");
    assert_eq!(scratch.reach("--version").exits(0).first_line(), env!("CARGO_PKG_VERSION"));
    assert_eq!(scratch.reach("supports --onnx-element-types").exits(0).stdout, "real\n");
    assert!(scratch.reach("supports --onnx-operators").exits(0).stdout.lines().any(|line| line == "Gemm"));
}
