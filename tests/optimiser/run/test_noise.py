"""Stochastic problems: repeats, and the recommended designs."""

from dataclasses import replace

import numpy as np
import pytest

import eadmm
from eadmm.algorithms.guided.parameters import AcquisitionParameters
from eadmm.algorithms.guided.standing import Standing
from eadmm.run.outcomes import outcomes_of
from eadmm.run.recommended import recommend
from eadmm.surrogates.settings import ModelSettings
from eadmm.surrogates.surrogate import Surrogate
from eadmm_problems import Evaluations, InputError, Integer, Real, SimulationError, from_function
from tests.support import assert_same, cli, cli_json, designs, read_csv
from tests.toys import Mixed, shaky, shaky_chance


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noise")
    return folder, eadmm.optimise(shaky(), budget=80, out=folder)


def truth(x):
    a, b = x.T
    return np.column_stack([a + b, 3 * a - b]), np.array([shaky_chance(*row) for row in x])


def inside(values, intervals):
    return (intervals[..., 0] <= values) & (values <= intervals[..., 1])


def test_recommended_designs_pass_again_where_others_passed_by_luck(stored):
    _, result = stored
    found = result.recommended
    means, chances = truth(found.x)
    assert found.reliable
    assert len(found) >= 5
    lucky = eadmm.optimise(shaky(), "random", budget=80).front
    assert chances.min() > 0.7 > truth(lucky.x)[1].min()
    assert np.abs(found.pass_probability - chances).mean() < 0.1
    assert np.abs(found.objectives - means).mean() < 0.06  # One evaluation is off by 0.12.
    assert (np.diff(found.objectives, axis=0) > 0).all()
    assert np.ptp(found.x[:, 0]) > 0.8


def test_repeats_are_the_very_same_designs_on_new_seeds_and_are_charged(stored):
    _, result = stored
    history, found = result.history, result.recommended
    assert len(history) == len(set(result.seeds)) == 80
    distinct = len(np.unique(history.x, axis=0))
    assert 40 < distinct == len(np.unique(history.x.round(9), axis=0)) < 78
    for number, x, count, passes in zip(
        found.ids, found.x, found.evaluations, found.passes, strict=True
    ):
        own = (history.x == x).all(axis=1)
        assert (count, passes) == (own.sum(), history.feasible[own].sum())
        assert number == result.ids[own & history.feasible][0]


def test_the_file_and_the_summary_lead_with_them(stored):
    folder, result = stored
    found, rows = result.recommended, read_csv(folder / "recommended.csv")
    assert [int(row["id"]) for row in rows] == found.ids.tolist()
    assert [float(row["power_low"]) for row in rows] == found.objective_intervals[:, 1, 0].tolist()
    assert [float(row["b"]) for row in rows] == found.x[:, 1].tolist()
    printed = cli("status", folder).stdout
    assert printed.index("are recommended") < printed.index("The front has")
    listed = cli_json("status", folder)["recommended"]
    assert [entry["pass_probability"] for entry in listed] == found.pass_probability.tolist()


@pytest.mark.slow
def test_a_noisy_run_resumes_identically_through_its_repeats(stored, tmp_path):
    problem = shaky()
    with eadmm.Study(problem, budget=80, out=tmp_path) as study:
        for _ in range(65):
            batch = study.ask()
            study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))
    assert_same(eadmm.resume(tmp_path, problem).history, stored[1].history)


@pytest.mark.slow
def test_intervals_cover_the_truth_about_as_often_as_they_say():
    means, chances = [], []
    for seed in range(12):
        found = eadmm.optimise(shaky(), "random", budget=100, seed=seed).recommended
        true_means, true_chances = truth(found.x)
        means += inside(true_means, found.objective_intervals).ravel().tolist()
        chances += inside(true_chances, found.pass_intervals).tolist()
    assert 0.85 < np.mean(means) < 1
    assert np.mean(chances) > 0.85


@pytest.mark.parametrize("seed", [3, 7, 11])
def test_noise_that_a_rugged_model_could_explain_still_widens_the_intervals(seed):
    def wavy(x):
        a, b = x.T
        return np.column_stack([a + np.sin(5 * b) / 2, np.exp(2 * b) / 4 - a])

    variables, rng = [Real("a", 0, 1), Real("b", 0, 1)], np.random.default_rng(seed)
    spec = from_function(lambda a, b, seed: {}, variables=variables, objectives=["f", "g"]).spec
    x = rng.random((16, 2))
    results = Evaluations.of(x, wavy(x) + rng.normal(0, 0.1, x.shape))
    found = recommend(spec, results, np.arange(16), 0.8)
    # On these seeds the likeliest model has no noise, and intervals 300 times too narrow.
    errors = np.abs(found.objectives - wavy(found.x))
    assert (errors < 2 * np.ptp(found.objective_intervals, axis=2)).all()


def test_reliability_is_an_option_of_any_algorithm():
    loose, strict = (
        eadmm.optimise(shaky(), "random", budget=200, options={"reliability": level}).recommended
        for level in (0.3, 0.95)
    )
    assert 0.3 <= loose.pass_probability.min() < 0.8
    assert strict.reliable
    assert strict.pass_probability.min() >= 0.95
    with pytest.raises(InputError, match="reliability"):
        eadmm.optimise(shaky(), budget=5, options={"reliability": 80})


@pytest.mark.parametrize("crashing", [False, True])
def test_a_coin_toss_is_never_called_reliable(crashing):
    def toss(x, seed):
        rng = np.random.default_rng(seed)
        heads = rng.random() < 0.4
        if crashing and not heads:
            raise SimulationError("tails")
        return {"f": x + rng.normal(), "heads": heads}

    parts = {"variables": [Real("x", 0, 1)], "objectives": ["f"], "constraints": ["heads"]}
    found = eadmm.optimise(from_function(toss, **parts), budget=60).recommended
    assert not found.reliable
    assert len(found) == 3
    assert found.pass_probability == pytest.approx(0.4, abs=0.25)


@pytest.mark.parametrize(
    ("passing", "guides"),
    [
        ([0, 1, 3], [True, False]),
        ([3, 4, 5], [False, False]),  # Better results fail, however many worse ones do too.
        ([18, 19], [False, True]),
        ([], [False, False]),
        (range(20), [False, False]),
    ],
)
def test_an_objective_guides_the_search_only_while_its_best_results_pass(passing, guides):
    problem, rows = shaky(), np.arange(20)
    flags = ~np.isin(rows, passing)[:, None]
    results = Evaluations.of(
        designs(problem, 20), np.outer(rows, [1, -1]) * problem.spec.signs, flags
    )
    surrogate = Surrogate(problem.spec, ModelSettings())
    surrogate.memory.add(outcomes_of(problem.spec, results, rows).observations)
    surrogate.fit(0)
    assert Standing(surrogate, 0.8, AcquisitionParameters()).guides().tolist() == guides


def test_what_is_recommended_for_given_results_stays_as_released():
    """To retune the search's models, change `Parameters.model` and not the settings' defaults."""
    found = eadmm.optimise(shaky(), "random", budget=40).recommended
    assert found.ids.tolist() == [24, 22, 18, 4, 35, 2, 13]
    assert found.objectives[0] == pytest.approx([0.56894, -0.02553], abs=1e-3)
    assert found.pass_probability[:2] == pytest.approx([0.86219, 0.97808], abs=1e-3)


def test_repeats_find_the_best_of_a_few_noisy_designs():
    def arm(n, seed):
        return np.random.default_rng(seed).normal([0.5, 1, 0, 1.5, 0.8][n], 0.5)

    problem = from_function(arm, variables=[Integer("n", 0, 4)], objectives=["f"])
    found = eadmm.optimise(problem, budget=50).recommended
    assert found.x.tolist() == [[2]]
    assert found.evaluations[0] > 10


@pytest.mark.parametrize("count", [1, 5, 700])
def test_any_number_of_results_gives_sound_estimates(count):
    problem = shaky()
    results = problem.evaluate(np.vstack([[0.5, 1], designs(problem, count - 1)]), range(count))
    found = recommend(problem.spec, results, np.arange(count), 0.8)
    assert found.reliable == (count == 700)
    assert inside(found.objectives, found.objective_intervals).all()
    assert inside(found.pass_probability, found.pass_intervals).all()
    assert np.abs(found.objectives - truth(found.x)[0]).max() < (0.1 if count == 700 else 0.7)


def test_a_stochastic_problem_without_noise_is_recommended_at_its_values():
    spec = replace(shaky().spec, constraints=[])
    x = designs(shaky(), 40)
    found = recommend(spec, Evaluations.of(x, truth(x)[0]), np.arange(40), 0.8)
    assert found.objectives == pytest.approx(truth(found.x)[0], abs=0.01)
    assert np.ptp(found.objective_intervals, axis=2).max() < 0.02


def test_a_deterministic_problems_recommended_designs_are_its_front():
    result = eadmm.optimise(Mixed(), "random", budget=100)
    np.testing.assert_array_equal(result.recommended.x, result.front.x)
    np.testing.assert_array_equal(result.recommended.objectives, result.front.objectives)
    assert not eadmm.optimise(Mixed(hopeless=True), "random", budget=10).recommended
