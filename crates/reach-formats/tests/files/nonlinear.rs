//! Problem files with equations, conditions, windows of time and visits.

use ndarray::array;
use reach_analysis::{PropertyKind, Region};
use reach_formats::ErrorKind;
use reach_formats::problem::{AnyProblem, Problem, TemplateKind, When};

use crate::folder::{Folder, NONLINEAR, PROBLEM, assert_fails};

fn edited(from: &str, to: &str) -> String {
    assert!(NONLINEAR.contains(from), "{from}");
    NONLINEAR.replacen(from, to, 1)
}

#[test]
fn every_key_of_a_nonlinear_plant_is_read_in_the_order_of_the_file() {
    let problem = Folder::new().any_problem(NONLINEAR).unwrap();
    let system = problem.system().nonlinear().unwrap();
    let plant = system.plant();
    let ranges = plant.parameters().iter().chain(plant.disturbances());
    let ranges: Vec<_> = ranges.map(|range| (range.name.as_str(), range.lower, range.upper)).collect();
    assert_eq!(ranges, [("mass", 0.9, 1.1), ("drag", 0.0, 0.25), ("wind", -0.01, 0.01), ("gust", 0.0, 0.02)]);
    assert_eq!(problem.state_names(), ["theta", "omega"]);
    assert_eq!((problem.system().sample_time(), problem.system().linear()), (Some(0.3), None));

    // theta, omega; mass, drag; torque; wind, gust; t
    let rates = plant.tape().evaluate(&[0.5, 2.0, 4.0, 0.125, 3.0, 0.25, 0.5, 0.0]);
    assert_eq!(rates[0], 2.0);
    assert!((rates[1] - (2.0 * 0.5_f64.sin() + 3.75 - 0.25)).abs() < 1e-14);
    assert_eq!(system.measurement().unwrap()[1].to_string(), "G * omega");
    assert_eq!(system.saturation().unwrap().1, array![3.0]);
    assert_eq!(system.process_noise().unwrap().1, array![0.0, 0.001]);
    assert_eq!(system.sensor_noise().unwrap().1, array![0.002, 0.0]);
}

#[test]
fn properties_keep_their_order_and_get_their_default_names_and_windows() {
    let problem = Folder::new().any_problem(NONLINEAR).unwrap();
    let found: Vec<_> = problem.properties().iter().map(|p| (p.name(), p.kind(), problem.when(p))).collect();
    let expected = [
        ("visit 1", PropertyKind::Visit, When::Samples(2..=10)),
        ("energy", PropertyKind::Require, When::Instants(0.45..=3.0)),
        ("avoid 1", PropertyKind::Avoid, When::Instants(0.0..=3.0)),
    ];
    assert_eq!(found, expected);
    assert!(matches!(problem.properties()[1].region(), Region::Conditions(all) if all.len() == 2));
}

#[test]
fn without_derivatives_a_property_with_no_window_means_the_samples() {
    let map = edited("plant.derivatives", "plant.next").replace("times = [0.45, 3]", "");
    let sampled =
        format!("{}[[visit]]\nconditions = ['x1 <= x2']", PROBLEM.replace("b =", "sample_time = 1\nb ="));
    for (text, horizon, sample_time) in [(map, 10, None), (sampled, 6, Some(1.0))] {
        let problem = Folder::new().any_problem(text).unwrap();
        assert_eq!(problem.when(problem.properties().last().unwrap()), When::Samples(0..=horizon));
        assert_eq!(problem.system().sample_time(), sample_time);
    }
}

#[test]
fn only_a_nonlinear_plant_has_pca_as_its_default_template() {
    let cases = [
        (PROBLEM, "", TemplateKind::Adaptive),
        (NONLINEAR, "", TemplateKind::Pca),
        (NONLINEAR, "[template]", TemplateKind::Pca),
        (NONLINEAR, "[template]\nsimilarity = 0.9", TemplateKind::Adaptive),
    ];
    for (problem, table, kind) in cases {
        assert_eq!(Folder::new().any_problem(format!("{problem}{table}")).unwrap().template().kind(), kind);
    }
}

#[test]
fn a_window_may_end_at_a_horizon_that_rounding_misses() {
    // In floats, 3 * 0.7 < 2.1 and 2.1 / 0.7 > 3.
    let text = edited("0.3\n", "0.7\n").replace("steps = 10", "steps = 3").replace("[2, 10]", "[2, 3]");
    let folder = Folder::new();
    folder.any_problem(text.replace("0.45, 3]", "0, 2.1]")).unwrap();
    assert_fails(folder.any_problem(text.replace("0.45, 3]", "0, 2.10000000001]")), "within the horizon");
}

#[test]
fn a_mistake_in_an_expression_is_placed_at_its_column_in_the_file() {
    let spellings = [
        r#""torque + wnid""#,
        r#"  'torque + wnid'"#,
        r#""\u0074orque\t+ wnid""#,
        "'''\ntorque\n  + wnid'''",
        "\"\"\"torque \\\n\n    + \\\n  wnid\"\"\"",
    ];
    for spelling in spellings {
        let text = edited(r#""torque + wind + gust""#, spelling);
        let error = Folder::new().any_problem(&text).unwrap_err();
        let line = text.lines().nth(error.line().unwrap() - 1).unwrap();
        assert!(line[error.column().unwrap() - 1..].starts_with("wnid"), "{error}");
        assert_eq!(error.key(), Some("plant.definitions.force"));
        assert!(error.message().contains("did you mean `wind`?"), "{error}");
    }
}

#[test]
fn a_fault_is_reported_with_its_place() {
    let folder = Folder::new();
    let cases = [
        ("sin(theta)", "sin(Theta)", ":27:18: plant.derivatives.omega: unknown name `Theta`"),
        ("sin(theta)", "sine(theta)", "did you mean `sin`?"),
        ("mass * length", "mass * * length", ":23:19: plant.definitions.inertia"),
        ("G * omega", "G * torque", ":31:30: measurement.expressions[1]: `torque` is a control"),
        ("theta >= -pi", "force >= -pi", ":53:42: require[0].conditions[1]: `force` reads the control"),
        ("theta >= -pi", "theta >= -pie", ":53:52: require[0].conditions[1]"),
        ("theta >= -pi", "theta", "require[0].conditions[1]"),
        ("theta = \"omega\"", "", "plant.derivatives: the state `theta` has no equation"),
        ("theta = \"omega\"", "thet = \"omega\"", ":28: plant.derivatives.thet: `thet` is not a state"),
        ("theta = \"omega\"", "theta = true", "must be an expression in quotes"),
        (
            "mass * length",
            "inertia * length",
            ":23: plant.definitions.inertia: `inertia` is defined by itself",
        ),
        ("G = 2", "G = inf", ":12: plant.constants.G"),
        ("G = 2", "G = 'pi'", "belongs in [plant.definitions]"),
        ("G = 2", "G = 2\nmass = 1", "is already a constant"),
        ("[0.9, 1.1]", "[1.1, 0.9]", ":15: plant.parameters.mass: the range [1.1, 0.9] is empty"),
        ("[0.9, 1.1]", "1", "the lower and the upper end"),
        (
            "[\"torque\"]",
            "[\"torque\", \"u\"]",
            ":6: plant.controls has 2 names, but the controller has 1 output",
        ),
        ("controls = [\"torque\"]", "", "the key `controls` is missing"),
        (", \"G * omega\"", "", ":31: measurement.expressions has 1 entry"),
        ("sample_time = 0.3", "", "need a `sample_time`"),
        ("sample_time = 0.3", "sample_time = -1", ":7: plant.sample_time"),
        ("sample_time = 0.3", "sample_time = 0.3\nb = [1]", ":8: plant.b is for a linear plant"),
        ("expressions =", "offset = [1, 1]\nexpressions =", "measurement.offset is for a linear plant"),
        ("[measurement]", "[plant.next]\ntheta = 1\n[measurement]", "not both"),
        ("plant.derivatives", "plant.derivative", "did you mean `derivatives`?"),
        ("plant.derivatives", "derivatives", "`derivatives` belongs in [plant]"),
        ("plant.derivatives", "plant.next", ":52: require[0].times needs a continuous-time plant"),
        ("[0.45, 3]", "[0.45, 3.1]", "within the horizon of 10 steps of 0.3 s"),
        ("[0.45, 3]", "[-1, 3]", "from time 0 on"),
        ("[0.45, 3]", "[2, 1]", "in order"),
        ("[0.45, 3]", "[inf, 1]", "in order"),
        ("[0.45, 3]", "1", "the first and the last instant"),
        ("[0.45, 3]", "[inf, inf]", "from a finite time on"),
        ("[2, 10]", "[inf, inf]", "a whole number"),
        ("[0.45, 3]", "[0, 1]\nsteps = [0, 1]", "is given beside `steps`"),
        ("\"theta >= 2 + t\"", "[]", "at least one condition"),
        ("\"theta >= 2 + t\"", "'t <= 1'\nlower = [0, 0]", "mixes two kinds of set"),
    ];
    for (from, to, expected) in cases {
        assert_fails(folder.any_problem(edited(from, to)), expected);
    }
    let nested = format!("{}mass{}", "(".repeat(5000), ")".repeat(5000));
    assert_eq!(
        folder.any_problem(edited("mass * length^2", &nested)).unwrap_err().kind(),
        ErrorKind::TooLarge
    );
}

#[test]
fn a_linear_plant_takes_no_key_of_a_nonlinear_one() {
    for table in [
        "[plant.parameters]\nmass = [1, 2]",
        "[plant.disturbances]\nw = [0, 1]",
        "[measurement]\nexpressions = ['x1', 'x2']",
    ] {
        assert_fails(
            Folder::new().any_problem(format!("{PROBLEM}{table}")),
            "needs a plant that is given by",
        );
    }
}

#[test]
fn a_linear_plants_conditions_read_its_names() {
    let folder = Folder::new();
    let named = PROBLEM.replace("b =", "states = ['pitch angle', 'rate']\nb =");
    folder.any_problem(format!("{named}[[avoid]]\nconditions = ['rate >= 1']")).unwrap();
    assert_fails(
        folder.any_problem(format!("{named}[[avoid]]\nconditions = ['x2 >= 1']")),
        "unknown name `x2`",
    );
}

#[test]
fn the_linear_type_refuses_what_it_would_misstate() {
    let folder = Folder::new();
    let sampled = PROBLEM.replace("b =", "sample_time = 1\nb =");
    let region = "lower = [0, 0]\nupper = [1, 1]";
    let cases = [
        (NONLINEAR.to_owned(), "plant.derivatives"),
        (format!("{sampled}[[visit]]\n{region}"), "visit[0]"),
        (format!("{sampled}[[avoid]]\n{region}\ntimes = [0, 1]"), "avoid[0].times"),
        (format!("{sampled}[[avoid]]\n{region}\nsteps = [0, inf]"), "avoid[0].steps"),
        (format!("{sampled}[[require]]\nconditions = ['x1 <= 1']"), "require[0].conditions"),
    ];
    for (text, key) in cases {
        let error = folder.problem(&text).unwrap_err();
        assert!(error.key() == Some(key) && error.message().contains("AnyProblem::read"), "{error}");
        assert_fails(Problem::try_from(folder.any_problem(&text).unwrap()), "AnyProblem::read");
    }
}

#[test]
fn problems_can_be_shared_between_threads_and_across_a_panic() {
    fn check<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    check::<(Problem, AnyProblem, reach_formats::result::ResultFile, reach_formats::FormatError)>();
}
