"""What a run found."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eadmm.algorithms.base import RELIABILITY, strategies_of
from eadmm.evaluation.base import DISCARDED, PROBE
from eadmm.run.front import best_rows, front_rows
from eadmm.run.recommended import Recommended, remembered
from eadmm.store.events import Noted
from eadmm.store.reader import StoredRun, reading, run_folder
from eadmm.store.settings import Settings
from eadmm.store.table import EvaluationTable
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.options import check_whole
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec
from eadmm_problems.files.columns import Cell, design_cells, outcome_cells, outcome_names

if TYPE_CHECKING:
    import pandas

    from eadmm.run.prediction import Prediction, Predictor


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A run's evaluations, whether or not it has finished.

    Attributes:
        spec: What the problem declared.
        settings: The algorithm, options, budget, population, seed and schedule that were used.
        history: Every charged evaluation: in order of proposal on the generational schedule,
            and of arrival on the steady one.
        ids, seeds, seconds: The id, seed and simulation time of each row of `history`.
        elapsed: Seconds spent running, without start-up and interruptions.
        utilisation: The share of the workers' time that went into simulating.
        oracle_queries: Uncharged constraint queries, made only by `local_search="oracle"`.
        probes: Uncharged simulations that told a broken simulator from a bad design.
        discarded: Uncharged simulations that failed through an outage or a lost worker, or whose
            results were taken back. Their designs were evaluated again.
        known: The results that were given as `initial`, and so not charged.
    """

    spec: Spec
    settings: Settings
    history: Evaluations
    ids: Ints
    seeds: Ints
    seconds: Floats
    elapsed: float
    utilisation: float
    oracle_queries: int
    known: Evaluations
    _known_seeds: Ints
    _tags: Ints
    probes: int = 0
    discarded: int = 0
    _incidents: tuple[Noted, ...] = ()

    @cached_property
    def _everything(self) -> Evaluations:
        return Evaluations.concatenate([self.known, self.history]) if self.known else self.history

    @cached_property
    def front(self) -> Evaluations:
        """The feasible, non-dominated, distinct part of `history` and `known`. It may be empty."""
        return self._everything[front_rows(self.spec, self._everything)]

    @cached_property
    def baseline(self) -> Evaluations:
        """The evaluation of the problem's baseline. It is empty if there is none, or not yet."""
        return self._everything[Records.of(self).baseline_rows]

    @cached_property
    def recommended(self) -> Recommended:
        """What to use: the front, or the designs that should pass on a new seed, or as built.

        For a problem with noise or tolerances, those are the evaluated designs that pass with a
        probability of at least the option `reliability`, and are non-dominated in expectation.
        Working them out takes a few seconds.
        """
        records = Records.of(self)
        return remembered(self.spec, self._everything, records.ids, records.reliability)

    def predict(self, designs: Any) -> "Prediction":
        """Estimate what some designs would give, from models of this run. Nothing is simulated.

        The first call fits the models, which takes up to a few seconds. A design that a
        deterministic run has evaluated gets its real result.

        Args:
            designs: A dictionary of values by name, a list of those, a DataFrame, or an array of
                shape (k, n) or (n,). A variable that is not named takes the baseline's value.

        Returns:
            Objectives with 95% intervals, chances of passing, and warnings.

        Raises:
            InputError: A value is outside its bounds, or is left out and there is no baseline, or
                the run has results for fewer than 8 designs.
        """
        return self._predictor.predict(designs)

    @cached_property
    def _predictor(self) -> "Predictor":
        return Records.of(self).predictor

    def best(self, count: int) -> Evaluations:
        """Pick a few designs that show the whole front.

        Args:
            count: The most to pick.

        Returns:
            Evenly spread designs of the front, best first in the first objective.

        Raises:
            InputError: `count` is not a whole number of at least 1.
        """
        everything, count = self._everything, check_whole("count", count, least=1)
        rows = np.flatnonzero(everything.feasible)
        return everything[rows[best_rows(self.spec, everything.objectives[rows], count)]]

    def to_dataframe(self, *, front: bool = False) -> "pandas.DataFrame":
        """The run as a pandas table.

        Args:
            front: Whether to give only the front, and not every evaluation.

        Returns:
            One row for each evaluation, indexed by id, with the columns of `front.csv`.
        """
        import pandas

        records = Records.of(self)
        rows = records.front_rows if front else np.arange(len(records.ids))
        return pandas.DataFrame(records.cells(rows), columns=records.headings).set_index("id")

    def __repr__(self) -> str:
        return (
            f"<Result: {self.settings.algorithm} on {self.spec.id}, {len(self.history)} "
            f"evaluations, {self.history.feasible.sum()} feasible>"
        )


def result_of(
    spec: Spec, settings: Settings, table: EvaluationTable, oracle_queries: int
) -> Result:
    """Take a result from the table of evaluations."""
    ids = table.arrivals[: table.answered].copy()
    if settings.schedule == "generational":
        ids = np.sort(ids)
    seconds = table.seconds[ids]
    return Result(
        spec=spec,
        settings=settings,
        history=table.results(ids),
        ids=ids,
        seeds=table.seeds[ids],
        seconds=seconds,
        elapsed=table.clock,
        utilisation=float(seconds.sum() / table.worker_seconds) if table.worker_seconds else 0.0,
        oracle_queries=oracle_queries,
        known=table.known[0],
        _known_seeds=table.known[1],
        _tags=table.tags[ids],
        probes=sum(incident.kind == PROBE for incident in table.incidents),
        discarded=sum(i.kind == DISCARDED for i in table.incidents) + table.withdrawn,
        _incidents=tuple(table.incidents),
    )


@dataclass(frozen=True, eq=False)
class Records:
    """Every design of a run: the known ones, with ids from -1 down, and then the history."""

    spec: Spec
    results: Evaluations
    ids: Ints
    seeds: Ints
    seconds: Floats
    strategies: Ints  # Places in `STRATEGIES`.
    reliability: float = RELIABILITY  # The run's option of that name.

    @classmethod
    def of(cls, result: Result) -> "Records":
        """The records of a result. A known design without a seed gets 0."""
        count = len(result.known)
        return cls(
            result.spec,
            result._everything,
            np.concatenate([-1 - np.arange(count), result.ids]),
            np.concatenate([np.maximum(result._known_seeds, 0), result.seeds]),
            np.concatenate([np.zeros(count), result.seconds]),
            np.concatenate([np.zeros(count, dtype=np.int64), strategies_of(result._tags)]),
            result.settings.options.get("reliability", RELIABILITY),
        )

    @cached_property
    def front_rows(self) -> Ints:
        """The rows of the front, best first in the first objective."""
        return front_rows(self.spec, self.results)

    @cached_property
    def predictor(self) -> "Predictor":
        """The models behind `Result.predict`, and behind what a report says of the run."""
        from eadmm.run.prediction import predictor_of

        return predictor_of(self.spec, self.results, self.ids, self.reliability)

    @cached_property
    def baseline_rows(self) -> Ints:
        """The first row of the baseline, or no row. One that has results comes before a crash."""
        if self.spec.baseline_design is None:
            return np.empty(0, dtype=np.int64)
        rows = np.flatnonzero((self.results.x == self.spec.baseline_design).all(axis=1))
        return rows[np.argsort(self.results.crashed[rows], kind="stable")][:1]

    @property
    def headings(self) -> list[str]:
        """The names of the columns of `cells`."""
        return ["id", *outcome_names(self.spec), "seed", *(v.name for v in self.spec.variables)]

    def cells(self, rows: Ints) -> list[list[Cell]]:
        """Some rows, as a table."""
        chosen = self.results[rows]
        parts = (
            outcome_cells(self.spec, chosen),
            self.seeds[rows].tolist(),
            design_cells(self.spec, chosen.x),
        )
        return [
            [number, *outcome, seed, *design]
            for number, outcome, seed, design in zip(self.ids[rows].tolist(), *parts, strict=True)
        ]


def incidents_of(result: Result) -> list[Noted]:
    """What happened beside the evaluations, apart from the single probes and discards."""
    return [incident for incident in result._incidents if incident.kind not in (PROBE, DISCARDED)]


def stored_result(run: StoredRun) -> Result:
    """The result in an open run file."""
    return result_of(run.spec, run.settings, run.table(), run.meta.get("oracle_queries", 0))


def load(folder: str | Path) -> Result:
    """Read a stored run. It may still be going, and its problem need not be installed.

    Args:
        folder: The run's folder, or its `run.sqlite`.

    Returns:
        Everything evaluated so far.

    Raises:
        InputError: There is no run there, it is damaged, or a later release wrote it.
    """
    with reading(run_folder(folder)) as run:
        return stored_result(run)
