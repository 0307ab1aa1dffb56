//! Whatever a problem and its tables hold is used, refused or named.

use ndarray::{Array2, array};
use reach_formats::model::write_safetensors;
use reach_formats::problem::{Problem, TemplateKind};
use reach_formats::{ErrorKind, FormatError};
use reach_network::{Activation, Network};
use reach_polytope::{ConvexSet, Zonotope};

use crate::folder::{Folder, PROBLEM, assert_fails, assert_notes, npy};

/// Nothing else in a problem tells how many rows these have.
fn with_generators(table: impl AsRef<[u8]>) -> Result<Problem, FormatError> {
    let folder = Folder::new();
    folder.write("g.csv", table);
    folder.edited("lower = [2.5, -0.25]\nupper = [3.0, 0.25]", "center = [0, 0]\ngenerators = 'g.csv'")
}

fn with_a(table: &str) -> Result<Problem, FormatError> {
    let folder = Folder::new();
    folder.write("a.csv", table);
    folder.edited("[[1.0, 0.25], [-0.5, 1.0]]", "'a.csv'")
}

fn around_origin(generators: Array2<f64>) -> ConvexSet {
    Zonotope::new(array![0.0, 0.0], generators).unwrap().into()
}

#[test]
fn a_plain_table_needs_no_note() {
    let problem = with_generators("# spreads\nsep=,\n1,0\n\n0,0.5,\n").unwrap();
    let controller: Vec<_> = problem.assumptions().iter().map(|text| format!("controller: {text}")).collect();
    assert!(!controller.is_empty());
    assert_eq!(problem.notes(), controller);
}

#[test]
fn what_a_table_holds_beside_its_numbers_is_named() {
    for (table, note) in [
        ("1,0,position spread\n0,0.5,", "line 1 (`position spread`) as a remark"),
        ("1;0\n0;0,5;;velocity", "line 2 (`velocity`) as a remark"),
        ("Spreads\n\np,v\n1,0\n0,0.5", "line 1 (`Spreads`), line 3 (`p,v`) as a title or header"),
        ("2024 spreads (2 x 2)\n[m],[1]\n1,0\n0,0.5", "line 1 (`2024 spreads (2 x 2)`), line 2"),
        ("Exported on 2024-01-05 12:00\n1 0\n0 0.5", "line 1 (`Exported on 2024-01-05 12:00`)"),
        ("g1,1,0\ng2,0,0.5", "`g1`, `g2` as labels"),
        ("g1,1,0,wide\ng2,0,0.5", "`g1`, `g2` as labels in the first column; line 1 (`wide`)"),
        (",0,1\n0,1,0\n1,0,0.5", "line 1 (`,0,1`) as a title or header; `0`, `1` as labels"),
        ("#2,2\n1,0\n0,0.5", "line 1 (`#2,2`) as a comment"),
        ("1 0 # was 2 0\n0 0.5", "line 1 (`# was 2 0`) as a comment"),
    ] {
        let problem = with_generators(table).unwrap_or_else(|error| panic!("{table}: {error}"));
        assert_eq!(problem.initial(), &around_origin(array![[1.0, 0.0], [0.0, 0.5]]), "{table}");
        assert_notes(&problem.notes(), "initial.generators: in ");
        assert_notes(&problem.notes(), note);
    }
}

#[test]
fn a_first_row_with_numbers_is_never_dropped_from_a_table_of_any_length() {
    for first in [
        "g1,1,0",
        "1,O,spread",
        "1m,0m,spread",
        "1,,spread",
        "1;0;spread",
        "1 0 spread",
        "spread: [1 0]",
        "x=1 y=0",
        "1m 0m",
        "1m",
        "-pi,e",
        "(1),(0),spread",
        ",1",
        "#WERT!,1",
        "sep=,1,0",
    ] {
        let error = with_generators(format!("{first}\n0,0.5\n0.5,0")).expect_err(first);
        assert!(error.path().unwrap().ends_with("g.csv"), "{first}: {error}");
    }
    for table in ["1 0 spread\n0 0.5", "2 pi 0\n0 0.5", "first try 1 0\n0 0.5", "g1 1 O\n0 0.5"] {
        assert_fails(with_generators(table), "g.csv:1: ");
    }
}

#[test]
fn a_title_may_hold_a_number_if_the_table_is_complete_without_it() {
    let problem = with_a("Sample time,0.1,s\n1,2\n3,4").unwrap();
    assert_eq!(problem.system().plant().a(), array![[1.0, 2.0], [3.0, 4.0]]);
    assert_notes(&problem.notes(), "line 1 (`Sample time,0.1,s`) as a title");
    assert_notes(&with_a("0,1\n1.0,2.0\n3.0,4.0").unwrap().notes(), "line 1 (`0,1`) as a title or header");
    assert_fails(with_a("Sample time,0.1,s\n1,2.5"), "a.csv:1: plant.a: `Sample time,0.1,s` holds numbers");
    assert_fails(with_a("old,5,6\n1,2\n3,4"), "a.csv:1: ");
}

#[test]
fn the_order_of_the_states_is_checked_beside_comments_remarks_and_units() {
    for table in [
        "# x2,x1\n1,2\n3,4",
        "% x2 x1\n1 2\n3 4",
        "1,2,x2\n3,4,x1",
        "x2,x1,remark\n1,2,slow\n3,4",
        "x2 [m/s],x1 (m)\n1,2\n3,4",
    ] {
        assert_fails(with_a(table), "a.csv:1: plant.a: the labels run `x2, x1`");
    }
}

#[test]
fn a_table_past_the_limit_is_refused() {
    let error = with_generators(format!("sep=,\n1{}\n1", ",".repeat(19 << 20))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge);
}

#[test]
fn a_numpy_file_holds_one_array_and_nothing_else() {
    let file = npy("|u1", false, "(1, 2)", &[1, 2]);
    assert_eq!(with_generators(&file).unwrap().initial(), &around_origin(array![[1.0, 2.0]]));
    assert_fails(with_generators(file.repeat(2)), "another array follows the first");
    assert_fails(with_generators(npy("|u1", false, "(1, 2)", &[1, 2, 3, 4])), "the data has 4 bytes");
    for shape in ["(1, 2), 'scale': 2", "(1, 2), 'fortran_order': True", "(1, 2) * 2"] {
        assert_fails(with_generators(npy("|u1", false, shape, &[1, 2])), "each once, and no more");
    }
    assert_fails(with_generators(npy("<c8", false, "(1, 2)", &[0; 16])), "`<c8`");
}

#[test]
fn an_activation_with_no_layer_to_apply_to_is_named_and_one_against_the_file_refused() {
    let folder = Folder::new();
    let with_tanh = |activations: &[Activation]| {
        let (last, hidden) = activations.split_last().unwrap();
        let hidden = hidden.iter().map(|&found| (array![[0.1, 0.2], [0.3, 0.4]], array![0.0, 0.0], found));
        let network =
            Network::sequential(hidden.chain([(array![[-0.5, 0.25]], array![0.0], *last)])).unwrap();
        folder.write("controller.safetensors", write_safetensors(&network).unwrap());
        folder.edited("path =", "activation = 'tanh'\npath =")
    };
    // The first file stores no activations, and the second does.
    for (last, control) in [(Activation::Identity, -1.0), (Activation::Relu, 0.0)] {
        let problem = with_tanh(&[last]).unwrap();
        assert_eq!(problem.system().step(array![2.0, 0.0].view()).unwrap()[1], control - 1.0);
        assert_notes(&problem.notes(), "controller: activation is given as tanh, but has no effect");
    }
    assert_fails(with_tanh(&[Activation::Identity; 2]), "the file stores identity before its last layer");
    assert_fails(
        with_tanh(&[Activation::Tanh, Activation::Relu, Activation::Identity]),
        "stores tanh and relu",
    );
}

#[test]
fn a_key_of_another_template_is_named_until_that_template_is_chosen() {
    let problem = Folder::new().extended("[template]\nmax_facets = 8\nsimilarity = 0.9").unwrap();
    let idle = |problem: &Problem| {
        problem.notes().into_iter().filter(|note| note.starts_with("template.")).collect::<Vec<_>>()
    };
    assert_eq!(
        idle(&problem),
        ["template.max_facets has no effect, since the kind is adaptive and not refined"]
    );
    assert!(idle(&problem.with_template(TemplateKind::Refined).unwrap()).is_empty());
}

#[test]
fn only_a_continuous_time_plant_has_a_sample_time() {
    let folder = Folder::new();
    assert_eq!(folder.problem(PROBLEM).unwrap().sample_time(), None);
    assert_eq!(folder.edited("b =", "sample_time = 0.25\nb =").unwrap().sample_time(), Some(0.25));
}
