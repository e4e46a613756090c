"""`lander-ppo` at a budget of 60: eadmm against Optuna's TPE and random search.

`python benchmarks/ppo_rivals.py FOLDER SEED...` trains 180 agents for each seed, one at a time.
It continues where it stopped, and different seeds can run side by side.
"""

import sys
from pathlib import Path

import numpy as np
import optuna

import eadmm
from eadmm.pareto.indicators import hypervolume
from eadmm.run.front import scaled
from eadmm_problems import make, to_optuna

BUDGET = 60
problem, folder = make("lander-ppo"), Path(sys.argv[1])


def ours(name, seed):
    out = folder / f"{name}-{seed}"
    if not out.exists():
        eadmm.Study(problem, algorithm=name, budget=BUDGET, seed=seed, out=out).close()
    with eadmm.Study.open(out) as study:
        while batch := study.ask():
            study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))
    history = study.result().history
    return history.objectives[history.feasible]


def tpe(seed):
    objective = to_optuna(problem, seed=seed)
    storage = f"sqlite:///{folder}/tpe-{seed}.sqlite"
    study = optuna.create_study(
        storage=storage, study_name="tpe", directions=objective.directions, load_if_exists=True
    )
    done = sum(trial.state.is_finished() for trial in study.trials)
    study.sampler = optuna.samplers.TPESampler(seed=seed * BUDGET + done)
    study.optimize(objective, n_trials=BUDGET - done)
    values = [t.values for t in study.trials if t.values and not any(t.constraints.values())]
    return np.reshape(values, (-1, 2))


optuna.logging.set_verbosity(optuna.logging.WARNING)
for seed in map(int, sys.argv[2:]):
    found = {"eadmm": ours("eadmm", seed), "random": ours("random", seed), "tpe": tpe(seed)}
    for name, feasible in found.items():
        volume = hypervolume(scaled(problem.spec, feasible))
        print(
            f"seed {seed}, {name}: {len(feasible)} feasible, hypervolume {volume:.3f}", flush=True
        )
