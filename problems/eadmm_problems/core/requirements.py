"""What is known beforehand to be required of a design, and which designs break it."""

from collections.abc import Iterator, Sequence

import numpy as np

from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.expressions import Comparison
from eadmm_problems.core.families import families_of
from eadmm_problems.core.formulas import Formulas
from eadmm_problems.core.parsing import Scope, parse_requirement, quoted
from eadmm_problems.core.variables import Variable

MAX_REQUIREMENTS, MAX_STEPS, MAX_VARIABLES = 200, 10_000, 500
# Rounding is forgiven, up to these shares of the sizes of the two sides and their variables.
_INEQUALITY_TOLERANCE, _EQUALITY_TOLERANCE = 1e-14, 1e-10
# Designs are worked out in parts that fit the processor's cache, but not in very small ones.
_OPERANDS_AT_ONCE = 100_000
_FEWEST_AT_ONCE = 500


class Requirements:
    """Parsed requirements. `columns` are the variables that any of them uses.

    The last `limits` texts stand for limits. Those forgive no rounding, as an evaluation does not.
    """

    def __init__(
        self,
        texts: Sequence[str],
        variables: Sequence[Variable],
        formulas: Formulas,
        limits: int = 0,
    ) -> None:
        if len(texts) > MAX_REQUIREMENTS:
            raise InputError(
                f"at most {MAX_REQUIREMENTS} requirements are allowed, got {len(texts)}"
            )
        self.comparisons: list[Comparison] = []
        scope = Scope(variables, formulas.names)
        for text in texts:
            self.comparisons += _parsed(text, scope, formulas)
            if sum(len(c.smaller.steps + c.larger.steps) for c in self.comparisons) > MAX_STEPS:
                raise InputError(f"the requirements have over {MAX_STEPS:,} symbols in all")
        self.equal: Bools = np.array([c.equal for c in self.comparisons], dtype=bool)
        self._tolerances = np.where(self.equal, _EQUALITY_TOLERANCE, _INEQUALITY_TOLERANCE)
        self._tolerances[len(self.comparisons) - limits :] = 0.0
        self.columns = sorted(
            set().union(*(c.smaller.columns | c.larger.columns for c in self.comparisons))
        )
        if len(self.columns) > MAX_VARIABLES:
            raise InputError(
                f"requirements may use {MAX_VARIABLES} variables, not {len(self.columns):,}"
            )
        self._families = families_of(self.comparisons)
        self._family_of = np.empty(len(self.comparisons), dtype=np.int64)
        for index, family in enumerate(self._families):
            self._family_of[family.members] = index
        weights = [_coefficients(c, len(variables)) for c in self.comparisons]
        self._weights = np.array(weights)[:, self.columns]
        operands = sum(family.columns.size + family.numbers.size for family in self._families)
        self._at_once = max(_FEWEST_AT_ONCE, _OPERANDS_AT_ONCE // operands)

    def violations(self, x: Floats) -> Floats:
        """(k, comparisons), by how much each smaller side is the larger; NaN where undefined."""
        violations = np.empty((len(x), len(self.comparisons)))
        with np.errstate(all="ignore"):
            for rows, smaller, larger in self._sides(x):
                violations[rows] = (smaller - larger).T
        return violations

    def broken(self, x: Floats) -> Bools:
        """(k, comparisons), True where a design breaks one."""
        broken = np.empty((len(x), len(self.comparisons)), dtype=bool)
        with np.errstate(all="ignore"):
            for rows, smaller, larger in self._sides(x):
                terms = self._weights @ np.abs(x[rows, self.columns]).T
                sizes = np.abs(smaller) + np.abs(larger) + terms
                sizes[~np.isfinite(sizes)] = 0.0
                violations = smaller - larger
                violations[self.equal] = np.abs(violations[self.equal])
                broken[rows] = ~(violations <= self._tolerances[:, None] * sizes).T
        return broken

    def changes(self, x: Floats, moved: Floats, which: Ints) -> Floats:
        """How some violations change if one variable at a time takes its value in `moved`.

        Args:
            x: (k, n) designs.
            moved: (k, n) another value for each of their variables.
            which: (k, w) the comparisons to work out for each design. -1 stands for none.

        Returns:
            (k, w, n) the change that each variable makes to each of those violations.
        """
        changes = np.zeros((*which.shape, x.shape[1]))
        family_of = np.where(which < 0, -1, self._family_of[which])
        for index, family in enumerate(self._families):
            rows, places = (family_of == index).nonzero()
            if len(rows) == 0:
                continue
            members = np.searchsorted(family.members, which[rows, places])
            columns = family.columns[:, members]
            # Probe i moves the member's variable i, and the last probe moves none.
            each = np.arange(len(columns))
            probes = np.repeat(x[rows, columns][:, None], len(columns) + 1, axis=1)
            probes[each, each] = moved[rows, columns]
            with np.errstate(all="ignore"):
                smaller, larger = family.sides(probes, family.numbers[:, None, members])
                violations = smaller - larger
                changes[rows, places, columns] = violations[:-1] - violations[-1]
        return changes

    def faults(self, x: Floats) -> dict[int, str]:
        """The first requirement that each offending design breaks, by row."""
        broken = self.broken(x)
        return {
            row: f"it breaks the requirement {quoted(self.comparisons[broken[row].argmax()].text)}"
            for row in np.flatnonzero(broken.any(axis=1)).tolist()
        }

    def _sides(self, x: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        """For a few rows at a time, each comparison's two sides, as (comparisons, rows)."""
        for start in range(0, len(x), self._at_once):
            rows = slice(start, start + self._at_once)
            values = np.ascontiguousarray(x[rows].T)
            smaller, larger = np.empty((2, len(self.comparisons), values.shape[1]))
            for family in self._families:
                sides = family.sides(values[family.columns], family.numbers[:, :, None])
                smaller[family.members], larger[family.members] = sides
            yield rows, smaller, larger


def _coefficients(comparison: Comparison, size: int) -> Floats:
    """The sizes of a linear comparison's coefficients, since its terms may cancel to 0."""
    coefficients = np.zeros(size)
    if comparison.smaller.linear and comparison.larger.linear:
        used = sorted(comparison.smaller.columns | comparison.larger.columns)
        corners = np.zeros((len(used) + 1, size))
        corners[np.arange(len(used)), used] = 1
        with np.errstate(all="ignore"):
            values = comparison.smaller(corners.T) - comparison.larger(corners.T)
            coefficients[used] = np.abs(values[:-1] - values[-1])
    return coefficients


def _parsed(text: str, scope: Scope, formulas: Formulas) -> list[Comparison]:
    if not isinstance(text, str):
        raise InputError(f"a requirement is text, such as 'a + b <= 1'; got {text!r:.80}")
    comparisons = []
    try:
        for found in parse_requirement(text, scope):
            smaller = formulas.written_out(found.smaller)
            larger = formulas.written_out(found.larger)
            if found.equal and not (smaller.linear and larger.linear):
                raise InputError("== needs both sides to be linear; give a range with <= instead")
            comparisons.append(Comparison(text, smaller, larger, found.equal))
        if not any(c.smaller.columns | c.larger.columns for c in comparisons):
            raise InputError("it uses no variable")
    except InputError as error:
        raise InputError(f"requirement {quoted(text)}: {error}") from None
    return comparisons
