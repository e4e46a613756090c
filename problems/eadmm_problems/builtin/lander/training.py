"""Training one PPO agent with Stable-Baselines3."""

import math
import random
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from eadmm_problems.builtin.lander.checkpoints import BestCheckpoint
from eadmm_problems.builtin.lander.fleet import Fleet, Shaping
from eadmm_problems.builtin.lander.rollouts import quick_rollouts
from eadmm_problems.core.errors import SimulationError

ENVIRONMENTS = 16
# A lander sleeps only after 25 quiet steps. An agent that explores at every step seldom finds that.
FRAME_SKIP = 4
_FIRST_TRAINING_SEED = 2**48  # Far above the seed of any test episode.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Agent:
    """A trained model, and the observation statistics that it needs."""

    model: PPO
    normaliser: VecNormalize

    def act(self, observation: Any) -> int:
        """The most likely action."""
        policy = self.model.policy
        scaled = torch.as_tensor(self.normaliser.normalize_obs(observation))[None]
        with torch.no_grad():
            return int(policy.action_net(policy.mlp_extractor.forward_actor(scaled)).argmax())


def new_agent(settings: Mapping[str, Any], seed: int, landers: VecEnv, **adam: bool) -> Agent:
    """An untrained agent for a design of `lander-ppo`, given by name."""
    plain = dict(settings)
    gamma, width = 1 - plain.pop("one_minus_gamma"), plain.pop("net_width")
    normaliser = VecNormalize(landers, gamma=gamma)
    model = PPO(
        "MlpPolicy",
        normaliser,
        gamma=gamma,
        gae_lambda=1 - plain.pop("one_minus_gae_lambda"),
        policy_kwargs={"net_arch": [width, width], "optimizer_kwargs": {"eps": 1e-5, **adam}},
        seed=seed,
        device="cpu",
        **plain,
    )
    normaliser.seed(_FIRST_TRAINING_SEED + ENVIRONMENTS * seed)
    model.set_logger(Logger(None, []))  # The default one leaves a folder behind.
    return Agent(model, normaliser)


def train(
    settings: Mapping[str, Any], seed: int, timesteps: int, *, careful: bool = False
) -> Agent:
    """Train from scratch. Divergence raises `SimulationError`.

    A `careful` training holds each action for `FRAME_SKIP` steps, lets the learning rate fall to 0,
    and keeps its best checkpoint. `timesteps` and the settings still count single steps.
    """
    plain = dict(settings)
    shaping = Shaping(*(plain.pop(name, 0.0) for name in Shaping._fields))
    frame_skip = FRAME_SKIP if careful else 1
    actions = math.ceil(timesteps / frame_skip)
    if careful:
        plain["learning_rate"] = LinearSchedule(plain["learning_rate"], 0.0, 1.0)
        plain |= per_action(plain, frame_skip)
    with _one_at_a_time, _private_torch():
        agent = new_agent(plain, seed, Fleet(ENVIRONMENTS, shaping, frame_skip), fused=True)
        keeper = BestCheckpoint(agent.model, agent.normaliser, seed, actions) if careful else None
        with quick_rollouts(agent.model.policy, seed):
            agent.model.learn(actions, keeper)
        if not all(weights.isfinite().all() for weights in agent.model.policy.parameters()):
            raise SimulationError("training diverged: the weights are not finite")
    return agent


def per_action(settings: Mapping[str, Any], frame_skip: int) -> dict[str, Any]:
    """The settings that count steps, for an agent that acts once in `frame_skip` of them."""
    rollout = settings["n_steps"] // frame_skip
    decays = ("one_minus_gamma", "one_minus_gae_lambda")
    return {
        "n_steps": rollout,
        "batch_size": min(settings["batch_size"], rollout * ENVIRONMENTS),
        **{name: 1 - (1 - settings[name]) ** frame_skip for name in decays},
    }


def warm_up() -> None:
    """Trigger the imports that torch puts off until its first optimiser, which take seconds."""
    torch.optim.Adam([torch.zeros(1, requires_grad=True)])


@contextmanager
def _private_torch() -> Iterator[None]:
    """Run on one thread without argument checks, and undo Stable-Baselines3's global seeding."""
    distribution = torch.distributions.Distribution
    threads, checks = torch.get_num_threads(), distribution._validate_args
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    torch.set_num_threads(1)
    distribution.set_default_validate_args(False)
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_num_threads(threads)
        distribution.set_default_validate_args(checks)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
