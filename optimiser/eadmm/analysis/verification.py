"""Which designs to evaluate again, and what their repeats say about whether they hold."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eadmm.analysis.advice import some_of
from eadmm.analysis.repeats import NOT_SIMULATED, Checks
from eadmm.run.front import best_rows
from eadmm.run.result import Records, Result
from eadmm_problems.core.arrays import Ints
from eadmm_problems.core.reasons import causes

AGREES, MORE_OFTEN, LESS_OFTEN = "agrees", "more often", "less often"

_REASONS = 5  # The commonest so many reasons for failing are given.


@dataclass(frozen=True)
class Rate:
    """How often something passed, with an exact 95% confidence interval (Clopper-Pearson)."""

    passed: int
    of: int
    low: float
    high: float

    @classmethod
    def of_counts(cls, passed: int, of: int) -> "Rate":
        """The rate for these counts."""
        from scipy.stats import binomtest

        low, high = binomtest(passed, of).proportion_ci(method="exact") if of else (0, 1)
        return cls(passed, of, float(low), float(high))

    def __str__(self) -> str:
        return f"{self.passed}/{self.of} ({self.low:.0%} to {self.high:.0%})"


@dataclass(frozen=True)
class Spread:
    """An objective as the run recorded it, and its mean and standard deviation when repeated.

    `expected` is the mean that was stated for a recommended design.
    """

    recorded: float
    mean: float | None
    deviation: float | None
    expected: float | None = None

    def __str__(self) -> str:
        was = f"was {self.recorded:.6g}" if self.expected is None else f"stated {self.expected:.4g}"
        if self.mean is None:
            return f"no result ({was})"
        spread = "" if self.deviation is None else f" ± {self.deviation:.2g}"
        return f"{self.mean:.6g}{spread} ({was})"


@dataclass(frozen=True)
class Verdict:
    """One design's repeats.

    A failed one counts against `feasible`. If it is a `partial` answer, its verdicts count too.

    Attributes:
        pass_probability: The chance that was stated, for a recommended design.
        agreement: For such a design, "agrees" if the stated interval overlaps that of `feasible`,
            and otherwise whether it passed "more often" or "less often" than was stated.
        failures: How often each reason made a repeat fail, apart from the partial answers.
    """

    id: int
    failed: int
    feasible: Rate
    constraints: dict[str, Rate]
    objectives: dict[str, Spread]
    pass_probability: float | None = None
    partial: int = 0
    agreement: str | None = None
    failures: dict[str, int] = field(default_factory=dict)


def chosen_rows(result: Result, records: Records, count: int, *, front: bool) -> Ints:
    """At most `count` evenly spread rows of the recommended designs, or of the front."""
    if front or not result.spec.passes_by_chance:
        rows = records.front_rows
        return rows[best_rows(records.spec, records.results.objectives[rows], count)]
    ids = result.recommended.ids[some_of(result.spec, result.recommended, count)]
    return np.flatnonzero(np.isin(records.ids, ids))


def verdicts(result: Result, records: Records, checks: Checks) -> list[Verdict]:
    """What the stored repeats say about each design, best first in the first objective."""
    spec, grouped = records.spec, dict[int, list[Mapping[str, Any]]]()
    for (number, _), check in sorted(checks.items()):
        grouped.setdefault(number, []).append(check)
    rows = np.flatnonzero(np.isin(records.ids, list(grouped)))
    rows = rows[np.argsort(records.results.objectives[rows, 0] * spec.signs[0], kind="stable")]
    found = [_verdict(records, row, grouped[int(records.ids[row])]) for row in rows.tolist()]
    return [_with_claims(v, result) for v in found] if spec.passes_by_chance else found


def verdict_table(found: list[Verdict]) -> tuple[list[str], list[list[str]]]:
    """Headings and rows, for a terminal or a page. There must be at least one verdict."""
    headings = ["id", "feasible", *(f"passes {name}" for name in found[0].constraints)]
    headings += found[0].objectives
    rows = [[v.id, v.feasible, *v.constraints.values(), *v.objectives.values()] for v in found]
    for row, verdict in zip(rows, found, strict=True):
        if verdict.pass_probability is not None:
            stated = f"stated {math.floor(100 * verdict.pass_probability)}%"
            row[1] = f"{verdict.feasible}, {stated}: {verdict.agreement}"
    return headings, [list(map(str, row)) for row in rows]


def conclusions(found: list[Verdict]) -> list[str]:
    """What the verdicts come to, in sentences."""
    held = sum(verdict.feasible.passed == verdict.feasible.of for verdict in found)
    sentences = [f"{held} of {len(found)} designs passed every time. Intervals are 95%."]
    if stated := [verdict for verdict in found if verdict.agreement]:
        agreeing = sum(verdict.agreement == AGREES for verdict in stated)
        sentences.append(
            f"The passes agree with the stated chance for {agreeing} of {len(stated)}."
        )
    if worse := [str(verdict.id) for verdict in stated if verdict.agreement == LESS_OFTEN]:
        sentences.append(f"Take care: these passed less often than stated: {', '.join(worse)}.")
    failed: Counter[str] = Counter()
    reasons: Counter[str] = Counter()
    for verdict in found:
        failed.update({name: r.of - r.passed for name, r in verdict.constraints.items()})
        reasons.update(verdict.failures)
    if counts := [f"{name} {count:,}" for name, count in failed.most_common() if count]:
        sentences.append(f"Failures of each constraint: {', '.join(counts)}.")
    sentences += [f"Failed ({n:,}): {reason}" for reason, n in reasons.most_common(_REASONS)]
    if partial := sum(verdict.partial for verdict in found):
        sentences.append(f"Partial answers: {partial:,}. Each counts only where it has a verdict.")
    return sentences


def _with_claims(verdict: Verdict, result: Result) -> Verdict:
    recommended = result.recommended
    for place in np.flatnonzero(recommended.ids == verdict.id):
        if result.spec.stochastic:
            means = recommended.objectives[place].tolist()
            pairs = zip(verdict.objectives.items(), means, strict=True)
            objectives = {name: replace(spread, expected=mean) for (name, spread), mean in pairs}
            verdict = replace(verdict, objectives=objectives)
        chance = float(recommended.pass_probability[place])
        agreement = _agreement(verdict.feasible, *recommended.pass_intervals[place])
        return replace(verdict, pass_probability=chance, agreement=agreement)
    return verdict


def _agreement(found: Rate, stated_low: float, stated_high: float) -> str:
    if found.high < stated_low:
        return LESS_OFTEN
    return MORE_OFTEN if found.low > stated_high else AGREES


def _is_partial(check: Mapping[str, Any]) -> bool:
    return "unanswered" in check and not check["reason"].startswith(NOT_SIMULATED)


def _verdict(records: Records, row: int, checks: list[Mapping[str, Any]]) -> Verdict:
    spec, ran = records.spec, [check for check in checks if check["objectives"] is not None]
    values = np.array([c["objectives"] for c in ran]).reshape(len(ran), len(spec.objectives))
    incomplete = [check for check in checks if "unanswered" in check]
    reasons = [c["reason"] for c in checks if c["objectives"] is None and not _is_partial(c)]
    shape = len(ran) + len(incomplete), len(spec.constraints)
    violated = np.array([check["violated"] for check in ran + incomplete], bool).reshape(shape)
    answered = np.ones(shape, dtype=bool)
    for place, check in enumerate(incomplete, start=len(ran)):
        answered[place] = np.logical_not(check["unanswered"])
    passes = (answered & ~violated).sum(axis=0)
    recorded = records.results.objectives[row].tolist()
    return Verdict(
        id=int(records.ids[row]),
        failed=len(checks) - len(ran),
        partial=sum(map(_is_partial, checks)),
        failures=causes(reasons),
        feasible=Rate.of_counts(sum(not any(check["violated"]) for check in ran), len(checks)),
        constraints={
            constraint.name: Rate.of_counts(int(passes[j]), int(answered[:, j].sum()))
            for j, constraint in enumerate(spec.constraints)
        },
        objectives={
            objective.name: Spread(
                was,
                float(column.mean()) if len(ran) else None,
                float((column - column[0]).std(ddof=1)) if len(ran) > 1 else None,
            )
            for objective, was, column in zip(spec.objectives, recorded, values.T, strict=True)
        },
    )
