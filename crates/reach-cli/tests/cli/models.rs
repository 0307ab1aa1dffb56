use crate::scratch::Scratch;
use crate::support::numbers;

#[test]
fn eval_prints_one_json_array() {
    let scratch = Scratch::new();
    assert_eq!(numbers(&scratch.reach("eval easy.safetensors --input=1,-2.5").exits(0).json()), [0.375]);
    assert_eq!(numbers(&scratch.reach("eval easy.safetensors --input -1,3").exits(0).json()), [-1.0]);
    scratch.refuses("eval easy.safetensors --input=1", "--input has 1 number, but the model has 2 inputs");
    scratch.refuses("eval easy.safetensors --input=1e308,1e308", "overflow");
}

#[test]
fn inspect_prints_each_layer() {
    let run = Scratch::new().reach("inspect easy.safetensors").exits(0);
    let lines: Vec<_> =
        run.stdout.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for expected in ["inputs: 2", "0 input (2) 2 relu 6", "1 layer 0 (2) 1 identity 3"] {
        assert!(lines.iter().any(|line| line == expected), "{}", run.stdout);
    }
}

#[test]
fn completions_know_the_options() {
    assert!(Scratch::new().reach("completions bash").exits(0).stdout.contains("--time-limit"));
}
