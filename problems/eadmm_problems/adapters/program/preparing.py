"""The first part of an evaluation: writing its folder."""

import json
import shutil

from eadmm_problems.adapters.program.folder import Folder, Plan, PlannedStep
from eadmm_problems.adapters.program.placeholders import Values
from eadmm_problems.adapters.program.program import Program, Step
from eadmm_problems.adapters.program.written import marks_of_inputs
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError, SimulationError


def prepare(program: Program, folder: Folder, design: Floats, seed: int) -> None:
    """Write the files and the plan for one design into an empty folder."""
    design = program.spec.space.shorten(design[None])[0]
    values = program.placeholders.values(design, seed)
    folder.work.mkdir(parents=True)
    try:
        program.inputs.lay_out(folder.work, values)
        steps = [_prepare_step(program, step, folder, values) for step in program.steps]
    except InputError as error:
        raise SimulationError(str(error)) from None
    inputs = marks_of_inputs(folder, program.readers)
    folder.record_plan(Plan(design.tolist(), steps, inputs))


def design_as_json(program: Program, values: Values) -> bytes:
    """What a step is sent on standard input, unless that is a template."""
    design = {name: values[name] for name in program.placeholders.variables}
    return f"{json.dumps(design)}\n".encode()


def _prepare_step(program: Program, step: Step, folder: Folder, values: Values) -> PlannedStep:
    files = folder.step(step.name)
    words = step.command.arguments(values)
    paths = [program.inputs.private(word, folder.root) for word in words]
    command = [step.command.program, *paths]
    files.record_command(command)
    if step.stdin:
        shutil.copyfile(folder.work / step.stdin, files.stdin)
    else:
        files.stdin.write_bytes(design_as_json(program, values))
    return PlannedStep(
        name=step.name,
        command=command,
        relative={path: word for path, word in zip(paths, words, strict=True) if path != word},
        env=step.command.env(values, folder.work),
        timeout=step.timeout,
        ok_exit=list(step.ok_exit),
        reads=step.reads,
    )
