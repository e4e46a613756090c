"""`lander-controller`: the twelve gains of a hand-written landing controller."""

from typing import Any

from eadmm_problems.builtin.lander.base import Lander
from eadmm_problems.builtin.lander.flight import CONSTRAINTS, OBJECTIVES, FlightOptions, Policy
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.extras import require_extra
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.variables import Real

_IDLE, _LEFT, _MAIN, _RIGHT = range(4)


class LanderController(Lander):
    """Steers towards the pad's centre, and hovers in proportion to the distance from it."""

    def __init__(self, name: str, options: FlightOptions) -> None:
        require_extra("lander", name)
        super().__init__(options)
        self.spec = Spec(
            id=name,
            description="Tune the gains of a lunar landing controller for a high reward and a "
            "quick landing. The EADMM paper names the constraints; their definitions and the "
            "simulated duration are this project's.",
            variables=[Real(f"w{i}", 0, 2) for i in range(1, 13)],
            objectives=OBJECTIVES,
            constraints=CONSTRAINTS,
            budget=2500,
            population=50,
            stochastic=options.fresh_episodes,
            options=self.recorded(options),
        )

    def policy(self, design: Floats, seed: int) -> Policy:
        w1, w2, w3, w4, w5, w6, w7, w8, w9, w10, w11, w12 = design.tolist()

        def act(observation: Any) -> int:
            x, y, dx, dy, angle, spin, left_leg, right_leg = observation.tolist()
            if left_leg or right_leg:
                turn, lift = w9, -w10 * dy
            else:
                target = min(w3, max(-w3, w1 * x + w2 * dx))
                turn = w5 * (target - angle) - w6 * spin
                lift = w7 * (w4 * abs(x) - y) - w8 * dy
            if lift > max(abs(turn), w11):
                return _MAIN
            return _RIGHT if turn < -w12 else _LEFT if turn > w12 else _IDLE

        return act


def options_for(name: str) -> type[FlightOptions]:
    """The problem's options."""
    return FlightOptions


build = LanderController
