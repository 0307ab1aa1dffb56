"""Agents of stable-baselines3, and checkpoints with the observation normalisers of other libraries."""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import A2C, DDPG, PPO, SAC, TD3
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import Tensor, nn

ACTIVATIONS = [nn.ReLU, nn.Tanh, nn.ELU, nn.LeakyReLU, nn.SiLU, nn.SELU, nn.Hardtanh, nn.ReLU6, nn.Identity]
UNSUPPORTED = [nn.GELU, nn.PReLU, partial(nn.LeakyReLU, 0.5)]


class Environment(gymnasium.Env):
    """Only its spaces matter, since no agent is trained."""

    def __init__(self, observations: spaces.Space, actions: spaces.Space) -> None:
        self.observation_space, self.action_space = observations, actions


class HalvingExtractor(FlattenExtractor):
    """It has no weights, so only its class shows it."""

    def forward(self, observations: Tensor) -> Tensor:
        return super().forward(observations) / 2


class Deterministic(nn.Module):
    """A policy without its noise, as people wrap it to trace it."""

    def __init__(self, policy: nn.Module) -> None:
        super().__init__()
        self.policy = policy

    def forward(self, observations: Tensor) -> Any:
        return self.policy(observations, deterministic=True)


def agent(algorithm: Any, observations: spaces.Space, actions: spaces.Space, sde: bool, **policy: Any) -> Any:
    """An agent whose weights are large enough to reach the limits of its actions."""
    options: dict[str, Any] = {"use_sde": True} if sde else {}
    if algorithm not in (PPO, A2C):
        options["buffer_size"] = 1
    name = "MultiInputPolicy" if isinstance(observations, spaces.Dict) else "MlpPolicy"
    made = algorithm(name, Environment(observations, actions), policy_kwargs=policy, device="cpu", **options)
    with torch.no_grad():
        for parameter in made.policy.parameters():
            parameter.normal_(std=0.7)
    return made


def random_agent(seed: int) -> Any:
    rng = Random(seed)
    torch.manual_seed(seed)
    algorithm = rng.choice([PPO, A2C, SAC, SAC, TD3, DDPG])
    is_on_policy, sde = algorithm in (PPO, A2C), algorithm not in (TD3, DDPG) and rng.random() < 0.5
    widths = [rng.randint(1, 6) for _ in range(rng.randint(0, 3))]
    policy: dict[str, Any] = {"net_arch": rng.choice([widths, {"pi": widths, "vf": [3], "qf": [3]}])}
    if rng.random() < 0.7:
        policy["activation_fn"] = rng.choice(UNSUPPORTED if rng.random() < 0.15 else ACTIVATIONS)
    if sde and is_on_policy:
        policy["squash_output"] = rng.random() < 0.5
    elif sde and rng.random() < 0.6:
        policy["clip_mean"] = rng.choice([0.0, 0.5])
    if rng.random() < 0.3:
        policy["share_features_extractor"] = not is_on_policy

    observations: spaces.Space = spaces.Box(-np.inf, np.inf, rng.choice([(1,), (3,), (4,), (2, 2)]))
    if rng.random() < 0.2:
        observations = spaces.Dict([("speed", observations), ("angle", spaces.Box(-9, 9, (2,)))])
    elif rng.random() < 0.1:
        policy["features_extractor_class"] = HalvingExtractor
    kind = rng.choice([np.float32, np.float64])
    low = np.array([rng.uniform(-3, 1) for _ in range(rng.randint(1, 3))], kind)
    actions: spaces.Space = spaces.Box(low, low + kind(rng.uniform(0.5, 4)), dtype=kind)
    if is_on_policy and not sde and rng.random() < 0.15:
        actions = spaces.Discrete(3)
    return agent(algorithm, observations, actions, sde, **policy)


def deterministic_action(agent: Any) -> Callable[[Any], Any]:
    """The agent's action as a function of a flat observation."""
    return lambda x: agent.predict(spaces.unflatten(agent.observation_space, x), deterministic=True)[0]


def normalised_checkpoints(inputs: int) -> dict[str, tuple[Any, str, Callable[[Any], Any]]]:
    """For each library's layout: the checkpoint, the prefixes of its actor, and what the actor computes."""
    trunk, head = nn.Sequential(nn.Linear(inputs, 3), nn.ELU()), nn.Linear(3, 2)
    actor = nn.Sequential(*trunk, head)
    mean, var, count = torch.randn(inputs), torch.rand(inputs) / 4 + 1e-4, torch.tensor(9.0)

    def under(prefix: str, tensors: dict[str, Tensor]) -> dict[str, Tensor]:
        return {f"{prefix}.{key}": tensor for key, tensor in tensors.items()}

    def acting(deviation: Tensor, limit: float) -> Callable[[Any], Any]:
        return lambda x: actor(((torch.tensor(x) - mean) / deviation).clamp(-limit, limit)).detach()

    weights, critic = actor.state_dict(), nn.Sequential(nn.Linear(inputs, 1)).state_dict()
    rsl_rl = {"_mean": mean[None], "_var": var[None], "_std": var.sqrt()[None], "count": count}
    others = {key: tensor + 1 for key, tensor in rsl_rl.items()}
    both = under("actor", weights) | under("critic", critic)
    inside = under("critic_obs_normalizer", others) | under("actor_obs_normalizer", rsl_rl)
    by_rsl_rl = acting(var.sqrt() + 1e-2, np.inf)
    rl_games = under("running_mean_std", {"running_mean": mean, "running_var": var, "count": count})
    rl_games |= under("a2c_network.actor_mlp", trunk.state_dict()) | under(
        "a2c_network.mu", head.state_dict()
    )
    skrl = {"running_mean": mean, "running_variance": var, "current_count": count}
    critics = {key: tensor + 1 for key, tensor in skrl.items()}
    return {
        "rsl_rl_2": (
            {"model_state_dict": both, "obs_norm_state_dict": rsl_rl, "critic_obs_norm_state_dict": others},
            "model_state_dict.actor",
            by_rsl_rl,
        ),
        "rsl_rl_3": ({"model_state_dict": both | inside, "iter": 9}, "model_state_dict.actor", by_rsl_rl),
        "rsl_rl_4": (
            {"actor_state_dict": under("obs_normalizer", rsl_rl) | under("mlp", weights)},
            "actor_state_dict",
            by_rsl_rl,
        ),
        "rl_games": (
            {"model": rl_games},
            "model.a2c_network.actor_mlp,model.a2c_network.mu",
            acting((var + 1e-5).sqrt(), 5),
        ),
        "skrl": (
            {
                "policy": under("net_container", weights),
                "state_preprocessor": critics,
                "observation_preprocessor": skrl,
            },
            "policy",
            acting(var.sqrt() + 1e-8, 5),
        ),
    }
