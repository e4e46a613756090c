"""Whether two specs describe the same problem, so that their results can be mixed.

Each function takes specs as `Spec.to_json` gives them.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

FINGERPRINT_LENGTH = 16  # In hexadecimal digits.
# The parts that are too long to quote in a message.
_LISTS = ("variables", "objectives", "constraints", "limits", "requirements", "outputs", "formulas")


def fingerprint_of(spec: Mapping[str, Any]) -> str:
    """A digest of everything that shapes the problem's values."""
    text = json.dumps(_identity(spec), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:FINGERPRINT_LENGTH]


def difference_between(spec: Mapping[str, Any], other: Mapping[str, Any]) -> str | None:
    """Say how `other` is a different problem, or return None if it is the same."""
    ours, theirs = _identity(spec), _identity(other)
    for key in dict.fromkeys([*ours, *theirs]):
        mine, found = ours.get(key), theirs.get(key)
        if mine != found and key in _LISTS:
            return f"its {key} differ"
        if mine != found:
            return f"its {key} is {found!r}, not {mine!r}"
    # Units are no part of the fingerprint, and one that was only added changes no value.
    for (name, old), new in zip(_units(spec).items(), _units(other).values(), strict=True):
        if old and new and old != new:
            return f"its {name} is in {new!r}, not {old!r}"
    return None


def _identity(spec: Mapping[str, Any]) -> dict[str, Any]:
    always = {
        "id": spec["id"],
        "version": spec["version"],
        **{f"option {key}": value for key, value in spec["options"].items()},
        "variables": list(map(_without_tolerance, spec["variables"])),
        "objectives": [[o["name"], o["maximise"]] for o in spec["objectives"]],
        "constraints": [c["name"] for c in spec["constraints"]],
    }
    limits = {c["name"]: [c["at_least"], c["at_most"]] for c in spec["constraints"]}
    # These are left out where they are empty, which keeps earlier fingerprints.
    where_set = {
        "limits": {name: pair for name, pair in limits.items() if pair != [None, None]},
        "requirements": [_without_spaces(text) for text in spec["requires"]],
        "outputs": spec["outputs"],
        "formulas": {name: _without_spaces(t) for name, t in spec.get("formulas", {}).items()},
    }
    return always | {key: value for key, value in where_set.items() if value}


def _without_tolerance(variable: Mapping[str, Any]) -> dict[str, Any]:
    """A tolerance changes no value of the simulator's, so results with and without it mix."""
    return {key: value for key, value in variable.items() if key != "tolerance"}


def _units(spec: Mapping[str, Any]) -> dict[str, str]:
    return {goal["name"]: goal["unit"] for goal in [*spec["objectives"], *spec["constraints"]]}


def _without_spaces(text: str) -> str:
    return "".join(text.split())
