"""Short seeded runs of every algorithm, whose histories `data/golden.json` records.

After raising an algorithm's `revision`, record its new runs with `python -m tests.golden`.
"""

import json
from dataclasses import dataclass, field

import conftest  # noqa: F401  First, as it chooses the arithmetic.

# isort: split
import numpy as np

import eadmm
from eadmm.algorithms.registry import ALGORITHMS, recipe
from eadmm_problems import make
from tests.support import ROOT
from tests.toys import Mixed, shaky

FILE = ROOT / "tests/data/golden.json"
PARTS = 6
PROBLEMS = {
    "mixed": Mixed,
    "hopeless": lambda: Mixed(hopeless=True),
    "noisy": shaky,
    "water": lambda: make("fossolo-benchmark"),
}


@dataclass(frozen=True)
class Case:
    """A run's settings. Only its first `length` evaluations are made."""

    algorithm: str
    length: int = 240
    budget: int = 240
    schedule: str = "generational"
    problem: str = "mixed"
    options: dict = field(default_factory=dict)

    @property
    def revision(self):
        return recipe(self.algorithm).algorithm.revision

    def start(self, problem, out=None):
        settings = {"budget": self.budget, "schedule": self.schedule, "options": self.options}
        return eadmm.Study(problem, algorithm=self.algorithm, seed=5, out=out, **settings)

    def signature(self):
        problem = PROBLEMS[self.problem]()
        return signature(advance(self.start(problem), problem, self.length), self.length)


CASES = {
    **{name: Case(name) for name in ALGORITHMS},
    **{
        f"eadmm-nsga2-{how}": Case("eadmm-nsga2", 600, 600, options={"local_search": how})
        for how in ("charged", "oracle", "off")
    },
    "eadmm-nsga2-steady": Case("eadmm-nsga2", schedule="steady"),
    "eadmm": Case("eadmm", 30, 60),
    "eadmm-steady": Case("eadmm", 30, 60, "steady"),
    "eadmm-hopeless": Case("eadmm", 48, 700, problem="hopeless"),
    "eadmm-water": Case("eadmm", 90, 1500, problem="water"),
    "eadmm-noisy": Case("eadmm", 36, 40, problem="noisy"),
    "eadmm-long": Case("eadmm", 3000, 20_000),
    "eadmm-long-water": Case("eadmm", 1000, 20_000, problem="water"),
}


def advance(study, problem, count):
    """Evaluate designs, six at a time, until there are `count` results."""
    while len(study.result().history) < count:
        batch = study.ask(6)
        study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))
    return study


def signature(study, length):
    """A weighted sum of each part of the history. Unlike a hash, it forgives the last digits."""
    points = study.spec.space.encode(study.result().history.x[:length])
    weights = np.cos(np.arange(points.size)).reshape(points.shape)
    return [round(float(part.sum()), 8) for part in np.array_split(points * weights, PARTS)]


if __name__ == "__main__":
    recorded = json.loads(FILE.read_text())
    for name, case in CASES.items():
        if recorded.get(name, {}).get("revision") != case.revision:
            recorded[name] = {"revision": case.revision, "signature": case.signature()}
    lines = (f'"{name}": {json.dumps(recorded[name])}' for name in CASES)
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
