"""When P begins again alone, because nothing is feasible yet."""

from typing import ClassVar

from eadmm.algorithms.state import Stateful

_LENGTH = 0.12  # Of the budget.
_SHORTEST, _MOST = 80, 3


class Restarts(Stateful):
    """Gives some of the later effort to short, fresh attempts.

    Models commit to a region quickly, and flags cannot tell a barren one from a long climb.
    `begun` is how much of the budget had been spent when the latest attempt began.
    """

    saved: ClassVar = {"count": "count", "begun": "begun", "active": "active"}

    def __init__(self) -> None:
        self.count, self.begun, self.active = 0, 0, False

    def due(self, spent: int, budget: int) -> bool:
        """Whether it is time for another attempt, and the budget leaves room for one."""
        length = _LENGTH * budget
        possible = not self.active and self.count < _MOST and length >= _SHORTEST
        return possible and spent >= (2.5 + 2 * self.count) * length

    def over(self, spent: int, budget: int) -> bool:
        """Whether the latest attempt has had its share."""
        return spent >= self.begun + _LENGTH * budget

    def begin(self, spent: int) -> None:
        """Start an attempt."""
        self.count, self.begun, self.active = self.count + 1, spent, True

    def sampling(self, spent: int, first_sample: int) -> bool:
        """Whether the run, or an attempt, still needs random designs to start from."""
        return spent < self.begun + first_sample and (self.active or not self.count)
