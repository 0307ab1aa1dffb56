"""Compares reach with ONNX Runtime on single nodes with random, and often odd, attributes.

    python random_onnx.py path/to/reach /tmp/nodes --models 2000

A node that ONNX Runtime refuses is left out.
"""

from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import onnx
import onnxruntime

from comparison import Comparison, arguments

# The shape of the input, the node's further inputs, and its attributes.
Case = tuple[list[int], list[Any], dict[str, Any]]
FAR = 2**63 - 1


def integers(rng: Random, count: int, least: int, largest: int) -> list[int]:
    return [rng.randint(least, largest) for _ in range(count)]


def weights(rng: Random, shape: list[int]) -> Any:
    return np.random.default_rng(rng.getrandbits(32)).normal(size=shape).astype(np.float32)


def some(rng: Random, **attributes: Any) -> dict[str, Any]:
    """Half of the attributes, so that the others take their defaults."""
    return {name: value for name, value in attributes.items() if rng.random() < 0.5}


def some_axes(rng: Random, rank: int) -> list[int]:
    return [axis - rng.choice([0, rank]) for axis in rng.sample(range(rank), rng.randint(0, rank))]


def window(rng: Random, operator: str) -> Case:
    rank, groups = rng.randint(1, 2), rng.randint(1, 2)
    shape, kernel = [1, 2 * groups, *integers(rng, rank, 3, 6)], integers(rng, rank, 1, 3)
    attributes = some(rng, strides=integers(rng, rank, 1, 4), dilations=integers(rng, rank, 1, 2))
    if rng.random() < 0.5:
        attributes["auto_pad"] = rng.choice(["VALID", "SAME_UPPER", "SAME_LOWER"])
    else:
        attributes["pads"] = [rng.randrange(length) for length in 2 * kernel]
    if operator.startswith("Conv"):
        extra = some(rng, output_padding=integers(rng, rank, 0, 1)) if operator == "ConvTranspose" else {}
        stored = [weights(rng, [2 * groups, 2, *kernel]), weights(rng, [2 * groups])]
        return shape, stored, attributes | extra | {"group": groups}
    extra = some(rng, count_include_pad=1) if operator == "AveragePool" else {}
    return shape, [], attributes | extra | some(rng, ceil_mode=1) | {"kernel_shape": kernel}


def sliced(rng: Random, _: str) -> Case:
    axes = some_axes(rng, 2) or [0]
    places = [*range(-6, 7), FAR, -FAR, 2**31 - 1]
    starts, ends = rng.choices(places, k=len(axes)), rng.choices(places, k=len(axes))
    return [3, 4], [starts, ends, axes, rng.choices([1, 1, 2, -1, -3, FAR], k=len(axes))], {}


def padded(rng: Random, _: str) -> Case:
    axes, mode = some_axes(rng, 2) or [1], rng.choice(["constant", "edge", "reflect", "wrap"])
    return [3, 4], [integers(rng, 2 * len(axes), -2, 5), weights(rng, []), axes], {"mode": mode}


def reduced(rng: Random, _: str) -> Case:
    return [2, 1, 3], [some_axes(rng, 3)], some(rng, keepdims=0, noop_with_empty_axes=1)


def gemm(rng: Random, _: str) -> Case:
    bias = weights(rng, rng.choice([[], [1], [3], [3, 1], [1, 3], [3, 3]]))
    return [3, 3], [weights(rng, [3, 3]), bias], some(rng, alpha=-0.3, beta=0.0, transA=1, transB=1)


def einsum(rng: Random, _: str) -> Case:
    terms = ["".join(rng.choices("aBc", k=2)) if rng.random() < 0.7 else "...a" for _ in range(2)]
    output = rng.choice(["", "->", "->a", "->...a", "->a...", "->Ba", "->...", "->ca"])
    return [3, 3], [weights(rng, [3, 3])], {"equation": ",".join(terms) + output}


def gathered(rng: Random, operator: str) -> Case:
    indices = np.reshape(integers(rng, 4, -3, 2), (2, 2))
    return [3, 3], [indices], {} if operator == "GatherND" else some(rng, axis=rng.randint(-2, 1))


def activated(rng: Random, _: str) -> Case:
    return [6], [], some(rng, alpha=rng.choice([-1.5, 0.0, 0.3, 1.0, 2.0]))


GENERATORS: dict[str, Callable[[Random, str], Case]] = {
    **dict.fromkeys(["AveragePool", "Conv", "ConvTranspose", "MaxPool"], window),
    **dict.fromkeys(["ReduceMax", "ReduceMean", "ReduceSum"], reduced),
    **dict.fromkeys(["Gather", "GatherElements", "GatherND"], gathered),
    **dict.fromkeys(["Celu", "Elu", "HardSigmoid", "LeakyRelu", "Selu"], activated),
    "Clip": lambda rng, _: ([6], [weights(rng, []), weights(rng, [])], {}),
    "CumSum": lambda rng, _: ([2, 3], [rng.randint(-2, 1)], some(rng, exclusive=1, reverse=1)),
    "Einsum": einsum,
    "Gemm": gemm,
    "Pad": padded,
    "Slice": sliced,
    "Trilu": lambda rng, _: ([3, 4], [rng.randint(-4, 4)], some(rng, upper=0)),
}


def save(file: Path, operator: str, case: Case) -> None:
    """The input is flat, so that no axis is taken for a batch."""
    shape, further, attributes = case
    values = [shape, *further]
    arrays = [value if isinstance(value, np.ndarray) else np.array(value, np.int64) for value in values]
    stored = [onnx.numpy_helper.from_array(array, f"c{place}") for place, array in enumerate(arrays)]
    nodes = [
        onnx.helper.make_node("Reshape", ["x", "c0"], ["h"]),
        onnx.helper.make_node(operator, ["h", *(tensor.name for tensor in stored[1:])], ["y"], **attributes),
    ]
    x = onnx.helper.make_tensor_value_info("x", onnx.TensorProto.FLOAT, [int(np.prod(shape))])
    graph = onnx.helper.make_graph(nodes, operator, [x], [onnx.ValueInfoProto(name="y")], stored)
    opsets = [onnx.helper.make_opsetid("", 22)]
    onnx.save(onnx.helper.make_model(graph, ir_version=10, opset_imports=opsets), file)


def compare(comparison: Comparison, folder: Path, seed: int) -> None:
    rng = Random(seed)
    operator = rng.choice(list(GENERATORS))
    case, file = GENERATORS[operator](rng, operator), folder / f"{seed}_{operator}.onnx"
    save(file, operator, case)
    size, settings = int(np.prod(case[0])), onnxruntime.SessionOptions()
    settings.intra_op_num_threads, settings.log_severity_level = 1, 4
    try:
        session = onnxruntime.InferenceSession(file, settings)
        session.run(None, {"x": np.zeros(size, np.float32)})
    except Exception:  # Its errors have no other base class in common.
        return
    comparison.check(operator, file, lambda x: session.run(None, {"x": x})[0], (size,))


if __name__ == "__main__":
    options = arguments(__doc__)
    comparison = Comparison(options.reach)
    for seed in range(options.first_seed, options.first_seed + options.models):
        compare(comparison, options.folder, seed)
    comparison.finish()
