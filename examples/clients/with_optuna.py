"""An Optuna study of a served problem: python with_optuna.py HOST:PORT PROBLEM"""

import sys

import optuna

import eadmm_problems
import eadmm_service

objective = eadmm_problems.to_optuna(eadmm_service.connect(sys.argv[1], sys.argv[2]))
optuna.logging.set_verbosity(optuna.logging.WARNING)
sampler = optuna.samplers.TPESampler(seed=1)
study = optuna.create_study(directions=objective.directions, sampler=sampler)
study.optimize(objective, n_trials=40)

print(f"{len(study.best_trials)} feasible designs on the front of {len(study.trials)} trials")
for trial in study.best_trials:
    print(trial.values)
