"""What the report and the dashboard show of one run, as plain JSON."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from eadmm.analysis.answer import answer_of, nearness_of
from eadmm.analysis.explanation import explanation
from eadmm.analysis.insights import insights
from eadmm.analysis.nearness import SAFE, SCATTER
from eadmm.analysis.summary import summarise
from eadmm.analysis.verification import Verdict, conclusions, verdict_table, verdicts
from eadmm.report.course import clouds_json, course_json
from eadmm.report.declared import declared_json
from eadmm.report.designs import coarse_first, designs_json, front_or_misses, row_of
from eadmm.report.gallery import Gallery
from eadmm.report.page import brief
from eadmm.report.repeat_commands import commands
from eadmm.run.result import Records, Result
from eadmm_problems.core.arrays import thinned
from eadmm_problems.core.errors import DataUnavailableError
from eadmm_problems.core.problem import Problem
from eadmm_problems.registry import shown_id

_REFERENCE = 800  # At most so many points of the true front are drawn.
_PARTIAL = 12  # At most so many partial answers are shown, from all through the run.


def run_content(
    result: Result,
    meta: Mapping[str, Any],
    checks: dict[tuple[int, int], Mapping[str, Any]],
    problem: Problem | None = None,
    designs: Sequence[int] = (),
) -> dict[str, Any]:
    """All but the insights. Only with a `problem` are designs drawn and explained."""
    spec, records = result.spec, Records.of(result)
    answer = answer_of(result, records)
    verified = verdicts(result, records, checks)

    def rows_of(ids: Sequence[int]) -> list[int]:
        return [row_of(records, number) for number in ids]

    front = front_or_misses(records)
    named = rows_of(answer.designs.ids[list(answer.roles)].tolist())
    listed = rows_of(answer.designs.ids[answer.offered].tolist()) or front.tolist()
    # The first is picked when the page opens. Pictures are drawn in this order, while time lasts.
    first = list(dict.fromkeys(rows_of(designs) + (named or listed)[:1]))
    later = named + rows_of([verdict.id for verdict in verified])
    later += coarse_first(np.array(listed, dtype=np.int64)) + front.tolist()
    partial = thinned(np.flatnonzero(records.results.partial), _PARTIAL).tolist()
    shown = list(dict.fromkeys(first + records.baseline_rows.tolist() + later + partial))
    drawable = [row for row in shown if not records.results.failed[row]]
    gallery, reference = Gallery(), None
    if problem is not None and drawable:
        gallery.draw(problem, records, drawable, len(set(first) & set(drawable)))
        with suppress(DataUnavailableError):
            reference = problem.reference_front()
    command, remark = commands(result.settings, meta)
    return {
        "title": f"{result.settings.algorithm} on {shown_id(spec)}",
        **declared_json(spec),
        "facts": summarise(result, records, answer),
        "designs": designs_json(records, np.array(shown, dtype=np.int64)),
        "listed": records.ids[listed].tolist(),
        "explanation": explanation(problem, records),
        "front": records.ids[front].tolist(),
        "clouds": clouds_json(records),
        "reference": None if reference is None else brief(thinned(reference, _REFERENCE)),
        "views": gallery.views,
        "arrays": gallery.arrays,
        "course": course_json(records, len(result.known)),
        "verification": _verification(verified) if verified else None,
        "command": command,
        "remark": remark,
        "versions": meta["versions"],
    }


def insights_content(result: Result) -> dict[str, Any]:
    """What the run's models say, with how near its designs are to failing."""
    records = Records.of(result)
    near = nearness_of(result, records)
    plain = None if near is None else asdict(near) | {"scatter": SCATTER, "safe": SAFE}
    return insights(records) | {"nearness": plain}


def _verification(verified: list[Verdict]) -> dict[str, Any]:
    return {"table": verdict_table(verified), "sentences": conclusions(verified)}
