"""The answers to the dashboard's sliders."""

import json
import threading
from typing import Any

from eadmm.analysis.what_if import prediction_json
from eadmm.run.result import Records, Result
from eadmm_problems.core.errors import InputError


class WhatIf:
    """The models of a run as it stood at one moment. Making it fits them. Any thread may ask."""

    def __init__(self, result: Result) -> None:
        records = Records.of(result)
        self._spec = result.spec
        self._count = len(records.ids)
        self._predictor = records.predictor
        self._predictor.unavailable  # noqa: B018  Asking fits the models.
        self._lock = threading.Lock()

    def answer(self, design: list[float]) -> dict[str, Any]:
        """One design's prediction, as plain JSON. What is unknown is None."""
        with self._lock:
            found = self._predictor.predict([design])
        (plain,) = prediction_json(self._spec, found)
        (inactive,) = self._spec.space.conditions.inactive(found.x)
        return plain | {"inactive": inactive.tolist(), "results": self._count}


def parsed_design(text: str) -> list[float]:
    """The design in a request: a JSON list of numbers, with a category as its choice's place."""
    try:
        values = json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        values = None
    if not isinstance(values, list) or not all(isinstance(value, float) for value in values):
        raise InputError("design must be a JSON list with one number for each variable")
    return values
