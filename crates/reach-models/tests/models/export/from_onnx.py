"""Graphs with an output for each operator, and what ONNX Runtime makes of them."""

from typing import Any

import numpy as np
import onnx
import onnxruntime

from manifest import FOLDER, Manifest

manifest = Manifest("operators")
rng = np.random.default_rng(0)

# Each line is `name = operator(inputs)`. Names that start with `_` are only steps on the way.
LATE = """
_axis = Constant<value_ints=[1]>()
_last = Constant<value_ints=[-1]>()
_one = Constant<value_int=1>()
_zero = Constant<value_float=0.0>()
_half = Constant<value_float=0.5>()
_matrix = Constant<value_ints=[0, -1]>()
_flat = Reshape(x, _matrix)
_plane = Squeeze(x)
_negative = Neg(x)

abs = Abs(x)
celu = Celu<alpha=0.5>(x)
clip = Clip(x, _zero, _half)
clip_above = Clip(x, , _half)
clip_crossed = Clip(x, _half, _zero)
elu = Elu<alpha=2.0>(x)
hard_sigmoid = HardSigmoid(x)
leaky_relu = LeakyRelu(x)
prelu = PRelu(x, row)
selu = Selu(x)
max = Max(x, _negative, row)
min = Min(row, x)
mean = Mean(x, row, abs)
sum = Sum(x, row, elu)
_size = Abs(row)
_root = Sqrt(_size)
_power = Pow(_size, _half)
_inverse = Reciprocal(_power)
_rounded = Round(row)
_sign = Sign(row)
_floor = Floor(row)
_ceiling = Ceil(row)
_growth = Exp(row)
_gate = Sigmoid(row)
_bend = Tanh(row)
_norm = ReduceL2(row)
_factor = Sum(_growth, _gate, _bend, _norm, _root, _inverse, _rounded, _sign, _floor, _ceiling)
divide = Div(x, _factor)
_double = Cast<to=11>(x)
cast = CastLike(_double, x)
batch_normalization = BatchNormalization<epsilon=0.25>(x, pair, pair, pair, variance)

gemm = Gemm<alpha=0.5, beta=2.0, transA=1, transB=1>(weight, _flat, _half)
matmul = MatMul(x, row)
einsum = Einsum<equation="...ij,j->...i">(x, row)
reduce_sum = ReduceSum<keepdims=0>(x, _last)
reduce_mean = ReduceMean(x, _axis)
reduce_max = ReduceMax(x, _last)
reduce_min = ReduceMin<keepdims=0>(x)
cumulative_sum = CumSum<exclusive=1, reverse=1>(x, _one)
conv = Conv<pads=[1, 0, 0, 1], strides=[2, 1], dilations=[1, 2], group=2>(x, kernel, pair)
conv_same = Conv<auto_pad="SAME_LOWER", group=2>(x, kernel)
conv_transpose = ConvTranspose<strides=[2, 1], pads=[1, 1, 0, 1], output_padding=[1, 0]>(x, kernel)
average_pool = AveragePool<kernel_shape=[2, 2], strides=[1, 2], ceil_mode=1>(x)
padded_pool = AveragePool<kernel_shape=[2, 3], pads=[0, 1, 0, 1], count_include_pad=1>(x)
max_pool = MaxPool<kernel_shape=[2, 3], pads=[0, 1, 0, 0]>(x)
global_average = GlobalAveragePool(x)
global_max = GlobalMaxPool(x)

transpose = Transpose<perm=[0, 3, 1, 2]>(x)
_far = Constant<value_ints=[-9223372036854775807]>()
_back = Constant<value_ints=[-2]>()
slice = Slice(x, _last, _far, _last, _back)
split, split_rest = Split<axis=-1, num_outputs=2>(x)
concat = Concat<axis=3>(split_rest, split)
_picks = Constant<value_ints=[2, -3]>()
gather = Gather<axis=3>(x, _picks)
_entries = Constant<value=int64[1, 2, 2] {2, 0, -2, 2}>()
gather_elements = GatherElements<axis=2>(_plane, _entries)
scatter_elements = ScatterElements<axis=2, reduction="add">(_plane, _entries, gather_elements)
_blocks = Constant<value=int64[2, 2] {1, 0, 0, 1}>()
gather_nd = GatherND(_plane, _blocks)
_updates = Relu(gather_nd)
scatter_nd = ScatterND(_plane, _blocks, _updates)
_pads = Constant<value_ints=[2, 1]>()
pad = Pad(split, _pads, _half, _last)
pad_reflect = Pad<mode="reflect">(x, _pads, , _last)
tile = Tile(gather_nd, _pads)
triangle = Trilu<upper=0>(x)
_eye = EyeLike<k=-1>(weight)
eye = MatMul(_flat, _eye)
_shape = Shape<start=-2>(x)
_column = Unsqueeze(matmul, _last)
expand = Expand(_column, _shape)
_count = ReduceProd<keepdims=0>(_shape)
_all = Size(x)
_range = Range(_one, _count, _one)
_wrapped = Mod(_all, _range)
computed_indices = Gather<axis=1>(_flat, _wrapped)
_parts = SplitToSequence<axis=3, keepdims=0>(x)
sequence_at = SequenceAt(_parts, _one)
_listed = SequenceConstruct(sequence_at, matmul)
_mapped = SequenceMap<body=each (float[1, 2, 2] a) => (float[1, 2, 2] b) { b = Relu(a) }>(_listed)
stack = ConcatFromSequence<axis=-1, new_axis=1>(_mapped)

_mask = Greater(row, _zero)
where = Where(_mask, x, elu)
_hidden = MatMul(_flat, weight)
_slope = Constant<value_float=0.01>()
_leak = Mul(_hidden, _slope)
_is_negative = Less(_hidden, _zero)
where_leaky = Where(_is_negative, _leak, _hidden)
_is_above = GreaterOrEqual(x, _half)
_is_below = Not(_is_above)
where_clip = Where(_is_below, x, _half)
_is_many = Greater(_all, _one)
branch = If<then_branch=a () => (y) { y = Tanh(x) }, else_branch=b () => (z) { z = Sin(x) }>(_is_many)

sine = Sin(x)
square = Mul(x, x)
reciprocal = Div(_half, x)
jump = Where(_is_above, x, _zero)
step = Cast<to=1>(_is_above)
_whole = Cast<to=7>(x)
truncation = Cast<to=1>(_whole)
"""
REFUSALS = {
    "sine": "the Sin node with output `sine`: the operator Sin is not supported",
    "square": "multiplies two values that both depend on the input",
    "reciprocal": "a divisor depends on the input",
    "jump": "cannot be proved to meet",
    "step": "only supported as the condition of a Where",
    "truncation": "a cast to integers depends on the input",
    "dilated_same": "runtimes differ on `dilations` with the auto_pad `SAME_UPPER`",
    "centred_same": "runtimes differ on strides that pass over the end of the input",
    "sampled": "the Exp node with output `_deviation`",
}

# Types, casts, and the corners of the specification. Each constant shows as a factor of `x`.
ODD = """
_values = Constant<value_floats=[-2.7, 0.0, 0.3]>()
_true = Constant<value=bool {1}>()
_mask = CastLike(_values, _true)
_zero = Constant<value_float=0.0>()
like_bool = Where(_mask, x, _zero)
_two = Constant<value_int=2>()
_whole = CastLike(_values, _two)
_whole_factor = CastLike(_whole, x)
like_integer = Mul(x, _whole_factor)
_half = Cast<to=10>(_values)
_half_factor = Cast<to=1>(_half)
through_half = Mul(x, _half_factor)
_integers = Constant<value_ints=[-7, 200, 300]>()
_bytes = Cast<to=3>(_integers)
_byte_factor = Cast<to=1>(_bytes)
wrapped = Mul(x, _byte_factor)
_quotients = Div(_integers, _two)
_quotient_factor = Cast<to=1>(_quotients)
integer_division = Mul(x, _quotient_factor)
_divisors = Constant<value_ints=[3, -7, 11]>()
_floored = Mod(_integers, _divisors)
_floored_factor = Cast<to=1>(_floored)
floored_remainder = Mul(x, _floored_factor)
_truncated = Mod<fmod=1>(_integers, _divisors)
_truncated_factor = Cast<to=1>(_truncated)
truncated_remainder = Mul(x, _truncated_factor)

_none = Constant<value=int64[0] {}>()
reduce_nothing = ReduceSum<noop_with_empty_axes=1>(x, _none)
reduce_everything = ReduceSum(x, _none)
_zero_ratio = Dropout(x, _zero, _true)
dropout_of_nothing = Relu(_zero_ratio)
_cut = Constant<value_ints=[0, 0, 0, -1, 0, 0, 0, 2]>()
cut_and_pad = Pad<mode="edge">(x, _cut)
dilated_same = MaxPool<kernel_shape=[1, 2], dilations=[1, 2], auto_pad="SAME_UPPER">(x)
_point = Constant<value=float[1, 2, 1, 1] {1, 2}>()
strided_same = Conv<strides=[2, 3], auto_pad="SAME_LOWER">(x, _point)
centred_same = Conv<strides=[1, 3], auto_pad="SAME_UPPER">(x, _point)

_mean = MatMul(x, row)
_deviation = Exp(_mean)
sampled = Add(_mean, _deviation)
_shape = Shape(sampled)
_expanded = Expand(_mean, _shape)
squashed_mean = Tanh(_expanded)
"""

# What later opsets take as inputs, these take as attributes.
EARLY = """
clip = Clip<min=-1.0, max=0.5>(x)
slice = Slice<starts=[1], ends=[9], axes=[3]>(x)
split, split_rest = Split<axis=3, split=[1, 2]>(x)
_squeezed = Squeeze<axes=[0, 3]>(split)
_column = Unsqueeze<axes=[2]>(_squeezed)
squeeze = Add(x, _column)
pad = Pad<pads=[0, 0, 0, 1, 0, 0, 0, 0], value=2.0>(x)
reduce_sum = ReduceSum<axes=[1, 3]>(x)
_kept = Dropout(x)
_flat = Flatten(_kept)
flatten = MatMul(_flat, weight)
"""


def write(file: str, opset: int, body: str) -> None:
    shapes = {"row": (3,), "pair": (2,), "weight": (12, 2), "kernel": (2, 1, 2, 2)}
    stored = {name: rng.normal(size=shape) for name, shape in shapes.items()} | {"variance": rng.random(2)}
    header = f'<ir_version: 8, opset_import: ["" : {opset}]> operators (float[1, 2, 2, 3] x) => ()'
    model = onnx.parser.parse_model(f"{header} {{{body}}}")
    for name, values in stored.items():
        model.graph.initializer.append(onnx.numpy_helper.from_array(values.astype(np.float32), name))
    outputs = [name for node in model.graph.node for name in node.output if not name.startswith("_")]
    model.graph.output.extend(onnx.ValueInfoProto(name=name) for name in outputs)
    onnx.save(model, FOLDER / file)

    session = onnxruntime.InferenceSession(FOLDER / file)
    for name in outputs:

        def run(x: Any, name: str = name) -> Any:
            return session.run([name], {"x": x})[0]

        if name in REFUSALS:
            manifest.refuse(file, REFUSALS[name], output=name)
        else:
            manifest.expect(file, run, (1, 2, 2, 3), output=name)


if __name__ == "__main__":
    write("opset18.onnx", 18, LATE)
    write("opset7.onnx", 7, EARLY)
    write("odd.onnx", 18, ODD)
    manifest.save()
