"""Methods on the small problems with tolerances, scored by the truth about the recommended designs.

Every method's results get the same recommendation. `eadmm-no-tolerances` is the default with a
search that ignores the tolerances.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from statistics import mean

import moocore
import numpy as np

from benchmarks.benchmark import Benchmark
from benchmarks.fingerprints import answers, fingerprint
from benchmarks.methods import METHODS
from benchmarks.score_file import Run, Score
from benchmarks.small_budget.measure_noisy import covered
from benchmarks.small_budget.share import REFERENCE_POINT, reference_of, volume
from benchmarks.small_budget.toleranced import (
    REFERENCES,
    RELIABILITY,
    TUNING,
    UNTOUCHED,
    toleranced,
    true_chances,
)
from benchmarks.tables import SETTING_HEADINGS, by_setting, print_headings, print_row
from eadmm.run.recommended import recommend

ALLOWANCE = 0.05  # A design counts as reliable if its true chance falls short by at most this.
FIGURES = ("share", "designs", "reliable", "error", "covered", "front_reliable")


@cache
def toleranced_fingerprint(name: str, constraints: str) -> str:
    problem = toleranced(name).build(constraints)
    code = answers(toleranced(name).build("numbers")), problem.spec.space.tolerances
    scoring = *reference_of(name, REFERENCES), REFERENCE_POINT, RELIABILITY, ALLOWANCE
    return fingerprint(problem, *code, *scoring)


def figures(run: Run) -> dict[str, str]:
    """Only the recommended designs that are truly reliable count towards the share."""
    problem = toleranced(run.problem).build(run.constraints)
    history = METHODS[run.method].run(problem, run.budget, run.seed)
    found = recommend(problem.spec, history, np.arange(len(history)), RELIABILITY)
    if not found:
        return {"share": "0", "designs": "0"}
    chances = true_chances(run.problem, found.x)
    reliable = chances >= RELIABILITY - ALLOWANCE
    low, high, whole = reference_of(run.problem, REFERENCES)
    passed = history[history.feasible]
    front = passed.x[moocore.is_nondominated(passed.objectives)]
    values = {
        "share": volume(found.objectives[reliable], low, high) / whole,
        "designs": len(found),
        "reliable": reliable.mean(),
        "error": np.abs(found.pass_probability - chances).mean(),
        "covered": covered(chances, found.pass_intervals),
        "front_reliable": (true_chances(run.problem, front) >= RELIABILITY - ALLOWANCE).mean(),
    }
    return {name: f"{value:.4g}" for name, value in values.items()}


def print_table(scores: Sequence[Score]) -> None:
    """For each half, each figure is a mean over seeds, and then over problems."""
    worst = ("worst share", "worst reliable")
    print_headings(*SETTING_HEADINGS, "Half", "Problems", "Seeds", *worst, *FIGURES)
    for setting, problems in by_setting(scores).items():
        for half, names in BENCHMARK.problems.items():
            if not (runs := [problems[name] for name in names if name in problems]):
                continue
            means = {
                figure: [mean(float(s.figures.get(figure, "nan")) for s in seeds) for seeds in runs]
                for figure in FIGURES
            }
            numbers = [min(means["share"]), min(means["reliable"]), *map(mean, means.values())]
            cells = [f"{number:.3f}" for number in numbers]
            print_row(*setting, half, len(runs), min(map(len, runs)), *cells)


BENCHMARK = Benchmark(
    path=Path(__file__).with_name("toleranced_scores.csv"),
    problems={"untouched": UNTOUCHED, "tuning": TUNING},
    constraints=("flags", "numbers"),
    budget=150,
    fingerprint=toleranced_fingerprint,
    figures=figures,
    print_table=print_table,
)

if __name__ == "__main__":
    BENCHMARK.main(__doc__)
