"""The report of one run."""

from collections.abc import Sequence
from pathlib import Path

from eadmm.evaluation.placement import Remote
from eadmm.report.content import insights_content, run_content
from eadmm.report.page import FILE, RUN_SCRIPTS, write_page
from eadmm.run.result import stored_result
from eadmm.run.stored_problem import harmless_problem
from eadmm.store.reader import reading
from eadmm_problems.core.problem import Problem


def write_run_report(
    folder: Path, problem: Problem | None = None, designs: Sequence[int] = ()
) -> Path:
    """Write `report.html` for a run in any state. `designs` are ids to show whatever else is."""
    with reading(folder) as run:
        meta, checks, result = run.meta, run.checks(), stored_result(run)
    if problem is None or isinstance(problem, Remote):
        problem = harmless_problem(result.spec, meta, folder)
    content = run_content(result, meta, checks, problem, designs)
    content["insights"] = insights_content(result)
    write_page(folder / FILE, (*RUN_SCRIPTS, "report.js"), content)
    return folder / FILE
