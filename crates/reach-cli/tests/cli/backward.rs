//! `reach backward`.

use crate::scratch::Scratch;
use crate::support::{list, numbers};

/// `x` moves by `v`. After one step it is at least 3 from an eighth of the square, and never more than 4.
const DRIFT: &str = "steps = 1
tolerance = 0.001
plant = { a = [[1, 1], [0, 1]], b = [0, 1], states = ['x', 'v'] }
initial = { lower = [0, 0], upper = [2, 2] }
";
const WALL: &str = "[[avoid]]\nname = 'wall'\nconditions = ['x >= 3']\n";

#[test]
fn the_result_has_the_share_the_cells_and_each_steps_set() {
    let scratch = Scratch::uncontrolled(&format!("{DRIFT}{WALL}"));
    for template in ["adaptive", "box", "pca", "linearised", "refined"] {
        let run = scratch.reach(&format!("backward p.toml --template {template} --output -")).exits(0);
        let result = &run.json()["backward"];
        let share = numbers(&result["unsafe_share"]);
        assert!(
            0.1249 < share[0] && share[0] <= 0.125 && 0.125 <= share[1] && share[1] < 0.1251,
            "{share:?}"
        );
        assert!(list(&result["cells"]).iter().any(|cell| cell["verdict"] == "unsafe"));
        for facet in list(&result["steps"][0]["facets"]) {
            assert!(numbers(&facet["witness"]).iter().sum::<f64>() >= 3.0, "{facet}");
        }
        assert!(run.stderr.contains("\nunsafe share: [0.12499, 0.12501]"), "{}", run.stderr);
    }
}

#[test]
fn a_saved_map_is_drawn_as_a_fresh_one() {
    let scratch = Scratch::uncontrolled(&format!("{DRIFT}{WALL}"));
    scratch.reach("backward p.toml --output r.json --report fresh.html --plot fresh.svg").exits(0);
    scratch.reach("report r.json --output saved.html --plot saved.svg").exits(0);
    assert!(
        scratch.read("fresh.html") == scratch.read("saved.html")
            && scratch.read("fresh.svg") == scratch.read("saved.svg")
    );
    assert!(
        scratch.read("fresh.html").contains("12.49% to 12.51% unsafe")
            && scratch.read("fresh.svg").contains(">unsafe<")
    );
    scratch.reach("report r.json --plot line.svg --plot-states x").exits(0);
    assert!(scratch.read("line.svg").contains("Slice at v = "));

    scratch
        .write("r.json", scratch.read("r.json").replace(r#""unsafe","lower":["#, r#""unsafe","lower":[0,"#));
    scratch.refuses("report r.json", "lower has 3 entries");
}

#[test]
fn a_safe_region_has_no_cells_and_empty_steps() {
    let scratch = Scratch::uncontrolled(&format!("{DRIFT}{}", WALL.replace('3', "5")));
    let result = scratch.reach("backward p.toml --output - --report r.html").exits(0).json();
    assert!(list(&result["backward"]["cells"]).is_empty() && result["backward"]["steps"][0]["empty"] == true);
    assert!(scratch.read("r.html").contains("All safe"));
}

#[test]
fn a_limit_leaves_a_map_of_many_states_and_its_own_exit_status() {
    let scratch = Scratch::new().with_hard_problem();
    scratch.write("hard.toml", scratch.read("hard.toml").replace("20.0", "2.0"));
    let result = scratch.reach("backward hard.toml --node-limit 9 --output - --plot p.svg").exits(3).json();
    assert!(result["status"] == "node-limit" && result["stats"]["nodes"].as_u64().unwrap() <= 9);
    assert!(
        !list(&result["backward"]["cells"]).is_empty() && scratch.read("p.svg").contains("Slice at x3 = ")
    );
}

#[test]
fn a_map_of_a_sampled_plant_says_that_it_holds_at_the_samples() {
    let scratch =
        Scratch::uncontrolled(&format!("{}{WALL}", DRIFT.replace("b = ", "sample_time = 0.5, b = ")));
    assert!(scratch.reach("backward p.toml").exits(0).stdout.contains("at the samples only"));
    scratch.write("p.toml", scratch.read("p.toml") + "times = [0, 0.5]");
    assert!(
        !scratch.reach("backward p.toml --share-gap 0.1").exits(0).stdout.contains("at the samples only")
    );
}

#[test]
fn what_cannot_be_mapped_is_refused() {
    Scratch::uncontrolled(DRIFT).refuses("backward p.toml", "add an [[avoid]]");
    let scratch = Scratch::uncontrolled(&format!("{DRIFT}{WALL}"));
    for gap in ["0", "-1", "2", "nan"] {
        scratch.refuses(&format!("backward p.toml --share-gap {gap}"), "--share-gap: the share gap is");
    }
    scratch.refuses("backward p.toml --template refined --max-facets 3", "at least the 4 facets");
    scratch.write("p.toml", scratch.read("p.toml") + "steps = [0, inf]");
    scratch.refuses("backward p.toml", "needs a window that ends");
}
