"""Flying test episodes, and judging them. Both lander problems share this."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.options import Options
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Constraint, Objective

MAX_STEPS = 500
STEPS_PER_SECOND = 50
PAD = 0.2  # The pad's half-width, in the observation's x.

OBJECTIVES = (
    Objective("reward", maximise=True, bounds=(0, 320)),
    Objective("duration", unit="s", bounds=(0, MAX_STEPS / STEPS_PER_SECOND)),
)
CONSTRAINTS = (
    Constraint("crash", description="fails if the hull touches the ground or leaves the screen"),
    Constraint(
        "awake",
        description="fails if, without a crash, the lander comes to rest off the pad, "
        f"or is still moving after {MAX_STEPS} steps",
    ),
)

Policy = Callable[[Any], int]  # From an observation to one of the four actions.


class FlightOptions(Options):
    """How a policy is tested."""

    episodes: int = Field(5, ge=1, le=1000, description="test episodes, on seeds from 0")
    fresh_episodes: bool = Field(False, description="let each evaluation's seed pick the episodes")


@dataclass(frozen=True)
class Flight:
    """One episode. `path` holds the observed x and y after each step."""

    reward: float
    crashed: bool
    asleep: bool
    path: list[tuple[float, float]]

    @property
    def restless(self) -> bool:
        """Whether this episode fails `awake`."""
        return not self.crashed and not (self.asleep and abs(self.path[-1][0]) <= PAD)


def new_lander() -> Any:
    """`LunarLander-v3` without wrappers, so the caller applies the step limit.

    It has no render mode: with one, it makes exhaust particles that only rendering removes, and
    a step gets about ten times slower.
    """
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # From Box2D's bindings.
        import gymnasium

        lander = gymnasium.make("LunarLander-v3", disable_env_checker=True).unwrapped
    vars(lander.action_space)["contains"] = range(4).__contains__  # The same check, but quick.
    return lander


def fly(policy: Policy, seeds: Sequence[int]) -> list[Flight]:
    """One episode for each seed."""
    lander, flights = new_lander(), []
    for seed in seeds:
        observation, _ = lander.reset(seed=seed)
        total, ended = 0.0, False
        path: list[tuple[float, float]] = []
        while not ended and len(path) < MAX_STEPS:
            observation, reward, ended, _, _ = lander.step(policy(observation))
            total += reward
            path.append((float(observation[0]), float(observation[1])))
        # From the state and not the last reward, which sleep overwrites.
        crashed = bool(lander.game_over or abs(path[-1][0]) >= 1)
        flights.append(Flight(float(total), crashed, not lander.lander.awake, path))
    return flights


def judge(x: Floats, flights: Sequence[Flight]) -> Evaluations:
    """The result of one design."""
    reward = np.mean([flight.reward for flight in flights])
    duration = np.mean([len(flight.path) for flight in flights]) / STEPS_PER_SECOND
    flags = [any(f.crashed for f in flights), any(f.restless for f in flights)]
    return Evaluations.of(x, [[reward, duration]], [flags])
