"""Designs and their results as messages."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from eadmm.evaluation.base import Batch, Finished
from eadmm_problems.core.arrays import Bools, Floats
from eadmm_problems.core.errors import InputError, one_line
from eadmm_problems.core.settling import answered
from eadmm_problems.core.spec import Spec
from eadmm_service.v1 import problem_pb2 as pb

_PACKED = np.dtype("<f8")
_VALUES = ("objectives", "violated", "constraint_values", "outputs")  # A crash has none of them.


def add_designs(designs: Any, batch: Batch) -> None:
    """Append a batch to a message's repeated `Design` field."""
    columns = batch.ids.tolist(), batch.x.tolist(), batch.seeds.tolist()
    for number, x, seed in zip(*columns, strict=True):
        designs.add(id=number, x=x, seed=seed)


def add_packed_designs(request: Any, batch: Batch) -> None:
    """Put a batch into a request, with its values in `packed_x`."""
    request.packed_x = batch.x.astype(_PACKED).tobytes()
    for number, seed in zip(batch.ids.tolist(), batch.seeds.tolist(), strict=True):
        request.designs.add(id=number, seed=seed)


def batch_from_wire(
    spec: Spec, designs: Sequence[pb.Design], packed_x: bytes = b"", *, as_built: bool = False
) -> Batch:
    """Designs within their bounds, which may still break a requirement. Errors count from 0."""
    x = _unpacked(spec, len(designs), packed_x) if packed_x else _listed(spec, designs)
    ids = np.array([design.id for design in designs], dtype=np.int64)
    seeds = np.array([design.seed for design in designs], dtype=np.int64)
    try:
        space = spec.as_built_space if as_built else spec.space
        return Batch(ids, space.check(x, requirements=False), seeds)
    except InputError as error:
        if as_built:
            raise InputError(f"{error}; start the server with the run's tolerances") from None
        if any(getattr(variable, "step", None) for variable in spec.variables):
            raise InputError(f"{error}; a client that knows no steps needs upgrading") from None
        raise


def _listed(spec: Spec, designs: Sequence[pb.Design]) -> Floats:
    size = spec.space.size
    x = np.empty((len(designs), size))
    for row, design in enumerate(designs):
        values = np.asarray(design.x)
        if len(values) != size and len(values := spec.space.completed(values)) != size:
            raise InputError(f"design {row}: expected {size} values, got {len(values)}")
        x[row] = values
    return x


def _unpacked(spec: Spec, count: int, packed: bytes) -> Floats:
    expected = count * spec.space.size * _PACKED.itemsize
    if len(packed) != expected:
        raise InputError(f"packed_x needs {expected} bytes for {count} designs, got {len(packed)}")
    return np.frombuffer(packed, _PACKED).reshape(count, spec.space.size)


def add_results(messages: Any, finished: Finished) -> None:
    """Append results to a message's repeated `Result` field."""
    results = finished.results
    statuses = np.where(results.feasible, pb.STATUS_FEASIBLE, pb.STATUS_INFEASIBLE)
    statuses[results.failed] = pb.STATUS_FAILED
    columns = {
        "id": finished.ids,
        "status": statuses,
        "seconds": finished.seconds,
        "objectives": results.objectives,
        "violated": results.violated,
    }
    if not np.isnan(results.constraint_values).all():
        columns["constraint_values"] = results.constraint_values
    if results.outputs.size:
        columns["outputs"] = results.outputs
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    added = [messages.add(**dict(zip(columns, row, strict=True))) for row in rows]
    for row in np.flatnonzero(results.failed).tolist():
        added[row].reason = results.reasons[row]
    for row in np.flatnonzero(results.partial).tolist():
        added[row].unanswered.extend(results.unanswered[row].tolist())
    for row in np.flatnonzero(results.crashed).tolist():
        for name in _VALUES:
            added[row].ClearField(name)
    for message, times in zip(added, results.step_seconds, strict=True):
        if times:
            message.steps.extend(pb.StepTime(name=k, seconds=v) for k, v in times.items())


def results_from_wire(spec: Spec, messages: Sequence[pb.Result], x: Floats) -> Finished:
    """Checked results for the designs `x`. A status, if set, must agree with the flags."""
    ids = np.array([message.id for message in messages], dtype=np.int64)
    statuses = np.array([message.status for message in messages], dtype=np.int64)
    failed = statuses == pb.STATUS_FAILED
    constraints = len(spec.own_constraints), len(spec.constraints)
    objectives, has_objectives = _table(messages, "objectives", len(spec.objectives), failed)
    verdicts, has_flags = _table(messages, "violated", constraints, failed)
    numbers, _ = _table(messages, "constraint_values", constraints, failed)
    outputs, _ = _table(messages, "outputs", len(spec.outputs), failed)

    lacks_flags = ~has_flags & (np.isnan(numbers) & ~spec.computed).any(axis=1)
    for row in np.flatnonzero(~failed & (lacks_flags | ~has_objectives)).tolist():
        raise _wrong_shape(messages[row], len(spec.objectives), constraints[0])
    fails = np.where(has_flags, (verdicts == 1).any(axis=1), spec.breaches(numbers).any(axis=1))
    agrees = (
        failed | (statuses == pb.STATUS_UNSPECIFIED) | (statuses == pb.STATUS_FEASIBLE) & ~fails
    )
    # A limit that is still to be worked out may be the one that fails.
    agrees |= (statuses == pb.STATUS_INFEASIBLE) & (fails | spec.computed.any())
    for row in np.flatnonzero(~agrees).tolist():
        raise InputError(f"result {ids[row]}: its status contradicts its flags")

    reasons = [""] * len(messages)
    for row in np.flatnonzero(failed).tolist():
        message = messages[row]
        reasons[row] = one_line(message.reason) or "no reason was given"
        unanswered = message.unanswered or [not flag for flag in message.violated]
        verdicts[row, np.flatnonzero(unanswered[: constraints[1]])] = np.nan
    asked = objectives[:, [objective.name not in spec.formulas for objective in spec.objectives]]
    for row in np.flatnonzero(~failed & ~np.isfinite(asked).all(axis=1)).tolist():
        reasons[row] = f"an objective is {'NaN' if np.isnan(asked[row]).any() else 'infinite'}"
        verdicts[row] = numbers[row] = np.nan

    results = answered(spec, x, objectives, verdicts, numbers, outputs, reasons)
    for row, message in enumerate(messages):
        if message.steps:
            times = {one_line(step.name): _seconds(step.seconds) for step in message.steps}
            results.step_seconds[row] = times
    return Finished(ids, results, np.array([_seconds(message.seconds) for message in messages]))


def _table(
    messages: Sequence[pb.Result], name: str, widths: int | tuple[int, int], failed: Bools
) -> tuple[Floats, Bools]:
    """One repeated field, with NaN for what is left out, and which results have it.

    `widths` is its length, or its shortest and its full one. A failed result may have any.
    """
    short, full = (widths, widths) if isinstance(widths, int) else widths
    table = np.full((len(messages), full), np.nan)
    rows = [getattr(message, name)[:] for message in messages]
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    fits = (lengths == short) | (lengths == full)
    for row in np.flatnonzero(~fits & ~failed & (lengths > 0)).tolist():
        expected = f"{short} {'flags' if name == 'violated' else name}"
        raise InputError(f"result {messages[row].id}: expected {expected}, got {lengths[row]}")
    for width in {short, full} - {0}:
        if (chosen := lengths == width).any():
            table[chosen, :width] = list(compress(rows, chosen.tolist()))
    return table, fits & (lengths > 0)


def _wrong_shape(message: pb.Result, objectives: int, flags: int) -> InputError:
    return InputError(
        f"result {message.id}: expected {objectives} objectives and {flags} flags, "
        f"got {len(message.objectives)} and {len(message.violated)}"
    )


def _seconds(given: float) -> float:
    return given if 0 < given < math.inf else 0.0
