use std::fs;
use std::path::Path;

use crate::scratch::{EASY, Scratch};
use crate::support::judge_sets;

#[test]
fn bad_input_gets_one_message_and_leaves_the_old_output() {
    let scratch = Scratch::new();
    scratch.write("result.json", "old");
    scratch.write("cut.safetensors", &fs::read(scratch.path("easy.safetensors")).unwrap()[..40]);
    let cases = [
        ("tolerance", "tolerence", "bad.toml:2: tolerence: unknown key; did you mean `tolerance`?"),
        (
            "[[0.5], [1]]",
            "[[0.5, 0], [1, 0]]",
            "bad.toml:6: plant.b has 2 columns, but the controller has 1 output",
        ),
        ("easy.", "cut.", "cut.safetensors"),
        ("[[1, 1], [0, 1]]", "[[1e200, 1], [0, 1]]", "bad.toml"),
        ("lower = [-1, -0.5]\nupper = [2, 0.5]", "normals = [[1, 0]]\noffsets = [1]", "unbounded"),
        (
            "lower = [-1, -0.5]\nupper = [2, 0.5]",
            "normals = [[1, 0], [-1, 0], [0, 1], [0, -1]]\noffsets = [1, -2, 1, 1]",
            "empty",
        ),
    ];
    for (from, to, expected) in cases {
        scratch.write("bad.toml", EASY.replace(from, to));
        let run = scratch.reach("run bad.toml --output result.json").exits(2);
        assert!(run.stderr.contains(expected) && run.stderr.lines().count() == 1, "{run:?}");
        assert_eq!(scratch.read("result.json"), "old");
    }
    scratch.refuses("run absent.toml", "absent.toml: cannot read");
    scratch.refuses("run easy.safetensors", "but this is a model");
    scratch.refuses("verify result.json", "`reach report` draws a result");
}

#[test]
fn each_note_on_the_files_is_told_once() {
    let scratch = Scratch::new();
    scratch.write("b.csv", "thrust\n0.5\n1");
    scratch.write("n.csv", "p,v\n1,0\n0,1\n-1,-1");
    let template = "[template]\nnormals = 'n.csv'\nmax_facets = 8";
    scratch.write("easy.toml", EASY.replace("[[0.5], [1]]", "'b.csv'") + template);
    let run = scratch.reach("run easy.toml").exits(0);
    for note in [
        "note: controller: the file stores no activations",
        "note: plant.b: in b.csv, skipped line 1 (`thrust`) as a title or header\n",
        "note: template.normals: in n.csv, skipped line 1",
        "note: template.max_facets has no effect",
    ] {
        assert_eq!(run.stderr.matches(note).count(), 1, "{note}: {run:?}");
    }
}

#[test]
fn an_unwritable_output_is_found_before_the_search() {
    let scratch = Scratch::new().with_hard_problem();
    for option in ["--output", "--report", "--plot"] {
        // A search would have printed its table.
        scratch
            .refuses(&format!("run hard.toml --node-limit 1 {option} absent/file"), "absent does not exist");
    }
}

#[test]
fn an_output_replaces_neither_an_input_nor_another_output() {
    let scratch = Scratch::new();
    scratch.write("b.csv", "0.5\n1");
    scratch.write("easy.toml", EASY.replace("[[0.5], [1]]", "'b.csv'"));
    for input in ["./easy.toml", "easy.safetensors", "b.csv"] {
        scratch.refuses(&format!("run easy.toml --output {input}"), "would overwrite the input");
    }
    scratch.refuses("run easy.toml --output same --report ./same", "two outputs");
    scratch.refuses("run easy.toml --output - --plot -", "two outputs");
}

#[test]
fn a_saved_result_alone_gives_the_same_pictures() {
    let scratch = Scratch::new();
    scratch.write(
        "easy.toml",
        format!("{EASY}[[avoid]]\nname = 'the wall'\nlower = [1.8, -inf]\nupper = [inf, 0]"),
    );
    let figure = "--plot-states Velocity,1";
    scratch
        .reach(&format!("verify easy.toml -o result.json --report first.html --plot first.svg {figure}"))
        .exits(1);
    for input in ["easy.toml", "easy.safetensors"] {
        fs::remove_file(scratch.path(input)).unwrap();
    }
    scratch.reach("report result.json").exits(0);
    scratch.reach(&format!("report result.json --plot second.svg {figure}")).exits(0);
    assert!(
        scratch.read("first.html") == scratch.read("result.html")
            && scratch.read("first.html").contains("the wall")
    );
    assert!(
        scratch.read("first.svg") == scratch.read("second.svg")
            && scratch.read("first.svg").contains("velocity")
    );

    scratch.reach("report result.json --plot third.svg").exits(0);
    assert!(scratch.read("third.svg") != scratch.read("second.svg"));
    scratch.refuses("report result.json --output result.json", "would overwrite");
    scratch.refuses("report first.html --output page.html", "not a result");
}

#[test]
fn the_results_of_earlier_releases_are_drawn() {
    let scratch = Scratch::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../reach-formats/tests/fixtures/format-1");
    let shown = [
        ("run", "wall"),
        ("stopped", "node-limit"),
        ("safe", "velocity"),
        ("refined", "zonotope"),
        ("noise", "require 1"),
    ];
    for (name, text) in shown {
        fs::copy(fixtures.join(format!("{name}.json")), scratch.path("result.json")).unwrap();
        scratch.reach("report result.json --output page.html --plot figure.svg").exits(0);
        assert!(
            scratch.read("page.html").contains(text) && scratch.read("figure.svg").contains("<svg"),
            "{name}"
        );
    }
}

#[test]
fn each_demo_is_safe_and_its_sets_are_sound() {
    let scratch = Scratch::new();
    for name in ["double-integrator", "quadrotor"] {
        let result = scratch.reach(&format!("demo {name} --output -")).exits(0).json();
        assert!(result["verdict"] == "safe" && result["status"] == "converged");
        judge_sets(&scratch.path(&format!("reach-demo/{name}.toml")), &result);
        assert!(scratch.read(&format!("reach-demo/{name}.html")).contains("<html"));
    }
}

#[test]
fn the_demo_keeps_and_runs_an_edited_problem() {
    let scratch = Scratch::new();
    scratch.reach("demo --folder .").exits(0);
    scratch.write("double-integrator.toml", EASY);
    let run = scratch.reach("demo --folder . --output -").exits(0);
    assert!(run.stderr.contains("is kept") && run.json()["horizon"] == 4);
    assert_eq!(scratch.read("double-integrator.toml"), EASY);
}
