"""Many landers as one Stable-Baselines3 environment."""

from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from eadmm_problems.builtin.lander.flight import MAX_STEPS, new_lander


class Fleet(DummyVecEnv):
    """Steps exactly as `DummyVecEnv` over time-limited landers does, without its copying."""

    def __init__(self, count: int) -> None:
        super().__init__([new_lander] * count)
        self._steps = [0] * count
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
            if done:
                info = {"terminal_observation": observation, "TimeLimit.truncated": not ended}
                observation, self._steps[index] = self.envs[index].reset()[0], 0
            observations.append(observation)
            rewards.append(reward)
            dones.append(done)
            infos.append(info)
        return np.array(observations), np.array(rewards, dtype=np.float32), np.array(dones), infos
