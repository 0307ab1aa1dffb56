//! VNN-LIB files: what they mean, what is refused, and the text of an assignment.

use fastrand::Rng;
use ndarray::{Array1, Array2};
use reach_analysis::{Answer, Query};
use reach_deeppoly::DeepPoly;
use reach_formats::ErrorKind;
use reach_formats::vnnlib::{self, Specification};
use reach_network::{Activation, Network};

const ONE: &str =
    "(declare-const X_0 Real) (declare-const X_1 Real)\n(declare-const Y_0 Real) (declare-const Y_1 Real)\n";
const TWO: &str = "(vnnlib-version <2.0>) (declare-network net\n(declare-input In real [1,2]) (declare-output Out float32 [2]))\n";

fn parse(header: &str, body: &str) -> Specification {
    format!("{header}{body}").parse().unwrap()
}

fn identity(size: usize) -> Network {
    Network::sequential([(Array2::eye(size), Array1::zeros(size), Activation::Identity)]).unwrap()
}

#[test]
fn conditions_mean_what_they_say() {
    // At X = (1, 2) and Y = (0.5, -3).
    for (condition, truth) in [
        ("(<= X_0 1)", true),
        ("(< X_0 1)", false),
        ("(>= 2 X_1)", true),
        ("(> X_1 X_0 Y_0 Y_1)", true),
        ("(> X_1 Y_0 X_0)", false),
        ("(= Y_0 .5 5e-1 +0.05E1 (/ 1 2) 500.e-3)", true),
        ("(== Y_1 (- 3) -3.0 (- X_0 X_1 2))", true),
        ("(!= Y_0 0.5)", false),
        ("(distinct Y_0 0.50000000000000000000001)", true),
        ("(= (+ 0.1 0.2) 0.3)", true),
        ("(= (* 2 (+ X_0 Y_0) -1) (/ Y_1 0.5 2))", true),
        ("(= (* (- X_0 X_0) Y_1) 0)", true),
        ("(not (and true (or false (<= |Y_1| 0))))", false),
        ("(=> (> X_0 0) (> Y_1 0))", false),
        ("(=> (> X_0 0) (> Y_1 0) false)", true),
    ] {
        let query = parse(ONE, &format!("(assert {condition})"));
        assert_eq!(query.formula().holds(&[1.0, 2.0], &[0.5, -3.0]), Some(truth), "{condition}");
    }
}

#[test]
fn assertions_are_joined_by_and() {
    let query = parse(ONE, "(assert (or (>= Y_0 1) (>= Y_1 1))) (assert (<= X_0 0)) (check-sat) (exit)");
    for (x, y, truth) in
        [(0.0, [1.0, 0.0], true), (0.0, [0.0, 1.0], true), (1.0, [1.0, 1.0], false), (0.0, [0.0; 2], false)]
    {
        assert_eq!(query.formula().holds(&[x, 0.0], &y), Some(truth));
    }
}

#[test]
fn a_command_that_is_not_carried_out_is_named() {
    let silent = "(set-logic QF_LRA) (set-info :status sat) (set-option :produce-models true) (get-model)";
    assert!(parse(ONE, silent).notes().is_empty());
    assert_eq!(
        parse(ONE, "(set-option :timeout 10)\n(check-sat) (get-value (X_0))").notes(),
        [
            "line 3: the option `:timeout` has no effect",
            "line 4: `get-value` has no effect; the whole assignment follows `sat`"
        ]
    );
}

#[test]
fn tensors_are_flattened_by_rows_in_both_versions() {
    let two = "(declare-network n (declare-input X real [2, 3]) (declare-output Y Real []))";
    let one: String = (0..6).rev().map(|i| format!("(declare-fun X_{}_{} () Real)", i / 3, i % 3)).collect();
    let queries = [
        parse(two, "(assert (== X [1, 0] Y))"),
        parse(&one, "(declare-const Y_0 Real) (assert (= X_1_0 Y_0))"),
    ];
    for query in &queries {
        assert_eq!((query.inputs(), query.outputs(), query.declares_floats()), (6, 1, false));
        assert_eq!(query.input_shape(), [2, 3]);
        assert_eq!(query.formula().holds(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], &[3.0]), Some(true));
    }
    assert_eq!(queries.each_ref().map(Specification::network_name), [Some("n"), None]);
    assert!(parse(TWO, "").declares_floats());
}

#[test]
fn faults_point_at_their_line() {
    let deep = "(".repeat(1_000_001);
    let long = format!("(assert (<= X_0 (* {})))", "1e2000 ".repeat(11));
    for (header, body, line, words) in [
        (ONE, "\n(assert (<= X_0 1)\n(assert true)", 4, "never closed"),
        (ONE, "; a comment (\n(assert true))", 4, "closes nothing"),
        (ONE, "(assert (and true\n\n(<= X_2 1)))", 5, "`X_2` is not declared"),
        (ONE, "(assert (<= X_0\n1..5))", 4, "`1..5` is not a number"),
        (ONE, "(assert (<= X_0 1_000))", 3, "not a number"),
        (ONE, "(assert (<= X_0 -inf))", 3, "not a number"),
        (ONE, "(assert (<= X_0 1e999999999))", 3, "2500 digits"),
        (ONE, "(assert (<= (* X_0 Y_0) 1))", 3, "not linear"),
        (ONE, "(assert (<= (/ 1 Y_0) 1))", 3, "not linear"),
        (ONE, "(assert (<= (/ X_0 0.0) 1))", 3, "divides by zero"),
        (ONE, "(assert (<= X_0))", 3, "two operands or more, but has 1"),
        (ONE, "(assert (or))", 3, "one operand or more"),
        (ONE, "(assert (+ X_0 1))", 3, "where a condition should be"),
        (ONE, "(assert (<= (abs X_0) 1))", 3, "`(abs ...)`"),
        (ONE, "(assert true true)", 3, "one condition"),
        (ONE, "(asert true)", 3, "not a command"),
        (ONE, "X_0", 3, "found `X_0`"),
        (ONE, "(check-sat)\n(assert false)", 4, "end"),
        (ONE, "(set-logic QF_LRA\n(assert false))", 4, "stands inside `set-logic`"),
        (ONE, "(set-info :source (a\n(declare-const X_2 Real)))", 4, "stands inside `set-info`"),
        (ONE, "(check-sat\n(<= X_0 0))", 4, "takes nothing"),
        (ONE, "(push 1)", 3, "not a command"),
        (ONE, "(declare-const X_1 Real)", 3, "twice"),
        (ONE, "(declare-const X_3 Real)", 3, "before `X_3`"),
        (ONE, "(declare-const Z Real)", 3, "neither"),
        (ONE, "(declare-const X_2 Int)", 3, "`Int`"),
        (ONE, &deep, 3, "1000000 deep"),
        (ONE, &long, 3, "20000 digits"),
        (TWO, "(assert (<= In[0,2] 1))", 3, "shape is [1, 2]"),
        (TWO, "(assert (<= In[1] 1))", 3, "shape is [1, 2]"),
        (TWO, "(assert (<= Out[-1] 1))", 3, "whole number"),
        (TWO, "(assert (<= Out[0 1))", 3, "`[` is never closed"),
        (TWO, "(declare-network other)", 3, "second network"),
        (TWO, "(declare-const X_0 Real)", 3, "version 1.0"),
        ("", "(vnnlib-version <3.0>)", 1, "3.0"),
        ("", "(declare-network n\n(declare-hidden H real [2] \"h\"))", 2, "declare-hidden"),
        ("", "(declare-network n (declare-input X int8 [2]))", 1, "`int8`"),
        ("", "(declare-network n (declare-input X real [99999,99999]))", 1, "elements"),
        ("", "(declare-network n (declare-input X real [2]))", 1, "needs"),
        ("", "", 1, "declares no `X_0`"),
    ] {
        let error = format!("{header}{body}").parse::<Specification>().unwrap_err();
        assert!(error.line() == Some(line) && error.message().contains(words), "{body:.60}: {error}");
    }
}

#[test]
fn long_chains_of_pairs_fit_a_thread() {
    let nested = |open: &str, inner: &str, close: &str| open.repeat(20_000) + inner + &close.repeat(20_000);
    for condition in [
        nested("(and (>= X_0 0) ", "(<= X_0 1)", ")"),
        nested("(or ", "(<= X_0 1)", " (< X_0 0))"),
        nested("(and (or ", "(<= X_0 1)", "))"),
        nested("(not ", "(<= X_0 1)", ")"),
        format!("(= 20001 {})", nested("(+ X_0 ", "1", ")")),
        format!("(= X_0 {})", nested("(- ", "1", ")")),
    ] {
        let query = parse(ONE, &format!("(assert {condition})"));
        let truths = [1.0, 2.0].map(|x| query.formula().holds(&[x], &[]));
        assert_eq!(truths, [Some(true), Some(false)], "{condition:.40}");
    }
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let (path, text) =
        (folder.path().join("q.vnnlib"), format!("; caf\u{E9}\n{ONE}(assert\t(<= X_0 0.1)) ; done"));
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    for bytes in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()] {
        std::fs::write(&path, bytes).unwrap();
        let query = vnnlib::read(&path).unwrap();
        assert_eq!(query.formula(), parse("", &text).formula());
        query.check(&identity(2)).unwrap();
        let mismatch = query.check(&identity(3)).unwrap_err().to_string();
        assert!(
            mismatch.ends_with("q.vnnlib:2: the number of inputs is 2 in the query, but 3 in the network")
        );
    }
    assert_eq!(vnnlib::read(folder.path().join("missing")).unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn assignments_are_written_exactly_in_each_version_s_form() {
    let text =
        |query: Specification| match Query::<DeepPoly>::new(&identity(2), query.formula()).run().unwrap() {
            Answer::Sat(assignment) => query.assignment_text(&assignment),
            answer => panic!("{answer}"),
        };
    assert_eq!(
        text(parse(ONE, "(assert (= X_0 -0.0100000000000000000001)) (assert (= X_1 20))")),
        "((X_0 -0.0100000000000000000001)\n (X_1 20.0)\n (Y_0 -0.01)\n (Y_1 20.0))\n"
    );
    assert_eq!(
        text(parse(TWO, "(assert (== In[0,0] 0)) (assert (== (* 3 In[0,1]) 1))")),
        "In real [1,2]\n0.0\n0.3333333333333333\nOut float32 [2]\n0.0\n0.3333333333333333\n"
    );
}

#[test]
fn damaged_queries_never_panic() {
    let seeds = [
        format!("{ONE}(assert (<= -1 X_0 X_1 1e0)) (assert (or (> Y_0 (* 0.5 X_1)) (not (= Y_1 (/ 1 3)))))"),
        format!("{TWO}(assert (and (<= 0 In[0,0] 1) (== In[0,1] 0.1) (!= (- Out[0] Out[1]) 2)))"),
    ];
    let tokens =
        ["(", ")", "[", "]", "-", "e", "0", "9", "1e308", " ", "\n", "|", "\"", ";", ",", "\u{E9}", ""];
    let (mut rng, mut answered) = (Rng::with_seed(5), 0);
    for seed in seeds.iter().cycle().take(10_000) {
        let mut characters: Vec<_> = seed.chars().collect();
        for _ in 0..rng.usize(1..3) {
            let start = rng.usize(..characters.len());
            let end = characters.len().min(start + rng.usize(..3));
            characters.splice(start..end, tokens[rng.usize(..tokens.len())].chars());
        }
        match String::from_iter(characters).parse::<Specification>() {
            Ok(query) => {
                answered += usize::from(Query::<DeepPoly>::new(&identity(2), query.formula()).run().is_ok())
            }
            Err(error) => assert!(error.line().is_some(), "{error}"),
        }
    }
    assert!(answered > 100, "only {answered} mutants got as far as an answer");
}
