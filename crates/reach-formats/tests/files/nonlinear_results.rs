//! The keys that a nonlinear result adds.

use std::fs;

use reach_formats::result::{PropertyKind, ResultFile};
use serde_json::{Value, json};

use crate::folder::{Folder, assert_fails, fixture};

fn saved() -> Value {
    serde_json::from_str(&fs::read_to_string(fixture("nonlinear.json")).unwrap()).unwrap()
}

#[test]
fn a_nonlinear_result_is_read_whole() {
    let result = ResultFile::read(fixture("nonlinear.json")).unwrap();
    assert_eq!(serde_json::to_value(&result).unwrap(), saved());

    let (plant, found) = (result.plant.unwrap(), result.counterexample.unwrap());
    assert!(!plant.constants.is_empty() && !plant.definitions.is_empty());
    assert!(
        found.time.is_some()
            && found.parameters.is_some()
            && found.disturbances.is_some()
            && found.curve.is_some()
    );
    assert!(result.steps.iter().all(|step| step.between.is_some() && step.facets[0].parameters.is_some()));
    assert!(result.properties.iter().any(|property| property.kind == PropertyKind::Visit));
}

#[test]
fn a_damaged_nonlinear_result_is_refused_with_its_key() {
    let folder = Folder::new();
    let cases = [
        ("/steps/1/between/facets/0/normal", json!([1]), "steps[1].between.facets[0].normal has 1 entry"),
        ("/steps/1/between/facets/0/offset", json!("NaN"), "steps[1].between.facets[0] holds a NaN"),
        ("/properties/0/conditions", json!([]), "either `normals` and `offsets`, or `conditions`"),
        ("/properties/0/times", json!([2, 1]), "properties[0].times must be the first instant"),
        ("/sample_time", Value::Null, "properties[0].times needs a `sample_time`"),
        ("/plant/period", json!(0), "plant.period must be positive"),
        ("/counterexample/parameters", json!([]), "counterexample.parameters has 0 entries"),
        ("/counterexample/curve/times", json!([]), "counterexample.curve.times has 0 entries"),
        ("/counterexample/curve/times/0", json!(99), "counterexample.curve.times must be in order"),
        ("/counterexample/curve/states/0", json!([]), "counterexample.curve.states must have 2 entries"),
    ];
    for (pointer, value, expected) in cases {
        let mut result = saved();
        *result.pointer_mut(pointer).unwrap() = value;
        assert_fails(folder.result(result.to_string()), expected);
    }
}
