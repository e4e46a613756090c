"""A run's summary, for a person or for a program."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from eadmm.analysis.advice import advice_table
from eadmm.analysis.answer import Answer, answer_of, nearness_of
from eadmm.analysis.answer_text import answer_table
from eadmm.analysis.binding import binding
from eadmm.analysis.explanation import explanation
from eadmm.analysis.summary import summarise
from eadmm.evaluation.jobs.overview import job_statuses
from eadmm.report import page
from eadmm.run.export import FRONT_FILE, RECOMMENDED_FILE
from eadmm.run.front import best_rows
from eadmm.run.result import Records, Result
from eadmm.store.schema import KEPT, PENDING
from eadmm_problems.core.errors import one_line
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.prose import duration
from eadmm_problems.registry import shown_id
from eadmm_service.cli.console import command, out, print_json, print_table
from eadmm_service.cli.jobs import print_jobs, with_jobs_left

_SHOWN = 10
_REASONS = 5


def print_summary(
    result: Result, folder: Path, state: str, problem: Problem | None = None, *, json: bool
) -> None:
    """Print the answer, a short table of the designs to use, and how the run went."""
    records = Records.of(result)
    answer = answer_of(result, records)
    facts = summarise(result, records, answer)
    facts["explanation"] = explanation(problem, records)
    facts["binding"] = asdict(binding(records))
    facts["nearness"] = (near := nearness_of(result, records)) and asdict(near)
    jobs = job_statuses(folder / PENDING)
    if jobs and state == "stopped":
        state = "detached"
    if json:
        facts["jobs"] = [asdict(job) for job in jobs]
        print_json({"folder": str(folder), "state": state, **facts})
        return
    out.print(
        f"{facts['algorithm']} on {shown_id(result.spec)}, seed {facts['seed']}: {state}, "
        f"{facts['evaluations']:,} of {facts['budget']:,} evaluations "
        f"in {duration(facts['seconds'])}"
    )
    _print_answer(answer, facts)
    _print_designs(answer, records, facts)
    _print_limits(facts)
    _print_counts(facts)
    if facts["known"]:
        out.print(f"Also {facts['known']:,} known results, not charged, with negative ids")
    if facts["oracle_queries"]:
        out.print(f"Also {facts['oracle_queries']:,} uncharged constraint queries (oracle)")
    _print_incidents(facts)
    print_rates(facts["pass_rates"], facts["failures"])
    _print_reasons("Partial answer", facts["partial_reasons"])
    _print_steps(facts["steps"])
    if facts["explanation"]:
        out.print("\n  ".join(map(one_line, facts["explanation"])))
    if any((folder / KEPT).glob("[0-9]*")):
        out.print(f"Files and output of evaluations, by id: {folder / KEPT}")
    print_jobs(jobs, folder / PENDING)
    if state in ("finished", "waiting"):
        files = [("Recommended", RECOMMENDED_FILE)] * result.spec.passes_by_chance
        for label, name in (*files, ("Front", FRONT_FILE), ("Report", page.FILE)):
            if (folder / name).exists():
                out.print(f"{label}: {folder / name}")
    elif state in ("stopped", "detached"):
        how = f"Continue with: {command('resume', folder)}"
        out.print(with_jobs_left(how, folder / PENDING, folder))


def print_rates(pass_rates: Mapping[str, float | None], failures: Mapping[str, int]) -> None:
    """Print each constraint's pass rate, and the commonest reasons for failing."""
    if rates := [f"{name} {rate:.1%}" for name, rate in pass_rates.items() if rate is not None]:
        out.print("Pass rates: " + ", ".join(rates))
    _print_reasons("Failed", failures)


def print_uncharged(probes: int, discarded: int) -> None:
    """Print how many simulations were made beside the evaluations, if any were."""
    counts = {"probe": probes, "discarded attempt": discarded}
    if parts := [f"{n:,} {noun}{'s' * (n > 1)}" for noun, n in counts.items() if n]:
        out.print(f"Also simulated, and not charged: {' and '.join(parts)}")


def _print_answer(answer: Answer, facts: Mapping[str, Any]) -> None:
    out.print("\n" + "\n".join(map(one_line, facts["answer"]["sentences"])) + "\n")
    if answer.designs.reliable:
        print_table(*answer_table(answer))
        out.print()


def _print_designs(answer: Answer, records: Records, facts: Mapping[str, Any]) -> None:
    size, volume = facts["front_size"], facts["hypervolume"]
    if not answer.spec.passes_by_chance:
        if size:
            _print_front(records, facts)
        return
    if answer.designs:
        out.print("Brackets below hold 95% intervals.\n")
        print_table(*advice_table(answer.spec, answer.designs, _SHOWN))
        out.print()
    caveat = "It ignores the tolerances, so its designs may fail as built."
    if answer.spec.stochastic:
        caveat = "It shows single evaluations, and so is partly luck."
    if size:
        designs = f"{size:,} design{'s' * (size > 1)}"
        out.print(f"The front has {designs} and hypervolume {volume:.4f}. {caveat}\n")


def _print_limits(facts: Mapping[str, Any]) -> None:
    if sentences := facts["binding"]["sentences"]:
        out.print("\n  ".join(["What holds the front back:", *map(one_line, sentences)]) + "\n")


def _print_counts(facts: Mapping[str, Any]) -> None:
    counts = [f"{facts['feasible']:,} feasible", f"{facts['infeasible']:,} infeasible"]
    if facts["partial"]:
        counts.append(f"{facts['partial']:,} with a partial answer")
    counts.append(f"{facts['failed'] - facts['partial']:,} failed")
    out.print(", ".join(counts))


def _print_reasons(label: str, reasons: Mapping[str, int]) -> None:
    for reason, times in list(reasons.items())[:_REASONS]:
        out.print(f"{label} {times:,} time{'s' * (times > 1)}: {reason}")


def _print_steps(steps: Sequence[Mapping[str, Any]]) -> None:
    parts = [
        f"{one_line(step['name'])} {step['share']:.0%} "
        f"(median {duration(step['median_seconds'])}, ran {step['runs']:,})"
        for step in steps
    ]
    if parts:
        out.print("Time by step: " + ", ".join(parts))


def _print_incidents(facts: Mapping[str, Any]) -> None:
    if facts["used_up"]:
        out.print("The space is used up: every possible design has been evaluated")
    if facts["repeats"]:
        out.print(f"{facts['repeats']:,} of them repeated a design, and were not simulated again")
    print_uncharged(facts["probes"], facts["discarded"])
    kinds = Counter(incident["kind"] for incident in facts["incidents"])
    for kind, text in {
        incident["kind"]: incident["text"] for incident in facts["incidents"]
    }.items():
        if kind == "carried":
            out.print(text)
        elif kind != "repaired":
            out.print(f"{kind.capitalize()}{f' ({kinds[kind]} times)' * (kinds[kind] > 1)}: {text}")


def _print_front(records: Records, facts: Mapping[str, Any]) -> None:
    spec, rows = records.spec, records.front_rows
    about = "" if facts["hypervolume_exact"] else "about "
    scale = "" if facts["hypervolume_bounds_fixed"] else " (scaled to this run's feasible designs)"
    shown = f"; {_SHOWN} are shown" if len(rows) > _SHOWN else ""
    out.print(
        f"The front has {len(rows):,} design{'s' * (len(rows) > 1)} and hypervolume "
        f"{about}{facts['hypervolume']:.4f}{scale}{shown}\n"
    )
    rows = rows[best_rows(spec, records.results.objectives[rows], _SHOWN)]
    headings = ["id", *(f"{o.name} ({o.unit})" if o.unit else o.name for o in spec.objectives)]
    cells = [[int(records.ids[row]), *records.results.objectives[row].tolist()] for row in rows]
    print_table(headings, cells)
    out.print()
    if facts["nearness"] and facts["nearness"]["sentence"]:
        out.print(one_line(facts["nearness"]["sentence"]) + "\n")
