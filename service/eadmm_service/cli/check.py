"""`eadmm check`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from eadmm_service.cli import flags

if TYPE_CHECKING:
    from eadmm_problems.checker import CheckReport


def check(
    problem: flags.ProblemName,
    samples: Annotated[
        int | None,
        Option(min=1, max=1_000_000, help="Random designs. By default, about 20 s of them."),
    ] = None,
    seed: flags.Seed = 0,
    assignments: flags.Assignments = None,
    workers: flags.Workers = None,
    timeout: flags.Timeout = None,
    evaluators: flags.Evaluators = None,
    token_file: flags.TokenFile = None,
    tls_ca: flags.TlsCa = None,
    json: flags.Json = False,
) -> None:
    """Try a local or remote problem on a random sample. The status is 1 if a check fails."""
    import asyncio

    from eadmm_problems import checker
    from eadmm_service.cli.console import print_json
    from eadmm_service.cli.live import run_stoppable
    from eadmm_service.cli.placement import Placement

    placement = Placement.of(locals())
    built = placement.problem(problem, flags.parse_assignments(assignments))

    async def work() -> "CheckReport":
        loop = asyncio.get_running_loop()
        async with placement.evaluator(built) as evaluator:

            def evaluate(x: Any, seeds: Any) -> Any:
                done = asyncio.run_coroutine_threadsafe(evaluator.gather(x, seeds), loop).result()
                return done.results, done.seconds

            return await asyncio.to_thread(checker.check, built.spec, evaluate, samples, seed)

    report = run_stoppable(work())
    if json:
        print_json({"passed": report.passed, **asdict(report)})
    else:
        _show(report, built.spec.budget)
    if not report.passed:
        raise Exit(1)


def _show(report: "CheckReport", budget: int) -> None:
    from eadmm_service.cli.console import duration, out, print_table
    from eadmm_service.cli.summary import print_rates

    print_table(["check", "verdict", ""], (list(asdict(f).values()) for f in report.findings))
    seconds = report.seconds_per_evaluation
    out.print(
        f"\n{seconds:.3g} s an evaluation: {duration(seconds * budget)} on one worker "
        f"for the default budget of {budget:,}"
    )
    out.print(f"{report.feasible_share:.1%} of {report.samples:,} random designs were feasible")
    print_rates(report.pass_rates, report.failures)
