"""The designs that a user asks about, with what they leave out taken from the baseline."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eadmm_problems.core.arrays import Floats
from eadmm_problems.core.errors import InputError, unknown
from eadmm_problems.core.labelled import is_frame
from eadmm_problems.core.prose import listed
from eadmm_problems.core.spec import Spec
from eadmm_problems.core.spec_checks import RESERVED_NAMES

MOST_NAMED = 4  # A sentence names so many variables, and counts the rest.


def given_designs(spec: Spec, designs: Any) -> tuple[Floats, list[list[str]]]:
    """(k, n) designs within their bounds, and for each the variables that the baseline filled in.

    Raises:
        InputError: A value is out of range, or is left out and there is no baseline.
    """
    records = _records(designs)
    if records is None:
        empty = isinstance(designs, list | tuple) and not designs
        x = spec.space.check(
            np.empty((0, spec.space.size)) if empty else designs, requirements=False
        )
        return x, [[] for _ in x]
    baseline = _active_baseline(spec)
    completed = [_completed(spec, record, baseline) for record in records]
    whole: Any = [design for design, _ in completed]
    x = spec.space.check(whole, requirements=False)
    names = [variable.name for variable in spec.variables]
    return x, [
        [
            name
            for name, unused in zip(names, inactive, strict=True)
            if name in filled and not unused
        ]
        for (_, filled), inactive in zip(completed, spec.space.conditions.inactive(x), strict=True)
    ]


def _records(designs: Any) -> list[dict[Any, Any]] | None:
    """The designs as dictionaries, if they have names."""
    if is_frame(designs):
        labels = list(designs.columns)
        if len(set(labels)) < len(labels) or not any(isinstance(label, str) for label in labels):
            return None
        rows = designs.to_numpy(dtype=object).tolist()
        return [dict(zip(labels, row, strict=True)) for row in rows] or None
    several = designs if isinstance(designs, list | tuple) else [designs]
    if not several or not all(hasattr(design, "keys") for design in several):
        return None
    return [dict(design) for design in several]


def _active_baseline(spec: Spec) -> dict[str, Any]:
    if spec.baseline is None or spec.baseline_design is None:
        return {}
    (inactive,) = spec.space.conditions.inactive(spec.baseline_design[None])
    pairs = zip(spec.baseline.items(), inactive, strict=True)
    return {name: value for (name, value), unused in pairs if not unused}


def _completed(
    spec: Spec, record: Mapping[Any, Any], baseline: Mapping[str, Any]
) -> tuple[dict[Any, Any], set[str]]:
    """A whole design, and the names that were added to it."""
    given = {str(key).strip().casefold(): key for key in record}
    left_out = [v for v in spec.variables if v.name.casefold() not in given]
    if left_out:  # A misspelt name must not pass for a variable that was left out.
        expected = {name.casefold() for name in (*spec.names, *RESERVED_NAMES)}
        for folded, key in given.items():
            if folded not in expected:
                raise unknown("variable", key, [variable.name for variable in spec.variables])
    filled = {v.name: baseline[v.name] for v in left_out if v.name in baseline}
    optional = {*filled, *spec.space.defaults}
    if missing := [v.name for v in left_out if v.name not in optional and v.when is None]:
        raise InputError(
            f"there is no value for {listed(missing[:MOST_NAMED], len(missing))}, and the problem "
            "has no baseline to take one from"
        )
    return {**record, **filled}, set(filled)
