"""Keeping the best agent that a training passes through, as judged on validation episodes."""

import copy
from collections.abc import Callable
from typing import Any

from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecNormalize

from eadmm_problems.builtin.lander.flight import fly
from eadmm_problems.builtin.lander.rollouts import Perceptron

CHECKPOINTS = (0.5, 0.6, 0.7, 0.8, 0.9)  # Shares of the training. Its end is one too.
VALIDATION_EPISODES = 25
MOST_FLIGHTS = 75  # Of all checkpoints together. Only a training that fails often needs so many.
_FIRST_VALIDATION_SEED = 2**46  # Above every test seed, and below every training seed.


def race(count: int, lands: Callable[[int, int], bool]) -> int:
    """Which of `count` checkpoints fails least, where `lands(checkpoint, episode)` flies one.

    The one with fewest failures flies next, and of several the latest. So the first to finish its
    episodes is the best, and the others need not finish theirs.
    """
    latest_first = range(count - 1, -1, -1)
    landings, failures = [0] * count, [0] * count
    for _ in range(MOST_FLIGHTS):
        leader = min(latest_first, key=failures.__getitem__)
        if (episode := landings[leader] + failures[leader]) == VALIDATION_EPISODES:
            return leader
        (landings if lands(leader, episode) else failures)[leader] += 1
    return max(latest_first, key=landings.__getitem__)


class BestCheckpoint(BaseCallback):
    """Ends a training on the checkpoint with most successful landings."""

    def __init__(self, model: PPO, normaliser: VecNormalize, seed: int, timesteps: int) -> None:
        super().__init__()
        self._policy, self._normaliser = model.policy, normaliser
        self._due = [share * timesteps for share in CHECKPOINTS]
        self._first_episode = _FIRST_VALIDATION_SEED + seed * VALIDATION_EPISODES
        self._saved: list[Any] = []

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        if self._due and self.model.num_timesteps >= self._due[0]:
            self._due = [steps for steps in self._due if steps > self.model.num_timesteps]
            self._save()

    def _on_training_end(self) -> None:
        self._save()
        self._restore(race(len(self._saved), self._lands))

    def _save(self) -> None:
        self._saved.append(copy.deepcopy((self._policy.state_dict(), self._normaliser.obs_rms)))

    def _restore(self, checkpoint: int) -> None:
        weights, self._normaliser.obs_rms = self._saved[checkpoint]
        self._policy.load_state_dict(weights)

    def _lands(self, checkpoint: int, episode: int) -> bool:
        self._restore(checkpoint)
        actor = Perceptron(*self._policy.mlp_extractor.policy_net, self._policy.action_net)
        scale = self._normaliser.normalize_obs
        [flight] = fly(
            lambda seen: int(actor(scale(seen)).argmax()), [self._first_episode + episode]
        )
        return not (flight.crashed or flight.restless)
