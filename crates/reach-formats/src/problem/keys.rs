//! The keys of each table, and help for those who miss one.

use reach_models::reading::words::nearest;

pub(super) const TOP: &[&str] = &[
    "format",
    "steps",
    "tolerance",
    "plant",
    "measurement",
    "controller",
    "initial",
    "template",
    "noise",
    "avoid",
    "require",
    "visit",
];
pub(super) const TABLES: [(&str, &[&str]); 6] = [
    (
        "plant",
        &[
            "a",
            "b",
            "e",
            "sample_time",
            "states",
            "controls",
            "constants",
            "parameters",
            "disturbances",
            "definitions",
            "derivatives",
            "next",
        ],
    ),
    ("measurement", &["c", "offset", "expressions"]),
    ("controller", &["path", "activation", "output_activation", "saturation", "input", "output"]),
    ("initial", &["lower", "upper", "center", "generators", "normals", "offsets"]),
    ("template", &["kind", "similarity", "max_facets", "normals"]),
    ("noise", &["process", "sensor"]),
];
pub(super) const PROPERTY: &[&str] =
    &["name", "steps", "times", "lower", "upper", "normals", "offsets", "conditions"];
/// The keys of `[plant]` that give a nonlinear plant its equations.
pub(super) const EQUATIONS: [&str; 2] = ["derivatives", "next"];
/// The keys that only one kind of plant has, each with its table.
pub(super) const ONLY_LINEAR: [(&str, &str); 5] =
    [("plant", "a"), ("plant", "b"), ("plant", "e"), ("measurement", "c"), ("measurement", "offset")];
pub(super) const ONLY_NONLINEAR: [(&str, &str); 6] = [
    ("plant", "controls"),
    ("plant", "constants"),
    ("plant", "parameters"),
    ("plant", "disturbances"),
    ("plant", "definitions"),
    ("measurement", "expressions"),
];
pub(super) const BOUNDS: &[&str] = &["lower", "upper"];
pub(super) const MATRIX_FILE: &[&str] = &["path", "variable"];

/// What to tell someone who wrote `name` in a table of `known` keys.
pub(super) fn advice(name: &str, known: &[&str]) -> String {
    let meant = match name {
        "horizon" => "steps",
        "dt" | "ts" | "period" => "sample_time",
        "lambda" => "similarity",
        "epsilon" | "eps" => "tolerance",
        "min" | "lb" => "lower",
        "max" | "ub" => "upper",
        "file" | "model" | "network" => "path",
        "type" => "kind",
        "names" | "state_names" => "states",
        "inputs" | "actions" => "controls",
        "dynamics" | "equations" | "ode" => "derivatives",
        _ => name,
    };
    let has_near_miss =
        known.iter().any(|key| strsim::levenshtein(key, meant) <= usize::from(meant.len() > 3));
    match TABLES.iter().find(|(_, keys)| keys.contains(&meant)) {
        Some((table, _)) if !has_near_miss => format!("`{meant}` belongs in [{table}]"),
        None if !has_near_miss && TOP.contains(&meant) => {
            format!("`{meant}` belongs at the top level, where plain values go before the first [table]")
        }
        _ => nearest(meant, known),
    }
}

/// What a missing key looks like.
pub(super) fn example(name: &str) -> String {
    match name {
        "steps" => "the horizon, as in `steps = 10`".into(),
        "tolerance" => "the accuracy of the bounds, as in `tolerance = 0.01`".into(),
        "path" => "`path = \"...\"`".into(),
        "states" => "their names, as in `states = [\"x\", \"v\"]`".into(),
        "controls" => "a name for each output of the controller, as in `controls = [\"u\"]`".into(),
        "plant" | "controller" | "initial" => format!("the table [{name}]"),
        _ => format!("`{name} = [...]`"),
    }
}
