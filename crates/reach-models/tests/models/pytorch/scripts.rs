//! TorchScript code, in a module whose `weight` is `[[1, 2], [3, 4]]` and whose `offset` is `[1, 1]`.

use reach_models::{ErrorKind, FormatError};
use reach_models::{Model, ModelOptions};

use super::sizes::assert_refused_for_size;
use super::{edited, open};
use crate::{assert_assumes, assert_says, evaluate, read_with};

/// The module whose `forward` computes `h = weight x` and then runs `code`.
fn script_with(code: &str, options: &ModelOptions) -> Result<Model, FormatError> {
    let lines: String = code.lines().map(|line| format!("    {line}\n")).collect();
    let class = format!(
        "class Probe(Module):\n  def forward(self: __torch__.Probe,\n    x: Tensor) -> Tensor:\n    \
         h = torch.linear(x, self.weight)\n{lines}"
    );
    read_with("model.pt", edited("probe.pt", "__torch__.py", |_| class.clone().into()), options)
}

fn script(code: &str) -> Result<Model, FormatError> {
    script_with(code, &ModelOptions::default())
}

/// The output where `x` is `[3, -2]`, so that `h` is `[-1, 1]`.
#[track_caller]
fn output(code: &str) -> Vec<f64> {
    evaluate(&script(code).unwrap(), &[3.0, -2.0])
}

#[test]
fn operators_take_their_arguments_as_pytorch_does() {
    for (expression, expected) in [
        ("torch.add(h, x, alpha=2)", &[5.0, -3.0][..]),
        ("torch.rsub(h, 5, 2)", &[7.0, 3.0]),
        ("torch.addmm(self.offset, x, self.weight, beta=2, alpha=-1)", &[5.0, 4.0]),
        ("torch.add(h, torch.clamp(x, 1, -1))", &[-2.0, 0.0]),
        ("torch.clamp(h, None, -0.5)", &[-1.0, -0.5]),
        ("torch.min(h, x)", &[-1.0, -2.0]),
        ("torch.amin(h, [1])", &[-1.0]),
        ("torch.where(torch.lt(h, 0), torch.mul(h, 4), h)", &[-4.0, 1.0]),
        ("torch.slice(torch.cat([h, x], -1), 1, -3, 9223372036854775807, 2)", &[1.0, -2.0]),
        ("torch.chunk(torch.cat([h, x, h], 1), 4, 1)[1]", &[3.0, -2.0]),
        ("torch.split(torch.cat([h, x], 1), [3, 1], 1)[1]", &[-2.0]),
        ("torch.index(h, [None, torch.tensor([1, 1, 0])])", &[1.0, 1.0, -1.0]),
        ("torch.mul(h, torch.reciprocal(torch.tensor([2, 4])))", &[-0.5, 0.25]),
        ("torch.mul(h, torch.pow(torch.tensor([2., 3]), 2))", &[-4.0, 9.0]),
    ] {
        assert_eq!(output(&format!("return {expression}")), expected, "{expression}");
    }
}

#[test]
fn an_integer_in_a_tensor_is_a_value_and_not_an_axis() {
    assert_eq!(output("return torch.max(h, ops.prim.NumToTensor(0))"), [0.0, 1.0]);
    assert_eq!(output("return torch.min(h, torch.sub(ops.prim.NumToTensor(1), 1))"), [-1.0, 0.0]);
    assert_eq!(output("return torch.max(h, 1)[0]"), [1.0]);
    let half_width = "int(torch.floor_divide(ops.prim.NumToTensor(torch.size(h, 1)), 2))";
    assert_eq!(output(&format!("return torch.slice(h, 1, {half_width})")), [1.0]);
}

#[test]
fn a_mean_takes_its_shape_from_a_deviation_whose_entries_are_unknown() {
    let paired = |deviation: &str, returned: &str| {
        format!("mean, deviation, = torch.broadcast_tensors([h, {deviation}])\nreturn {returned}")
    };
    assert_eq!(output(&paired("torch.mul(torch.ones_like(h), torch.exp(h))", "mean")), [-1.0, 1.0]);
    assert_eq!(output(&paired("torch.softplus(torch.t(h))", "mean")), [-1.0, 1.0, -1.0, 1.0]);
    assert_says(script(&paired("torch.softplus(h)", "deviation")), "`softplus` is not supported");
    assert_says(script(&paired("torch.std(h, [1])", "mean")), "`std` is not supported");
}

#[test]
fn a_cast_to_half_precision_is_named() {
    assert_assumes(&script("return torch.to(h, 5)").unwrap(), "16 bits is read without its rounding");
    let wide = script("return torch.to(h, 7)").unwrap();
    assert!(wide.assumptions().iter().all(|note| !note.contains("rounding")));
}

#[test]
fn the_methods_beside_forward_are_named() {
    let class = "class Probe(Module):\n  def forward(self, x: Tensor) -> Tensor:\n    \
                 return torch.linear(x, self.weight)\n  def act(self, x: Tensor) -> Tensor:\n    return x\n";
    let model = crate::read("model.pt", edited("probe.pt", "__torch__.py", |_| class.into())).unwrap();
    assert_assumes(&model, "not through its other methods: `act`");
}

#[test]
fn branches_and_loops_on_constants_are_followed() {
    let code = "parts = annotate(List[Tensor], [])\nfor i in range(3):\n  if torch.eq(i, 1):\n    pass\n  else:\n    \
                _0 = torch.append(parts, torch.add(h, i))\nreturn torch.cat(parts, 1)";
    assert_eq!(output(code), [-1.0, 1.0, 1.0, 3.0]);
}

#[test]
fn a_change_in_place_reaches_every_name_of_the_tensor() {
    assert_eq!(output("same = h\n_0 = torch.relu_(same)\nreturn h"), [0.0, 1.0]);
    assert_eq!(output("copy = torch.clone(h)\n_0 = torch.relu_(copy)\nreturn h"), [-1.0, 1.0]);
    assert_eq!(output("_0 = torch.mul_(torch.select(torch.slice(h), 1, 1), 5)\nreturn h"), [-1.0, 5.0]);
    assert_says(
        script("_0 = torch.relu_(torch.reshape(h, [-1]))\nreturn h"),
        "a view of it was changed in place",
    );
    let expanded = "e = torch.expand(h, [2, 2])\n_0 = torch.neg_(torch.select(e, 0, 0))\nreturn e";
    assert_says(script(expanded), "expanded is changed in place");
}

#[test]
fn what_is_not_supported_is_refused_by_name_where_it_can_matter() {
    assert_eq!(output("_0 = torch.exp(torch.softmax(h, 1))\nreturn h"), [-1.0, 1.0]);
    for (code, error) in [
        ("return torch.add(h, torch.softmax(h, 1))", "the operator `softmax` is not supported"),
        ("return torch.maximum(h, torch.mish(h))", "the operator `mish` is not supported"),
        ("return torch.mul(h, ops.prim.NumToTensor(torch.dim(torch.mish(h))))", "the operator `mish`"),
        ("return torch.mul(h, torch.div(torch.tensor([3]), 2))", "not supported on tensors of integers"),
        ("_0 = torch.normal_(h)\nreturn h", "the operator `normal_` is not supported"),
        ("_0 = torch.sin(x, out=h)\nreturn h", "argument `out` of `sin`"),
        ("_0 = torch.zeros([1, 2], out=h)\nreturn h", "argument `out` of `zeros`"),
        ("_0 = torch.add(x, x, out=h)\nreturn h", "argument `out` of `add`"),
        ("_0 = ops.own.step(h)\nreturn h", "the function `ops.own.step` is not supported"),
        ("return torch.div(h, 2, rounding_mode=\"floor\")", "argument `rounding_mode` of `div`"),
        ("return torch.to(h, 4)", "a cast to a type that is no float"),
        ("return torch.type_as(h, torch.tensor([1]))", "a cast to a type that is no float"),
        ("return torch.dropout(h, 0.5, True)", "`dropout` runs as in training"),
        ("return torch.mul(h, h)", "which is not affine"),
        ("_0 = torch.add_(self.offset, 1)\nreturn h", "the model changes its own state"),
        ("self.offset = h\nreturn h", "the model changes its own state"),
        ("if bool(torch.gt(torch.sum(h), 0)):\n  h = x\nreturn h", "a comparison of tensors"),
        ("while True:\n  pass", "the code `while True:` is not supported"),
    ] {
        assert_says(script(code), error);
    }
}

#[test]
fn one_of_several_values_is_the_output() {
    assert_assumes(&script("return (h, x)").unwrap(), "the first of the 2 values");
    let choosing = |place: &str| script_with("return (h, x)", &ModelOptions::default().output(place));
    assert_eq!(evaluate(&choosing("[1]").unwrap(), &[3.0, -2.0]), [3.0, -2.0]);
    assert_says(choosing("[2]"), "past the 2 that `forward` returns");
}

#[test]
fn the_shape_of_the_input_is_found_and_reported_or_else_refused() {
    let forward = |line: &str| {
        let class =
            format!("class Probe(Module):\n  def forward(self, x: Tensor) -> Tensor:\n    return {line}\n");
        crate::read("model.pt", edited("probe.pt", "__torch__.py", |_| class.clone().into()))
    };
    assert_assumes(&forward("torch.linear(torch.slice(x, 1, 3), self.weight)").unwrap(), "taken as [1, 5]");
    assert_assumes(&forward("torch.mv(self.weight, x)").unwrap(), "taken as [2]");
    assert_says(forward("torch.linear(torch.slice(x, 1, -2), self.weight)"), "both [1, 2] and [1, 3] fit");
    assert_assumes(&open("traced.pt", &ModelOptions::default()).unwrap(), "[4, 2] is taken for a batch");
}

#[test]
fn the_slices_that_code_keeps_count_as_memory() {
    let code = "wide = torch.zeros([1000000])\nkept = []\nfor i in range(100):\n  \
                _0 = torch.append(kept, torch.slice(wide))";
    assert_refused_for_size(script(code), "MiB of memory");
}

#[test]
fn code_that_does_not_end_is_stopped() {
    for code in [
        "return (self).forward(h, )",
        "for i in range(9223372036854775807):\n  if False:\n    pass",
        "nest = []\nfor i in range(1000):\n  nest = [nest]",
    ] {
        assert_eq!(script(code).map(drop).map_err(|error| error.kind()), Err(ErrorKind::TooLarge));
    }
}
