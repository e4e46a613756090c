"""One design's input files, in a folder that can be run without eadmm. Nothing is run here."""

import filecmp
import os
import shlex
import shutil
import tempfile
from pathlib import Path

from eadmm_problems.adapters.program.placeholders import Values
from eadmm_problems.adapters.program.preparing import design_as_json
from eadmm_problems.adapters.program.program import Program, Step
from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError

SCRIPT = "eadmm-steps.sh"
DESIGN = "eadmm-design.json"


def take_away(program: Program, design: Floats, seed: int, target: Path, overwrite: bool) -> None:
    """Write the files into `target`. If one would replace a different file, none is written."""
    try:
        with tempfile.TemporaryDirectory() as temporary:
            draft = Path(temporary)
            _write(program, design, seed, draft)
            names = sorted(path.relative_to(draft) for path in draft.rglob("*"))
            _check_target(program, draft, target, names, overwrite)
            target.mkdir(parents=True, exist_ok=True)
            for name in names:
                if (draft / name).is_dir():
                    (target / name).mkdir(exist_ok=True)
                    continue
                (target / name).unlink(missing_ok=True)  # A link's own file must stay as it is.
                shutil.copy(draft / name, target / name)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error}") from None


def _write(program: Program, design: Floats, seed: int, folder: Path) -> None:
    design = program.spec.space.shorten(design[None])[0]
    values = program.placeholders.values(design, seed)
    program.inputs.lay_out(folder, values)
    copied = program.inputs.copy_named(folder)
    for name in (name for name in (SCRIPT, DESIGN) if (folder / name).exists()):
        raise InputError(f"the study has a file {name}, and an exported design needs that name")
    (folder / DESIGN).write_bytes(design_as_json(program, values))
    lines = [
        "#!/bin/sh",
        "# The steps of one evaluation. Each runs in this folder.",
        "set -e",
        'cd "$(dirname "$0")"',
        f"export EADMM_STUDY_DIR={shlex.quote(str(program.inputs.home))}",
    ]
    for step in program.steps:
        lines += ["", f"# {step.name}"] if step.name else [""]
        lines.append(_command_line(step, values, copied))
    (folder / SCRIPT).write_bytes(os.fsencode("\n".join(lines) + "\n"))
    (folder / SCRIPT).chmod(0o755)


def _command_line(step: Step, values: Values, copied: dict[str, str]) -> str:
    """A step for a POSIX shell. `copied` has the new path of each file that a word names."""
    first = step.command.words[0]
    arguments = [copied.get(word, word) for word in step.command.arguments(values)]
    program = f"./{copied[first]}" if first in copied else first
    if first not in copied and os.path.isfile(step.command.home / first):
        program = first if os.path.isabs(first) else f"./{first}"  # It is one of the copies.
    settings = [f"{name}={text}" for name, text in step.command.own_env(values).items()]
    words = [*(["env", *settings] if settings else []), program, *arguments]
    line = f"{shlex.join(words)} < {shlex.quote(step.stdin or DESIGN)}"
    if others := "|".join(str(status) for status in step.ok_exit if status):
        line += f" || case $? in {others}) ;; *) exit 1 ;; esac"
    return line


def _check_target(
    program: Program, draft: Path, target: Path, names: list[Path], overwrite: bool
) -> None:
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file, and a design's input files need a folder")
    if program.inputs.would_change(target, names):
        raise InputError(f"writing into {target} would change the study; choose another folder")
    for name in names:
        new, old = draft / name, target / name
        if not os.path.lexists(old):
            continue
        if new.is_dir() != old.is_dir():
            raise InputError(f"{old} is in the way; choose another folder")
        is_same = new.is_dir() or (old.is_file() and filecmp.cmp(new, old, shallow=False))
        if not (is_same or overwrite):
            raise InputError(
                f"{old} already exists and differs, so it may hold your own work; "
                "choose another folder, or pass --overwrite"
            )
