"""Random PyTorch models, ordinary and awkward. TorchScript needs each `forward` to stand in a file."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from random import Random

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import parametrizations, parametrize, prune

from pytorch_formulas import FORMULAS, Formula

# The words of the notes that say what a file cannot show.
NO_FORWARD = "weights but no `forward`"
NO_CLASS_CODE = "does not hold the `forward`"
NO_CALLER = "the `forward` that calls them is not read"

NAMED_ACTIVATIONS: dict[str, Callable[[], nn.Module]] = {
    "relu": nn.ReLU,
    "tanh": nn.Tanh,
    "sigmoid": nn.Sigmoid,
    "silu": nn.SiLU,
    "relu6": nn.ReLU6,
    "elu(0.5)": partial(nn.ELU, 0.5),
    "leaky_relu(0.2)": partial(nn.LeakyReLU, 0.2, inplace=True),
    "clip(-0.5,2)": partial(nn.Hardtanh, -0.5, 2.0),
}
OTHER_ACTIVATIONS: list[Callable[[], nn.Module]] = [
    nn.SELU,
    nn.PReLU,
    nn.RReLU,
    nn.Hardsigmoid,
    nn.Tanhshrink,
    partial(nn.ReLU, inplace=True),
    partial(nn.CELU, 2.0),
    partial(nn.Softshrink, 0.25),
    partial(nn.Threshold, 0.25, 0.25),
]
UNSUPPORTED: list[Callable[[], nn.Module]] = [nn.GELU, nn.Softplus, nn.Mish, partial(nn.Threshold, 0.1, -1.0)]
ODD_NAMES = [
    "fc",
    "fc_mu",
    "fc2",
    "fc10",
    "head",
    "in",
    "layer-1",
    "a b",
    "0",
    "7",
    "weights",
    "größe",
    "net",
]


@dataclass
class Architecture:
    model: nn.Module
    inputs: int
    # The flags that a user would pass with a file of weights alone.
    flags: list[str] = field(default_factory=list)
    # Whether those flags and the weights say everything.
    is_chain: bool = False
    # The words of the notes that may excuse a difference when the model is saved whole.
    causes: list[str] = field(default_factory=list)
    # The parts that a user would select, if any, and the words that may excuse a difference then.
    parts: str = ""
    causes_in_parts: list[str] = field(default_factory=list)


class Scale(nn.Module):
    def __init__(self, factor: float) -> None:
        super().__init__()
        self.factor = factor

    def forward(self, x: Tensor) -> Tensor:
        return 1 - x * self.factor


class Standardise(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.mean, self.var = nn.Buffer(torch.randn(width)), nn.Buffer(torch.rand(width) + 0.5)

    def forward(self, x: Tensor) -> Tensor:
        return torch.clamp((x - self.mean) / torch.sqrt(self.var + 1e-2), -2, 2.5)


class Residual(nn.Module):
    def __init__(self, width: int, activation: nn.Module) -> None:
        super().__init__()
        self.inner = nn.Sequential(nn.Linear(width, width), activation)

    def forward(self, x: Tensor) -> Tensor:
        return torch.add(x, self.inner(x), alpha=0.5)


class Aliased(nn.Module):
    """The activation changes `x` in place, before the sum reads it."""

    def forward(self, x: Tensor) -> Tensor:
        x = x.clone()
        y = functional.leaky_relu(x, 0.5, inplace=True)
        y *= 2
        return x + y


class Assigned(nn.Module):
    """It writes through a view."""

    def forward(self, x: Tensor) -> Tensor:
        y = x.clone()
        y[:, 0] = -x[:, 0]
        return y


class Rearranged(nn.Module):
    def forward(self, x: Tensor) -> Tensor:
        y = torch.cat([x[:, 1:], x[..., 0].unsqueeze(-1).abs()], dim=-1)
        both = torch.stack([y, x], dim=1).transpose(1, 2)
        return (both.mean(2) + both.max(dim=-1)[0] - x.sum(1, keepdim=True)).view(x.size(0), -1)


class Piecewise(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.gain = nn.Parameter(torch.randn(width) / 2)

    def forward(self, x: Tensor) -> Tensor:
        y = torch.where(x > 0, x, 0.25 * x) * self.gain.exp()
        return torch.maximum(y, -x).clamp(max=1.5) + x * torch.sigmoid(x)


class Functional(nn.Module):
    """A dense layer from bare parameters."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.matrix, self.offset = (
            nn.Parameter(torch.randn(width, width) / 2),
            nn.Parameter(torch.randn(width)),
        )

    def forward(self, x: Tensor) -> Tensor:
        y = functional.dropout(x @ self.matrix.t(), 0.5, self.training)
        return functional.linear(y.tanh(), self.matrix, self.offset) / 3


class Branching(nn.Module):
    """A trace keeps one branch, and a script keeps both."""

    def forward(self, x: Tensor) -> Tensor:
        return x if bool(x.sum() > 0) else 2 * x


class Linear(nn.Linear):
    """It has the name and the weights of PyTorch's class, and another function."""

    def forward(self, x: Tensor) -> Tensor:
        return 3 * functional.linear(x, self.weight, self.bias)


class ReLU(nn.ReLU):
    def forward(self, x: Tensor) -> Tensor:
        return torch.relu(x) - 1


class Doubled(nn.Module):
    def forward(self, weight: Tensor) -> Tensor:
        return 2 * weight


class Actor(nn.Module):
    def __init__(self, inputs: int, hidden: int, outputs: int, limit: float) -> None:
        super().__init__()
        self.fc, self.fc_mu, self.limit = nn.Linear(inputs, hidden), nn.Linear(hidden, outputs), limit

    def forward(self, x: Tensor) -> Tensor:
        y = self.fc_mu(functional.relu(self.fc(x)))
        return self.limit * torch.tanh(y) if self.limit > 0 else y


class Listed(nn.Module):
    def __init__(self, layers: list[nn.Module]) -> None:
        super().__init__()
        self.layers = nn.ModuleList(layers)

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.layers:
            x = layer(x)
        return x


class Gaussian(nn.Module):
    """The heads are declared before the trunk, and the second output is not supported."""

    def __init__(self, trunk: nn.Module, width: int) -> None:
        super().__init__()
        self.mu, self.log_std, self.trunk = nn.Linear(width, 2), nn.Linear(width, 2), trunk

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        with torch.no_grad():
            latent = self.trunk(x)
        return self.mu(latent), functional.softplus(self.log_std(latent)).exp()


def triple_output(module: nn.Module, arguments: tuple[Tensor], output: Tensor) -> Tensor:
    return 3 * output


def shift_input(module: nn.Module, arguments: tuple[Tensor]) -> tuple[Tensor]:
    return (arguments[0] + 1,)


def architecture(seed: int) -> Architecture:
    rng = Random(seed)
    torch.manual_seed(seed)
    kind = rng.choices([chain, stock, altered, own_modules, formulas, own_class], weights=[3, 4, 2, 4, 5, 4])[
        0
    ]
    made = kind(rng, rng.randint(1, 5))
    made.model.eval()
    return made


def chain(rng: Random, inputs: int) -> Architecture:
    """What a state dict can hold: one activation throughout, perhaps with weights that are computed."""
    name, activation = rng.choice(list(NAMED_ACTIVATIONS.items()))
    has_norms, layers, width = rng.random() < 0.3, [], inputs
    for _ in range(rng.randint(1, 6)):
        layer = dense(rng, width, width := rng.randint(1, 6))
        layers += [layer, *([batch_norm(width)] if has_norms else []), activation()]
    model = nn.Sequential(*layers, dense(rng, width, rng.randint(1, 3)))
    return Architecture(model, inputs, ["--activation", name], is_chain=True)


def stock(rng: Random, inputs: int) -> Architecture:
    return Architecture(nest(rng, modules(rng, inputs, [])[0]), inputs)


def altered(rng: Random, inputs: int) -> Architecture:
    model = nest(rng, modules(rng, inputs, [])[0])
    target = rng.choice(
        [module for module in model.modules() if isinstance(module, nn.Linear | nn.Sequential)]
    )
    match rng.randrange(4):
        case 0:
            target.register_forward_hook(triple_output)
        case 1:
            target.register_forward_pre_hook(shift_input)
        case 2:
            model.add_module("replaced", replaced := nn.Identity())
            replaced.forward = torch.tanh
        case _:
            layer = next(module for module in model.modules() if isinstance(module, nn.Linear))
            if "weight" in dict(layer.named_parameters()) or parametrize.is_parametrized(layer, "weight"):
                parametrize.register_parametrization(layer, "weight", Doubled())
    return Architecture(model, inputs)


def own_modules(rng: Random, inputs: int) -> Architecture:
    return Architecture(nest(rng, modules(rng, inputs, own_makers(rng))[0]), inputs)


def formulas(rng: Random, inputs: int) -> Architecture:
    """One layer, and then operators that no later layer can hide a misreading of."""
    width = rng.randint(2, 6)
    steps = [Formula(function, width) for function in rng.sample(FORMULAS, rng.randint(1, 3))]
    return Architecture(nn.Sequential(nn.Linear(inputs, width), *steps), inputs)


def own_class(rng: Random, inputs: int) -> Architecture:
    layers, width = modules(rng, inputs, own_makers(rng) if rng.random() < 0.3 else [])
    actor = partial(Actor, inputs, rng.randint(1, 6), rng.randint(1, 3))
    match rng.randrange(4):
        case 0:
            return Architecture(actor(0.0), inputs, is_chain=True, parts="fc,fc_mu")
        case 1:
            return Architecture(
                actor(2.0), inputs, causes=[NO_CLASS_CODE], parts="fc,fc_mu", causes_in_parts=[NO_CALLER]
            )
        case 2:
            return Architecture(Listed(layers), inputs, causes=[NO_CLASS_CODE])
        case _:
            model, joint = Gaussian(nest(rng, layers), width), "relu before `mu` (assumed)"
            return Architecture(
                model, inputs, causes=[NO_CLASS_CODE], parts="trunk,mu", causes_in_parts=[joint]
            )


def own_makers(rng: Random) -> list[Callable[[int], nn.Module]]:
    return [
        lambda _: Scale(rng.uniform(-2, 2)),
        lambda width: Residual(width, activation(rng)),
        lambda width: Linear(width, width),
        lambda _: rng.choice([ReLU, Aliased, Aliased, Assigned, Branching])(),
        lambda _: Rearranged(),
        Standardise,
        Piecewise,
        Functional,
    ]


def modules(rng: Random, width: int, makers: list[Callable[[int], nn.Module]]) -> tuple[list[nn.Module], int]:
    """Modules that run one after another, and the number of their outputs."""
    layers: list[nn.Module] = [nn.Flatten()] if rng.random() < 0.2 else []
    for _ in range(rng.randint(1, 4)):
        if makers and rng.random() < 0.7:
            layers.append(rng.choice(makers)(width))
        layers.append(dense(rng, width, width := rng.randint(1, 6)))
        for _ in range(rng.randint(0, 3)):
            layers += companions(rng, width)
    return layers, width


def companions(rng: Random, width: int) -> list[nn.Module]:
    """Modules that keep the width."""
    match rng.randrange(12):
        case 0 | 1:
            return [batch_norm(width, eps=rng.choice([1e-5, 0.1]), affine=rng.random() < 0.7)]
        case 2:
            return [rng.choice([nn.Dropout, nn.AlphaDropout, nn.Identity])()]
        case 3:
            return [shared := nn.Linear(width, width), activation(rng), shared]
        case 4:
            return [nn.Unflatten(1, (width, 1)), nn.Linear(1, 1), nn.PReLU(width), nn.Flatten()]
        case 5 if rng.random() < 0.3:
            makers: list[Callable[[], nn.Module]] = [*UNSUPPORTED, partial(nn.LayerNorm, width)]
            return [rng.choice(makers)()]
        case _:
            return [activation(rng)]


def activation(rng: Random) -> nn.Module:
    return rng.choice([*NAMED_ACTIVATIONS.values(), *OTHER_ACTIVATIONS])()


def dense(rng: Random, inputs: int, outputs: int) -> nn.Module:
    layer = nn.Linear(inputs, outputs, bias=rng.random() < 0.85)
    tools = [
        partial(nn.utils.weight_norm, dim=rng.choice([0, 1, None])),
        nn.utils.spectral_norm,
        parametrizations.weight_norm,
        parametrizations.spectral_norm,
        partial(prune.l1_unstructured, name="weight", amount=0.3),
    ]
    if rng.random() < 0.06:
        rng.choice(tools)(layer)(torch.ones(1, inputs))
    # As after a step of training, which leaves a computed weight stale.
    with torch.no_grad():
        for parameter in layer.parameters():
            parameter.mul_(1.5)
    return layer


def batch_norm(width: int, eps: float = 1e-5, affine: bool = True) -> nn.Module:
    layer = nn.BatchNorm1d(width, eps=eps, affine=affine)
    for tensor in layer.state_dict().values():
        if tensor.is_floating_point():
            tensor.uniform_(0.5, 1.5)
    return layer


def nest(rng: Random, layers: list[nn.Module]) -> nn.Sequential:
    """A `Sequential` of the layers, with some of them in one of their own, and perhaps with odd names."""
    if len(layers) > 2 and rng.random() < 0.5:
        start, end = sorted(rng.sample(range(len(layers)), 2))
        layers = [*layers[:start], nest(rng, layers[start:end]), *layers[end:]]
    if len(layers) <= len(ODD_NAMES) and rng.random() < 0.4:
        return nn.Sequential(OrderedDict(zip(rng.sample(ODD_NAMES, len(layers)), layers, strict=True)))
    return nn.Sequential(*layers)
