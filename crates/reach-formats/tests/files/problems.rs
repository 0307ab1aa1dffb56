use std::fs::File;

use approx::assert_abs_diff_eq;
use ndarray::array;
use reach_formats::problem::{Problem, TemplateKind};
use reach_formats::{ErrorKind, parse_activation};
use reach_network::Activation;
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope, Zonotope};

use crate::folder::{Folder, PROBLEM, assert_fails, utf16};

const BOX: &str = "lower = [2.5, -0.25]\nupper = [3.0, 0.25]";
const PATH: &str = "path = \"controller.safetensors\"";

#[test]
fn the_plain_problem_has_its_numbers_and_the_defaults() {
    let folder = Folder::new();
    let problem = folder.problem(PROBLEM).unwrap();
    assert_eq!((problem.name(), problem.steps(), problem.tolerance()), ("problem", 6, 0.01));
    assert_eq!(problem.system().plant().a(), array![[1.0, 0.25], [-0.5, 1.0]]);
    assert_eq!(problem.system().step(array![2.0, 4.0].view()).unwrap(), array![1.5, 0.0]);
    assert_eq!(
        problem.initial(),
        &Hyperrectangle::new(array![2.5, -0.25], array![3.0, 0.25]).unwrap().into()
    );
    assert_eq!(problem.template().kind(), TemplateKind::Adaptive);
    assert_eq!(problem.state_names(), ["x1", "x2"]);
    assert_eq!(problem.files(), [folder.path("problem.toml"), folder.path("controller.safetensors")]);
}

#[test]
fn measurement_saturation_and_constant_enter_the_loop() {
    let tables = format!(
        "e = [10, 20]\n[measurement]\nc = [[2, 0], [0, 0]]\noffset = [0, 1]\n\
         [controller]\n{PATH}\nsaturation = {{ lower = [-2], upper = [inf] }}"
    );
    let problem = Folder::new().edited(&format!("[controller]\n{PATH}"), &tables).unwrap();
    // The control is -(2 x1 + 1) / 2, held above -2.
    assert_eq!(problem.system().step(array![1.0, 0.0].view()).unwrap(), array![10.25, 18.0]);
    assert_eq!(problem.system().step(array![4.0, 0.0].view()).unwrap(), array![13.0, 16.0]);
}

#[test]
fn a_sample_time_gives_the_zero_order_hold() {
    let plant = "a = [[0, 1], [0, 0]]\nb = [0, 1]\nsample_time = 2";
    let problem = Folder::new().edited("a = [[1.0, 0.25], [-0.5, 1.0]]\nb = [[0.5], [1.0]]", plant).unwrap();
    assert_abs_diff_eq!(problem.system().plant().a(), array![[1.0, 2.0], [0.0, 1.0]], epsilon = 1e-14);
    assert_abs_diff_eq!(problem.system().plant().b(), array![[2.0], [2.0]], epsilon = 1e-14);
}

#[test]
fn each_kind_of_initial_set_is_read() {
    let initial = |keys| Folder::new().edited(BOX, keys).unwrap().initial().clone();
    let zonotope = Zonotope::new(array![1.0, 2.0], array![[0.5, 0.25]]).unwrap();
    assert_eq!(initial("center = [1, 2]\ngenerators = [[0.5, 0.25]]"), ConvexSet::from(zonotope));
    let triangle =
        Polytope::new(array![[-1.0, 0.0], [0.0, -1.0], [1.0, 1.0]], array![0.0, 0.0, 2.0]).unwrap();
    assert_eq!(
        initial("normals = [[-1, 0], [0, -1], [1, 1]]\noffsets = [0, 0, 2]"),
        ConvexSet::from(triangle)
    );
}

#[test]
fn noise_and_template_are_read() {
    let tables = "[noise]\nprocess = { lower = [-1, -2], upper = [3, 4] }\nsensor.lower = [0, 0]\nsensor.upper = [5, 6]\n\
                  [template]\nkind = \"Refined\"\nmax_facets = 14\nsimilarity = 0.9";
    let problem = Folder::new().extended(tables).unwrap();
    assert_eq!(problem.system().process_noise().unwrap().0, array![-1.0, -2.0]);
    assert_eq!(problem.system().sensor_noise().unwrap().1, array![5.0, 6.0]);
    let template = problem.template();
    assert_eq!(
        (template.kind(), template.max_facets(), template.similarity()),
        (TemplateKind::Refined, Some(14), Some(0.9))
    );
}

#[test]
fn every_way_to_save_the_file_gives_the_same_problem() {
    let folder = Folder::new();
    let clean = folder.problem(PROBLEM).unwrap();
    let marked = format!("\u{FEFF}{PROBLEM}");
    let forms = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked.replace('\n', "\r\n"), u16::to_be_bytes),
        utf16(PROBLEM, u16::to_le_bytes),
        [b"# in \xB5m\n", PROBLEM.as_bytes()].concat(),
        PROBLEM.replace('\n', "\r").into(),
        PROBLEM.replace('\n', " \n\n").replace(' ', "\t").into(),
        PROBLEM.replace("1.0", "1").replace("steps = 6", "format = 1\nsteps = 6.0").into(),
        PROBLEM.replace("[[0.5], [1.0]]", "[0.5, 1]").into(),
        PROBLEM.replace("\na =", "\nA =").replace("[plant]", "[Plant]").into(),
        PROBLEM.replace(PATH, "path = '.\\controller.safetensors'\nactivation = 'ReLU'").into(),
    ];
    for (i, form) in forms.into_iter().enumerate() {
        let problem = folder.problem(form).unwrap_or_else(|error| panic!("form {i}: {error}"));
        assert_eq!(
            (problem.system(), problem.initial(), problem.steps()),
            (clean.system(), clean.initial(), 6)
        );
    }
}

#[test]
fn a_fault_is_reported_with_its_line_and_key() {
    let folder = Folder::new();
    let cases = [
        ("tolerance =", "tolerence =", "problem.toml:2: tolerence: unknown key; did you mean `tolerance`?"),
        ("b =", "dt = 1\nb =", ":6: plant.dt: unknown key; did you mean `sample_time`?"),
        ("b =", "steps = 1\nb =", "`steps` belongs at the top level"),
        ("b =", "A = 1\nb =", "is given twice"),
        ("steps = 6", "", "the key `steps` is missing"),
        ("steps = 6", "steps = 0", ":1: steps is 0"),
        ("steps = 6", "steps = 2.5", "steps is `2.5`, but must be a whole number"),
        ("steps = 6", "steps = 1e30", "past the limit of 100000"),
        ("steps = 6", "format = 2\nnovelty = 1", ":1: format is 2, but reach"),
        ("0.01", "-0.01", ":2: tolerance is -0.01, but must be positive"),
        ("0.01", "\"0.01\"", "without quotes"),
        ("0.01", ".01", "a decimal point needs a digit on each side"),
        ("[-0.5, 1.0]", "[-0.5]", ":5: plant.a[1] has 1 entry, but the first row has 2 entries"),
        ("-0.5", "nan", ":5: plant.a[1][0] is `nan`"),
        ("-0.5", "inf", ":5: plant.a holds a NaN or an infinity"),
        ("-0.5", "1e999", "within the range of a 64-bit float"),
        (
            "[[0.5], [1.0]]",
            "[[0.5, 0], [1, 0]]",
            ":6: plant.b has 2 columns, but the controller has 1 output",
        ),
        ("[[0.5], [1.0]]", "[]", ":6: plant.b is `[]`"),
        ("[[0.5], [1.0]]", "[0.5; 1]", ":6: not valid TOML"),
        ("b =", "states = ['x', 'x']\nb =", "plant.states[1]"),
        ("b =", "sample_time = 0\nb =", ":6: plant.sample_time is 0"),
        ("controller.safetensors", "absent.onnx", ":9: controller.path: cannot find"),
        (PATH, "path = 'controller.safetensors'\nactivation = 'rleu'", "did you mean `relu`?"),
        ("[2.5, -0.25]", "[2.5]", ":12: initial.lower has 1 entry, but the plant has 2 states"),
        ("[2.5, -0.25]", "[3.5, -0.25]", ":12: initial.lower[0] is 3.5"),
        ("[3.0, 0.25]", "[3.0, inf]", "initial.upper[1]"),
        ("upper = [3.0, 0.25]", "", "initial: the key `upper` is missing"),
        ("upper =", "center =", "initial mixes two kinds of set"),
    ];
    for (from, to, expected) in cases {
        assert_fails(folder.edited(from, to), expected);
    }
    let region = "lower = [0, 0]\nupper = [1, 1]";
    let cases = [
        (
            format!("[[avoid]]\n{region}\nsteps = [2, 7]"),
            ":17: avoid[0].steps is `[2, 7]`, but must be within the horizon",
        ),
        (format!("[[avoid]]\n{region}\nsteps = [3, 2]"), "in order"),
        (format!("[[avoid]]\nname = 'a'\n{region}\n[[require]]\nname = 'a'\n{region}"), "also named"),
        ("[[require]]\nnormals = [[1, 0]]\noffsets = [1, 2]".into(), "require[0].offsets has 2 entries"),
        ("[noise]\nprocess = { lower = [1, 1], upper = [0, 1] }".into(), ":15: noise.process.lower[0] is 1"),
        ("[template]\nkind = 'custom'".into(), "the key `normals` is missing"),
        ("[template]\nnormals = [[1, 0], [0, 0]]".into(), ":15: template.normals has a row of zeros"),
        ("[template]\nkind = 'boxes'".into(), "did you mean `box`?"),
        (
            "[template]\nmax_facets = 2".into(),
            ":15: template.max_facets: 2 is too few facets; it takes at least 3",
        ),
    ];
    for (tables, expected) in cases {
        assert_fails(folder.extended(&tables), expected);
    }
}

#[test]
fn a_name_in_a_legacy_code_page_is_refused_rather_than_guessed() {
    let text = [PROBLEM.as_bytes(), b"[[avoid]]\nname = 'T\xFCr'\nlower = [0, 0]\nupper = [1, 1]"].concat();
    assert_fails(Folder::new().problem(text), "save the file as UTF-8");
}

#[test]
fn size_and_nesting_past_the_limits_are_refused() {
    let folder = Folder::new();
    File::create(folder.path("huge.toml")).unwrap().set_len(33 << 20).unwrap();
    assert_eq!(Problem::read(folder.path("huge.toml")).unwrap_err().kind(), ErrorKind::TooLarge);
    for nested in [format!("a = {}", "[".repeat(100_000)), format!("{}a = 1", "a.".repeat(100_000))] {
        assert_eq!(folder.problem(nested).unwrap_err().kind(), ErrorKind::TooLarge);
    }
}

#[test]
fn activations_parse_as_they_print_and_as_people_write_them() {
    use Activation::*;
    for activation in
        [Identity, Relu, LeakyRelu(0.2), Clip(-0.5, f64::INFINITY), Tanh, Sigmoid, Elu(2.0), Silu]
    {
        assert_eq!(parse_activation(&activation.to_string()), Ok(activation));
    }
    for (text, activation) in
        [(" LeakyReLU ", LeakyRelu(0.01)), ("Hard-Tanh", Clip(-1.0, 1.0)), ("Tanh()", Tanh)]
    {
        assert_eq!(parse_activation(text), Ok(activation));
    }
    for text in ["relu(1)", "clip", "clip(1, 0)", "leaky_relu(0,1)", "elu(nan)", "gelu", ""] {
        assert!(parse_activation(text).is_err(), "{text}");
    }
}
