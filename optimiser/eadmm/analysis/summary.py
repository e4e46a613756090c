"""A run in a few figures, as plain JSON."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from eadmm.analysis.advice import advice_json
from eadmm.analysis.answer import Answer, answer_json, answer_of
from eadmm.analysis.answer_text import sentences
from eadmm.analysis.baseline import baseline_json
from eadmm.analysis.step_times import step_times
from eadmm.analysis.strategies import strategy_counts
from eadmm.pareto.indicators import MOST_EXACT, hypervolume
from eadmm.run.duplicates import is_used_up, repeats_in
from eadmm.run.front import best_rows, scaled
from eadmm.run.result import Records, Result, incidents_of
from eadmm.store.events import Noted
from eadmm_problems.core.checker import pass_rates
from eadmm_problems.core.reasons import causes

_MANY_OBJECTIVES_FRONT = 500
_INCIDENTS = 50


def summarise(result: Result, records: Records, answer: Answer | None = None) -> dict[str, Any]:
    """The answer, any recommended designs, counts, pass rates and the front's hypervolume.

    `failed` includes the `partial` answers, but `failures` has only the reasons of crashes.
    Above three objectives, the hypervolume is that of at most 500 evenly spread designs.
    """
    spec, history = result.spec, result.history
    front = records.results.objectives[records.front_rows]
    feasible = records.results.objectives[records.results.feasible]
    thinned = len(spec.objectives) > 3 and len(front) > _MANY_OBJECTIVES_FRONT
    if thinned:
        front = front[best_rows(spec, front, _MANY_OBJECTIVES_FRONT)]
    answer = answer or answer_of(result, records)
    leading: dict[str, Any] = {
        "answer": {"sentences": sentences(answer, records), **answer_json(answer)}
    }
    if spec.passes_by_chance:
        found = answer.designs
        leading |= {"reliable": found.reliable, "recommended": advice_json(spec, found)}
    return {
        **leading,
        "problem": spec.id,
        "problem_options": dict(spec.options),
        **asdict(result.settings),
        "evaluations": len(history),
        "known": len(result.known),
        "feasible": int(history.feasible.sum()),
        "infeasible": int((history.status == "infeasible").sum()),
        "failed": int(history.failed.sum()),
        "partial": int(history.partial.sum()),
        "failures": causes(history.reasons[history.crashed]),
        "partial_reasons": causes(history.reasons[history.partial]),
        "pass_rates": pass_rates(spec, history),
        "baseline": baseline_json(records),
        "steps": step_times(records),
        "strategies": strategy_counts(records),
        "front_size": len(records.front_rows),
        "hypervolume": hypervolume(scaled(spec, front, feasible)),
        "hypervolume_exact": not thinned and len(spec.objectives) <= MOST_EXACT,
        "hypervolume_bounds_fixed": spec.bounded,
        "oracle_queries": result.oracle_queries,
        "probes": result.probes,
        "discarded": result.discarded,
        "incidents": [asdict(incident) for incident in _latest(incidents_of(result))],
        "used_up": is_used_up(spec, records.results),
        "repeats": repeats_in(spec, records.results) - repeats_in(spec, result.known),
        "seconds": result.elapsed,
        "utilisation": result.utilisation,
    }


def _latest(incidents: list[Noted]) -> list[Noted]:
    """The last few of each kind, so that a change of code is not crowded out by outages."""
    later: Counter[str] = Counter()
    kept = []
    for incident in reversed(incidents):
        later[incident.kind] += 1
        if later[incident.kind] <= _INCIDENTS:
            kept.append(incident)
    return kept[::-1]
