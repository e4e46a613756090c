"""What is known beforehand to be required of a design, and which designs break it."""

from collections.abc import Sequence

import numpy as np

from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.errors import InputError, one_line
from eadmm_problems.core.expressions import Comparison, parse_requirement
from eadmm_problems.core.variables import Categorical, Variable

MAX_REQUIREMENTS, MAX_STEPS, MAX_VARIABLES = 200, 10_000, 500
# Rounding is forgiven, up to these shares of the sizes of the two sides and their variables.
_INEQUALITY_TOLERANCE, _EQUALITY_TOLERANCE = 1e-14, 1e-10


class Requirements:
    """Parsed requirements. `columns` are the variables that any of them uses."""

    def __init__(self, texts: Sequence[str], variables: Sequence[Variable]) -> None:
        if len(texts) > MAX_REQUIREMENTS:
            raise InputError(
                f"at most {MAX_REQUIREMENTS} requirements are allowed, got {len(texts)}"
            )
        self.comparisons: list[Comparison] = []
        for text in texts:
            self.comparisons += _parsed(text, variables)
            if sum(len(c.smaller.steps + c.larger.steps) for c in self.comparisons) > MAX_STEPS:
                raise InputError(f"the requirements have over {MAX_STEPS:,} symbols in all")
        self.equal: Bools = np.array([c.equal for c in self.comparisons], dtype=bool)
        self.used = [sorted(c.smaller.columns | c.larger.columns) for c in self.comparisons]
        self.columns = sorted(set().union(*self.used))
        if len(self.columns) > MAX_VARIABLES:
            raise InputError(
                f"requirements may use {MAX_VARIABLES} variables, not {len(self.columns):,}"
            )
        self._weights = [
            self._coefficients(c, used, len(variables))
            for c, used in zip(self.comparisons, self.used, strict=True)
        ]

    def excess(self, x: Floats, which: int) -> Floats:
        """By how much each design's smaller side is the larger. It is NaN where it is undefined."""
        comparison = self.comparisons[which]
        with np.errstate(all="ignore"):
            return comparison.smaller(x.T) - comparison.larger(x.T)

    def broken(self, x: Floats) -> Bools:
        """(k, comparisons), True where a design breaks one."""
        broken = np.empty((len(x), len(self.comparisons)), dtype=bool)
        with np.errstate(all="ignore"):
            for j, comparison in enumerate(self.comparisons):
                smaller, larger = comparison.smaller(x.T), comparison.larger(x.T)
                size = (
                    np.abs(smaller) + np.abs(larger) + np.abs(x[:, self.used[j]]) @ self._weights[j]
                )
                size = np.where(np.isfinite(size), size, 0.0)
                if comparison.equal:
                    broken[:, j] = ~(np.abs(smaller - larger) <= _EQUALITY_TOLERANCE * size)
                else:
                    broken[:, j] = ~(smaller - larger <= _INEQUALITY_TOLERANCE * size)
        return broken

    def faults(self, x: Floats) -> dict[int, str]:
        """The first requirement that each offending design breaks, by row."""
        broken = self.broken(x)
        return {
            row: f"it breaks the requirement {quoted(self.comparisons[broken[row].argmax()].text)}"
            for row in np.flatnonzero(broken.any(axis=1)).tolist()
        }

    def _coefficients(self, comparison: Comparison, used: list[int], size: int) -> Floats:
        """The sizes of a linear comparison's coefficients, since its terms may cancel to 0."""
        if not (comparison.smaller.linear and comparison.larger.linear):
            return np.zeros(len(used))
        corners = np.zeros((len(used) + 1, size))
        corners[np.arange(len(used)), used] = 1
        with np.errstate(all="ignore"):
            values = comparison.smaller(corners.T) - comparison.larger(corners.T)
            return np.abs(values[:-1] - values[-1])


def quoted(text: str) -> str:
    """A requirement as messages show it."""
    line = one_line(text)
    return repr(line if len(line) <= 100 else f"{line[:100]}...")


def _parsed(text: str, variables: Sequence[Variable]) -> list[Comparison]:
    if not isinstance(text, str):
        raise InputError(f"a requirement is text, such as 'a + b <= 1'; got {text!r:.80}")
    try:
        comparisons = parse_requirement(text, [variable.name for variable in variables])
        for column in (j for c in comparisons for j in c.smaller.columns | c.larger.columns):
            if isinstance(variables[column], Categorical):
                raise InputError(f"{variables[column].name} is a category, and has no number")
    except InputError as error:
        raise InputError(f"requirement {quoted(text)}: {error}") from None
    return comparisons
