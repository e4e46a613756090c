"""The pipe-sizing problem on any network."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from eadmm_problems.builtin.water.drawing import Map
from eadmm_problems.builtin.water.limits import Check
from eadmm_problems.builtin.water.network import Network
from eadmm_problems.builtin.water.resilience import Resilience, row_sums
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Objective, Spec
from eadmm_problems.core.variables import Ordered
from eadmm_problems.core.views import Panel
from eadmm_problems.files.text import replacing

Bounds = tuple[float, float] | None

_VALUES_AT_ONCE = 200_000  # Bounds the memory that a large batch needs.


class PipeSizing(Problem):
    """Choose each sized pipe's diameter from a catalogue of {diameter in mm: cost per metre}."""

    offers_oracle = True
    served = True
    export_suffix = ".inp"

    def __init__(
        self,
        name: str,
        network: Network,
        catalogue: Mapping[float, float],
        checks: Sequence[Check],
        *,
        sized: Ints,
        min_pressure: float,
        description: str,
        options: Mapping[str, Any],
        cost_unit: str = "million",
        bounds: tuple[Bounds, Bounds] = (None, None),
        best_known: Callable[[], Floats] | None = None,
    ) -> None:
        self._best_known = best_known
        self.network = network
        self.sized = sized
        self._checks = checks
        self._resilience = Resilience(network, min_pressure)
        self._diameters, self._prices = np.array(sorted(catalogue.items()), dtype=float).T
        self.notes = tuple(f"{network.inp.path.name}: {text}" for text in network.inp.repairs)
        levels = self._diameters.tolist()
        self.spec = Spec(
            id=name,
            description=description,
            variables=[Ordered(f"pipe_{i}", levels, unit="mm") for i in network.pipe_ids(sized)],
            objectives=[
                Objective("cost", unit=cost_unit, bounds=bounds[0]),
                Objective("resilience", maximise=True, bounds=bounds[1]),
            ],
            constraints=[check.constraint for check in checks],
            vectorised=True,
            budget=1500,
            population=50,
            options=options,
        )

    def reference_front(self) -> Floats | None:
        return None if self._best_known is None else self._best_known()

    def view(self, design: Floats, seed: int) -> list[Panel]:
        return self._map.panels(design)

    @cached_property
    def _map(self) -> Map:
        return Map(self.network, self.sized, float(self._diameters[-1]))

    def export_design(self, design: Floats, seed: int, path: Path) -> None:
        network = self.network
        diameters = zip(network.pipe_ids(self.sized), design / network.mm_per_unit, strict=True)
        with replacing(path) as stream:
            stream.write(network.inp.with_diameters(dict(diameters)))

    def _simulate(self, x: Floats, seeds: Ints) -> Evaluations:
        rows = max(1, _VALUES_AT_ONCE // len(self.network.link_ids))
        return Evaluations.concatenate(
            [self._score(x[start : start + rows]) for start in range(0, len(x), rows)]
        )

    def _score(self, x: Floats) -> Evaluations:
        state = self.network.solve(self.sized, x)
        prices = self._prices[np.searchsorted(self._diameters, x)]
        cost = row_sums(prices * self.network.lengths[self.sized]) / 1e6
        return Evaluations.of(
            x,
            np.column_stack([cost, self._resilience(state)]),
            np.column_stack([check.fails(state) for check in self._checks]),
            reasons=state.reasons,
        )
