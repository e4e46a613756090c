"""A step's command and environment. No shell sees them, so only placeholders change."""

import json
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field

from eadmm_problems.adapters.program.placeholders import Placeholders, Values
from eadmm_problems.adapters.program.templates import Template
from eadmm_problems.core.errors import InputError

_OWN_VARIABLES = ("EADMM_STUDY_DIR", "PWD", "TMPDIR", "TEMP", "TMP")  # eadmm sets these.


def _as_text(value: object) -> object:
    return json.dumps(value) if isinstance(value, int | float) else value


def _as_words(value: object) -> object:
    if isinstance(value, str):
        raise ValueError('there is no shell, so write command as a list: ["python3", "model.py"]')
    return value


Text = Annotated[str, BeforeValidator(_as_text)]
Words = Annotated[list[Text], BeforeValidator(_as_words), Field(min_length=1)]


class Command:
    """The `words` of a program that lies in `home` or on the path, and the `env` that it gets.

    With `filled`, the words may hold placeholders, as the values of `env` always may. A program
    that runs `elsewhere` is looked for on the path there, and need not exist on this computer.
    """

    def __init__(
        self,
        words: Sequence[str],
        env: Mapping[str, str],
        home: Path,
        placeholders: Placeholders,
        *,
        filled: bool,
        elsewhere: bool = False,
    ) -> None:
        for name in env:
            if not name or "=" in name or not name.isprintable():
                raise InputError(f"env: {name!r} cannot be the name of an environment variable")
            if name in _OWN_VARIABLES:
                raise InputError(f"env: {name} is set for each evaluation, and cannot be changed")
        if any("\0" in text for text in [*words, *env.values()]):
            raise InputError("a command and its env cannot hold the character \\u0000")
        self.words = list(words)
        self.home = home
        self._arguments = {
            word: Template(word, placeholders, "the command") for word in words if filled
        }
        self._env = {
            name: Template(text, placeholders, f"env {name}") for name, text in env.items()
        }
        if elsewhere and not os.path.isfile(home / words[0]):
            self.program = words[0]
        else:
            self.program = find_program(words[0], home, env.get("PATH"))

    @property
    def templates(self) -> list[Template]:
        """All its text that may hold placeholders."""
        return [*self._arguments.values(), *self._env.values()]

    def arguments(self, values: Values) -> list[str]:
        """The words after the program, for one design."""
        filled = {word: template.fill(values) for word, template in self._arguments.items()}
        return [filled.get(word, word) for word in self.words[1:]]

    def own_env(self, values: Values) -> dict[str, str]:
        """What the study adds to the environment for one design."""
        return {name: template.fill(values) for name, template in self._env.items()}

    def env(self, values: Values, work: Path) -> dict[str, str]:
        """What to add to the environment for one design, which is run in `work`."""
        return self.own_env(values) | {"EADMM_STUDY_DIR": str(self.home), "PWD": str(work)}


def find_program(word: str, home: Path, path: str | None = None) -> str:
    """The absolute path of a program that lies in `home`, or else on the search path."""
    beside = home / word
    found = shutil.which(str(beside) if os.path.isfile(beside) else word, path=path)
    if found is None:
        raise InputError(f"the program {word!r} does not exist or is not executable")
    return os.path.abspath(found)
