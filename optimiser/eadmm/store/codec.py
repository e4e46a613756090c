"""Events as the rows of a run's journal. `docs/run-format.md` describes them."""

import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from eadmm.store.earlier import EarlierResults
from eadmm.store.events import (
    Amended,
    Answered,
    Auxiliary,
    Event,
    Known,
    Noted,
    Proposed,
    Withdrawn,
)
from eadmm_problems.core.results import Evaluations
from eadmm_problems.core.spec import Spec


class Codec:
    """Packs an event as (kind, JSON details, zlib stream of little-endian records)."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        x = ("x", "<f8", (len(spec.variables),))
        outcome = [
            ("objectives", "<f8", (len(spec.objectives),)),
            ("violated", "?", (len(spec.constraints),)),
            ("numbers", "<f8", (spec.numeric.sum(),)),
            ("outputs", "<f8", (len(spec.outputs),)),
        ]
        self._layouts: dict[str, np.dtype[Any]] = {
            "proposed": np.dtype([("seeds", "<i8"), ("tags", "<i8"), x]),
            "answered": np.dtype([("ids", "<i8"), ("seconds", "<f8"), *outcome]),
            "known": np.dtype([("seeds", "<i8"), x, *outcome]),
            "auxiliary": np.dtype([("seeds", "<i8"), ("approximate", "?"), x, *outcome]),
            "amended": np.dtype([("ids", "<i8"), x]),
            "withdrawn": np.dtype([("ids", "<i8")]),
        }
        # Reals do not compress, but zlib's checksum is still wanted.
        self._level = int(spec.space.discrete.any())

    def pack(self, event: Event) -> tuple[str, dict[str, Any], bytes]:
        """The parts of a journal row."""
        if isinstance(event, Noted):
            return "noted", asdict(event), b""
        kind = type(event).__name__.lower()
        values = dict(vars(event.earlier if isinstance(event, Auxiliary) else event))
        if isinstance(event, Answered | Known | Auxiliary):
            values |= self._flattened(values.pop("results"))
        layout = self._layouts[kind]
        names = layout.names or ()
        records = np.empty(len(values[names[0]]), layout)
        for name in names:
            records[name] = values[name]
        details = {key: value for key, value in values.items() if key not in (*names, "x")}
        level = 0 if kind == "answered" else self._level
        return kind, details, zlib.compress(records.tobytes(), level)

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
        results = self._results(arrays, details)
        if kind == "known":
            return Known(results, arrays["seeds"])
        if kind == "auxiliary":
            return Auxiliary(EarlierResults(results, arrays["seeds"], arrays["approximate"]))
        clock = float(details["clock"])
        return Answered(arrays["ids"], results, arrays["seconds"], clock, int(details["workers"]))

    def _flattened(self, results: Evaluations) -> dict[str, Any]:
        """The columns of the records, and by row what only some results have."""
        failed = np.flatnonzero(results.failed).tolist()
        partly_answered = (results.unanswered != results.failed[:, None]).any(axis=1)
        partial = np.flatnonzero(results.partial | partly_answered).tolist()
        rare = {
            "unanswered": {
                row: np.flatnonzero(results.unanswered[row]).tolist() for row in partial
            },
            "steps": {row: steps for row, steps in enumerate(results.step_seconds) if steps},
        }
        return {
            "x": results.x,
            "objectives": results.objectives,
            "violated": results.violated,
            "numbers": results.constraint_values[:, self._spec.numeric],
            "outputs": results.outputs,
            "reasons": {row: results.reasons[row] for row in failed},
            **{key: by_row for key, by_row in rare.items() if by_row},
        }

    def _results(self, arrays: dict[str, Any], details: dict[str, Any]) -> Evaluations:
        violated = arrays["violated"]
        count = len(violated)
        numbers = np.full(violated.shape, np.nan)
        numbers[:, self._spec.numeric] = arrays["numbers"]
        failed = np.zeros(count, dtype=bool)
        reasons = np.full(count, "", dtype=object)
        for row, reason in details["reasons"].items():
            failed[int(row)] = True
            reasons[int(row)] = str(reason)
        results = Evaluations(
            arrays.get("x", np.empty((count, 0))),
            arrays["objectives"],
            violated,
            failed,
            reasons,
            constraint_values=numbers,
            outputs=arrays["outputs"],
        )
        for row, columns in details.get("unanswered", {}).items():
            results.unanswered[int(row)] = np.isin(np.arange(violated.shape[1]), columns)
        for row, steps in details.get("steps", {}).items():
            results.step_seconds[int(row)] = dict(steps)
        return results
