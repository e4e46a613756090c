"""`eadmm problems`."""

from itertools import groupby
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from eadmm_service.cli import flags

if TYPE_CHECKING:
    from eadmm_problems.spec import Spec


def problems(
    problem: Annotated[str | None, Argument(metavar="[PROBLEM]", help="One to describe.")] = None,
    assignments: flags.Assignments = None,
    json: flags.Json = False,
) -> None:
    """List the built-in problems, or describe one."""
    from eadmm_problems.registry import available, options_of
    from eadmm_service.cli.console import out, print_json, print_table
    from eadmm_service.cli.placement import Placement

    if problem is None and json:
        print_json(available())
    elif problem is None:
        print_table(["id", "problem"], available().items())
    elif not assignments and not json and _needs_options(problem):
        out.print(f"{problem} is built from these options (give them with --set):\n")
        fields = options_of(problem).model_fields.items()
        print_table(
            ["option", "default", "meaning"],
            (
                [k, "required" if f.is_required() else str(f.default), f.description]
                for k, f in fields
            ),
        )
    else:
        spec = Placement().problem(problem, flags.parse_assignments(assignments)).spec
        if json:
            print_json(spec.to_json())
        else:
            _describe(spec)


def _needs_options(problem: str) -> bool:
    from eadmm_problems.registry import names_a_file, options_of

    fields = {} if names_a_file(problem) else options_of(problem).model_fields
    return any(field.is_required() for field in fields.values())


def _describe(spec: "Spec") -> None:
    from eadmm_problems.variables import domain_of
    from eadmm_service.cli.console import out

    out.print(f"{spec.id}, version {spec.version}\n{spec.description}\n\nVariables")
    for domain, group in groupby(spec.variables, domain_of):
        names = [variable.name for variable in group]
        label = ", ".join(names) if len(names) < 5 else f"{names[0]} to {names[-1]} ({len(names)})"
        out.print(f"  {label}: {domain}")
    out.print("Objectives")
    for objective in spec.objectives:
        sense = "maximise" if objective.maximise else "minimise"
        out.print(f"  {objective.name}: {sense}" + f", in {objective.unit}" * bool(objective.unit))
    out.print("Constraints" if spec.constraints else "No constraints")
    for constraint in spec.constraints:
        out.print(f"  {constraint.name}: {constraint.description or 'pass or fail'}")
    if spec.options:
        out.print("Options (change with --set)")
        for key, value in spec.options.items():
            out.print(f"  {key}={value}")
    out.print(
        f"\nResults {'depend' if spec.stochastic else 'do not depend'} on the seed. Defaults: "
        f"{spec.budget:,} evaluations, population {spec.population}, {spec.schedule} schedule."
    )
