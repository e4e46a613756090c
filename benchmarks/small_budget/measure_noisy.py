"""Methods on the noisy problems: `measure_noisy.py METHOD... [--budget N] [--seeds N]`.

It adds to `noisy_scores.csv` whatever that lacks, and prints the table. For `first-release`, put a
checkout of b5338dd first on the path. Only `eadmm` is scored on its recommended designs, and every
other method on its front.
"""

import argparse
import csv
import json
from collections import defaultdict
from pathlib import Path

from measure import read  # First, as it sets one thread.

# isort: split
import moocore
import numpy as np
from noisy import HALVES, NOISY_REFERENCES, RELIABILITY
from rivals import gp_sampler

import eadmm

SCORES = Path(__file__).with_name("noisy_scores.csv")
FIGURES = ("share", "reliable", "error", "chance_covered", "objectives_covered")


def covered(values, intervals):
    return ((intervals[..., 0] <= values) & (values <= intervals[..., 1])).mean()


def figures(method, noisy, budget, seed):
    if method == "eadmm":
        found = eadmm.optimise(noisy.build(), budget=budget, seed=seed).recommended
        means, chances = noisy.truth(found.x)
        error = np.abs(found.pass_probability - chances).mean()
        covers = covered(chances, found.pass_intervals), covered(means, found.objective_intervals)
        return noisy.share(found.x), (chances >= RELIABILITY).mean(), error, *covers
    if method == "gp-sampler":
        history = gp_sampler(noisy.build(), budget, seed)
    else:
        assert (method == "first-release") != hasattr(eadmm, "Recommended"), "wrong eadmm"
        algorithm = "random" if method == "random" else "eadmm"
        history = eadmm.optimise(noisy.build(), algorithm, budget=budget, seed=seed).history
    if not (passed := history[history.feasible]):
        return 0.0, 0.0
    front = passed.x[moocore.is_nondominated(passed.objectives)]
    return noisy.share(front), (noisy.truth(front)[1] >= RELIABILITY).mean()


def print_table(names):
    runs = defaultdict(lambda: defaultdict(list))
    for row in read(SCORES):
        found = [float(row[figure] or "nan") for figure in FIGURES]
        runs[row["method"], row["budget"]][row["problem"]].append(found)
    print("| Method | Evaluations | Seeds |", " | ".join([*FIGURES, *names]), "|")
    for (method, budget), problems in runs.items():
        means = {name: np.mean(seeds, axis=0) for name, seeds in problems.items()}
        whole = np.mean(list(means.values()), axis=0)
        cells = [*whole, *(means[name][0] if name in means else np.nan for name in names)]
        seeds = min(map(len, problems.values()))
        print(
            f"| `{method}` | {budget} | {seeds} |",
            " | ".join(f"{c:.2f}" for c in cells).replace("nan", ""),
            "|",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", help="eadmm, random, gp-sampler or first-release")
    parser.add_argument("--budget", type=int, default=150)
    parser.add_argument("--seeds", type=int, default=1)
    given = parser.parse_args()
    known, budget = json.loads(NOISY_REFERENCES.read_text()), str(given.budget)
    problems = {name: noisy for name, noisy in HALVES["untouched"].items() if name in known}
    for seed in range(given.seeds):
        for name, noisy in problems.items():
            for method in given.methods:
                key = {"method": method, "problem": name, "budget": budget, "seed": str(seed)}
                if any(key.items() <= row.items() for row in read(SCORES)):
                    continue
                values = figures(method, noisy, given.budget, seed)
                found = dict(zip(FIGURES, (f"{value:.4f}" for value in values), strict=False))
                with SCORES.open("a", newline="") as stream:
                    table = csv.DictWriter(stream, [*key, *FIGURES], lineterminator="\n")
                    if stream.tell() == 0:
                        table.writeheader()
                    table.writerow(key | found)
    print_table(problems)
