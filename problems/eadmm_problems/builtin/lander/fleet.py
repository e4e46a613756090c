"""Many landers as one Stable-Baselines3 environment."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from eadmm_problems.builtin.lander.flight import MAX_STEPS, new_lander


class Shaping(NamedTuple):
    """What training takes off the reward at each step. Tests and validation take off nothing.

    Attributes:
        step_penalty: For the time.
        distance_penalty: For each unit of |x| + |y| from the middle of the pad.
        ground_penalty: For firing an engine with both legs down, which keeps the lander awake.
    """

    step_penalty: float = 0.0
    distance_penalty: float = 0.0
    ground_penalty: float = 0.0

    def cost(self, observation: Any, action: int) -> float:
        """The whole penalty for one step."""
        x, y, *_, left_leg, right_leg = observation.tolist()
        restless = self.ground_penalty if action and left_leg and right_leg else 0.0
        return self.step_penalty + self.distance_penalty * (abs(x) + abs(y)) + restless


UNSHAPED = Shaping()


class Fleet(DummyVecEnv):
    """Steps exactly as `DummyVecEnv` over time-limited landers does, without its copying."""

    def __init__(self, count: int, shaping: Shaping = UNSHAPED) -> None:
        super().__init__([new_lander] * count)
        self._steps, self._shaping = [0] * count, shaping
        self.action_space = Discrete(4)  # A plain one, since it is saved with the agent.

    def reset(self) -> VecEnvObs:
        self._steps = [0] * self.num_envs
        return super().reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones = [], [], []
        infos: list[dict[str, Any]] = []
        for index, action in enumerate(self.actions.tolist()):
            observation, reward, ended, _, info = self.envs[index].step(action)
            self._steps[index] += 1
            done = ended or self._steps[index] >= MAX_STEPS
            if self._shaping != UNSHAPED:
                reward = float(reward) - self._shaping.cost(observation, action)
            if done:
                info = {"terminal_observation": observation, "TimeLimit.truncated": not ended}
                observation, self._steps[index] = self.envs[index].reset()[0], 0
            observations.append(observation)
            rewards.append(reward)
            dones.append(done)
            infos.append(info)
        return np.array(observations), np.array(rewards, dtype=np.float32), np.array(dones), infos
