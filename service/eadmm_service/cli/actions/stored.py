"""Reading a stored run at the command line."""

from collections.abc import Sequence
from pathlib import Path

from eadmm.analysis.progress import idle_state
from eadmm.campaigns import database
from eadmm.report.campaign import write_campaign_report
from eadmm.report.run import write_run_report
from eadmm.run.duplicates import is_used_up
from eadmm.run.export import check_not_a_runs_file, write_evaluations
from eadmm.run.export_design import export_design
from eadmm.run.result import Records, load, stored_result
from eadmm.run.stored_problem import harmless_problem
from eadmm.store.reader import reading, run_folder
from eadmm_problems.adapters.program.taking_away import SCRIPT
from eadmm_problems.core.errors import InputError
from eadmm_problems.files.ownership import exporting
from eadmm_problems.system.lock import is_locked
from eadmm_service.cli.console import err, out, show_warnings, silenced
from eadmm_service.cli.summary import print_summary


def status(folder: Path, *, json: bool) -> None:
    """Print a run's summary."""
    show_warnings()
    folder = run_folder(folder)
    running = is_locked(folder)
    with reading(folder) as run:
        result, meta = stored_result(run), run.meta
    results = Records.of(result).results
    complete = len(result.history) >= result.settings.budget or is_used_up(result.spec, results)
    state = "running" if running else idle_state(meta, complete=complete)
    with silenced():  # A summary stands without its explanation.
        problem = harmless_problem(result.spec, meta, folder) if results.violated.any() else None
    print_summary(result, folder, state, problem, json=json)


def export(folder: Path, output: Path | None, design: int | None, *, overwrite: bool) -> None:
    """Write all evaluations, or one design."""
    if output is not None:
        check_not_a_runs_file(output)
    if design is not None:
        show_warnings()
        path = export_design(folder, design, output, overwrite=overwrite)
        err.print(f"Wrote design {design} to {path}")
        if path.is_dir():
            err.print(f"Its steps are in {path / SCRIPT}")
        return
    if output is None:
        raise InputError("name a .csv or .xlsx file with -o, or a design with --design")
    records = Records.of(load(folder))
    with exporting(output, overwrite=overwrite):
        write_evaluations(records, output)
    err.print(f"Wrote {len(records.ids):,} evaluations to {output}")


def report(folder: Path, designs: Sequence[int]) -> None:
    """Write the report of a run or a campaign."""
    show_warnings()
    if (folder / database.FILE).is_file():
        out.print(str(write_campaign_report(folder)))
    else:
        out.print(str(write_run_report(run_folder(folder), designs=designs)))
