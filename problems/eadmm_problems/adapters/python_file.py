"""`file.py:name`: a problem that a user's Python file defines."""

import re
import sys
import traceback
from collections.abc import Mapping
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from eadmm_problems.adapters.pymoo_problem import from_pymoo, is_pymoo
from eadmm_problems.core.errors import InputError, describe
from eadmm_problems.core.problem import Problem, Source
from eadmm_problems.files.digests import digest_of
from eadmm_problems.files.text import read_text

_IMPORT = re.compile(r"^\s*(?:from|import)\s+([\w., ]+)", re.MULTILINE)


def load_python(reference: str, options: Mapping[str, Any]) -> Problem:
    """Run the file, and take the named problem. The name may be left out if there is only one."""
    file, name = (reference, "") if reference.lower().endswith(".py") else reference.rsplit(":", 1)
    if options:
        raise InputError(f"{reference} takes no options, got {next(iter(options))!r}")
    path = Path(file).expanduser().resolve()
    defined = vars(_run(path))
    problems = [k for k, v in defined.items() if isinstance(v, Problem) or is_pymoo(v)]
    name = name or (problems[0] if len(problems) == 1 else "")
    if name not in problems:
        cause = f"{name!r} is not a problem" if name in defined else f"there is no {name!r}"
        hint = "make one with eadmm_problems.from_function"
        hint = f"name one of {', '.join(problems)}" if problems else hint
        raise InputError(f"{file}: {cause if name else 'which problem?'}; {hint}")
    problem: Problem = from_pymoo(defined[name]) if is_pymoo(defined[name]) else defined[name]
    problem.source, problem.isolated = Source(f"{path}:{name}", {}), True
    problem.code_digest = partial(digest_of, (), [path, *imported_neighbours(path)])
    return problem


def imported_neighbours(path: Path) -> list[Path]:
    """The modules beside a file that it imports, and those that they do."""
    found, waiting = {path}, [path]
    while waiting:
        for name in _IMPORT.findall(waiting.pop().read_bytes().decode(errors="replace")):
            for top in re.findall(r"(?:^|,)\s*(\w+)", name):
                beside = {*path.parent.glob(f"{top}.py"), *path.parent.glob(f"{top}/**/*.py")}
                waiting += beside - found
                found |= beside
    return sorted(found - {path})


def _run(path: Path) -> ModuleType:
    """Run a file as a module that can import its neighbours, as a script can."""
    text = read_text(path)
    module = ModuleType(f"eadmm_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        with redirect_stdout(sys.stderr):  # Standard output is for results.
            exec(compile(text, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f", line {lines[-1]}" if lines else ""
        raise InputError(f"{path}{where}: {describe(error)}") from None
    return module
