"""A problem's spec as a message."""

import json
from dataclasses import asdict
from functools import partial
from typing import Any

from eadmm_problems.core.errors import InputError
from eadmm_problems.core.spec import DEFAULT_SCHEDULE, Constraint, Objective, Spec
from eadmm_problems.core.tolerances import only_real_tolerance
from eadmm_problems.core.variables import (
    Categorical,
    Integer,
    Ordered,
    Real,
    Variable,
    kind_of,
    tolerance_of,
)
from eadmm_service.v1 import problem_pb2 as pb


def spec_to_wire(spec: Spec) -> pb.Problem:
    """A spec as a message."""
    return pb.Problem(
        id=spec.id,
        version=spec.version,
        description=spec.description,
        variables=map(_variable_to_wire, spec.variables),
        objectives=(pb.Objective(**asdict(objective)) for objective in spec.objectives),
        constraints=(_constraint_to_wire(spec, c) for c in spec.constraints),
        formulas=(pb.Formula(name=name, text=text) for name, text in spec.formulas.items()),
        baseline=spec.baseline_design,
        requires=spec.requires,
        outputs=spec.outputs,
        schedule_fixed=spec.names_schedule,
        stochastic=spec.stochastic,
        vectorised=spec.vectorised,
        budget=spec.budget,
        population=spec.population,
        schedule=spec.schedule,
        timeout_seconds=spec.timeout,
        options_json=json.dumps(dict(spec.options)),
        fingerprint=spec.fingerprint,
        defaults=spec.defaults,
        digits=spec.digits,
        heuristic=spec.heuristic,
    )


def spec_from_wire(message: pb.Problem) -> Spec:
    """The inverse of `spec_to_wire`. Unset fields take their defaults."""
    try:
        options = json.loads(message.options_json or "{}")
    except (ValueError, RecursionError):
        options = None
    if not isinstance(options, dict):
        raise InputError("options_json must be a JSON object")
    optional = ("version", "budget", "population", "schedule")
    given: dict[str, Any] = {
        key: getattr(message, key) for key in optional if getattr(message, key)
    }
    if message.schedule == DEFAULT_SCHEDULE and not message.schedule_fixed:
        del given["schedule"]
    variables = [_variable_from_wire(variable) for variable in message.variables]
    if len(message.baseline) not in (0, len(variables)):
        raise InputError(f"the baseline needs {len(variables)} values, got {len(message.baseline)}")
    if len({formula.name for formula in message.formulas}) < len(message.formulas):
        raise InputError("two formulas have the same name")
    return Spec(
        id=message.id,
        description=message.description,
        variables=variables,
        objectives=[_objective_from_wire(objective) for objective in message.objectives],
        constraints=[_constraint_from_wire(c) for c in message.constraints if not c.of_objective],
        formulas={formula.name: formula.text for formula in message.formulas},
        baseline=dict(zip((v.name for v in variables), message.baseline, strict=False)) or None,
        requires=message.requires,
        outputs=message.outputs,
        stochastic=message.stochastic,
        vectorised=message.vectorised,
        timeout=message.timeout_seconds if message.HasField("timeout_seconds") else None,
        options=options,
        defaults=message.defaults,
        digits=message.digits or None,
        heuristic=message.heuristic,
        **given,
    )


def _constraint_to_wire(spec: Spec, constraint: Constraint) -> pb.Constraint:
    """An objective's limit gets another name, since an earlier client refuses one name twice."""
    message = pb.Constraint(**asdict(constraint))
    message.of_objective = constraint not in spec.own_constraints
    while message.of_objective and message.name in spec.names:
        message.name += " limit"
    return message


def _constraint_from_wire(message: pb.Constraint) -> Constraint:
    limits = _set_fields(message, "at_most", "at_least")
    return Constraint(message.name, description=message.description, unit=message.unit, **limits)


def _objective_from_wire(message: pb.Objective) -> Objective:
    bounds: Any = tuple(message.bounds) or None
    limits = _set_fields(message, "at_most", "at_least")
    return Objective(
        message.name, unit=message.unit, maximise=message.maximise, bounds=bounds, **limits
    )


def _set_fields(message: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(message, name) for name in names if message.HasField(name)}


def _variable_to_wire(variable: Variable) -> pb.Variable:
    domain: Any
    if isinstance(variable, Categorical):
        boolean = isinstance(variable.choices[0], bool)
        domain = pb.Variable.Choices(choices=map(str, variable.choices), boolean=boolean)
    elif isinstance(variable, Ordered):
        domain = pb.Variable.Levels(levels=variable.levels)
    else:
        domain = pb.Variable.Range(
            low=variable.low,
            high=variable.high,
            log=variable.log,
            step=variable.step,
            tolerance=tolerance_of(variable),
        )
    unit = getattr(variable, "unit", "")
    return pb.Variable(
        name=variable.name, unit=unit, when=variable.when, **{kind_of(variable): domain}
    )


def _variable_from_wire(message: pb.Variable) -> Variable:
    name = message.name
    when = message.when or None
    match message.WhichOneof("kind"):
        case "categorical" if message.categorical.boolean:
            return Categorical(name, [c == "True" for c in message.categorical.choices], when=when)
        case "categorical":
            return Categorical(name, message.categorical.choices, when=when)
        case "ordered":
            return Ordered(name, message.ordered.levels, unit=message.unit, when=when)
        case "real" | "integer" as kind:
            span = getattr(message, kind)
            if span.tolerance and kind != "real":
                raise only_real_tolerance(name)
            build = partial(Real, tolerance=span.tolerance) if kind == "real" else Integer
            step = span.step if span.HasField("step") else None
            return build(
                name, span.low, span.high, log=span.log, unit=message.unit, step=step, when=when
            )
    raise InputError(f"variable {name!r} must be real, integer, ordered or categorical")
