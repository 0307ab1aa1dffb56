"""Saves random models of Keras 3 and Keras 2 in every way that reach reads, and compares it with them.

python random_keras.py path/to/reach folder
"""

import contextlib
import logging
import random
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf
import tf2onnx
import tf_keras

from comparison import Comparison, arguments
from keras_architectures import Architecture, Generator

# Some draws are models that Keras cannot build or run, so a seed has several.
DRAWS = 20


def draw(api: Any, seed: int) -> Architecture:
    for attempt in range(DRAWS):
        api.backend.clear_session()
        api.saving.get_custom_objects().clear()
        rng = random.Random(seed * DRAWS + attempt)
        with contextlib.suppress(Exception):
            architecture = Generator(api, rng).architecture()
            row = np.ones((1, architecture.inputs), np.float32)
            architecture.run(row)
            train(architecture.model, rng, row)
            randomise(architecture.model, seed)
            if api is keras and rng.random() < 0.02:
                with contextlib.redirect_stdout(None):
                    architecture.model.quantize("int8")
            architecture.run(row)
            return architecture
    raise RuntimeError(f"no draw of seed {seed} can be built")


def train(model: Any, rng: random.Random, row: Any) -> None:
    """Gives some models an optimiser and metrics, whose state is saved beside the weights."""
    if rng.random() < 0.3 and not isinstance(getattr(model, "_outputs_struct", None), dict | list | tuple):
        with contextlib.suppress(Exception):
            target = model(row)
            model.compile("adam", "mse", metrics=["mae"], run_eagerly=True)
            model.train_on_batch(row, target)


def randomise(model: Any, seed: int) -> None:
    rng = np.random.default_rng(seed)
    for weight in model.weights:
        least = 0.5 if "variance" in weight.name else -1
        weight.assign(rng.uniform(least, 1, weight.shape).astype(weight.numpy().dtype))
    for layer in model._flatten_layers():
        # Normalization keeps a copy of its weights.
        getattr(layer, "finalize_state", list)()


class Way(NamedTuple):
    """A way to save a model, and what to read its file with."""

    name: str
    suffix: str
    write: Callable[[str], Any]
    causes: Sequence[str] = ()
    flags: Sequence[str] = ()


def ways(drawn: Architecture, api: Any) -> Iterator[Way]:
    model = drawn.model

    def with_json(file: str) -> None:
        model.save_weights(file)
        Path(file).with_suffix(".json").write_text(model.to_json())

    def export(file: str) -> None:
        signature = [tf.TensorSpec((1, drawn.inputs))]
        tf2onnx.convert.from_function(
            tf.function(lambda row: drawn.run(row), autograph=False), signature, output_path=file
        )

    for suffix in [".keras", ".h5"]:
        yield Way(f"`{suffix}`", suffix, model.save, drawn.causes, drawn.flags)
    for suffix in [".weights.h5"] if api is keras else [".weights.h5", ".h5"]:
        yield Way(f"weights in `{suffix}`, with JSON", f"_json{suffix}", with_json, drawn.causes, drawn.flags)
        yield Way(
            f"weights in `{suffix}`, alone",
            f"_bare{suffix}",
            model.save_weights,
            drawn.bare_causes,
            drawn.bare_flags,
        )
    # ONNX holds the computation itself, so only its rounding can be a cause.
    yield Way("ONNX", ".onnx", export, [cause for cause in drawn.causes if cause == "float16"])


def main() -> None:
    options = arguments(__doc__)
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    comparison, failures = Comparison(options.reach), Counter[str]()
    for seed in range(options.first_seed, options.first_seed + options.models):
        version, api = ("Keras 2", tf_keras) if seed % 2 else ("Keras 3", keras)
        drawn = draw(api, seed)
        for way in ways(drawn, api):
            name, file = f"{version}, {way.name}", options.folder / f"{seed}{way.suffix}"
            try:
                way.write(str(file))
            except Exception:
                failures[name] += 1
                continue
            comparison.check(name, file, drawn.run, (1, drawn.inputs), way.causes, way.flags)
    print(f"Keras could not save: {dict(failures)}", file=sys.stderr)
    comparison.finish()


if __name__ == "__main__":
    main()
