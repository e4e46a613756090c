"""The public interface is exactly `data/interface.txt`, which only ever gains lines."""

import inspect

import typer

import eadmm
import eadmm_problems
import eadmm_service
from eadmm.algorithms.registry import ALGORITHMS
from eadmm_service.cli import app
from eadmm_service.v1 import evaluator_pb2, optimiser_pb2, problem_pb2
from tests.support import ROOT

METHODS = {
    "Study": ("open", "ask", "tell", "result", "close", "finished"),
    "Result": ("front", "baseline", "recommended", "predict", "best", "to_dataframe"),
    "Recommended": ("reliable",),
    "Problem": ("evaluate", "reference_front"),
    "Evaluations": ("of", "failures", "concatenate", "feasible", "status", "partial"),
}


def describe(name, thing):
    yield name
    if inspect.isclass(thing) and issubclass(thing, Exception):
        yield from (f"{name} is {base.__name__}" for base in thing.__mro__[1:-3])
    elif callable(thing):
        parameters = inspect.signature(thing).parameters.values()
        given = (p for p in parameters if p.name != "self" and not p.name.startswith("_"))
        for place, p in enumerate(given, start=1):
            where = "keyword" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else place
            yield f"{name} {where}: {p.replace(annotation=p.empty)}"


def python_names():
    for package in (eadmm, eadmm_problems, eadmm_service):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            yield from describe(path, thing)
            for method in METHODS.get(name, ()):
                yield from describe(f"{path}.{method}", getattr(thing, method))


def commands():
    main = typer.main.get_command(app)
    yield from (f"eadmm {flag}" for parameter in main.params for flag in parameter.opts)
    for name, command in main.commands.items():
        for parameter in command.params:
            yield from (f"eadmm {name} {flag}" for flag in parameter.opts)


def wire():
    for module in (problem_pb2, evaluator_pb2, optimiser_pb2):
        for service in module.DESCRIPTOR.services_by_name.values():
            for call in service.methods:
                yield f"{call.full_name}({call.input_type.name}) {call.output_type.name}"
        yield from numbers(module.DESCRIPTOR.message_types_by_name, module.DESCRIPTOR)


def numbers(messages, scope):
    for kind in scope.enum_types_by_name.values():
        yield from (f"{kind.full_name}.{value.name} = {value.number}" for value in kind.values)
    for message in messages.values():
        yield from (f"{field.full_name} = {field.number}" for field in message.fields)
        yield from numbers(message.nested_types_by_name, message)


def interface():
    algorithms = (f"algorithm {name}" for name in ALGORITHMS)
    problems = (f"problem {name}" for name in eadmm_problems.available())
    return [*python_names(), *commands(), *algorithms, *problems, *wire()]


def test_nothing_promised_is_gone_and_nothing_is_added_unawares():
    promised = set((ROOT / "tests/data/interface.txt").read_text().splitlines())
    assert set(interface()) == promised
