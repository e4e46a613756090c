"""The note that says what was carried over, and how."""

from collections.abc import Sequence

import numpy as np

from eadmm.run.carrying.judging import Judgement
from eadmm_problems.core.prose import listed

_SHOWN = 3  # Names or examples in one sentence.


def sentences_on(judgement: Judgement, source: str, labels: Sequence[str]) -> list[str]:
    """How many results count, how many only teach, and why. `labels` name the rows, if given."""
    known, auxiliary = judgement.known, judgement.auxiliary
    feasible = np.count_nonzero(judgement.settled.feasible & known)
    parts = [f"{known.sum():,} known ({feasible:,} feasible)"]
    if auxiliary.any():
        parts.append(f"{auxiliary.sum():,} only for the models, and never on the front")
    if left_out := np.count_nonzero(~known & ~auxiliary):
        parts.append(f"{left_out:,} left out")
    sentences = [f"The earlier results of {source} were judged anew: {'; '.join(parts)}."]
    for row, fault in list(judgement.faults.items())[:1]:
        where = f"{labels[row]}: " if labels else "in one, "
        fault = fault.replace("is NaN, expected the index of", "is no longer")
        sentences.append(
            f"Outside today's design space: {len(judgement.faults):,} ({where}{fault})."
        )
    # A partial answer that is still excused lacks nothing that it should have.
    failed = judgement.earlier.results.failed & known
    counts = {name: np.count_nonzero(rows & ~failed) for name, rows in judgement.lacking.items()}
    if lacking := [f"{count:,} lack {name}" for name, count in counts.items() if count]:
        sentences.append(f"{listed(lacking[:_SHOWN], len(lacking))}.")
    return sentences
