"""Listing and describing problems."""

from collections.abc import Mapping
from itertools import groupby

from eadmm_problems.core.errors import one_line
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.variables import Variable, domain_of, tolerance_of
from eadmm_problems.loading import names_a_file
from eadmm_problems.registry import available, options_of
from eadmm_service.cli.console import out, print_json, print_table
from eadmm_service.cli.placement import local_problem


def show(problem: str | None, options: Mapping[str, str], *, json: bool) -> None:
    """Describe one problem, or list the built-in ones if none is named."""
    if problem is None and json:
        print_json(available())
    elif problem is None:
        print_table(["id", "problem"], available().items())
    elif not options and not json and _needs_options(problem):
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
        spec = local_problem(problem, options).spec
        if json:
            print_json(spec.to_json())
        else:
            _describe(spec)


def _needs_options(problem: str) -> bool:
    fields = {} if names_a_file(problem) else options_of(problem).model_fields
    return any(field.is_required() for field in fields.values())


def _domain(variable: Variable) -> str:
    condition = "" if variable.when is None else f", when {one_line(variable.when)}"
    as_built = f", ±{tolerance_of(variable):.13g} as built" if tolerance_of(variable) else ""
    return domain_of(variable) + as_built + condition


def _describe(spec: Spec) -> None:
    out.print(f"{spec.id}, version {spec.version}\n{spec.description}\n\nVariables")
    for domain, group in groupby(spec.variables, _domain):
        names = [variable.name for variable in group]
        label = ", ".join(names) if len(names) < 5 else f"{names[0]} to {names[-1]} ({len(names)})"
        out.print(f"  {label}: {domain}")
    out.print("Objectives")
    for objective in spec.objectives:
        sense = "maximise" if objective.maximise else "minimise"
        out.print(f"  {objective.name}: {sense}" + f", in {objective.unit}" * bool(objective.unit))
    out.print("Constraints" if spec.constraints else "No constraints")
    for constraint in spec.constraints:
        meaning = "; ".join(filter(None, [constraint.rule, constraint.description]))
        out.print(f"  {constraint.name}: {meaning or 'pass or fail'}")
    lists = {
        "Requires": spec.requires,
        "Formulas": [f"{name} = {text}" for name, text in spec.formulas.items()],
        "Outputs": spec.outputs,
        "Baseline": [f"{name} = {value}" for name, value in (spec.baseline or {}).items()],
    }
    for heading, lines in lists.items():
        if lines:
            out.print("\n  ".join([heading, *map(one_line, lines)]))
    if spec.options:
        out.print("Options (change with --set)")
        for key, value in spec.options.items():
            out.print(f"  {key}={value}")
    if spec.heuristic:
        out.print("The default optimiser also takes proposals from this problem's own heuristic.")
    out.print(
        f"\nResults {'depend' if spec.stochastic else 'do not depend'} on the seed. Defaults: "
        f"{spec.budget:,} evaluations, population {spec.population}, {spec.schedule} schedule."
    )
