use crate::scratch::{EASY, Scratch};
use crate::support::{command, judge_sets, list, of_facets};

const BOX: &str = "lower = [-1, -0.5]\nupper = [2, 0.5]";

#[test]
fn every_template_gives_sound_and_tight_sets() {
    let scratch = Scratch::new();
    scratch.write("easy.toml", format!("{EASY}[template]\nnormals = [[2, 0], [-1, 1], [-1, -1]]"));
    for kind in ["adaptive", "BOX", "pca", "linearised", "refined", "custom"] {
        let result = scratch.reach(&format!("run easy.toml --template {kind} --output -")).exits(0).json();
        assert_eq!(result["status"], "converged", "{kind}");
        judge_sets(&scratch.path("easy.toml"), &result);
        match kind {
            "BOX" => assert_eq!(of_facets(&result, "normal").len(), 4 * 4),
            "custom" => assert_eq!(of_facets(&result, "normal").len(), 4 * 3),
            "refined" => assert_eq!(result["steps"][3]["hull_distance"]["proved"], true),
            _ => {}
        }
    }
}

#[test]
fn every_kind_of_initial_set_and_noise_gives_sound_and_tight_sets() {
    let scratch = Scratch::new();
    let noise = "{ lower = [-0.01, 0], upper = [0.02, 0.01] }";
    let forms = [
        "center = [0.5, 0]\ngenerators = [[1, 0.25], [0, 0.5], [0.5, -0.5]]".to_owned(),
        "normals = [[-1, 0], [0, -1], [1, 2]]\noffsets = [1, 1, 2]".to_owned(),
        "lower = [1, 0.5]\nupper = [1, 0.5]".to_owned(),
        format!("{BOX}\n[noise]\nsensor = {noise}"),
        format!("{BOX}\n[noise]\nprocess = {noise}\nsensor = {noise}"),
    ];
    for form in forms {
        scratch.write("easy.toml", EASY.replace(BOX, &form));
        judge_sets(&scratch.path("easy.toml"), &scratch.reach("run easy.toml --output -").exits(0).json());
    }
}

#[test]
fn the_table_has_a_row_for_each_step_with_the_states_ranges() {
    let run = Scratch::new().reach("run easy.toml --steps 2 --template box --tolerance 1e-9").exits(0);
    let lines: Vec<Vec<_>> = run.stdout.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(lines[0], ["step", "facets", "gap", "position", "velocity"]);
    // The position is 0.875 (p + v) at (-1, -0.5) and 0.75 (p + v) at (2, 0.5), each rounded outwards.
    assert_eq!([&lines[1][..2], &lines[1][3..5]].concat(), ["1", "4", "[-1.3126,", "1.8751]"]);
    assert_eq!((lines[2][0], lines[4][0]), ("2", "converged:"));
}

#[test]
fn max_facets_limits_the_refined_template() {
    let scratch = Scratch::new();
    scratch.write("easy.toml", format!("{EASY}[template]\nkind = 'refined'\nmax_facets = 4"));
    for (option, most) in [("", 4), ("--max-facets 3", 3)] {
        let run =
            scratch.reach(&format!("run easy.toml {option} -o result.json --report page.html")).exits(0);
        assert!(
            run.stdout.matches(" proved ").count() == 4 && run.stdout.contains("need more facets"),
            "{run:?}"
        );
        let result = scratch.json("result.json");
        assert_eq!(list(&result["steps"]).iter().map(|step| list(&step["facets"]).len()).max(), Some(most));
        judge_sets(&scratch.path("easy.toml"), &result);
    }
}

#[test]
fn a_limit_ends_the_run_with_sound_sets() {
    let scratch = Scratch::new().with_hard_problem();
    let limits = [
        ("--time-limit 0.05", "time-limit"),
        ("--node-limit 20", "node-limit"),
        ("--memory-limit 4K", "memory-limit"),
        ("--node-limit 20 --template refined", "node-limit"),
    ];
    for (limit, status) in limits {
        let result = scratch.reach(&format!("run hard.toml {limit} --output -")).exits(3).json();
        assert_eq!(result["status"], status);
        judge_sets(&scratch.path("hard.toml"), &result);
    }
}

#[test]
fn a_tolerance_below_rounding_ends_at_the_precision_limit() {
    let scratch = Scratch::new();
    let result = scratch.reach("run easy.toml --tolerance 1e-30 --output -").exits(3).json();
    assert_eq!(result["status"], "precision-limit");
    judge_sets(&scratch.path("easy.toml"), &result);
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_leaves_a_sound_partial_result() {
    let scratch = Scratch::new().with_hard_problem();
    let mut run = command(scratch.folder(), "run hard.toml --time-limit 60 --output result.json");
    let mut child = run.stdout(std::process::Stdio::null()).spawn().unwrap();
    let status_file = format!("/proc/{}/status", child.id());
    let catches_interrupts = || {
        let status = std::fs::read_to_string(&status_file).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(mask.trim(), 16).unwrap() & 0b10 != 0
    };
    while !catches_interrupts() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended before it could be interrupted");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
    assert_eq!(scratch.json("result.json")["status"], "interrupted");
    judge_sets(&scratch.path("hard.toml"), &scratch.json("result.json"));
}

#[test]
fn a_closed_pipe_changes_neither_the_exit_status_nor_the_files() {
    let scratch = Scratch::new();
    for arguments in
        ["run easy.toml --output result.json", "run easy.toml --output -", "completions bash", "--help"]
    {
        let writer = std::io::pipe().unwrap().1;
        let mut run = command(scratch.folder(), arguments);
        let status = run.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
    assert_eq!(scratch.json("result.json")["status"], "converged");
}

#[test]
fn a_bad_option_is_named() {
    let scratch = Scratch::new();
    let cases = [
        ("--tolerance -1e-3", "--tolerance: tolerance is -0.001, but must be positive"),
        ("--tolerance nan", "--tolerance"),
        ("--steps 0", "--steps: steps is 0"),
        ("--steps 1000000000", "limit"),
        ("--threads 0", "--threads"),
        ("--time-limit -1", "not negative"),
        ("--memory-limit 512", "with its unit"),
        ("--template boxy", "did you mean `box`"),
        ("--template custom", "needs `normals`"),
        ("--max-facets 8", "needs --template refined"),
        ("--template refined --max-facets 2", "--max-facets: 2 is too few"),
        ("--plot a.PNG", "a.PNG: this output is SVG, so name it .svg"),
        ("--output a.html", "a page comes from --report"),
        ("--plot a.svg --plot-states position,speed", "there is no state `speed`"),
    ];
    for (options, expected) in cases {
        scratch.refuses(&format!("run easy.toml {options}"), expected);
    }
}
