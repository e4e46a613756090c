"""What the default makes of partial answers, formulas, a baseline and conditional variables."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import eadmm
from eadmm.algorithms.guided.acquisition import edge_penalties
from eadmm.algorithms.guided.parameters import AcquisitionParameters
from eadmm.algorithms.guided.standing import Standing
from eadmm.pareto.indicators import hypervolume
from eadmm.run.outcomes import outcomes_of
from eadmm.surrogates.features import Features
from eadmm.surrogates.settings import ModelSettings
from eadmm.surrogates.surrogate import Surrogate
from eadmm_problems import Categorical, Constraint, Objective, Real, from_function
from tests.bracket import bracket

SQUARE = [Real("a", 0, 1), Real("b", 0, 1)]
SETTINGS = ModelSettings()


def fitted(problem, count=40, settings=SETTINGS):
    space = problem.spec.space
    results = problem.evaluate(space.decode(space.sample(count, np.random.default_rng(0))))
    surrogate = Surrogate(problem.spec, settings)
    surrogate.memory.add(outcomes_of(problem.spec, results, np.arange(count)).observations)
    for _ in range(3):
        surrogate.fit(1)
    return surrogate


def chances(surrogate, points):
    return surrogate.forecast(np.array(points, dtype=float)).chances


def limit_models(surrogate):
    return {key.split(".")[1] for key in surrogate.dump() if key.startswith("limit_models.")}


def staged(a, b):
    return {"skew": a} if a > 0.5 else {"skew": a, "stress": b, "f": a + b}


def staged_problem(function=staged):
    limits = [Constraint("skew", at_most=0.5), Constraint("stress", at_most=0.7)]
    return from_function(function, variables=SQUARE, objectives=["f"], constraints=limits)


def test_a_partial_answer_teaches_the_limits_that_it_gave_and_no_others():
    surrogate = fitted(staged_problem())
    state = surrogate.dump()
    stopped = np.flatnonzero(state["memory.points"][:, 0] > 0.5)
    assert surrogate.memory.crashed.sum() == 0 < len(stopped)
    assert sorted(state["limit_models.0.numbers.rows"]) == list(range(40))
    assert sorted([*state["limit_models.1.numbers.rows"], *stopped]) == list(range(40))
    found = chances(surrogate, [[0.495, 0.3], [0.505, 0.3], [0.2, 0.75]])
    assert found == pytest.approx([1, 0, 0], abs=0.02)


def test_limits_that_share_a_model_learn_from_a_partial_answer():
    surrogate = fitted(
        staged_problem(), settings=replace(SETTINGS, most_work=3 * (2 + SETTINGS.most_rows))
    )
    assert limit_models(surrogate) == {"0"}
    assert chances(surrogate, [[0.2, 0.3], [0.8, 0.3]]) == pytest.approx([1, 0], abs=0.1)


def test_crashes_are_learned_beside_partial_answers():
    def crashing(a, b):
        return staged(a, b) | ({"f": np.nan} if a <= 0.5 and b < 0.3 else {})

    surrogate = fitted(staged_problem(crashing), 60)
    assert 0 < surrogate.memory.crashed.sum() < 20
    found = chances(surrogate, [[0.25, 0.55], [0.25, 0.1], [0.8, 0.55]])
    assert found == pytest.approx([1, 0, 0], abs=0.15)


@pytest.mark.slow
def test_partial_answers_give_a_better_front_where_half_of_all_designs_stop_early():
    def checked(a, b, c, d, e):
        checks = {"g0": b + c - 1.3, "g1": d - e * e - 0.55, "g2": e + a / 2 - 1.05}
        if max(checks.values()) > 0:
            return checks
        return checks | {"f": a, "h": (1 - a) ** 2 + (4 - b - c - d - e) / 2 - 0.5}

    def bare(a, b, c, d, e):
        answer = checked(a, b, c, d, e)
        if "f" not in answer:
            raise ValueError("an early check failed")
        return answer

    def volumes(function):
        problem = from_function(
            function,
            variables=[Real(name, 0, 1) for name in "abcde"],
            objectives=["f", "h"],
            constraints=[Constraint(f"g{k}", at_most=0) for k in range(3)],
        )
        sample = np.random.default_rng(0).random((500, 5))
        assert 0.45 < problem.evaluate(sample).failed.mean() < 0.6
        runs = (eadmm.optimise(problem, budget=22, seed=seed) for seed in range(12))
        return np.array([hypervolume(run.front.objectives) for run in runs])

    with_them = volumes(checked)
    without = volumes(bare)
    assert with_them.mean() > 1.3 * without.mean()


def test_a_known_objective_is_exact_and_has_no_model():
    problem = from_function(
        lambda a, b: {"f": a - b},
        variables=SQUARE,
        formulas={"gain": "sin(40 * a) / sqrt(b - 0.1)", "size": "a + b"},
        objectives=["f", Objective("gain", maximise=True)],
        constraints=[Constraint("size", at_most=1.5)],
    )
    surrogate = fitted(problem, 12)
    assert not limit_models(surrogate)
    assert not any(key.startswith("objective_models.1") for key in surrogate.dump())
    points = np.array([[0.3, 0.6], [0.77, 0.35]])
    draws = surrogate.draws(surrogate.forecast(points), np.array([[-3.0, -3.0], [3.0, 3.0]]))
    exact = -np.sin(40 * points[:, 0]) / np.sqrt(points[:, 1] - 0.1)
    np.testing.assert_allclose(draws[:, :, 1], np.column_stack([exact, exact]), rtol=1e-14)
    undefined, too_large = [0.5, 0.05], [0.9, 0.9]
    assert chances(surrogate, [undefined, too_large]).max() < 1e-100


def test_designs_that_share_a_known_objective_do_not_make_it_a_floor():
    variables = [Real("a", 0, 1, step=0.5), Real("b", 0, 1)]
    problem = from_function(
        lambda a, b: {"f": a}, variables=variables, formulas={"m": "a"}, objectives=["f", "m"]
    )
    assert Standing(fitted(problem), 0.8, AcquisitionParameters()).floors.tolist() == [0, -np.inf]


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("stops", [False, True])
def test_a_limit_on_an_objective_uses_the_objectives_model(maximise, stops):
    def function(a, b):
        return {"u": np.exp(3 * a)} | ({} if stops and not 2 <= np.exp(3 * a) <= 8 else {"g": b})

    limited = Objective("f", maximise=maximise, at_least=2, at_most=8)
    problem = from_function(
        function, variables=SQUARE, formulas={"f": "abs(u)"}, objectives=["g", limited]
    )
    surrogate = fitted(problem)
    assert not limit_models(surrogate)
    assert surrogate.memory.crashed.sum() == 0
    points = [[np.log(value) / 3, 0.5] for value in (1.9, 2.1, 7.8, 8.2)]
    assert chances(surrogate, points) == pytest.approx([0, 1, 1, 0], abs=0.02)


def noisy_problem(**changes):
    def function(a, b, seed):
        noise = np.random.default_rng(seed).normal(0, 0.1, 2)
        if a + noise[0] > 0.8:
            return {"meshed": False}
        return {"meshed": True, "loss": 1 - a + b + noise[1]}

    declaration = {
        "variables": SQUARE,
        "formulas": {"mass": "a * a"},
        "objectives": ["mass", Objective("loss", at_most=1)],
        "constraints": ["meshed"],
    }
    return from_function(function, **(declaration | changes))


def test_recommended_counts_early_stops_and_limits_on_objectives_against_a_design():
    best = eadmm.optimise(noisy_problem(), "random", budget=120).recommended
    a, b = best.x.T
    truth = norm.cdf((0.8 - a) / 0.1) * norm.cdf((a - b) / 0.1)
    assert best.reliable
    assert truth.min() > 0.65
    assert best.pass_probability == pytest.approx(truth, abs=0.15)
    assert (np.ptp(best.objective_intervals[:, 1], axis=1) > 0).all()


@pytest.mark.parametrize("budget", [6, 20], ids=["counted", "modelled"])
def test_recommended_has_no_uncertainty_about_a_known_objective(budget):
    best = eadmm.optimise(noisy_problem(), budget=budget).recommended
    assert len(best)
    exact = best.x[:, :1] ** 2
    np.testing.assert_allclose(best.objective_intervals[:, 0], np.hstack([exact, exact]), 1e-14)


def test_a_noisy_problem_may_have_only_known_objectives_and_a_baseline_beyond_their_limit():
    problem = noisy_problem(
        objectives=[Objective("mass", maximise=True, at_most=0.25)],
        constraints=["meshed", Constraint("loss", at_most=1.5)],
        baseline={"a": 0.55, "b": 0.1},
    )
    result = eadmm.optimise(problem, budget=20)
    assert result.baseline.violated.tolist() == [[False, False, True]]
    assert np.count_nonzero(result.history.x[:, 0] > 0.5) == 1
    assert 0.24 < result.recommended.objectives[0, 0] <= 0.25


@pytest.mark.parametrize("make", [bracket, noisy_problem])
@pytest.mark.parametrize("saved", [True, False], ids=["from its state", "from its journal"])
def test_a_resumed_run_with_partial_answers_equals_an_unbroken_one(make, saved, tmp_path):
    def advance(study, count):
        for _ in range(count):
            batch = study.ask(1)
            study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))

    problem = make()
    with eadmm.Study(problem, budget=18, out=tmp_path / "run") as study:
        advance(study, 14)
        assert study.result().history.partial.any()
        shutil.copytree(tmp_path / "run", tmp_path / "killed")
    with eadmm.Study.open(tmp_path / ("run" if saved else "killed")) as study:
        advance(study, 4)
        resumed = study.result().history
    unbroken = eadmm.Study(problem, budget=18)
    advance(unbroken, 18)
    np.testing.assert_array_equal(resumed.x, unbroken.result().history.x)


@pytest.mark.slow
@pytest.mark.parametrize("passes", [True, False])
def test_the_search_builds_on_a_baseline_as_on_an_initial_design(passes):
    names = [f"x{k}" for k in range(8)]

    def needle(**x):
        """Fewer than one random design in a thousand is near enough to be meshed."""
        values = np.array(list(x.values()))
        if (skew := np.linalg.norm(values - 0.7)) > 0.3:
            return {"skew": skew}
        return {"skew": skew, "f": values.sum(), "strong": passes or values[0] > 0.72}

    declaration = {
        "variables": [Real(name, 0, 1) for name in names],
        "objectives": ["f"],
        "constraints": [Constraint("skew", at_most=0.3), "strong"],
    }
    today = dict.fromkeys(names, 0.7)
    result = eadmm.optimise(from_function(needle, baseline=today, **declaration), budget=35)
    given = eadmm.optimise(from_function(needle, **declaration), budget=35, initial=[[0.7] * 8])
    np.testing.assert_array_equal(result.history.x, given.history.x)
    assert result.baseline.feasible[0] == passes
    assert result.front.objectives[0, 0] < 5.6


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("gives_objective", [False, True])
def test_the_models_start_from_one_whole_answer_among_partial_ones(noise, gives_objective):
    def function(a, b, seed):
        skew = np.hypot(a - 0.8, b - 0.3) + np.random.default_rng(seed).normal(0, noise)
        if skew > 0.08:
            return {"skew": skew} | ({"f": a} if gives_objective else {})
        return {"skew": skew, "f": a, "strong": True}

    problem = from_function(
        function if noise else lambda a, b: function(a, b, seed=0),
        variables=SQUARE,
        objectives=["f"],
        constraints=[Constraint("skew", at_most=0.08), "strong"],
        baseline={"a": 0.8, "b": 0.3},
    )
    assert eadmm.optimise(problem, budget=24).front.objectives[0, 0] < 0.76


def branches():
    def function(kind, **x):
        shared = sum((x[f"s{k}"] - 0.4) ** 2 for k in range(6))
        own = 3 * sum((x[f"t{k}"] - 0.75) ** 2 for k in range(4))
        return shared + (own if kind == "tuned" else 0.3)

    variables = [
        Categorical("kind", ["plain", "tuned"]),
        *(Real(f"s{k}", 0, 1) for k in range(6)),
        *(Real(f"t{k}", 0, 1, when='kind == "tuned"') for k in range(4)),
    ]
    return from_function(function, variables=variables, objectives=["f"])


@pytest.mark.slow
def test_evolution_enters_a_branch_whose_lowest_values_are_poor():
    settings = {"budget": 1500, "options": {"effort": 0}}
    runs = [eadmm.optimise(branches(), seed=seed, **settings) for seed in range(5)]
    assert sum(run.front.objectives[0, 0] < 0.1 for run in runs) >= 4


def test_an_inactive_variable_favours_neither_end_of_its_range():
    spec = branches().spec
    points = spec.space.snap(np.array([[0.1] + [0.5] * 10, [0.9] + [0.5] * 10]))
    plain, tuned = Features(spec.space).of(points).swapaxes(0, 1)
    np.testing.assert_array_equal(plain[:, :10], tuned[:, :10])
    assert edge_penalties(spec.space, points, AcquisitionParameters()).tolist() == [0, 0]


def test_a_design_that_rounding_puts_over_a_known_limit_is_never_proposed():
    problem = from_function(
        lambda a: {},
        variables=[Real("a", 0, 0.3, step=0.1)],
        formulas={"mass": "a + 0.2"},
        objectives=[Objective("mass", maximise=True, at_most=0.3)],
    )
    assert 0.1 + 0.2 > 0.3
    assert eadmm.optimise(problem, budget=4).history.feasible.all()
