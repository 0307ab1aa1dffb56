"""Files from `torch.save`, `torch.jit.save`, safetensors and both of PyTorch's ONNX exporters."""

import copy
from collections import OrderedDict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import onnx
import safetensors.torch
import torch
from torch import Tensor, nn
from torch.nn import functional

from manifest import FOLDER, Manifest

manifest = Manifest("pytorch")


class Actor(nn.Module):
    """The operations that people write around the layers of a policy."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.block, self.last = nn.Linear(4, 6), nn.Linear(6, 6), nn.Linear(7, 2)
        self.norm, self.leak = normalisation(6), nn.PReLU(6)
        self.mean, self.deviation = nn.Buffer(torch.randn(4)), nn.Buffer(torch.rand(4) + 0.5)

    def forward(self, state: Tensor) -> tuple[Tensor, Tensor]:
        x = (state.view(state.size(0), -1) - self.mean) / self.deviation
        hidden = functional.silu(self.norm(self.first(x)))
        hidden = hidden + self.leak(self.block(hidden))
        left, right = hidden.chunk(2, dim=1)
        parts = [functional.elu(left, 0.5), functional.hardtanh(right), x[:, 1].unsqueeze(-1)]
        action = self.last(torch.cat(parts, dim=-1))
        return torch.clamp(2 * torch.tanh(action), -0.25, 1.5), functional.softmax(action, dim=-1)


class Heads(nn.Module):
    """Two heads on one trunk, which a state dict cannot tell from a chain."""

    def __init__(self) -> None:
        super().__init__()
        self.trunk, self.action, self.value = nn.Linear(2, 4), nn.Linear(4, 2), nn.Linear(4, 1)

    def forward(self, x: Tensor) -> Tensor:
        return self.action(torch.relu(self.trunk(x)))


def normalisation(size: int) -> nn.BatchNorm1d:
    layer = nn.BatchNorm1d(size)
    for tensor in layer.state_dict().values():
        if tensor.is_floating_point():
            tensor.uniform_(0.5, 1.5)
    return layer


def chain(widths: list[int], activation: Callable[[], nn.Module] = nn.ReLU) -> nn.Sequential:
    layers = [layer for pair in pairwise(widths) for layer in (nn.Linear(*pair), activation())]
    return nn.Sequential(*layers[:-1])


def expect(file: str, model: nn.Module, shape: tuple[int, ...], **options: str) -> None:
    exact = copy.deepcopy(model).double().eval()

    def run(x: Any) -> Any:
        y = exact(torch.tensor(x, dtype=torch.float64))
        return (y[0] if isinstance(y, tuple) else y).detach()

    manifest.expect(file, run, shape, **options)


def save(file: str, content: Any, model: nn.Module, zipped: bool = True, **options: str) -> None:
    torch.save(content, FOLDER / file, _use_new_zipfile_serialization=zipped)
    expect(file, model, (1, 2), **options)


def export(file: str, model: nn.Module, example: Tensor, **options: Any) -> None:
    torch.onnx.export(model.eval(), (example,), FOLDER / file, input_names=["x"], **options)
    # The default exporter's notes hold the paths of the machine that ran it.
    proto = onnx.load(FOLDER / file, load_external_data=False)
    for node in proto.graph.node:
        del node.metadata_props[:]
    (FOLDER / file).write_bytes(proto.SerializeToString())
    expect(file, model, (1, *example.shape[1:]))


def state_dicts() -> None:
    plain = chain([2, 5, 4, 1])
    save("plain.pth", plain.state_dict(), plain)
    save("unzipped.pth", plain.state_dict(), plain, zipped=False)
    for name, kind in [("half", torch.half), ("bfloat", torch.bfloat16), ("double", torch.double)]:
        model = chain([2, 3, 1]).to(kind)
        save(f"{name}.pt", model.state_dict(), model)

    # Columns first, and as views with offsets and steps into one larger storage.
    strided = OrderedDict((key, tensor.t().contiguous().t()) for key, tensor in plain.state_dict().items())
    biases = [key for key in strided if key.endswith("bias")]
    pool = torch.zeros(5, len(biases))
    for column, key in enumerate(biases):
        strided[key] = pool[: len(strided[key]), column].copy_(strided[key])
    save("strided.pth", strided, plain)

    # As text, `10` sorts before `2`.
    deep = chain([2, 3, 3, 3, 3, 3, 3, 2], nn.Tanh)
    save("sorted_keys.pth", dict(sorted(deep.state_dict().items())), deep, activation="tanh")
    safetensors.torch.save_file(deep.state_dict(), FOLDER / "sorted_keys.safetensors")
    expect("sorted_keys.safetensors", deep, (1, 2), activation="tanh")

    normalised = nn.Sequential(nn.Linear(2, 3), normalisation(3), nn.ReLU(), nn.Linear(3, 2))
    save("batch_norm.pth", normalised.state_dict(), normalised)

    heads = Heads()
    save("heads.pth", heads.state_dict(), heads, output="trunk,action")
    manifest.refuse("heads.pth", "do not settle on one chain")
    torch.save(nn.Sequential(nn.Linear(2, 3), nn.LayerNorm(3)).state_dict(), FOLDER / "layer_norm.pth")
    manifest.refuse("layer_norm.pth", "belongs to no dense layer")


def checkpoints() -> None:
    actor, critic = chain([2, 4, 2]), chain([2, 3, 1])
    optimiser = torch.optim.Adam(actor.parameters())
    actor(torch.ones(2)).sum().backward()
    optimiser.step()
    content = {
        "epoch": 3,
        "loss": torch.tensor(0.5),
        "critic": critic.state_dict(),
        "actor": actor.state_dict(),
        "optimizer": optimiser.state_dict(),
    }
    save("checkpoint.pt", content, actor, zipped=False)
    expect("checkpoint.pt", critic, (1, 2), output="critic")

    whole = nn.Sequential(nn.Linear(2, 4), nn.LeakyReLU(0.25), nn.Dropout(), nn.Linear(4, 2), nn.Tanh())
    save("whole.pt", whole, whole)


def graphs() -> None:
    actor, names = Actor(), ["action", "probabilities"]
    dynamic = {"dynamic_axes": {"x": {0: "batch"}}}
    export("script.onnx", actor, torch.ones(1, 2, 2), dynamo=False, opset_version=11, **dynamic)
    export("dynamo.onnx", actor, torch.ones(1, 2, 2), external_data=False, output_names=names)
    manifest.refuse("dynamo.onnx", "the operator Softmax is not supported", output="probabilities")
    export("unoptimised.onnx", actor, torch.ones(1, 2, 2), external_data=False, optimize=False)
    export("fixed_batch.onnx", actor, torch.ones(5, 2, 2), dynamo=False)
    export("external.onnx", chain([2, 20, 20, 1]), torch.ones(1, 2))
    export("double.onnx", chain([2, 3, 1], nn.Sigmoid).double(), torch.ones(1, 2).double(), dynamo=False)


if __name__ == "__main__":
    torch.manual_seed(0)
    state_dicts()
    checkpoints()
    graphs()
    manifest.save()
