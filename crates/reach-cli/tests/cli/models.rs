use crate::scratch::{EASY, Scratch};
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

#[test]
fn an_activation_for_no_hidden_layer_is_refused_as_a_flag_and_named_as_a_key() {
    let scratch = Scratch::new();
    scratch.write("linear.nnet", "1\n2,1\n0\n0\n0\n0\n0\n-0.5,-1\n0\n");
    scratch.refuses("eval linear.nnet --activation tanh --input=1,2", "has no effect");
    scratch.write("linear.toml", EASY.replace("\"easy.safetensors\"", "'linear.nnet'\nactivation = 'tanh'"));
    assert!(scratch.reach("run linear.toml").exits(0).stderr.contains("tanh, but has no effect"));
}
