"""Keeping the best agent that a training passes through, as judged on validation episodes."""

import copy
from typing import Any

from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecNormalize

from eadmm_problems.builtin.lander.flight import fly
from eadmm_problems.builtin.lander.rollouts import Perceptron

VALIDATION_EPISODES = 20
CHECKPOINTS = (0.6, 0.7, 0.8, 0.9)  # Shares of the training. Its end is one too.
_FIRST_VALIDATION_SEED = 2**46  # Above every test seed, and below every training seed.


class BestCheckpoint(BaseCallback):
    """Ends a training on the checkpoint with most successful landings, and then most reward."""

    def __init__(self, model: PPO, normaliser: VecNormalize, seed: int, timesteps: int) -> None:
        super().__init__()
        self._policy, self._normaliser = model.policy, normaliser
        self._due = [share * timesteps for share in CHECKPOINTS]
        first = _FIRST_VALIDATION_SEED + seed * VALIDATION_EPISODES
        self._episodes = range(first, first + VALIDATION_EPISODES)
        self._best: tuple[tuple[int, float], Any] | None = None

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        if self._due and self.model.num_timesteps >= self._due[0]:
            self._due = [steps for steps in self._due if steps > self.model.num_timesteps]
            self._validate()

    def _on_training_end(self) -> None:
        self._validate()
        assert self._best is not None
        weights, self._normaliser.obs_rms = self._best[1]
        self._policy.load_state_dict(weights)

    def _validate(self) -> None:
        actor = Perceptron(*self._policy.mlp_extractor.policy_net, self._policy.action_net)
        scale = self._normaliser.normalize_obs
        flights = fly(lambda seen: int(actor(scale(seen)).argmax()), self._episodes)
        score = sum(not (f.crashed or f.restless) for f in flights), sum(f.reward for f in flights)
        if self._best is None or score > self._best[0]:
            self._best = score, copy.deepcopy((self._policy.state_dict(), self._normaliser.obs_rms))
