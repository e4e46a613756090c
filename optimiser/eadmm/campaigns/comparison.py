"""From scores to medians, ranks and verdicts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eadmm.analysis.statistics import LEVEL, a12, holm, scott_knott, wilcoxon, with_worst
from eadmm.campaigns.plan import Group
from eadmm.campaigns.scores import METRICS, Score
from eadmm_problems.core.arrays import Floats


@dataclass(frozen=True)
class Cell:
    """One algorithm on one problem, by one metric.

    A quartile is None where it falls on a run that found nothing feasible. `a12` is the chance of
    beating the baseline, `p` is Wilcoxon's against it, and `p_holm` adjusts that over the
    problem's algorithms. `rank` is the Scott-Knott group.
    """

    group: str
    metric: str
    problem: str
    algorithm: str
    runs: int
    feasible_runs: int
    median: float | None
    q1: float | None
    q3: float | None
    rank: int
    a12: float
    p: float
    p_holm: float
    direction: int  # +1 if the signed ranks favour this algorithm, -1 if the baseline.

    def verdict(self, *, adjusted: bool = True) -> int:
        """+1 if significantly better than the baseline, -1 if worse, else 0."""
        return self.direction if (self.p_holm if adjusted else self.p) < LEVEL else 0


def compare(groups: Sequence[Group], scores: Iterable[Score]) -> list[Cell]:
    """Every cell that has data. A problem uses the seeds that all its algorithms have finished."""
    by_key = {score.key: score for score in scores}
    return [
        cell
        for group in groups
        for metric in METRICS
        for instance in group.instances
        for cell in _cells(group, metric, instance.label, by_key)
    ]


def _cells(
    group: Group, metric: str, problem: str, scores: Mapping[tuple[str, str, int], Score]
) -> Iterator[Cell]:
    seeds = [s for s in group.seeds if all((problem, a, s) in scores for a in group.algorithms)]
    runs = [[scores[problem, algorithm, seed] for seed in seeds] for algorithm in group.algorithms]
    raw = np.array([[getattr(run, metric) for run in row] for row in runs], dtype=float)
    found = np.array([[run.feasible > 0 for run in row] for row in runs], dtype=bool)
    if not seeds or np.isnan(raw[found]).any() or (metric != "hypervolume" and not found.any()):
        return
    values = with_worst(raw * METRICS[metric])
    base = group.algorithms.index(group.baseline)
    p_values = np.array([wilcoxon(row, values[base]) for row in values])
    others = np.arange(len(values)) != base
    adjusted = np.ones(len(values))
    adjusted[others] = holm(p_values[others].tolist())
    ranks = scott_knott(list(values))
    for i, algorithm in enumerate(group.algorithms):
        q1, median, q3 = (_quantile(raw[i], METRICS[metric], q) for q in (0.25, 0.5, 0.75))
        yield Cell(
            group=group.name,
            metric=metric,
            problem=problem,
            algorithm=algorithm,
            runs=len(seeds),
            feasible_runs=int(found[i].sum()),
            median=median,
            q1=q1,
            q3=q3,
            rank=int(ranks[i]),
            a12=a12(values[i], values[base]),
            p=float(p_values[i]),
            p_holm=float(adjusted[i]),
            direction=_direction(values[i] - values[base]),
        )


def _quantile(raw: Floats, sign: int, share: float) -> float | None:
    ordered = np.sort(np.where(np.isnan(raw), -sign * np.inf, raw))
    position = share * (len(raw) - 1)
    low, high = ordered[int(np.floor(position))], ordered[int(np.ceil(position))]
    return float(low + (high - low) * (position % 1)) if np.isfinite([low, high]).all() else None


def _direction(differences: Floats) -> int:
    """Which side has the larger sum of signed ranks: the sign of most pairwise averages."""
    differences = differences[differences != 0]
    return int(np.sign(np.triu(np.sign(differences[:, None] + differences)).sum()))
