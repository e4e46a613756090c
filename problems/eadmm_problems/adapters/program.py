"""An external program as a problem: JSON in, JSON out, and no shell."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from eadmm_problems.adapters.answers import read_answer
from eadmm_problems.core.arrays import Floats, Ints
from eadmm_problems.core.errors import InputError, ProgramError, SimulationError
from eadmm_problems.core.problem import Problem
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec
from eadmm_problems.system.guarded import Guarded

_TAIL = 2**20  # Only this many bytes at the end of a program's output are read.


class ProgramProblem(Problem):
    """Runs the program once for each design, in an empty folder that is then removed."""

    isolated = True

    def __init__(self, command: Sequence[str], home: Path, spec: Spec) -> None:
        self.spec, self._timeout = spec, spec.timeout
        # The program runs elsewhere, so words that name files beside the study must be absolute.
        self._command = [str(home / w) if os.path.isfile(home / w) else w for w in command]
        program = shutil.which(self._command[0])
        if program is None:
            raise InputError(f"the program {command[0]!r} does not exist or is not executable")
        self._command[0] = os.path.abspath(program)
        self._environment = {"EADMM_STUDY_DIR": str(home)}

    def _simulate(self, x: Floats, seeds: Ints) -> Evaluations:
        question = json.dumps({**self.spec.named(x[0]), "seed": int(seeds[0])})
        answer = _last_object(self._run(question))
        if answer.get("status") == "failed":
            raise SimulationError(str(answer.get("reason") or "the program gave no reason"))
        return read_answer(self.spec, x, answer)

    def _run(self, question: str) -> str:
        # Files and not pipes: a helper that the program leaves running cannot hold these open.
        with (
            tempfile.TemporaryFile() as given,
            tempfile.TemporaryFile() as output,
            tempfile.TemporaryFile() as errors,
        ):
            given.write(f"{question}\n".encode())
            given.seek(0)
            child = Guarded(
                self._command,
                env=self._environment,
                inside=True,
                stdin=given,
                stdout=output,
                stderr=errors,
            )
            try:
                status = child.process.wait(self._timeout)
            except subprocess.TimeoutExpired:
                raise SimulationError(f"timed out after {self._timeout:g} s") from None
            finally:
                ending = child.end()
            if status != 0:
                last = _tail(errors).strip().rpartition("\n")[2]
                raise ProgramError(f"{ending}: {last}" if last else ending)
            return _tail(output)


def _tail(stream: IO[bytes]) -> str:
    stream.seek(max(0, stream.seek(0, os.SEEK_END) - _TAIL))
    return stream.read().decode("utf-8-sig", errors="replace")


def _last_object(output: str) -> dict[str, object]:
    """The last JSON object that starts a line unindented, so that a program may also log."""
    text = f"\n{output.lstrip()}"
    if (start := text.rfind("\n{")) >= 0:
        try:
            return json.JSONDecoder().raw_decode(text, start + 1)[0]
        except ValueError as error:
            raise ProgramError(f"its answer is not valid JSON: {error}") from None
    raise ProgramError(f"it printed no JSON object, only {output.strip()[-80:]!r}")
