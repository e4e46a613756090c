"""Reading a run, whether it is finished, interrupted or still going."""

import json
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eadmm.store import migrations, schema
from eadmm.store.events import Codec, Event
from eadmm.store.ledger import Ledger
from eadmm.store.settings import Settings
from eadmm_problems.core.errors import InputError, describe
from eadmm_problems.core.spec import Spec

_DAMAGE = (
    sqlite3.DatabaseError,
    zlib.error,
    zipfile.BadZipFile,
    LookupError,
    TypeError,
    ValueError,
)


@dataclass(frozen=True)
class StoredRun:
    """One consistent view of a run file, valid inside `reading`."""

    spec: Spec
    settings: Settings
    meta: dict[str, Any]
    _database: sqlite3.Connection

    def events(self) -> Iterator[Event]:
        """The journal, in order."""
        codec = Codec(self.spec)
        rows = self._database.execute("SELECT * FROM journal ORDER BY position")
        for expected, (position, kind, details, records) in enumerate(rows, start=1):
            if position != expected:
                raise ValueError(f"journal entry {expected} is missing")
            yield codec.unpack(kind, json.loads(details), records)

    def ledger(self) -> Ledger:
        """All proposals and results."""
        ledger = Ledger(self.spec)
        for event in self.events():
            ledger.apply(event)
        return ledger

    def checks(self) -> dict[tuple[int, int], Mapping[str, Any]]:
        """The results of `verify`, by design id and repeat."""
        rows = self._database.execute("SELECT id, repeat, result FROM verification")
        return {(number, repeat): json.loads(result) for number, repeat, result in rows}

    def state(self) -> tuple[int, dict[str, Any] | None]:
        """The algorithm's last saved state, after how many journal entries it was saved."""
        row = self._database.execute("SELECT position, archive FROM state").fetchone()
        if row is None:
            return 0, None
        return row[0], migrations.current_state(schema.unpack_state(row[1]), self.meta)


def check_same(stored: Spec, given: Spec, folder: Path) -> None:
    """Refuse a problem that is not the one a stored run was made on."""
    if change := stored.difference(given):
        raise InputError(f"this is not the problem that {folder} was run on: {change}")


def run_folder(path: str | Path) -> Path:
    """The folder of an existing run, given as itself or as its database file."""
    folder = Path(path)
    if folder.name == schema.FILE and folder.is_file():
        return folder.parent
    if not (folder / schema.FILE).is_file():
        raise InputError(f"{folder} is not a run: there is no {schema.FILE} in it")
    return folder


@contextmanager
def reading(folder: Path) -> Iterator[StoredRun]:
    """Open a run without holding up its writer. Any sign of damage becomes an `InputError`."""
    path = folder / schema.FILE
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            database.execute("BEGIN")
            _check(database, path)
            meta = {key: json.loads(value) for key, value in database.execute("SELECT * FROM meta")}
            try:
                spec = Spec.from_json(meta["spec"])
            except InputError as error:
                raise ValueError(str(error)) from None
            yield StoredRun(spec, Settings(**meta["settings"]), meta, database)
    except InputError:
        raise
    except _DAMAGE as error:
        if getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CANTOPEN", "SQLITE_BUSY")):
            raise InputError(f"cannot read {path}: {error}") from None
        raise InputError(f"{path} is damaged ({describe(error)})") from None


def _check(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
        raise InputError(f"{path} is damaged, or was not written by eadmm")
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > schema.FORMAT:
        raise InputError(
            f"{path} has format {version}; this eadmm reads up to {schema.FORMAT}, so upgrade it"
        )
    if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(verdict)
