use std::fs;

use super::{FACADE_LINES, LAYERS, faults, sources};

/// The faults of a workspace of crates, each given by its name, the end of its manifest, and its code.
/// Those not called `reach-*` stand for outside crates.
fn faults_of(crates: &[(&str, &str, &str)]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let outside: Vec<_> = crates.iter().map(|c| c.0).filter(|name| !name.starts_with("reach-")).collect();
    let workspace = format!("[workspace]\nresolver = '3'\nmembers = ['reach-*']\nexclude = {outside:?}");
    fs::write(folder.path().join("Cargo.toml"), workspace).unwrap();
    for (name, rest, code) in crates {
        let home = folder.path().join(name);
        fs::create_dir_all(home.join("src/inner")).unwrap();
        fs::write(
            home.join("Cargo.toml"),
            format!("[package]\nname = '{name}'\nversion = '1.0.0'\nedition = '2024'\n{rest}"),
        )
        .unwrap();
        fs::write(home.join("src/lib.rs"), "").unwrap();
        fs::write(home.join("src/inner/mod.rs"), code).unwrap();
    }
    faults(folder.path()).unwrap()
}

fn on(table: &str, name: &str) -> String {
    format!("[{table}.{name}]\npath = '../{name}'\n")
}

#[track_caller]
fn assert_one_fault(crates: &[(&str, &str, &str)], start: &str) {
    let faults = faults_of(crates);
    assert!(faults.len() == 1 && faults[0].starts_with(start), "{faults:?}");
}

#[test]
fn downward_and_development_dependencies_pass() {
    let faults = faults_of(&[
        ("reach-network", &(on("dev-dependencies", "reach-formats") + &on("dependencies", "ndarray")), ""),
        (
            "reach-bounds",
            &(on("dependencies", "reach-network") + &on("dev-dependencies", "reach-testkit")),
            "",
        ),
        ("reach-formats", &on("dependencies", "toml"), "use std::fs;"),
        ("reach-testkit", "publish = false", ""),
        ("ndarray", "", ""),
        ("toml", "", ""),
    ]);
    assert_eq!(faults, [""; 0]);
}

#[test]
fn a_dependency_outside_the_layer_fails() {
    for (name, other) in [("reach-bnb", "reach-network"), ("reach-analysis", "reach-deeppoly")] {
        for table in ["dependencies", "build-dependencies", "target.'cfg(windows)'.dependencies"] {
            assert_one_fault(
                &[(name, &on(table, other), ""), (other, "", "")],
                &format!("{name} depends on {other}"),
            );
        }
    }
}

#[test]
fn each_crate_is_kept_from_what_it_must_not_know() {
    for (name, other) in [
        ("numeric", "polytope"),
        ("dynamics", "bounds"),
        ("dynamics", "polytope"),
        ("deeppoly", "dynamics"),
        ("flow", "analysis"),
        ("flow", "bnb"),
        ("templates", "bounds"),
        ("analysis", "flow"),
        ("core", "models"),
        ("models", "analysis"),
        ("models", "polytope"),
        ("formats", "core"),
        ("report", "analysis"),
        ("study", "cli"),
        ("study", "deeppoly"),
        ("cli", "analysis"),
    ] {
        let [name, other] = [name, other].map(|short| format!("reach-{short}"));
        assert_one_fault(
            &[(&name, &on("dependencies", &other), ""), (&other, "", "")],
            &format!("{name} depends on {other}"),
        );
    }
}

#[test]
fn the_crates_beneath_a_nonlinear_search_may_not_print() {
    for name in ["reach-numeric", "reach-dynamics", "reach-flow"] {
        assert_one_fault(&[(name, "", "fn f() { println!(); }")], &format!("{name} uses println!"));
    }
}

#[test]
fn a_layer_allows_only_earlier_layers() {
    for (place, (name, _, allowed)) in LAYERS.iter().enumerate() {
        for other in *allowed {
            assert!(LAYERS[..place].iter().any(|layer| layer.0 == *other), "{name} allows {other}");
        }
    }
}

#[test]
fn the_test_kit_is_for_development_only() {
    let crates =
        [("reach-cli", &*on("dependencies", "reach-testkit"), ""), ("reach-testkit", "publish = false", "")];
    assert_one_fault(&crates, "reach-cli depends on reach-testkit");
}

#[test]
fn a_crate_without_a_layer_fails() {
    assert_one_fault(&[("reach-extras", "", "")], "reach-extras has no layer");
}

#[test]
fn an_unforeseen_outside_crate_fails() {
    assert_one_fault(
        &[("reach-bnb", &on("dependencies", "pest"), ""), ("pest", "", "")],
        "reach-bnb depends on pest",
    );
}

#[test]
fn a_parser_behind_a_feature_and_another_crate_fails() {
    let crates = [
        ("reach-polytope", &*(on("dependencies", "pulp") + "optional = true"), ""),
        ("pulp", &on("dependencies", "toml_edit"), ""),
        ("toml_edit", "", ""),
    ];
    assert_one_fault(&crates, "reach-polytope pulls in toml_edit");
}

#[test]
fn serde_must_be_optional() {
    let always = on("dependencies", "serde");
    assert_one_fault(
        &[("reach-network", &always, ""), ("serde", "", "")],
        "reach-network always depends on serde",
    );
    assert_eq!(
        faults_of(&[("reach-network", &(always + "optional = true"), ""), ("serde", "", "")]),
        [""; 0]
    );
}

#[test]
fn an_algorithm_that_prints_fails() {
    assert_one_fault(&[("reach-bnb", "", "fn f() { println!(); }")], "reach-bnb uses println! at");
}

#[test]
fn a_thick_facade_fails() {
    assert_eq!(faults_of(&[("reach-core", "", &"\n".repeat(FACADE_LINES))]), [""; 0]);
    assert_one_fault(&[("reach-core", "", &"\n".repeat(FACADE_LINES + 1))], "reach-core has 501 lines");
}

#[test]
fn io_is_found_in_code_but_not_in_comments_strings_or_tests() {
    let code = r#"/// println!("{}", std::io::stdin());
        use std::{fmt, fs::File, sync::{Arc, io}};
        #[cfg(test)] mod tests { fn f() { dbg!(1); } }
        fn g(process: u8, print: u8) { let _ = ("eprintln!()", print); std::net::open(); eprint!("x"); }"#;
    let expected =
        [(2, "std::fs"), (4, "std::net"), (4, "eprint!")].map(|(line, name)| (line, name.to_string()));
    assert_eq!(sources::input_and_output(code).unwrap(), expected);
}
