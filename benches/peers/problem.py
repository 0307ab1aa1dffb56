"""A problem file and a result file, read without any of the code that they are compared with."""

import json
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load_file

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Affine = tuple[Floats, Floats]


@dataclass(frozen=True)
class Loop:
    """x' = a x + output(h), where h is x after the ReLU layers `hidden`, from the box [lower, upper]."""

    a: Floats
    hidden: list[Affine]
    output: Affine
    lower: Floats
    upper: Floats

    def step(self, states: Floats) -> Floats:
        """The successors of the rows of `states`."""
        values = states
        for weight, bias in self.hidden:
            values = np.maximum(values @ weight.T + bias, 0)
        successors: Floats = states @ self.a.T + values @ self.output[0].T + self.output[1]
        return successors


@dataclass(frozen=True)
class Facets:
    """The directions of all steps, a row each, in the order of their `steps`, which count from 1."""

    normals: Floats
    steps: Indices
    tolerance: float


def read_loop(path: Path) -> Loop:
    """Reads a noiseless discrete-time loop under a ReLU controller, and its initial box."""
    spec = tomllib.loads(path.read_text())
    known = {
        "the file": (spec, {"steps", "tolerance", "plant", "controller", "initial", "template"}),
        "[plant]": (spec["plant"], {"a", "b", "e", "states"}),
        "[controller]": (spec["controller"], {"path", "saturation"}),
        "[initial]": (spec["initial"], {"lower", "upper"}),
    }
    for name, (table, keys) in known.items():
        if extra := sorted(set(table) - keys):
            raise SystemExit(f"{path}: {name} has {extra}, but this driver knows only {sorted(keys)}")

    a, b = (_matrix(spec["plant"][key], path.parent) for key in "ab")
    e = np.array(spec["plant"].get("e", np.zeros(len(a))), float)
    *hidden, (weight, bias) = _layers(path.parent / spec["controller"]["path"])
    if limits := spec["controller"].get("saturation"):
        # clip(u) = lower + relu(u - lower) - relu(u - upper)
        lower, upper = np.array(limits["lower"], float), np.array(limits["upper"], float)
        hidden.append((np.vstack([weight, weight]), np.concatenate([bias - lower, bias - upper])))
        weight, bias = np.hstack([np.eye(len(lower)), -np.eye(len(lower))]), lower
    box = (np.array(spec["initial"][key], float) for key in ("lower", "upper"))
    return Loop(a, hidden, (b @ weight, b @ bias + e), *box)


def read_facets(path: Path) -> Facets:
    """Reads the directions and the tolerance of a result file, but none of its answers."""
    result = json.loads(path.read_text())
    facets = [(step["step"], facet["normal"]) for step in result["steps"] for facet in step["facets"]]
    steps, normals = zip(*facets, strict=True)
    return Facets(np.array(normals, float), np.array(steps, np.intp), result["tolerance"])


def _matrix(value: str | list[list[float]], folder: Path) -> Floats:
    if isinstance(value, str):
        return np.loadtxt(folder / value, delimiter=",", ndmin=2)
    return np.array(value, float)


def _layers(path: Path) -> list[Affine]:
    tensors = {name: tensor.astype(float) for name, tensor in load_file(path).items()}
    numbers = sorted(int(name.removesuffix(".weight")) for name in tensors if name.endswith(".weight"))
    return [(tensors[f"{number}.weight"], tensors[f"{number}.bias"]) for number in numbers]
