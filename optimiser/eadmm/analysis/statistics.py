"""The tests that compare samples of scores. Larger is better throughout."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from eadmm_problems.core.arrays import Floats, Ints

LEVEL = 0.05
NEGLIGIBLE = 0.56  # An A12 nearer to 0.5 than this is no effect worth the name.
_RESAMPLES = 1000


def wilcoxon(first: Floats, second: Floats) -> float:
    """The two-sided p-value of the signed-rank test on pairs. Equal pairs are dropped."""
    differences = (first - second)[first != second]
    return float(stats.wilcoxon(differences).pvalue) if len(differences) > 1 else 1.0


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's (1979) step-down adjustment of a family of p-values."""
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def a12(first: Floats, second: Floats) -> float:
    """The chance that a score of `first` beats one of `second` (Vargha and Delaney 2000)."""
    return float(np.mean((first[:, None] > second) + 0.5 * (first[:, None] == second)))


def scott_knott(samples: Sequence[Floats]) -> Ints:
    """Each sample's group, from 1 for the best (Scott and Knott 1974, in Menzies' form).

    The samples, sorted by median, are cut where the means differ most. A cut stands if each side
    has more than three runs, and the sides differ both by A12 and in a seeded bootstrap.
    """

    def split(members: list[int]) -> list[list[int]]:
        pooled = np.concatenate([samples[i] for i in members])
        ends = np.cumsum([len(samples[i]) for i in members])[:-1]
        cuts = [(cut, end) for cut, end in enumerate(ends, 1) if 3 < end < len(pooled) - 3]
        if not cuts:
            return [members]
        cut, end = max(cuts, key=lambda c: _between(pooled[: c[1]], pooled[c[1] :]))
        if not _differ(pooled[:end], pooled[end:]):
            return [members]
        return split(members[:cut]) + split(members[cut:])

    order = sorted(range(len(samples)), key=lambda i: (-np.median(samples[i]), -samples[i].mean()))
    groups = np.empty(len(samples), dtype=np.int64)
    for number, members in enumerate(split(order), start=1):
        groups[members] = number
    return groups


def with_worst(scores: Floats) -> Floats:
    """Replace NaN, which marks a run that found nothing feasible, by a score below all others."""
    found = scores[~np.isnan(scores)]
    if len(found) == 0:
        return np.zeros(scores.shape)
    return np.where(np.isnan(scores), found.min() - 0.1 * (np.abs(found).max() or 1.0), scores)


def _between(left: Floats, right: Floats) -> float:
    """The sum of squares between two sides, up to a factor that all cuts share."""
    return len(left) * len(right) * float(left.mean() - right.mean()) ** 2


def _differ(left: Floats, right: Floats) -> bool:
    if max(a12(left, right), a12(right, left)) < NEGLIGIBLE:
        return False
    rng = np.random.default_rng(0)
    draws = (rng.choice(side - side.mean(), (_RESAMPLES, len(side))) for side in (left, right))
    return bool(np.mean(_welch(*draws) >= _welch(left, right)) < LEVEL)


def _welch(left: Floats, right: Floats) -> Floats:
    gap = np.abs(left.mean(axis=-1) - right.mean(axis=-1))
    error = np.sqrt(sum(side.var(axis=-1, ddof=1) / side.shape[-1] for side in (left, right)))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Shifting a constant sample to zero leaves rounding, which is no difference.
        return np.where(gap > 1e-14, gap / error, 0.0)
