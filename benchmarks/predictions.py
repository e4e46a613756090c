"""How often the 95% intervals of `predict` hold the truth, for unseen designs near the front.

Each problem gets one run of the default. Its constraints are reported in each form by turns. An
objective that is a formula of the variables is exact, and is not counted.
"""

import argparse
from itertools import cycle
from pathlib import Path

import numpy as np

import eadmm
from benchmarks.nearby_designs import nearby_designs
from benchmarks.realistic import problems as realistic
from benchmarks.realistic.model import FORMS
from benchmarks.realistic.untouched.problems import UNTOUCHED
from benchmarks.small_budget import textbook
from benchmarks.tables import print_headings, print_row
from eadmm.algorithms.registry import recipe
from eadmm.surrogates.known import known_objectives
from eadmm_problems import Problem

SETS = {
    "untouched": {"small": textbook.UNTOUCHED, "realistic": UNTOUCHED},
    "tuning": {"small": textbook.TUNING, "realistic": realistic.TUNING},
}
FORMS_OF = {"small": ("flags", "numbers"), "realistic": FORMS}
DESIGNS = 100  # Of each kind, for each run.
CHANCE_EDGES = [0.1, 0.5, 0.9]


def stored_run(problem: Problem, folder: Path, budget: int, seed: int) -> eadmm.Result:
    """A run is made once, so that a measurement can be stopped and taken up again."""
    if not folder.exists():
        return eadmm.optimise(problem, budget=budget, seed=seed, out=folder)
    result = eadmm.load(folder)
    return result if len(result.history) == budget else eadmm.resume(folder, problem=problem)


def measure(problem: Problem, result: eadmm.Result):
    """For each kind of design, which intervals held. Then all designs' chances and verdicts."""
    held, chances, passed = {}, [], []
    for kind, x in nearby_designs(result, DESIGNS).items():
        truth, found = problem.evaluate(x), result.predict(x)
        low, high = np.moveaxis(found.objective_intervals, 2, 0)
        inside = (low <= truth.objectives) & (truth.objectives <= high)
        held[kind] = inside[~truth.failed][:, ~known_objectives(problem.spec)].ravel()
        chances += found.pass_probability.tolist()
        passed += truth.feasible.tolist()
    return held, chances, passed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", choices=SETS, default="untouched")
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=Path, default=Path("runs/predictions"))
    arguments = parser.parse_args()
    revision = recipe("eadmm").algorithm.revision
    chances, passed = [], []
    for title, models in SETS[arguments.half].items():
        by_problem = {}
        for (name, model), form in zip(models.items(), cycle(FORMS_OF[title])):
            problem = model.build(form)
            folder = arguments.runs / f"{name}-{arguments.budget}-{arguments.seed}-{revision}"
            result = stored_run(problem, folder, arguments.budget, arguments.seed)
            if len(result.front):
                by_problem[f"{name} ({form})"], some, verdicts = measure(problem, result)
                chances += some
                passed += verdicts
        print_coverage(title, by_problem)
    print_chances(np.array(chances), np.array(passed))


def print_coverage(title: str, by_problem: dict[str, dict[str, np.ndarray]]) -> None:
    kinds = list(next(iter(by_problem.values())))
    print_headings(title, "all", *kinds)
    rows = []
    for name, held in by_problem.items():
        parts = [np.concatenate(list(held.values())), *held.values()]
        rows.append([part.mean() if len(part) else np.nan for part in parts])
        print_row(name, *(f"{share:.1%}" for share in rows[-1]))
    print_row("mean", *(f"{share:.1%}" for share in np.nanmean(rows, axis=0)))
    print()


def print_chances(chances: np.ndarray, passed: np.ndarray) -> None:
    print_headings("Designs", "Mean stated chance", "Passed")
    bins = np.digitize(chances, CHANCE_EDGES)
    for rows in (bins == place for place in np.unique(bins)):
        print_row(str(rows.sum()), f"{chances[rows].mean():.0%}", f"{passed[rows].mean():.0%}")


if __name__ == "__main__":
    main()
