"""The table and the plot of the untouched half, from `scores.csv`.

A cell is the median share over seeds. A mean is given only for a method that has every problem.
The plot has the problems that every method in it has.
"""

from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from measure import SCORES, counts, read
from textbook import UNTOUCHED

PLOT = Path(__file__).parents[2] / "docs/small-budget.png"
BUDGET = 100
CURVES = {  # In the colours of Okabe and Ito, which suit colour-blind readers.
    "eadmm": ("eadmm", "#0072B2"),
    "qlognehvi": ("BoTorch qLogNEHVI", "#E69F00"),
    "gp-sampler": ("Optuna GPSampler", "#009E73"),
    "sb-arch-opt-warm": ("SBArchOpt", "#CC79A7"),
    "random": ("Random search", "#777777"),
}

runs = defaultdict(lambda: defaultdict(list))
for row in read(SCORES):
    if row["problem"] in UNTOUCHED:
        figures = [float(row["seconds"]), *map(float, row["shares"].split())]
        runs[row["method"], int(row["budget"])][row["problem"]].append(figures)
medians = {
    key: {name: np.median(seeds, axis=0) for name, seeds in problems.items()}
    for key, problems in sorted(runs.items())
}

print("| Method | Evaluations | Seeds | Mean |", " | ".join(UNTOUCHED), "| Seconds |")
print("|---" * (len(UNTOUCHED) + 5) + "|")
for (method, budget), found in medians.items():
    whole = np.mean(list(found.values()), axis=0)
    mean = f"{whole[-1]:.3f}" if len(found) == len(UNTOUCHED) else ""
    cells = " | ".join(f"{found[name][-1]:.3f}" if name in found else "" for name in UNTOUCHED)
    seeds = min(map(len, runs[method, budget].values()))
    print(f"| `{method}` | {budget} | {seeds} | {mean} | {cells} | {whole[0]:.1f} |")

figure, axes = plt.subplots(figsize=(7, 3.8), layout="constrained")
shared = [name for name in UNTOUCHED if all(name in medians[m, BUDGET] for m in CURVES)]
for method, (label, colour) in CURVES.items():
    curve = np.mean([medians[method, BUDGET][name] for name in shared], axis=0)[1:]
    axes.plot(counts(BUDGET), curve, label=label, color=colour, lw=1.5 + (method == "eadmm"))
axes.set(xlabel="evaluations", ylabel="share of the reference hypervolume", ylim=(0, 1.02))
axes.set_title(
    f"Mean of the {len(shared)} untuned problems that all have run, with pass/fail flags", size=10
)
axes.grid(alpha=0.3)
axes.legend(loc="lower right")
figure.savefig(PLOT, dpi=110)
