"""The names that a template may hold: variables, formulas of the variables, and the seed."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.tolerances import scattered
from eadmm_problems.core.variables import Integer, Variable

Values = Mapping[str, float | int | str]

_LARGEST_SEED = 2**31 - 1
_TRIAL_DESIGNS = 40  # A formula's range is judged from so many random designs.


class Placeholders:
    """What each name stands for.

    Attributes:
        variables: The spec's, and the seed, by name.
        names: Theirs and those of all formulas, even of one that cannot be filled in.
        of_design: The names that a design alone gives a value.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        seed = Integer("seed", 0, _LARGEST_SEED)
        self.variables: dict[str, Variable] = {v.name: v for v in (*spec.variables, seed)}
        self.names = [*self.variables, *spec.formulas]
        self.of_design = [*(v.name for v in spec.variables), *spec.parsed_formulas.known]

    def values(self, design: Floats, seed: int) -> Values:
        """The value of each name for one design. That of an undefined formula is NaN."""
        computed = self._spec.parsed_formulas.values(design[None])
        formulas = {name: column.item() for name, column in computed.items()}
        return {**self._spec.named(design), "seed": seed, **formulas}

    def variables_behind(self, names: Iterable[str]) -> set[str]:
        """The variables among these names, and those that the formulas among them use."""
        found = set(names)
        for formula in found & set(self._spec.formulas):
            found.update(self._spec.parsed_formulas.sources_of(formula))
        return found & set(self.variables)

    def trial_values(self, formula: str) -> list[float]:
        """Some values that a formula takes. It is refused if it has none before the program ran."""
        for result in self._spec.parsed_formulas.inputs_of(formula):
            raise InputError(
                f"the formula {formula} cannot be filled in, as it needs {result!r}, which is no "
                "variable"
            )
        values = self._trials[formula]
        return list(values[np.isfinite(values)].tolist())

    def tolerance_of(self, formula: str) -> float:
        """About the most by which the variables' tolerances move a formula."""
        nominal, built = self._trials[formula].reshape(2, -1)
        return float(np.nanmax(np.abs(built - nominal), initial=0.0))

    @cached_property
    def _trials(self) -> dict[str, Floats]:
        """The formulas' values for some designs, and then for each of those as built."""
        space = self._spec.space
        rng = np.random.default_rng(0)
        designs = space.decode(space.sample(_TRIAL_DESIGNS, rng))
        built = scattered(space, designs, rng.uniform(-1, 1, (len(designs), 1, space.size)))
        return self._spec.parsed_formulas.values(np.vstack([designs, built[:, 0]]))
