use std::fs;

use fastrand::Rng;
use reach_formats::ErrorKind;
use reach_formats::result::ResultFile;

use crate::folder::{Folder, assert_fails, fixture, utf16};

/// Only the keys that every writer of the format gives.
const PLAIN: &str = r#"{"format": 1, "status": "converged", "tolerance": 0.01,
"steps": [{"step": 1, "facets": [{"normal": [1.0, 0.0], "offset": 2.8, "attained": 2.799, "witness": [3.0, 0.25]}]}],
"stats": {"solve_seconds": 0.0002, "nodes": 21}}"#;

#[test]
fn a_result_with_only_the_required_keys_gets_its_horizon_and_names() {
    let result = Folder::new().result(PLAIN).unwrap();
    assert_eq!((result.horizon, result.steps[0].gap()), (1, 2.8 - 2.799));
    assert_eq!(result.state_names, ["x1", "x2"]);
}

#[test]
fn unknown_keys_and_a_shells_encoding_change_nothing() {
    let folder = Folder::new();
    let clean = folder.result(PLAIN).unwrap();
    assert_eq!(folder.result(PLAIN.replace(r#""step": 1"#, r#""step": 1, "proof": [{}]"#)).unwrap(), clean);
    let redirected = format!("\u{FEFF}{}", PLAIN.replace('\n', "\r\n"));
    assert_eq!(folder.result(utf16(&redirected, u16::to_le_bytes)).unwrap(), clean);
}

#[test]
fn every_number_survives_a_round_trip() {
    let (folder, mut rng) = (Folder::new(), Rng::with_seed(5));
    let mut result = folder.result(PLAIN).unwrap();
    let edges = [-0.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NEG_INFINITY];
    let random = (0..5000).map(|_| f64::from_bits(rng.u64(..))).filter(|value| !value.is_nan());
    let offsets: Vec<_> = random.chain(edges).collect();
    let facets = &mut result.steps[0].facets;
    facets.resize(offsets.len(), facets[0].clone());
    facets.iter_mut().zip(&offsets).for_each(|(facet, &offset)| facet.offset = offset);

    result.write(folder.path("again.json")).unwrap();
    let again = ResultFile::read(folder.path("again.json")).unwrap();
    let bits = again.steps[0].facets.iter().map(|facet| facet.offset.to_bits());
    assert!(bits.eq(offsets.into_iter().map(f64::to_bits)));
}

#[test]
fn a_result_with_a_nan_is_not_written() {
    let folder = Folder::new();
    let mut result = folder.result(PLAIN).unwrap();
    result.steps[0].facets[0].offset = f64::NAN;
    assert_fails(result.write(folder.path("result.json")), "steps[0].facets[0] holds a NaN");
    assert_eq!(fs::read_to_string(folder.path("result.json")).unwrap(), PLAIN);
}

#[test]
fn a_damaged_result_is_refused_with_its_key() {
    let (folder, saved) = (Folder::new(), fs::read_to_string(fixture("noise.json")).unwrap());
    let cases = [
        (r#""horizon": 2"#, r#""horizon": 3"#, "steps must run from 1 to the horizon"),
        (r#""step":1"#, r#""step":2"#, "steps[0].step must be 1"),
        (r#""witness":["#, r#""witness":[0,"#, "steps[0].facets[0].witness has 3 entries"),
        (r#""offset":"#, r#""offset":null,"old":"#, "expected a number"),
        (r#""steps":[2,2]"#, r#""steps":[2,1]"#, "properties[0].steps"),
        (r#""step":2,"states""#, r#""step":9,"states""#, "counterexample.step"),
        (r#""status""#, r#""state""#, "missing field `status`"),
    ];
    for (from, to, expected) in cases {
        assert_fails(folder.result(saved.replacen(from, to, 1)), expected);
    }
    assert_fails(folder.result(&saved[..saved.len() / 2]), "cut short");
}

#[test]
fn a_later_format_and_a_vast_file_are_refused_as_such() {
    let folder = Folder::new();
    let error = folder.result(r#"{"format": 2, "sets": []}"#).unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.message().contains("needs a later reach"));
    fs::File::create(folder.path("vast.json")).unwrap().set_len((2 << 30) + 1).unwrap();
    assert_eq!(ResultFile::read(folder.path("vast.json")).unwrap_err().kind(), ErrorKind::TooLarge);
}
