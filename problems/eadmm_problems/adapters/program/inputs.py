"""The files that a program is given. No two evaluations share one that it might write."""

import os
import shutil
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from eadmm_problems.adapters.program.commands import Command
from eadmm_problems.adapters.program.placeholders import Placeholders, Values
from eadmm_problems.adapters.program.templates import (
    MOST_BYTES,
    Template,
    TemplateFile,
    placeholder_in,
)
from eadmm_problems.adapters.python_file import imported_neighbours
from eadmm_problems.core.errors import InputError

_SCRIPTS = {".py", ".sh", ".bash", ".js", ".mjs", ".pl", ".rb", ".r", ".jl", ".m", ".lua", ".tcl"}
_SCRIPTS |= {".jar", ".exe", ".dll", ".so", ".bat", ".cmd", ".ps1", ".vbs", ".pyz", ".sif"}
_LONG_AGO = 10**9  # The time of every input file, so that one that the program wrote stands out.


class Inputs:
    """The `templates` and `copies` of each evaluation, and the files that its commands name."""

    def __init__(
        self,
        commands: Sequence[Command],
        templates: Sequence[str],
        copies: Sequence[str],
        home: Path,
        placeholders: Placeholders,
    ) -> None:
        self.home = home
        self._commands = commands
        self._sources = dict(map(self._locate, [*copies, *templates]))
        if len(self._sources) < len(copies) + len(templates):
            raise InputError("two of the templates and copies would have the same name")
        for name in (name for name in templates if (home / name).is_dir()):
            raise InputError(f"the template {name!r} is a folder; list its files")
        self.templates = {
            name: TemplateFile(path, placeholders) for name, path in map(self._locate, templates)
        }
        words = [word for command in commands for word in command.words]
        self._named = {word: home / word for word in words if self._is_beside(word)}

    @property
    def names(self) -> set[str]:
        """The names that reach the program through a file, a command or its environment."""
        return {name for template in self._all_templates() for name in template.names}

    @property
    def bare_names(self) -> set[str]:
        """Those that are written with no format."""
        return {name for template in self._all_templates() for name in template.bare_names}

    def unfilled(self, names: Sequence[str]) -> str:
        """A message if a file that is no template has a placeholder for one of the names."""
        templates = {self._sources[name] for name in self.templates}
        for path in self.files() if names else ():
            if path in templates or path.stat().st_size > MOST_BYTES or _is_script(path):
                continue
            if placeholder := placeholder_in(path.read_bytes(), names):
                name = path.relative_to(self.home) if path.is_relative_to(self.home) else path
                return f"{name} has {placeholder}, which is never filled in; list it in `templates`"
        return ""

    def files(self) -> list[Path]:
        """The user's files that decide its results."""
        paths = [*self._named.values(), *self._sources.values()]
        return [
            f for p in paths for f in (sorted(p.rglob("*")) if p.is_dir() else [p]) if f.is_file()
        ]

    def lay_out(self, folder: Path, values: Values) -> None:
        """Write one evaluation's files into `folder`."""
        for name, source in self._sources.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if name in self.templates:
                target.write_bytes(self.templates[name].encoded(values))
                _finish(source, target)
            elif source.is_dir():
                shutil.copytree(source, target, copy_function=_copy, dirs_exist_ok=True)
            else:
                _copy(source, target)

    def copy_named(self, folder: Path) -> dict[str, str]:
        """Copy the files that the commands name, and return the path of each word in `folder`.

        Each brings those of the same stem, and a Python script the modules that it imports.
        """
        paths = {}
        for number, (word, source) in enumerate(self._named.items()):
            relative = Path(os.path.normpath(word))
            if ".." in relative.parts:
                relative = Path(f"beside-{number}", relative.name)
            paths[word] = relative.as_posix()
            if not _is_script(source):
                namesakes = (path for path in source.parent.iterdir() if path.stem == source.stem)
                companions = [path for path in namesakes if path.is_file()]
            else:
                companions = imported_neighbours(source) if source.suffix == ".py" else []
            for path in [source, *companions]:
                target = folder / relative.parent / path.relative_to(source.parent)
                if not target.exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    _copy(path, target)
        return paths

    def would_change(self, folder: Path, names: Sequence[Path]) -> bool:
        """Whether writing these names into a folder would change or add to the study's files."""
        own = [path.resolve() for path in (*self._named.values(), *self._sources.values())]
        written = [(folder / name).parent.resolve() / name.name for name in names]
        is_home = folder.resolve() == self.home.resolve()
        return is_home or any(path.is_relative_to(each) for path in written for each in own)

    def private(self, word: str, scratch: Path) -> str:
        """A word that names a file beside the study, as a path that this evaluation may write.

        A script, or a file that is read-only, is used where it is. Any other is copied, with those
        of the same stem, among links to its neighbours, since it may refer to them.
        """
        if (path := self._named.get(word)) is None:
            return word
        if _is_script(path) or not path.stat().st_mode & stat.S_IWUSR:
            return str(path)
        parents = list(dict.fromkeys(named.parent for named in self._named.values()))
        mirror = scratch / f"beside-{parents.index(path.parent)}"
        if not mirror.exists():
            mirror.mkdir()
            stems = {named.stem for named in self._named.values()}
            for neighbour in path.parent.iterdir():
                if neighbour.stem in stems and neighbour.is_file():
                    shutil.copy2(neighbour, mirror)
                else:
                    with suppress(OSError):  # Windows allows links only to some users.
                        (mirror / neighbour.name).symlink_to(neighbour)
        return str(mirror / path.name)

    def _all_templates(self) -> list[Template]:
        in_commands = [template for command in self._commands for template in command.templates]
        return [*self.templates.values(), *in_commands]

    def _locate(self, name: str) -> tuple[str, Path]:
        """A file's name in the evaluation's folder, and where it comes from."""
        relative = Path(os.path.normpath(name.replace("\\", "/")))
        if not relative.name or relative.name == ".." or not (self.home / relative).exists():
            raise InputError(f"there is no file or folder {name!r} beside the study")
        outside = relative.is_absolute() or ".." in relative.parts
        return relative.name if outside else relative.as_posix(), self.home / relative

    def _is_beside(self, word: str) -> bool:
        given = Path(os.path.normpath(word or "."))
        copied = any(given.is_relative_to(name) for name in self._sources)
        return os.path.isfile(self.home / word) and not (copied or given.is_absolute())


def is_stale(path: Path) -> bool:
    """Whether a file in an evaluation's folder was put there, and not written since."""
    return path.stat().st_mtime == _LONG_AGO


def _is_script(path: Path) -> bool:
    with path.open("rb") as stream:
        return path.suffix.lower() in _SCRIPTS or stream.read(2) == b"#!"


def _copy(source: str | Path, target: str | Path) -> None:
    shutil.copyfile(source, target)
    _finish(Path(source), Path(target))


def _finish(source: Path, target: Path) -> None:
    target.chmod(source.stat().st_mode | stat.S_IWUSR)
    os.utime(target, (_LONG_AGO, _LONG_AGO))
