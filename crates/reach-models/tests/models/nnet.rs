//! The `.nnet` format, and the ways in which people save it.

use reach_models::Model;

use crate::{assert_assumes, assert_says, evaluate, read};

pub(crate) const NNET: &str = "// Two inputs, one output.
2,2,1,2,
2,2,1,
0,
-4.0,-8.0,
4.0,8.0,
1.0,0.0,0.5,
2.0,4.0,10.0,
1.0,-1.0,
0.5,2.5e-1,
0.0,
-0.25,
2.0,-4.0,
0.125,
";
const JULIA: &str = "This line extraneous\n";
const SCALES: &str = "-4.0,-8.0,\n4.0,8.0,\n1.0,0.0,0.5,\n2.0,4.0,10.0,\n";

#[test]
fn the_header_clamps_and_scales() {
    let model = read("model.nnet", NNET).unwrap();
    // Normalised to (1, 0.5), for the neurons (0.5, 0.375).
    assert_eq!(evaluate(&model, &[3.0, 2.0]), [(1.0 - 1.5 + 0.125) * 10.0 + 0.5]);
    assert_eq!(evaluate(&model, &[99.0, -99.0]), evaluate(&model, &[4.0, -8.0]));
    assert_assumes(&model, "normalisation is applied");
}

#[test]
fn a_header_of_zeros_means_the_bare_network() {
    let text = NNET.replace(SCALES, "0\n0\n0\n0\n");
    let model = read("model.nnet", text).unwrap();
    assert_eq!(evaluate(&model, &[1.0, 0.5]), [1.0 - 1.5 + 0.125]);
    assert_assumes(&model, "no normalisation");
}

#[test]
fn a_header_may_describe_more_inputs_than_the_network_has() {
    let header = "-4,-8,7\n4,8,7\n1,0,7,0.5\n2,4,7,10\n";
    let model = read("model.nnet", NNET.replace(SCALES, header)).unwrap();
    assert_eq!(model.network(), read("model.nnet", NNET).unwrap().network());
    assert_assumes(&model, "the header describes 3 inputs");
}

#[test]
fn every_way_of_saving_gives_the_same_network() {
    let wide = |unit: fn(u16) -> [u8; 2]| format!("\u{FEFF}{NNET}").encode_utf16().flat_map(unit).collect();
    let padded = |line: &str| format!("{line}{}\n", ",".repeat(5 - line.matches(',').count()));
    let texts = [
        format!("\u{FEFF}{NNET}"),
        NNET.replace('\n', "\r\n"),
        NNET.replace('\n', "\r"),
        NNET.replace('\n', "\n\n"),
        NNET.replace(",\n", "\n"),
        NNET.replace(',', " , "),
        NNET.replace(',', " "),
        NNET.replace(',', "\t"),
        NNET.replace(',', "\t").replace('.', ","),
        NNET.replace(',', ";").replace('.', ","),
        NNET.replace(".0,", ","),
        NNET.replace("// Two", "Two"),
        NNET.replace("e-1", "E-01"),
        NNET.replace('-', "\u{2212}"),
        format!("```\n\"{}\"\n```", NNET.replace(',', "\",\"").replace('\n', "\"\n\"")),
        NNET.trim_end().to_owned(),
        NNET.lines().map(padded).collect(),
    ];
    let clean = read("model.nnet", NNET).unwrap();
    for bytes in
        texts.map(String::into_bytes).into_iter().chain([wide(u16::to_le_bytes), wide(u16::to_be_bytes)])
    {
        let network = read("MODEL.NNET", &bytes).map(|model| model.into_network());
        assert_eq!(network.as_ref(), Ok(clean.network()), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (from, to, message) in [
        ("2,2,1,\n", "2,2,3,\n", ":3: the header asks for 3 sizes"),
        ("\n4.0,8.0", "\n4.0,-9.0", "the minimum of input 2 is above its maximum"),
        ("2.0,4.0,10.0", "2.0,0,10.0", "a range is 0"),
        ("0.5,2.5e-1", "0,5,0,25", ":10: this line has 4 numbers"),
        ("2.5e-1", "nan", ":10: column 2 holds `nan`"),
        ("0.125,\n", "", "the file ends before the end of the biases of layer 2"),
        ("0.125,\n", "0.125,\n1,\n", ":15: the file goes on"),
    ] {
        assert_says(read("model.nnet", NNET.replace(from, to)), message);
    }
    assert_says(
        read("model.nnet", NNET.replace(',', ";").replace("0.125", "1,250")),
        "which mark is decimal",
    );
}

/// `3 relu(2 x - y + 1)`, under these first lines.
fn with_header(header: &str) -> Model {
    read("model.nnet", format!("{header}\n2, -1 \n1 \n3 \n0 \n")).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn the_header_may_hold_the_number_of_layers_alone() {
    for start in ["2\n2, 1, 1", "2 \n2 1 1 ", "2,\n2,1,1,", "2,2\n2,1,1", "2,2,1 // no width\n2,1,1"] {
        let model = with_header(&format!("{start}\n0\n0\n0\n0\n0"));
        assert_eq!([[1.0, 0.5], [-1.0, 0.5]].map(|x| evaluate(&model, &x)), [[7.5], [0.0]], "{start}");
    }
}

#[test]
fn the_placeholders_of_neural_verification_are_no_limits() {
    let model = with_header(&format!(
        "2, 2, 1, 2,\n2, 1, 1,\n{JULIA}-6.55e4,-6.55e4,\n6.55e4,6.55e4,\n0,0,0,\n1,1,1,"
    ));
    assert_eq!(evaluate(&model, &[1e6, 1.0]), [6e6]);
    assert_assumes(&model, "placeholders");

    let model = with_header(&format!("2, 2, 1, 2,\n2, 1, 1,\n{JULIA}-100,-100,\n100,100,\n0,0,0,\n1,1,1,"));
    assert_eq!(evaluate(&model, &[1e6, 1.0]), [600.0]);
}

#[test]
fn only_beside_those_placeholders_do_the_rows_tell_the_number_of_inputs() {
    let header = format!("2, 1, 1, 1,\n1, 1, 1,\n{JULIA}-6.55e4,\n6.55e4,\n0.0,0.0,\n1.0,1.0,");
    let model = with_header(&header);
    assert_eq!(evaluate(&model, &[1.0, 0.5]), [7.5]);
    assert_assumes(&model, "the network has 2 inputs");
    let other = header.replace(JULIA, "0\n") + "\n2,-1\n1\n3\n0";
    assert_says(read("model.nnet", other), ":8: this line has 2 numbers");
}

#[test]
fn what_the_header_holds_to_no_effect_is_named() {
    for (header, note) in [
        ("Trained in 2024\n2\n2,1,1\n0\n0\n0\n0\n0", "skipped line 1 (`Trained in 2024`) as a title"),
        ("2,2,1,2,7\n2,1,1\n0\n0\n0\n0\n0", "after the first 4 on line 1"),
        ("2,2,10,2\n2,1,1\n0\n0\n0\n0\n0", "from 2 to 10; the layers run from 2 to 1"),
        ("2\n2,1,1\n1\n0\n0\n0\n0", "line 3 (`1`) is the format's unused flag"),
        ("2\n2,1,1\nunused\n0\n0\n0\n0", "line 3 (`unused`)"),
        ("2\n2,1,1\n0\nNone,None\nNone,None\n0\n0", "line 4 (`None,None`), line 5"),
        ("2\n2,1,1\n0\n0\n0\n0,0\n1,1", "no mean or range for the outputs"),
    ] {
        let model = with_header(header);
        assert_eq!(evaluate(&model, &[1.0, 0.5]), [7.5], "{header}");
        assert_assumes(&model, note);
    }
}

#[test]
fn a_line_with_numbers_is_not_passed_over_for_its_words() {
    for (from, to, message) in [
        ("2,2,1,2,\n", "2,2,1,2,layers\n", ":2: column 5 holds `layers`"),
        ("\n4.0,8.0", "\n4.0,max", ":6: column 2 holds `max`"),
        ("\n4.0,8.0", "\nno maxima", "2 minima and 0 maxima"),
        ("0.125,\n", "0.125,bias\n", ":14: column 2 holds `bias`"),
    ] {
        assert_says(read("model.nnet", NNET.replace(from, to)), message);
    }
}

#[test]
fn too_many_weights_are_refused_from_the_sizes_alone() {
    let sizes = ["4096"; 6].join(",");
    assert_says(read("model.nnet", format!("5\n{sizes}\n0\n0\n0\n0\n0\n")), "the limit is 67108864");
}
