"""The call into a problem, the same in every process."""

import time
from pathlib import Path

import numpy as np

from eadmm.evaluation.base import Batch, Finished
from eadmm.evaluation.slots import LostError
from eadmm_problems.core.problem import Problem, reason_for


def simulate(problem: Problem, batch: Batch, keep_in: Path | None = None) -> Finished:
    """Evaluate and time a batch. A program's files may be kept under `keep_in`, by id.

    An I/O or memory error says more about the machine than the design, so it raises `LostError`
    and the design gets another try.
    """
    problem.keep_at = keep_in and keep_in / str(batch.ids[0])
    started = time.perf_counter()
    try:
        results = problem.evaluate_valid(batch.x, batch.seeds, escalate=(OSError, MemoryError))
    except (OSError, MemoryError) as error:
        raise LostError(reason_for(error), blame=True) from None
    finally:
        problem.keep_at = None
    seconds = (time.perf_counter() - started) / len(batch)
    return Finished(batch.ids, results, np.full(len(batch), seconds))
