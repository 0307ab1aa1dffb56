"""Steps that people write around their layers. Each keeps the shape of a batch of rows."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

Function = Callable[[Tensor, Tensor, Tensor], Tensor]
FORMULAS: list[Function] = []


class Formula(nn.Module):
    """It gives a function the input, a positive number for each column, and an order of the columns."""

    def __init__(self, function: Function, width: int) -> None:
        super().__init__()
        self.function = function
        self.limit, self.order = nn.Buffer(torch.rand(width) + 0.5), nn.Buffer(torch.randperm(width))

    def forward(self, x: Tensor) -> Tensor:
        return self.function(x, self.limit, self.order)


def formula(function: Function) -> Function:
    FORMULAS.append(function)
    return function


@formula
def above_an_integer(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.max(x, torch.tensor(0))


@formula
def below_ones(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.min(x, torch.ones_like(x) / 4)


@formula
def interleaved(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.cat([x[:, 1::2], x[:, ::2]], 1)


@formula
def halves_swapped(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    half = x.size(1) // 2
    return torch.cat([x[:, -half:], x[:, :-half]], dim=-1)


@formula
def chunks_swapped(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    left, right = x.chunk(2, dim=1)
    return torch.cat([right, left.neg()], 1)


@formula
def restacked(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.stack(x.unbind(1), 0).t() * limit


@formula
def scaled_by_its_width(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return x / x.size(1) + x * (x.size(-1) - 3) + 1 / x.size(1)


@formula
def centred(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return x - x.amax(1, keepdim=True) + x.mean(-1, keepdim=True) - x.min(1, keepdim=True)[0]


@formula
def changed_in_place(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    y = x.clone()
    y.clamp_(-1, 0.5).mul_(2).sub_(limit)
    y[:, -1] += x[:, 0]
    return y


@formula
def filled(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    y = torch.zeros_like(x)
    y[:, :1] = x[:, -1:]
    return y + x


@formula
def read_through_an_old_view(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    y = x + 0.25
    first = y[:, :1]
    y.relu_()
    return x + first


@formula
def clipped_twice(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return functional.hardtanh(x, -0.25, 2.0) - functional.relu6(8 * x)


@formula
def kinked(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.where(x <= 0.5, 2 * x - 0.5, x)


@formula
def jumping(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.where(x < 0.5, 2 * x, x)


@formula
def expanded(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return x.unsqueeze(1).expand(-1, 2, -1).permute(0, 2, 1).sum(2).flatten(1)


@formula
def within_limits(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.clamp(x, min=-limit / 4, max=limit.min())


@formula
def scaled_by_constants(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.sub(x * limit.rsqrt(), limit**2, alpha=3) / (1 / limit)


@formula
def mixed(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return torch.addmm(limit, x, limit[:, None] * order[None, :], beta=0.5, alpha=2)


@formula
def reordered(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return x[:, order] + order.float()


@formula
def masked(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return x * (limit > 1)


@formula
def truncated(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    return x * limit.long() + torch.div(limit, 0.25, rounding_mode="floor")


@formula
def repeated(x: Tensor, limit: Tensor, order: Tensor) -> Tensor:
    for turn in range(3):
        x = functional.elu(x.double(), 0.5).float() - turn / 4
    return x
