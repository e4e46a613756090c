"""The base of every problem: a spec, and a way to evaluate designs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import AnswerError, InputError, SimulationError, describe
from eadmm_problems.core.results import Evaluations, conformed
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.views import Panel

MAX_SEED = 2**32 - 1
RAISED = "raised "  # How a failure's reason starts when an unexpected exception caused it.


@dataclass(frozen=True)
class Source:
    """The arguments of `make` that build a problem again, in another process or on another day."""

    reference: str
    options: Mapping[str, Any]


class Problem(ABC):
    """Something to optimise.

    Attributes:
        spec: Its variables, objectives, constraints and defaults.
        source: How to build it again, if it came from `make`.
        notes: What its user should know about the input files, such as repairs.
        cautions: Finds what may spoil a run. That can take a simulation, so workers never ask.
        offers_oracle: Whether its constraints are cheap enough for `local_search="oracle"`.
        served: Whether the command line runs it behind a gRPC evaluator, as a case study.
        isolated: Whether the command line keeps it in worker processes, in case it crashes.
        keeps_time: Whether it ends an evaluation itself after `timeout` seconds.
        keep_at: Where the next evaluation's files may be kept, if it has any.
        export_suffix: The file extension of `export_design`'s format, if it has one.
        verification_options: Options that `verify` adds, where new seeds alone renew too little.
    """

    spec: Spec
    source: Source | None = None
    rebuild: Callable[[], "Problem"] | None = None
    code: Callable[[], str] | None = None
    notes: tuple[str, ...] = ()
    cautions: Callable[[], list[str]] | None = None
    offers_oracle = False
    served = False
    isolated = False
    keeps_time = False
    timeout: float | None = None
    keep_at: Path | None = None
    export_suffix: str | None = None
    verification_options: Mapping[str, Any] = MappingProxyType({})

    def evaluate(self, x: ArrayLike, seeds: ArrayLike | None = None) -> Evaluations:
        """Simulate designs in this process. A result depends on its design and seed alone.

        Args:
            x: One design or (k, n) of them, in natural units.
            seeds: One seed for all designs, or one for each. The default is 0.

        Returns:
            One row for each design. A design that breaks the simulation comes back as failed.

        Raises:
            InputError: A design or seed is invalid, or a design breaks a requirement. Nothing
                is then simulated.
        """
        self.check_runnable()
        designs = self.spec.space.check(x)
        return self.evaluate_valid(designs, _check_seeds(seeds, len(designs)))

    def evaluate_valid(
        self, x: Floats, seeds: Ints, *, escalate: tuple[type[Exception], ...] = ()
    ) -> Evaluations:
        """Evaluate designs known to be valid. Exceptions listed in `escalate` are not caught."""
        if len(x) == 0:
            return Evaluations.failures(self.spec, x, "")
        if len(x) == 1 or self.spec.vectorised:
            try:
                return self._checked(self._simulate(x, seeds), len(x))
            except escalate:
                raise
            except (Exception, SystemExit) as error:
                if len(x) == 1:
                    return Evaluations.failures(self.spec, x, reason_for(error))
        # One at a time, so that a design that raises takes no other with it.
        return Evaluations.concatenate(
            [
                self.evaluate_valid(x[i : i + 1], seeds[i : i + 1], escalate=escalate)
                for i in range(len(x))
            ]
        )

    def _checked(self, done: Evaluations, count: int) -> Evaluations:
        try:
            if len(done) != count:
                raise InputError(f"expected {count} results, got {len(done)}")
            return conformed(self.spec, done)
        except InputError as error:
            raise AnswerError(str(error)) from None

    def reference_front(self) -> Floats | None:
        """The true or best-known front, to compare a run with.

        Returns:
            Its objectives in natural units, one point a row, or None if there is no such front.

        Raises:
            DataUnavailableError: It is a published file that cannot be had.
        """
        return None

    def view(self, design: Floats, seed: int) -> list[Panel]:
        """Pictures of one design, for the report."""
        return []

    def explain(self, x: Floats) -> list[str]:
        """Sentences on where these infeasible designs fail, if the simulator can tell."""
        return []

    def export_design(self, design: Floats, seed: int, path: Path) -> Evaluations | None:
        """Write one design in the problem's own format. Needed if `export_suffix` is set.

        If that means simulating it again, return the result, so that it can be checked.
        """
        raise NotImplementedError

    def all_notes(self) -> list[str]:
        """The notes and the cautions."""
        return [*self.notes, *(self.cautions() if self.cautions else ())]

    def check_runnable(self) -> None:  # noqa: B027
        """Raise `InputError` if this problem has no simulator."""

    def code_digest(self) -> str:
        """A digest of a user's code and files as they are now, or "" if there are none."""
        return self.code() if self.code else ""

    def prepare(self) -> None:  # noqa: B027
        """Do slow one-off work now, so that it does not count against a design's time-out."""

    @abstractmethod
    def _simulate(self, x: Floats, seeds: Ints) -> Evaluations:
        """Run the simulator: on one design, or on several if the spec says `vectorised`."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # Open solvers cannot travel to a worker, but the recipe for them can.
        if self.rebuild is not None:
            return self.rebuild, ()
        return super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        spec = self.spec
        return (
            f"<Problem {spec.id}: {len(spec.variables)} variables, "
            f"{len(spec.objectives)} objectives, {len(spec.constraints)} constraints>"
        )


def reason_for(error: BaseException) -> str:
    """The reason recorded for a design whose simulation raised `error`."""
    return describe(error) if isinstance(error, SimulationError) else RAISED + describe(error)


def _check_seeds(seeds: ArrayLike | None, count: int) -> Ints:
    given = np.asarray(0 if seeds is None else seeds)
    if given.shape not in ((), (count,)):
        raise InputError(f"expected one seed or {count}, got shape {given.shape}")
    if given.size and (given.dtype.kind not in "iu" or given.min() < 0 or given.max() > MAX_SEED):
        raise InputError(f"seeds must be whole numbers from 0 to {MAX_SEED}")
    return np.broadcast_to(given, count).astype(np.int64)
