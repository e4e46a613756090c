"""The commands that make a run again."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from eadmm.store.settings import Settings


def commands(settings: Settings, meta: Mapping[str, Any]) -> tuple[str, str]:
    """What to type, and a remark on how exactly it repeats the run."""
    budgets: list[int] = [*meta.get("earlier_budgets", []), settings.budget]
    first, later = budgets[0], budgets[1:]
    chosen = {
        "algorithm": settings.algorithm,
        "budget": first,
        "seed": settings.seed,
        "population": settings.population,
        "schedule": settings.schedule,
        "timeout": meta.get("launch", {}).get("timeout"),
        "initial": meta.get("initial"),
    }
    chosen = {key: value for key, value in chosen.items() if value is not None}
    remark = "With the same library versions and kind of processor, this gives the same run."
    if settings.schedule == "steady":
        remark = (
            "A steady run depends on the order in which results arrive, so a repeat will differ."
        )
    elif later:
        remark += " That holds if each extension came after the run had finished."
    if (source := meta.get("source")) is None:
        chosen["options"] = dict(settings.options)
        arguments = "".join(f", {key}={value!r}" for key, value in chosen.items())
        lines = [f"eadmm.optimise(problem{arguments}, out='again')"]
        lines += [f"eadmm.resume('again', problem, budget={budget})" for budget in later]
        return "\n".join(lines), f"Its problem was passed in by a program. {remark}"
    words = ["eadmm", "run", source["reference"]]
    for key, value in {**source["options"], **settings.options}.items():
        if value not in (None, []):
            words += ["--set", f"{key}={_typed(value)}"]
    words += [word for key, value in chosen.items() for word in (f"--{key}", str(value))]
    lines = [shlex.join([*words, "--out", "again"])]
    return "\n".join(lines + [f"eadmm resume again --budget {budget}" for budget in later]), remark


def _typed(value: Any) -> str:
    """An option as `--set` takes it: a list of words with commas, and tables as JSON."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return ",".join(value)
    return json.dumps(value) if isinstance(value, list | dict) else str(value)
