"""Linear bounds on the unrolled loop, by auto_LiRPA in float32."""

from dataclasses import dataclass

import numpy as np
import torch
from auto_LiRPA import BoundedModule, BoundedTensor, PerturbationLpNorm

from problem import Floats, Loop


@dataclass(frozen=True)
class Bounds:
    """What one pass finds for a batch of boxes. The first axis of each array runs over the boxes."""

    upper: Floats
    """An upper bound for each direction."""
    slopes: Floats
    """For each direction, the gradient of the linear function whose maximum is that bound."""
    ranges: Floats
    """The lower and the upper bounds of all pre-activations."""
    influence: Floats
    """For each neuron, the size of its coefficients, summed over the directions."""


class Crown:
    """The loop unrolled over `steps`, with `a x` as a skip connection.

    The directions apply to the states from the step `first` on, laid end to end.
    """

    def __init__(self, loop: Loop, first: int, steps: int) -> None:
        self._graph = BoundedModule(_Unrolled(loop, first, steps), _tensor(loop.lower[None]))
        self._splits = np.cumsum([len(bias) for _, bias in loop.hidden] * steps).tolist()

    def bound(self, lower: Floats, upper: Floats, directions: Floats, ranges: Floats) -> Bounds:
        """Bounds each box along its own directions. `ranges` are those of a box that holds it.

        They spare auto_LiRPA the neurons that are stable in the whole batch. Where they are infinite,
        as at the root, it looks for those by interval arithmetic.
        """
        graph, low, high = self._graph, _tensor(lower), _tensor(upper)
        neurons = [relu.inputs[0] for relu in graph.relus]
        layers = torch.tensor_split(_tensor(ranges), self._splits, dim=2)
        known = {node.name: (layer[:, 0], layer[:, 1]) for node, layer in zip(neurons, layers, strict=False)}
        if np.isinf(ranges[0, 0, 0]):
            known = {}
        source, sink = graph.input_name[0], graph.output_name[0]
        with torch.no_grad():
            _, bounds, linear = graph.compute_bounds(
                x=(BoundedTensor((low + high) / 2, PerturbationLpNorm(x_L=low, x_U=high)),),
                C=_tensor(directions),
                method="CROWN",
                bound_lower=False,
                return_A=True,
                needed_A_dict={sink: [source]},
                reference_bounds=known,
                aux_reference_bounds=known,
            )
        found = torch.cat([torch.stack([node.lower, node.upper], dim=1) for node in neurons], dim=2)
        influence = [
            torch.zeros_like(node.lower) if relu.uA is None else relu.uA.abs().sum(dim=0)
            for relu, node in zip(graph.relus, neurons, strict=True)
        ]
        slopes = linear[sink][source]["uA"]
        return Bounds(bounds.numpy(), slopes.numpy(), found.numpy(), torch.cat(influence, dim=1).numpy())


class _Unrolled(torch.nn.Module):  # type: ignore[misc]
    def __init__(self, loop: Loop, first: int, steps: int) -> None:
        super().__init__()
        self.first, self.steps = first, steps
        self.drift = _linear(loop.a, np.zeros(len(loop.a)))
        layers = [part for layer in loop.hidden for part in (_linear(*layer), torch.nn.ReLU())]
        self.control = torch.nn.Sequential(*layers, _linear(*loop.output))

    def forward(self, state: torch.Tensor) -> torch.Tensor:
        states = []
        for _ in range(self.steps):
            state = self.drift(state) + self.control(state)
            states.append(state)
        return state if self.first == self.steps else torch.cat(states[self.first - 1 :], dim=1)


def _linear(weight: Floats, bias: Floats) -> torch.nn.Linear:
    layer = torch.nn.Linear(weight.shape[1], weight.shape[0])
    layer.load_state_dict({"weight": _tensor(weight), "bias": _tensor(bias)})
    return layer.requires_grad_(False)


def _tensor(array: Floats) -> torch.Tensor:
    return torch.from_numpy(array).float()
