"""Run methods on one half of the problems, adding to a file of scores whatever it lacks.

    python benchmarks/small_budget/measure.py untouched eadmm gp-sampler --budget 100 --seeds 3

Each row has the share after every tenth evaluation and at the end, and the processor seconds.
"""

import argparse
import csv
import os
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # One core each.

from rivals import RIVALS
from share import shares
from textbook import TUNING, UNTOUCHED

import eadmm

SCORES = Path(__file__).with_name("scores.csv")
COLUMNS = ("method", "problem", "budget", "seed", "seconds", "shares")
STEP = 10
OURS = {  # How constraints are reported, and the arguments of `optimise`.
    "eadmm": ("flags", {}),
    "eadmm-numbers": ("numbers", {}),
    "eadmm-clipped": ("clipped", {}),
    "eadmm-batches": ("flags", {"options": {"batch": 8}}),
    "random": ("flags", {"algorithm": "random"}),
}


def counts(budget):
    return [*range(STEP, budget, STEP), budget]


def read(path):
    if not path.exists():
        return []
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def run(method, textbook, budget, seed):
    if method in RIVALS:
        return RIVALS[method](textbook.build(), budget, seed)
    report, arguments = OURS[method]
    return eadmm.optimise(textbook.build(report), budget=budget, seed=seed, **arguments).history


def measure(path, method, name, textbook, budget, seed):
    key = [method, name, str(budget), str(seed)]
    if any([row[column] for column in COLUMNS[:4]] == key for row in read(path)):
        return
    started = time.process_time()
    history = run(method, textbook, budget, seed)
    seconds = f"{time.process_time() - started:.1f}"
    row = [*key, seconds, " ".join(f"{s:.4f}" for s in shares(name, history, counts(budget)))]
    with path.open("a", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows([COLUMNS, row][stream.tell() > 0 :])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", choices=["tuning", "untouched"])
    parser.add_argument("methods", nargs="+", choices=[*OURS, *RIVALS])
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--problem", help="only this one")
    parser.add_argument("--scores", type=Path, default=SCORES)
    given = parser.parse_args()
    for seed in range(given.seeds):
        for name, textbook in (TUNING if given.half == "tuning" else UNTOUCHED).items():
            for method in given.methods if given.problem in (None, name) else ():
                measure(given.scores, method, name, textbook, given.budget, seed)
