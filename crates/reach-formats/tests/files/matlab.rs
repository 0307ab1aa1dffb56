//! MATLAB files with more in them than a matrix or a network needs.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use ndarray::array;
use reach_formats::model::{self, Model, ModelOptions};
use reach_formats::problem::Problem;
use reach_formats::{ErrorKind, FormatError};

use crate::folder::{Folder, assert_fails, assert_notes};

// Types of element.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const FLOAT64: u32 = 9;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;

// Classes of array.
const CELL: u32 = 1;
const CHAR: u32 = 4;
const SPARSE: u32 = 5;
const DOUBLE: u32 = 6;
const IS_COMPLEX: u32 = 0x800;

fn element(kind: u32, content: &[u8]) -> Vec<u8> {
    let mut bytes = [&kind.to_le_bytes(), &(content.len() as u32).to_le_bytes(), content].concat();
    if kind != COMPRESSED {
        bytes.resize(bytes.len().next_multiple_of(8), 0);
    }
    bytes
}

fn floats(values: &[f64]) -> Vec<u8> {
    element(FLOAT64, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
}

fn variable(name: &str, class: u32, shape: [u32; 2], content: &[Vec<u8>]) -> Vec<u8> {
    let flags = element(UINT32, [class, 0].map(u32::to_le_bytes).as_flattened());
    let shape = element(INT32, shape.map(u32::to_le_bytes).as_flattened());
    element(MATRIX, &[flags, shape, element(INT8, name.as_bytes()), content.concat()].concat())
}

/// `values` go column by column.
fn matrix(name: &str, rows: u32, values: &[f64]) -> Vec<u8> {
    variable(name, DOUBLE, [rows, values.len() as u32 / rows], &[floats(values)])
}

fn text(name: &str, text: &str) -> Vec<u8> {
    variable(name, CHAR, [1, text.len() as u32], &[element(UTF8, text.as_bytes())])
}

fn file(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:<124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), variables.concat()].concat()
}

fn problem(variables: &[Vec<u8>]) -> Result<Problem, FormatError> {
    let folder = Folder::new();
    folder.write("plant.mat", file(&[variables, &[matrix("B", 2, &[0.5, 1.0])]].concat()));
    folder.edited("[[1.0, 0.25], [-0.5, 1.0]]\nb = [[0.5], [1.0]]", "'plant.mat'\nb = './plant.mat'")
}

/// A model of the 1 x 1 matrices with these names, whose values are 1, 2 and so on, and of `others`.
fn model(names: &str, others: &[Vec<u8>]) -> Result<Model, FormatError> {
    let scalars = (1..).zip(names.split(' ')).map(|(value, name)| matrix(name, 1, &[f64::from(value)]));
    let variables: Vec<_> = scalars.chain(others.iter().cloned()).collect();
    model::read(Folder::new().write("model.mat", file(&variables)), &ModelOptions::default())
}

#[test]
fn the_variables_that_no_key_reads_are_named() {
    let a = matrix("A", 2, &[1.0, 3.0, 2.0, 4.0]);
    let plain = problem(std::slice::from_ref(&a)).unwrap();
    assert_eq!(plain.system().plant().a(), array![[1.0, 2.0], [3.0, 4.0]]);
    assert_eq!(plain.notes().len(), plain.assumptions().len());
    let more = problem(&[a, matrix("Ts", 1, &[0.1]), text("units", "mm")]).unwrap();
    assert_notes(&more.notes(), "plant.mat: the problem reads `A`, `B`, and not `Ts`, `units`");
}

#[test]
fn a_matrix_with_two_values_for_an_entry_is_refused() {
    let (a, parts) = (matrix("A", 2, &[1.0; 4]), [floats(&[1.0; 4]), floats(&[2.0; 4])]);
    assert_fails(problem(&[a.clone(), a]), "more than one variable `A`");
    assert_fails(problem(&[variable("A", DOUBLE | IS_COMPLEX, [2, 2], &parts)]), "complex numbers");
    assert_fails(problem(&[variable("A", DOUBLE, [2, 2], &parts)]), "holds more than its shape");
    let repeated = [floats(&[0.0, 0.0]), floats(&[0.0, 2.0, 2.0]), floats(&[1.0, 2.0])];
    assert_fails(problem(&[variable("A", SPARSE, [2, 2], &repeated)]), "one of its entries twice");
}

#[test]
fn a_scaling_beside_a_network_is_named_however_many_variables_there_are() {
    let counters: Vec<_> = (0..20).map(|i| format!("loss{i}")).collect();
    let model = model(&format!("W b {} x_mean", counters.join(" ")), &[]).unwrap();
    assert_notes(model.assumptions(), "these variables are not applied: `x_mean`, `loss0`");
}

#[test]
fn numbered_layers_run_in_the_order_of_their_numbers() {
    let relu = || [text("act3", "relu")];
    for (names, others) in [("W1 b1 W2 b2", &[][..]), ("W1 b0 W2 b1", &[]), ("W2 b2 W10 b10", &relu())] {
        let model = model(names, others).unwrap();
        assert_eq!(model.network().evaluate(array![5.0].view()).unwrap(), array![25.0], "{names}");
    }
    assert_notes(model("W1 b1 W3 b3", &[]).unwrap().assumptions(), "the layers are `W1`, `W3`");
}

#[test]
fn parts_that_do_not_make_one_chain_are_refused() {
    assert_fails(model("W1 b1 W1 b2", &[]), "`W1`, `W1` all have names for one part");
    assert_fails(model("W1 b1 W_01 b2", &[]), "all have names for one part");
    assert_fails(model("W b W", &[]), "all have names for one part");
    assert_fails(model("W1 b1 W2 b3 W3 b4", &[]), "`b1`, `b3`, `b4` are not numbered as");
    let three = "W1 b1 W2 b2 W3 b3";
    assert_fails(model(three, &[text("act2", "tanh")]), "`act2` are not numbered as");
    let gap = variable("act", CELL, [1, 3], &["relu", "", "tanh"].map(|name| text("", name)));
    assert_fails(model(three, &[gap]), "act{2}: the activation is empty");
    assert_fails(
        model("unused", &[matrix("W", 4, &[1.0; 4]), matrix("b", 2, &[1.0; 4])]),
        "a row or a column",
    );
}

#[test]
fn the_way_round_of_square_weights_is_named() {
    let model = model("unused", &[matrix("W", 2, &[1.0, 3.0, 2.0, 4.0]), matrix("b", 1, &[0.0; 2])]).unwrap();
    assert_eq!(model.network().evaluate(array![1.0, 0.0].view()).unwrap(), array![1.0, 3.0]);
    assert_notes(model.assumptions(), "a row for each neuron");
}

#[test]
fn a_compressed_array_past_the_limit_is_refused_before_it_is_unpacked() {
    // The stream ends after the tag of the values, so unpacking it would find it cut short.
    let claim = |kind: u32, length: u32| [kind, length].map(u32::to_le_bytes).concat();
    let start = variable("W", DOUBLE, [1, 1 << 26], &[claim(FLOAT64, 1 << 29)]);
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&[&claim(MATRIX, (1 << 29) + 56), &start[8..]].concat()).unwrap();
    let error = model("b", &[element(COMPRESSED, &packer.finish().unwrap())]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TooLarge, "{error}");
}
