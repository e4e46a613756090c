"""The things that happen in a run, and their form as bytes."""

import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from eadmm_problems.core.arrays import Bools, Floats, Ints
from eadmm_problems.core.spec import Spec


@dataclass(frozen=True, eq=False)
class Proposed:
    """The algorithm, asked for at most `limit` designs, gave these. Ids run on from the last.

    A limit of 0 marks the user's initial designs, for which the algorithm was not asked.
    """

    limit: int
    x: Floats
    seeds: Ints
    tags: Ints


@dataclass(frozen=True, eq=False)
class Answered:
    """Results arrived, `clock` seconds into the run, with `workers` workers at hand."""

    ids: Ints
    objectives: Floats
    violated: Bools
    numbers: Floats  # The values of the constraints that have limits.
    outputs: Floats
    seconds: Floats
    reasons: dict[int, str]  # By row, for the failed ones.
    clock: float
    workers: int


@dataclass(frozen=True, eq=False)
class Known:
    """Results that the user brought, which are not charged. A seed of -1 was not given."""

    x: Floats
    seeds: Ints
    objectives: Floats
    violated: Bools
    numbers: Floats  # The values of the constraints that have limits.
    outputs: Floats
    reasons: dict[int, str]


@dataclass(frozen=True, eq=False)
class Withdrawn:
    """These results no longer count, and their designs wait again. `why` is for people."""

    ids: Ints
    why: str


@dataclass(frozen=True, eq=False)
class Amended:
    """These waiting proposals were carried out as other designs."""

    ids: Ints
    x: Floats


@dataclass(frozen=True, eq=False)
class Noted:
    """An incident, after so many results, at a time in UTC."""

    kind: str
    text: str
    after: int
    time: str


Event = Proposed | Answered | Known | Withdrawn | Amended | Noted


class Codec:
    """Packs an event as (kind, JSON details, zlib stream of little-endian records)."""

    def __init__(self, spec: Spec) -> None:
        n, m, flags = len(spec.variables), len(spec.objectives), len(spec.constraints)
        x, outcome = ("x", "<f8", (n,)), [("objectives", "<f8", (m,)), ("violated", "?", (flags,))]
        # A problem without these has the records of format 1.
        outcome += [
            ("numbers", "<f8", (spec.numeric.sum(),)),
            ("outputs", "<f8", (len(spec.outputs),)),
        ]
        self._layouts: dict[str, np.dtype[Any]] = {
            "proposed": np.dtype([("seeds", "<i8"), ("tags", "<i8"), x]),
            "answered": np.dtype([("ids", "<i8"), ("seconds", "<f8"), *outcome]),
            "known": np.dtype([("seeds", "<i8"), x, *outcome]),
            "amended": np.dtype([("ids", "<i8"), x]),
            "withdrawn": np.dtype([("ids", "<i8")]),
        }
        # Reals do not compress, but zlib's checksum is still wanted.
        self._level = int(spec.space.discrete.any())

    def pack(self, event: Event) -> tuple[str, dict[str, Any], bytes]:
        """The parts of a journal row."""
        details: dict[str, Any]
        if isinstance(event, Noted):
            return "noted", asdict(event), b""
        if isinstance(event, Withdrawn):
            kind, count, details = "withdrawn", len(event.ids), {"why": event.why}
        elif isinstance(event, Amended):
            kind, count, details = "amended", len(event.ids), {}
        elif isinstance(event, Proposed):
            kind, count, details = "proposed", len(event.x), {"limit": event.limit}
        elif isinstance(event, Known):
            kind, count, details = "known", len(event.x), {"reasons": event.reasons}
        else:
            kind, count = "answered", len(event.ids)
            details = {"reasons": event.reasons, "clock": event.clock, "workers": event.workers}
        records = np.empty(count, self._layouts[kind])
        for name in records.dtype.names or ():
            records[name] = getattr(event, name)
        return kind, details, zlib.compress(records.tobytes(), self._level * (kind != "answered"))

    def unpack(self, kind: str, details: dict[str, Any], packed: bytes) -> Event:
        """The inverse of `pack`."""
        if kind == "noted":
            return Noted(**details)
        records = np.frombuffer(zlib.decompress(packed), self._layouts[kind])
        arrays: dict[str, Any] = {name: records[name].copy() for name in records.dtype.names or ()}
        if kind == "proposed":
            return Proposed(limit=details["limit"], **arrays)
        if kind == "amended":
            return Amended(**arrays)
        if kind == "withdrawn":
            return Withdrawn(why=details["why"], **arrays)
        reasons = {int(row): str(reason) for row, reason in details["reasons"].items()}
        if kind == "known":
            return Known(**arrays, reasons=reasons)
        clock, workers = float(details["clock"]), int(details["workers"])
        return Answered(**arrays, reasons=reasons, clock=clock, workers=workers)
