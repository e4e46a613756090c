import pickle
import subprocess
import sys

import numpy as np
import optuna
import pytest
from optuna.testing import pytest_samplers as theirs
from optuna.trial import TrialState

import eadmm

optuna.logging.set_verbosity(optuna.logging.ERROR)
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


class TestOptunasOwnCases(
    theirs.BasicSamplerTestCase,
    theirs.RelativeSamplerTestCase,
    theirs.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: eadmm.OptunaSampler(seed=0)


def study_of(*directions, seed=0, **options):
    sampler = eadmm.OptunaSampler(seed=seed, **options.pop("sampler", {}))
    return optuna.create_study(directions=directions, sampler=sampler, **options)


def bowl(trial):
    return sum((trial.suggest_float(name, -1, 1) - 0.3) ** 2 for name in "xyz")


def test_it_solves_a_mixed_problem_to_maximise():
    def objective(trial):
        rate = trial.suggest_float("id", 1e-5, 1, log=True)
        count, gap = (
            trial.suggest_int("n", 10, 100, step=10),
            trial.suggest_float("gap", 0, 1, step=0.25),
        )
        kind = trial.suggest_categorical("kind", [None, 1.5, "best"])
        return (
            (kind == "best")
            - (np.log10(rate) + 3) ** 2
            - ((count - 70) / 30) ** 2
            - (gap - 0.75) ** 2
        )

    study = study_of("maximize")
    study.optimize(objective, n_trials=45)
    best = study.best_params
    assert (best["kind"], best["n"], best["gap"]) == ("best", 70, 0.75)
    assert best["id"] == pytest.approx(1e-3, rel=0.2)


@pytest.mark.parametrize("way", ["flag", "function", "failed", "pruned"])
def test_it_learns_to_stay_where_trials_pass(way):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        if way == "flag":
            trial.set_constraint("strong", float(x + y < 1))
        if x + y < 1 and way in ("failed", "pruned"):
            raise ValueError if way == "failed" else optuna.TrialPruned
        return x, y

    margins = {"constraints_func": lambda trial: [1 - sum(trial.params.values())]}
    study = study_of("minimize", "minimize", sampler=margins if way == "function" else {})
    study.optimize(objective, n_trials=45, catch=ValueError)
    sums = [sum(trial.values) for trial in study.best_trials]
    assert len(sums) >= 10
    assert 1 <= min(sums) <= np.median(sums) < 1.04


def test_enqueued_trials_are_run_and_learned_from():
    study = study_of("minimize")
    for x in np.random.default_rng(0).uniform(-1, 1, (25, 3)):
        study.enqueue_trial(dict(zip("xyz", x.tolist(), strict=True)))
    study.enqueue_trial({"x": -1.0})
    study.optimize(bowl, n_trials=30)
    assert study.trials[25].params["x"] == -1
    assert study.best_trial.number > 25
    assert study.best_value < 1e-3


def test_threads_get_different_designs():
    study = study_of("minimize")
    study.optimize(bowl, n_trials=32, n_jobs=4)
    assert {trial.state for trial in study.trials} == {TrialState.COMPLETE}
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 32
    assert study.best_value < 1e-2


def test_a_reloaded_study_carries_on_without_repeating_itself(tmp_path):
    where = {"storage": f"sqlite:///{tmp_path}/study.db", "study_name": "bowl"}
    first = study_of("minimize", sampler={"budget": 12}, **where)
    first.optimize(bowl, n_trials=6)
    for sampler in (eadmm.OptunaSampler(seed=0), pickle.loads(pickle.dumps(first.sampler))):
        study = optuna.load_study(sampler=sampler, **where)
        study.optimize(bowl, n_trials=10)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 26
    assert study.best_value < 1e-3


def test_a_seed_decides_a_study():
    def parameters(seed):
        study = study_of("minimize", seed=seed)
        study.optimize(bowl, n_trials=13)
        return [trial.params for trial in study.trials]

    assert parameters(1) == parameters(1) != parameters(2)


def test_without_optuna_the_package_imports_and_says_what_to_install():
    script = "import sys; sys.modules['optuna'] = None\nfrom eadmm import *\nOptunaSampler()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "OptunaSampler needs the 'optuna' extra; run: pip install" in done.stderr
