"""Verification at the command line."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from eadmm.analysis import verification
from eadmm.analysis.repeats import repeat
from eadmm.evaluation.base import Oversight
from eadmm.evaluation.placement import Placement
from eadmm.report.run import write_run_report
from eadmm.run.result import Records, stored_result
from eadmm.run.stored_problem import rebuild_problem
from eadmm.store.reader import check_same, reading, run_folder
from eadmm.store.schema import PENDING_REPEATS
from eadmm.store.writer import Writer
from eadmm_problems.core.capabilities import HasVerificationOptions
from eadmm_problems.core.errors import InputError, one_line
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.spec import Spec
from eadmm_problems.system.lock import WriterLock
from eadmm_service.cli.console import out, print_json, print_table, show_warnings
from eadmm_service.cli.jobs import with_jobs_left
from eadmm_service.cli.placement import open_evaluator, placed_problem, remote_problem
from eadmm_service.cli.progress import progress, resumable


def conduct(
    path: Path, designs: int, repeats: int, placement: Placement, *, front: bool, json: bool
) -> None:
    """Make the missing repeats, print the verdicts and renew the report."""
    folder = run_folder(path)
    lock = WriterLock(folder)
    with reading(folder) as run:
        meta, checks, result = run.meta, run.checks(), stored_result(run)
    records = Records.of(result)
    rows = verification.chosen_rows(result, records, designs, front=front)
    if len(records.front_rows) == 0:
        raise InputError(f"{folder} has no feasible design to verify")
    # The run's servers are the default only where the problem cannot be built here.
    launch = meta.get("launch", {})
    placement = placement.over(launch | {"evaluators": None} if meta.get("source") else launch)
    problem = _fresh_problem(records.spec, meta, folder, placement)
    _check_tolerances(records.spec, problem, folder, placement)
    repeats = repeats if problem.spec.passes_by_chance else 1
    wanted = [(int(number), turn) for number in records.ids[rows] for turn in range(repeats)]

    pending = folder / PENDING_REPEATS

    async def work() -> None:
        async with (
            open_evaluator(problem, placement) as evaluator,
            progress(len(wanted), "evaluations", lambda: (sum(k in checks for k in wanted), "")),
        ):
            evaluator.oversee(Oversight(pending_in=pending, owner=str(meta.get("created"))))
            with closing(Writer(folder, records.spec, lock)) as writer:
                await repeat(records, rows, repeats, checks, evaluator, writer)

    show_warnings()
    resumable(work(), lambda: with_jobs_left("The same command continues.", pending, folder))
    found, report = verification.verdicts(result, records, checks), write_run_report(folder)
    if json:
        print_json({"folder": str(folder), "designs": [asdict(verdict) for verdict in found]})
        return
    if records.spec.has_tolerances:
        out.print("Each repeat is the design as built: a random draw within its tolerances.\n")
    print_table(*verification.verdict_table(found))
    out.print("\n" + "\n".join(map(one_line, verification.conclusions(found))))
    out.print(f"Report: {report}")


def _check_tolerances(spec: Spec, problem: Problem, folder: Path, placement: Placement) -> None:
    """Only a simulator that knows the tolerances is sure to take their values as they are."""
    if spec.tolerances_differ(problem.spec):
        raise InputError(
            f"the problem's tolerances are not those of {folder}; put them back, or carry its "
            "results over to a new run with --initial"
        )
    if spec.has_tolerances and placement.evaluators:
        for address in placement.evaluators:
            served = remote_problem(spec.id, replace(placement, evaluators=[address]))
            if spec.tolerances_differ(served.spec):
                raise InputError(f"{address} serves {spec.id} without the tolerances of {folder}")


def _fresh_problem(
    spec: Spec, meta: Mapping[str, Any], folder: Path, placement: Placement
) -> Problem:
    """The run's problem, with whatever else it needs to leave nothing to the run's luck."""
    if meta.get("source") is None and placement.evaluators:
        remote = remote_problem(spec.id, placement)
        check_same(spec, remote.spec, folder)
        return remote
    problem = rebuild_problem(spec, meta, folder)
    assert problem.source is not None
    added = problem.verification_options if isinstance(problem, HasVerificationOptions) else {}
    if not (added or placement.evaluators):
        return problem
    options = {**problem.source.options, **added}
    return placed_problem(problem.source.reference, options, placement)
