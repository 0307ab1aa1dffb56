"""Files from `torch.save`, TorchScript, safetensors, stable-baselines3 and PyTorch's two ONNX exporters."""

import copy
import zipfile
from collections import OrderedDict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import onnx
import safetensors.torch
import torch
from gymnasium import spaces
from stable_baselines3 import PPO, SAC, TD3
from torch import Tensor, nn
from torch.jit._script import script
from torch.jit._trace import trace
from torch.nn import functional
from torch.nn.utils import parametrizations, prune

import pytorch_agents as agents
import pytorch_models as own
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


class Probe(nn.Module):
    """Tests put code of their own in the place of its `forward`."""

    def __init__(self) -> None:
        super().__init__()
        self.weight, self.offset = nn.Buffer(torch.tensor([[1.0, 2.0], [3.0, 4.0]])), nn.Buffer(torch.ones(2))

    def forward(self, x: Tensor) -> Tensor:
        return x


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


def repack(file: str) -> None:
    """Makes an archive small, and drops the entries that describe the machine that wrote it."""
    with zipfile.ZipFile(FOLDER / file) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(FOLDER / file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            if not name.endswith((".debug_pkl", "system_info.txt")):
                archive.writestr(name, content)


def store(file: str, content: Any) -> str:
    if isinstance(content, torch.jit.ScriptModule) or hasattr(content, "predict"):
        content.save(FOLDER / file)
    else:
        torch.save(content, FOLDER / file)
    repack(file)
    return file


def expect_exactly(file: str, model: nn.Module, **options: str) -> None:
    """For a model that cannot be copied, since its weights are computed."""
    manifest.expect(file, lambda x: model.eval()(torch.tensor(x)).detach(), (1, 2), **options)


def whole_models() -> None:
    shared = nn.Linear(3, 3)
    inner = nn.Sequential(shared, nn.PReLU(3), own.batch_norm(3, eps=0.5), nn.CELU(2.0), shared, nn.SELU())
    layers = OrderedDict(fc10=nn.Linear(2, 3), inner=inner, fc2=nn.Linear(3, 2), last=nn.Hardsigmoid())
    nested = nn.Sequential(layers)
    expect(store("nested.pt", nested), nested, (1, 2))

    # The weights change after the hooks have run, so those that the hooks left behind are stale.
    computed = chain([2, 3, 3, 3])
    nn.utils.weight_norm(computed[0], dim=1)
    nn.utils.spectral_norm(computed[2])
    prune.l1_unstructured(computed[4], "weight", 0.5)
    with torch.no_grad():
        for parameter in computed.parameters():
            parameter.add_(0.25)
    expect_exactly(store("computed.pt", computed), computed)
    expect_exactly(store("computed.pth", computed.state_dict()), computed)
    parametrised = chain([2, 3, 2])
    parametrizations.weight_norm(parametrised[0])
    parametrizations.spectral_norm(parametrised[2])
    expect_exactly(store("parametrised.pth", parametrised.state_dict()), parametrised)

    actor = own.Actor(2, 3, 2, limit=1.0)
    store("own_class.pt", actor)
    gaussian = own.Gaussian(nn.Sequential(nn.Linear(2, 3), nn.ELU(0.5)), 3)
    expect(store("gaussian.pt", gaussian), gaussian, (1, 2), output="trunk,mu")
    manifest.refuse("gaussian.pt", "do not settle on one chain")

    hooked, replaced = chain([2, 1]), chain([2, 1])
    hooked.register_forward_hook(own.triple_output)
    replaced[0].forward = torch.tanh
    for file, model, error in [
        ("hooked.pt", hooked, "has the forward hook `pytorch_models.triple_output`"),
        ("replaced.pt", replaced, "0: the module's `forward` was replaced"),
        (
            "subclass.pt",
            nn.Sequential(own.Linear(2, 1)),
            "`pytorch_models.Linear` is not one of PyTorch's own",
        ),
    ]:
        manifest.refuse(store(file, model), error)

    tied = nn.Sequential(shared := nn.Linear(2, 2), nn.ReLU(), shared)
    safetensors.torch.save_model(tied, FOLDER / "tied.safetensors", metadata={"squashed": "yes"})
    expect("tied.safetensors", tied, (1, 2))
    squashed = nn.Sequential(*chain([2, 2, 1]), nn.Tanh())
    store("surrounded.pt", {"actor": squashed.state_dict(), "epoch": 3, "limit": 2.0, "rms": np.ones(2)})


def scripts() -> None:
    blocks = [own.Standardise(2), nn.Linear(2, 3), own.batch_norm(3), nn.Dropout(), own.Aliased()]
    blocks += [
        own.Residual(3, nn.ELU(0.5)),
        own.Rearranged(),
        own.Piecewise(3),
        own.Functional(3),
        own.Scale(2),
    ]
    model = own.Gaussian(own.Listed(blocks), 3)
    expect(store("scripted.pt", script(model)), model, (1, 2))
    expect(store("traced.pt", trace(model.eval(), torch.ones(4, 2))), model, (1, 2))
    manifest.refuse("scripted.pt", "the operator `softplus` is not supported", output="[1]")
    hooked = chain([2, 1])
    hooked.register_forward_hook(own.triple_output)
    manifest.refuse(store("scripted_hook.pt", script(hooked)), "has forward hooks")
    store("probe.pt", script(Probe()))


def reinforcement_learning() -> None:
    for library, (content, output, run) in agents.normalised_checkpoints(2).items():
        manifest.expect(store(f"{library}.pt", content), run, (2,), output=output, activation="elu")

    plain = spaces.Box(-9, 9, (2,))
    joined = spaces.Dict([("speed", plain), ("angle", plain)])
    actions = spaces.Box(np.array([-1, 0.25]), np.array([0.5, 3]), dtype=np.float64)
    for file, agent in {
        "ppo.zip": agents.agent(PPO, joined, actions, sde=False, net_arch=[3]),
        "ppo_squashed.zip": agents.agent(PPO, plain, actions, sde=True, net_arch=[], squash_output=True),
        "sac.zip": agents.agent(SAC, plain, actions, sde=True, net_arch=[3], clip_mean=0.5),
        "td3.zip": agents.agent(TD3, plain, actions, sde=False, net_arch=[3, 2], activation_fn=nn.ELU),
    }.items():
        shape = (spaces.flatdim(agent.observation_space),)
        manifest.expect(store(file, agent), agents.deterministic_action(agent), shape)
    halved = agents.agent(
        PPO, plain, actions, False, net_arch=[], features_extractor_class=agents.HalvingExtractor
    )
    manifest.refuse(
        store("extractor.zip", halved), 'features_extractor_class is "pytorch_agents.HalvingExtractor"'
    )


if __name__ == "__main__":
    torch.manual_seed(0)
    state_dicts()
    checkpoints()
    graphs()
    whole_models()
    scripts()
    reinforcement_learning()
    manifest.save()
