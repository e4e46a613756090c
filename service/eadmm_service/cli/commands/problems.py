"""`eadmm problems`."""

from typing import Annotated

from typer import Argument

from eadmm_service.cli.commands import flags


def problems(
    problem: Annotated[str | None, Argument(metavar="[PROBLEM]", help="One to describe.")] = None,
    assignments: flags.Assignments = None,
    json: flags.Json = False,
) -> None:
    """List the built-in problems, or describe one."""
    from eadmm_service.cli.actions.problems import show

    show(problem, flags.parse_assignments(assignments), json=json)
