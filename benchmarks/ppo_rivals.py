"""`lander-ppo` at 150 trainings: `python benchmarks/ppo_rivals.py FOLDER ID ALGORITHM SEED`.

It makes one run, one training at a time, and trains its pick again on 20 fresh seeds. The default's
pick is its recommended design with most expected reward. Another algorithm's is its feasible design
with most reward. It continues where it stopped, and different runs can go side by side.
"""

import json
import sys
from pathlib import Path

import numpy as np

import eadmm
from eadmm_problems import make

BUDGET, REPEATS, FIRST_FRESH_SEED = 150, 20, 2**31

parent, name, algorithm, seed = sys.argv[1:]
problem, folder = make(name), Path(parent, f"{name}-{algorithm}-{seed}")
if not folder.exists():
    eadmm.Study(problem, algorithm=algorithm, budget=BUDGET, seed=int(seed), out=folder).close()
with eadmm.Study.open(folder) as study:
    while batch := study.ask():
        study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))
result = study.result()
pick = (result.recommended if algorithm == "eadmm" else result.front).x[0]

log, fresh = folder / "repeats.json", make(name, fresh_episodes=True)
repeats = json.loads(log.read_text()) if log.exists() else []
while len(repeats) < REPEATS:
    done = fresh.evaluate(pick, FIRST_FRESH_SEED + len(repeats))
    repeats.append([bool(done.feasible[0]), *done.objectives[0].tolist()])
    log.write_text(json.dumps(repeats))
passed, reward, duration = np.array(repeats).T
print(problem.spec.named(pick))
if algorithm == "eadmm":
    stated = result.recommended
    print(
        f"The run put its chance at {stated.pass_probability[0]:.2f} {stated.pass_intervals[0]}, "
        f"and its reward at {stated.objectives[0, 0]:.0f}."
    )
print(
    f"{result.history.feasible.sum()} of {BUDGET} trainings were feasible. The pick passed "
    f"{passed.sum():.0f} of {REPEATS}, with a mean reward of {np.nanmean(reward):.0f} "
    f"in {np.nanmean(duration):.1f} s."
)
