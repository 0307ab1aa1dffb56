"""MATLAB files, from SciPy (`-v6` and `-v7`) and from hdf5storage (`-v7.3`)."""

from typing import Any

import hdf5storage
import numpy as np
import scipy.io
import scipy.sparse

from manifest import FOLDER, Manifest

manifest = Manifest("matlab")
rng = np.random.default_rng(0)
WEIGHTS = [rng.normal(size=shape) for shape in [(4, 2), (3, 4), (2, 3)]]
BIASES = [rng.normal(size=(len(weight), 1)) for weight in WEIGHTS]
NAMES = ["poslin", "tansig", "purelin"]


def cells(items: list[Any]) -> Any:
    array = np.empty((1, len(items)), dtype=object)
    for place, item in enumerate(items):
        array[0, place] = item
    return array


def run(x: Any, second: Any = np.tanh) -> Any:
    for weight, bias, activation in zip(WEIGHTS, BIASES, [relu, second, np.asarray], strict=True):
        x = activation(weight @ x + bias)
    return x


def relu(x: Any) -> Any:
    return np.maximum(x, 0)


def save(file: str, variables: dict[str, Any], second: Any = np.tanh, compressed: bool = False) -> None:
    scipy.io.savemat(FOLDER / file, variables, do_compression=compressed)
    manifest.expect(file, lambda x: run(x, second), (2, 1))


if __name__ == "__main__":
    layers = {"W": cells(WEIGHTS), "b": cells(BIASES)}
    save("v6.mat", {**layers, "act_fcns": NAMES})
    save("v7_struct.mat", {"network": {**layers, "activation_fcns": cells(NAMES)}}, compressed=True)
    save("sparse.mat", {**layers, "W": cells([scipy.sparse.csc_matrix(w) for w in WEIGHTS])}, relu)
    save(
        "one_activation.mat",
        {"net": {"weights": layers["W"], "biases": layers["b"], "activation": "relu"}},
        relu,
    )
    numbered = {f"W{i}": w.T for i, w in enumerate(WEIGHTS, 1)} | {
        f"b{i}": b for i, b in enumerate(BIASES, 1)
    }
    save("numbered.mat", numbered, relu)

    (FOLDER / "v73.mat").unlink(missing_ok=True)
    variables = {**layers, "act_fcns": cells(NAMES)}
    hdf5storage.savemat(str(FOLDER / "v73.mat"), variables, store_python_metadata=False)
    manifest.expect("v73.mat", run, (2, 1))

    scipy.io.savemat(FOLDER / "complex.mat", {"W": cells([WEIGHTS[0] * 1j]), "b": cells(BIASES[:1])})
    manifest.refuse("complex.mat", "complex numbers")
    manifest.save()
