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
    """Time-limited landers, each of which holds an action for `frame_skip` steps.

    Unshaped and with a `frame_skip` of 1, it steps exactly as `DummyVecEnv` does, without copying.
    """

    def __init__(self, count: int, shaping: Shaping = UNSHAPED, frame_skip: int = 1) -> None:
        super().__init__([new_lander] * count)
        self._steps, self._shaping, self._frame_skip = [0] * count, shaping, frame_skip
        self.action_space = Discrete(4)  # A plain one, since it is saved with the agent.

    def reset(self) -> VecEnvObs:
        self._steps = [0] * self.num_envs
        return super().reset()

    def step_wait(self) -> VecEnvStepReturn:
        results = map(self._hold, range(self.num_envs), self.actions.tolist())
        observations, rewards, dones, infos = zip(*results, strict=True)
        return np.array(observations), np.array(rewards, np.float32), np.array(dones), list(infos)

    def _hold(self, index: int, action: int) -> tuple[Any, float, bool, dict[str, Any]]:
        """One lander's observation, total reward, whether its episode is over, and details."""
        lander, shaped, total = self.envs[index], self._shaping != UNSHAPED, 0.0
        for _ in range(self._frame_skip):
            observation, reward, ended, _, info = lander.step(action)
            self._steps[index] += 1
            total += float(reward) - (self._shaping.cost(observation, action) if shaped else 0.0)
            if ended or self._steps[index] >= MAX_STEPS:
                info = {"terminal_observation": observation, "TimeLimit.truncated": not ended}
                self._steps[index] = 0
                return lander.reset()[0], total, True, info
        return observation, total, False, info
