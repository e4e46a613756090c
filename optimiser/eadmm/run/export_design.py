"""Taking one design out of a run."""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eadmm.evaluation.base import CHANGED
from eadmm.run.result import Records, stored_result
from eadmm.run.stored_problem import rebuild_problem
from eadmm.store.events import Noted, Proposed
from eadmm.store.reader import StoredRun, reading, run_folder
from eadmm_problems.adapters.program.problem import ProgramProblem
from eadmm_problems.adapters.program.taking_away import take_away
from eadmm_problems.core.capabilities import Exportable
from eadmm_problems.core.errors import InputError
from eadmm_problems.core.problem import Problem
from eadmm_problems.files.digests import has_changed
from eadmm_problems.files.ownership import exporting
from eadmm_problems.files.text import replacing

log = logging.getLogger("eadmm")


def export_design(folder: Path, number: int, path: Path | None, *, overwrite: bool = False) -> Path:
    """Write the design with this id: as JSON if the path says so, else in its problem's format.

    That of a program is a folder of input files. If no path is given, its JSON is written too.
    """
    with reading(run_folder(folder)) as run:
        meta, records = run.meta, Records.of(stored_result(run))
        outdated = _proposed_before_last_change(run)
    rows = np.flatnonzero(records.ids == number)
    if len(rows) == 0:
        raise InputError(f"{folder} has no evaluation with id {number}; front.csv lists the best")
    row, wanted = int(rows[0]), None if path is None else path.suffix.lower()
    plain = wanted == ".json" or (wanted is None and not meta.get("source"))
    problem = None if plain else rebuild_problem(records.spec, meta, folder)
    if isinstance(problem, ProgramProblem):
        if path is not None and path.suffix[1:].isalpha() and not path.is_dir():
            raise InputError(f"a design of a program is a folder or a .json file, not {path}")
        _check_files(problem, meta, number, outdated)
        target = path or Path(f"design-{number}")
        take_away(
            problem.program, records.results.x[row], int(records.seeds[row]), target, overwrite
        )
        if path is None:
            export_design(folder, number, target.with_suffix(".json"), overwrite=overwrite)
        return target
    suffix = problem.export_suffix if isinstance(problem, Exportable) else ".json"
    if wanted not in (None, suffix):
        formats = " or ".join(dict.fromkeys([suffix, ".json"]))
        raise InputError(f"a design of {records.spec.id} can be written as {formats}, not {path}")
    path = path or Path(f"design-{number}{suffix}")
    if not isinstance(problem, Exportable) or suffix == ".json":
        with exporting(path, overwrite=overwrite):
            _write_json(records, row, path)
        return path
    with exporting(path, overwrite=overwrite):
        again = problem.export_design(records.results.x[row], int(records.seeds[row]), path)
    recorded = records.results.objectives[row]
    if again is not None and not np.array_equal(again.objectives[0], recorded, equal_nan=True):
        log.warning(
            "the exported design scores %s and not the recorded %s: it was made again with other "
            "libraries, or on another kind of processor",
            again.objectives[0].tolist(),
            recorded.tolist(),
        )
    return path


def _proposed_before_last_change(run: StoredRun) -> int:
    """How many designs had been proposed when the simulator's files were last seen to change."""
    proposed = outdated = 0
    for event in run.events():
        if isinstance(event, Proposed):
            proposed += len(event.x)
        elif isinstance(event, Noted) and event.kind == CHANGED:
            outdated = proposed
    return outdated


def _check_files(problem: Problem, meta: Mapping[str, Any], number: int, outdated: int) -> None:
    """Refuse to fill in other files than those that gave the design's results."""
    remedy = f"its values can still be written, with -o design-{number}.json"
    if not meta.get("code"):
        raise InputError(f"the run does not say which files it was made with; {remedy}")
    if has_changed(meta["code"], problem.code_digest()):
        raise InputError(
            "the study's files, commands or readers have changed since the run, so they might not "
            f"give design {number}'s results; restore them, or else {remedy}"
        )
    if 0 <= number < outdated:
        raise InputError(
            f"the study's files changed during the run, after design {number} was proposed, so "
            f"they might not give its results; {remedy}"
        )
    if number < 0:
        log.warning(
            "design %d was given as an initial result, so its values did not come from this run's "
            "files; run the exported ones to confirm them",
            number,
        )


def _write_json(records: Records, row: int, path: Path) -> None:
    record = dict(zip(records.headings, records.cells(np.array([row]))[0], strict=True))
    with replacing(path) as stream:
        stream.write(json.dumps(record, indent=2, ensure_ascii=False) + "\n")
