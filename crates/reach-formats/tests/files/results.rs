use std::fs;

use fastrand::Rng;
use reach_analysis::{Reachability, Tube};
use reach_bnb::Limits;
use reach_deeppoly::DeepPoly;
use reach_formats::ErrorKind;
use reach_formats::problem::Problem;
use reach_formats::result::{ResultFile, ResultWriter};
use reach_templates::Axes;

use crate::folder::{Folder, PROBLEM, assert_fails, fixture, utf16};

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

const NOISE: &str = "[noise]\nprocess = { lower = [-0.01, 0], upper = [0.01, 0.02] }";

fn boxes(problem: &Problem, steps: usize, limits: Limits) -> Tube {
    let analysis = Reachability::<DeepPoly>::new(problem.system(), problem.initial());
    analysis.template(Axes).tolerance(0.25).limits(limits).run(steps).unwrap()
}

#[test]
fn a_result_records_the_tolerance_the_template_and_the_horizon_that_were_used() {
    let problem = Folder::new().problem(PROBLEM).unwrap();
    let result = ResultFile::from_sets(&problem, &boxes(&problem, 3, Limits::default()));
    assert_eq!((result.tolerance, result.template.as_deref(), result.horizon), (0.25, Some("box"), 3));
}

#[test]
fn a_result_of_a_continuous_time_plant_says_that_nothing_was_examined_between_the_samples() {
    let folder = Folder::new();
    for (key, expected) in [("", (None, None)), ("sample_time = 0.5", (Some(0.5), Some("not examined")))] {
        let problem = folder.edited("[plant]", &format!("[plant]\n{key}")).unwrap();
        let path = folder.path("result.json");
        ResultFile::from_sets(&problem, &boxes(&problem, 1, Limits::default())).write(&path).unwrap();
        let result = ResultFile::read(&path).unwrap();
        assert_eq!((result.sample_time, result.between_samples.as_deref()), expected);
    }
    assert_fails(
        folder.result(PLAIN.replacen('{', r#"{"sample_time": 0,"#, 1)),
        "sample_time must be positive",
    );
}

#[test]
fn the_writer_gives_the_text_of_the_whole_record() {
    let folder = Folder::new();
    let problem = folder.extended(NOISE).unwrap();
    let tube = boxes(&problem, 6, Limits::default());
    let (whole, mut texts) = (ResultFile::from_sets(&problem, &tube), [Vec::new(), Vec::new()]);
    ResultWriter::from_sets(&problem, &tube).write_to(&mut texts[0]).unwrap();
    whole.write_to(&mut texts[1]).unwrap();
    assert_eq!(texts[0], texts[1]);
    assert_eq!(folder.result(&texts[0]).unwrap(), whole);
}

#[test]
fn a_result_too_large_to_read_is_refused_before_any_of_it_is_written() {
    let folder = Folder::new();
    let problem = PROBLEM.replace("[[1.0, 0.25], [-0.5, 1.0]]", "[[0.25, 0], [0, 0.25]]") + NOISE;
    let problem = folder.problem(problem).unwrap();
    let tube = boxes(&problem, 12_000, Limits::default().time(std::time::Duration::ZERO));
    let mut text = Vec::new();
    let error = ResultWriter::from_sets(&problem, &tube).write_to(&mut text).unwrap_err();
    assert!(text.is_empty() && error.to_string().contains("the noise of every step so far"), "{error}");
}

#[test]
fn evidence_is_true_as_printed_unless_the_file_says_otherwise() {
    let result = ResultFile::read(fixture("noise.json")).unwrap();
    let found = result.counterexample.unwrap();
    assert!(found.admissible && !found.rounded && result.steps[0].facets[0].admissible);
}
