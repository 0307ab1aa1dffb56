"""Saves random PyTorch models in every way that reach reads, and compares `reach eval` with PyTorch."""

import contextlib
import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import safetensors.torch
import torch
from gymnasium import spaces
from torch import nn

# Recent versions have these only under their private names.
from torch.jit._freeze import freeze
from torch.jit._script import script
from torch.jit._serialization import load
from torch.jit._trace import trace

from comparison import Comparison, arguments
from pytorch_agents import Deterministic, deterministic_action, normalised_checkpoints, random_agent
from pytorch_models import NO_FORWARD, Architecture, architecture

# One architecture in so many also gives one of these.
DYNAMO_EVERY = 15
AGENT_EVERY = 5
NORMALISERS_EVERY = 50
WEIGHTS_ALONE = ["state dict", "state dict, older layout", "checkpoint", "safetensors"]
TORCHSCRIPT = ["scripted", "traced", "frozen"]


def function_of(model: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def run(x: Any) -> Any:
        y = model(torch.tensor(x))
        return (y[0] if isinstance(y, tuple) else y).detach()

    return run


def reference(way: str, file: Path, model: nn.Module) -> Callable[[Any], Any]:
    """A file with code is run as it loads, since an exporter may drop a branch or a write through a view."""
    if way.startswith("ONNX"):
        session = onnxruntime.InferenceSession(file)
        return lambda x: session.run(None, {session.get_inputs()[0].name: x})[0]
    return function_of(load(file) if way in TORCHSCRIPT else model)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """An exporter that fails prints its whole graph, from C++, where the table is to go."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def checkpoint(model: nn.Module) -> dict[str, Any]:
    return {
        "epoch": 3,
        "critic": nn.Sequential(nn.Linear(2, 1)).state_dict(),
        "actor": model.state_dict(),
        "optimizer": torch.optim.SGD(model.parameters()).state_dict(),
        "rewards": np.arange(3.0),
    }


def savers(made: Architecture, seed: int) -> dict[str, Callable[[Path], Any]]:
    model, example = made.model, torch.ones(1, made.inputs)
    ways: dict[str, Callable[[Path], Any]] = {
        "state dict": lambda file: torch.save(model.state_dict(), file),
        "state dict, older layout": lambda file: torch.save(
            model.state_dict(), file, _use_new_zipfile_serialization=False
        ),
        "checkpoint": lambda file: torch.save(checkpoint(model), file),
        "safetensors": lambda file: safetensors.torch.save_model(model, file),
        "whole": lambda file: torch.save(model, file, _use_new_zipfile_serialization=seed % 4 > 0),
        "whole, in a checkpoint": lambda file: torch.save({**checkpoint(model), "actor": model}, file),
        "scripted": lambda file: script(model).save(file),
        "traced": lambda file: trace(model, example.repeat(1 + seed % 3, 1), check_trace=False).save(file),
        "frozen": lambda file: freeze(trace(model, example, check_trace=False)).save(file),
        "ONNX, TorchScript exporter": lambda file: torch.onnx.export(model, (example,), file, dynamo=False),
    }
    if seed % DYNAMO_EVERY == 0:
        ways["ONNX, dynamo exporter"] = lambda file: torch.onnx.export(model, (example,), file, verbose=False)
    return ways


def check_architecture(comparison: Comparison, folder: Path, seed: int, unsaved: Counter[str]) -> None:
    made = architecture(seed)
    for way, save in savers(made, seed).items():
        file = folder / f"{seed}_{way.replace(',', '').replace(' ', '_')}"
        try:
            with silenced():
                save(file)
            run = reference(way, file, made.model)
        except Exception as error:
            print(f"skipped: {file.name}: {str(error).strip()[:100]!r}", file=sys.stderr)
            unsaved[way] += 1
            continue
        shape = (1, made.inputs)
        if way in WEIGHTS_ALONE:
            comparison.check(way, file, run, shape, [] if made.is_chain else [NO_FORWARD], made.flags)
        else:
            comparison.check(way, file, run, shape, made.causes if way.startswith("whole") else [])
        if made.parts and way in ("whole", "scripted"):
            flags = ["--output-name", made.parts]
            comparison.check(
                "whole or scripted, parts selected", file, run, shape, made.causes_in_parts, flags
            )


def check_agent(comparison: Comparison, folder: Path, seed: int) -> None:
    agent, file = random_agent(seed), folder / f"{seed}_agent.zip"
    agent.save(file)
    shape = (spaces.flatdim(agent.observation_space),)
    comparison.check("stable-baselines3", file, deterministic_action(agent), shape)
    if isinstance(space := agent.observation_space, spaces.Box):
        policy, file = Deterministic(agent.policy).eval(), folder / f"{seed}_policy.pt"
        trace(policy, torch.ones(1, *space.shape), check_trace=False).save(file)
        comparison.check("stable-baselines3, traced", file, function_of(policy), (1, *space.shape))


def check_normalisers(comparison: Comparison, folder: Path, seed: int) -> None:
    inputs = 1 + seed // NORMALISERS_EVERY % 4
    for library, (content, output, run) in normalised_checkpoints(inputs).items():
        torch.save(content, file := folder / f"{seed}_{library}.pt")
        flags = ["--activation", "elu", "--output-name", output]
        comparison.check("checkpoint with a normaliser", file, run, (inputs,), flags=flags)


def main() -> None:
    options = arguments(__doc__)
    comparison, unsaved = Comparison(options.reach), Counter[str]()
    warnings.simplefilter("ignore")
    for seed in range(options.first_seed, options.first_seed + options.models):
        check_architecture(comparison, options.folder, seed, unsaved)
        if seed % AGENT_EVERY == 0:
            check_agent(comparison, options.folder, seed)
        if seed % NORMALISERS_EVERY == 0:
            check_normalisers(comparison, options.folder, seed)
    print(f"PyTorch could not save these, or could not load them again: {dict(unsaved)}", file=sys.stderr)
    comparison.finish()


if __name__ == "__main__":
    main()
