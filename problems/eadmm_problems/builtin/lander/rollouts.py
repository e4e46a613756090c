"""A quicker forward pass for collecting experience. Learning itself is Stable-Baselines3's."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import ActorCriticPolicy

from eadmm_problems.core.errors import SimulationError


class Perceptron:
    """NumPy views of tanh layers and their head, which follow the weights as they are trained."""

    def __init__(self, *modules: Any) -> None:
        linear = [module for module in modules if isinstance(module, torch.nn.Linear)]
        self._layers = [(m.weight.detach().numpy().T, m.bias.detach().numpy()) for m in linear]

    def __call__(self, values: Any) -> Any:
        for weights, bias in self._layers[:-1]:
            values = np.tanh(values @ weights + bias)
        weights, bias = self._layers[-1]
        return values @ weights + bias


@contextmanager
def quick_rollouts(policy: ActorCriticPolicy, seed: int) -> Iterator[None]:
    """Sample actions without torch's dispatch, which on 16 observations is nearly all the cost."""
    actor = Perceptron(*policy.mlp_extractor.policy_net, policy.action_net)
    critic = Perceptron(*policy.mlp_extractor.value_net, policy.value_net)
    rng = np.random.default_rng(seed)

    def forward(observations: torch.Tensor) -> tuple[torch.Tensor, ...]:
        inputs = observations.numpy()
        logits = actor(inputs)
        if not np.isfinite(logits).all():
            raise SimulationError("training diverged: the policy's outputs are not finite")
        logits -= logits.max(axis=1, keepdims=True)
        logits -= np.log(np.exp(logits).sum(axis=1, keepdims=True))
        actions = np.argmax(logits + rng.gumbel(size=logits.shape), axis=1)
        chosen = logits[np.arange(len(actions)), actions]
        return tuple(map(torch.from_numpy, (actions, critic(inputs), chosen)))

    vars(policy)["forward"] = forward
    try:
        yield
    finally:
        del vars(policy)["forward"]
