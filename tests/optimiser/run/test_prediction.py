"""What `Result.predict` says, beside what the simulator really gives."""

import numpy as np
import pandas
import pytest

import eadmm
from eadmm_problems import Constraint, InputError, Objective, Real, from_function
from tests.bracket import BASELINE, bracket
from tests.support import ROOT
from tests.toys import Mixed, blend, plate, shaky

DESIGN = {"width": 20, "thick": 6, "section": "bar"}


@pytest.fixture(scope="module")
def result():
    return eadmm.optimise(bracket(), "random", budget=60)


def random_results(problem):
    space = problem.spec.space
    return problem.evaluate(space.decode(space.sample(300, np.random.default_rng(5))))


def coverage(found, truth):
    low, high = np.moveaxis(found.objective_intervals[~truth.failed], 2, 0)
    values = truth.objectives[~truth.failed]
    return ((low <= values) & (values <= high)).mean(axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("problem", [bracket(), blend(), Mixed()], ids=lambda p: p.spec.id)
def test_intervals_hold_the_truth_and_each_chance_is_its_own_constraints(problem):
    truth = random_results(problem)
    runs = (eadmm.optimise(problem, "random", budget=70, seed=seed) for seed in range(4))
    found, *others = (result.predict(truth.x) for result in runs)
    assert np.mean([coverage(each, truth) for each in (found, *others)]) >= 0.9
    assert np.mean((found.pass_probability - truth.feasible) ** 2) < 0.08
    errors = np.abs(found.constraint_probabilities - ~truth.violated)
    assert (errors.mean(axis=0, where=~truth.unanswered) < 0.15).all()
    assert (found.pass_probability <= found.constraint_probabilities.min(axis=1) + 1e-12).all()


def test_intervals_are_widened_where_a_model_is_too_sure_of_itself():
    def simulate(**design):
        values = np.array(list(design.values()))
        return {"worst": np.abs(values - 0.3).max(), "sum": np.sin(3 * values).sum()}

    variables = [Real(f"x{j}", 0, 1) for j in range(25)]
    problem = from_function(simulate, variables=variables, objectives=["worst", "sum"])
    result = eadmm.optimise(problem, "random", budget=60)
    truth = random_results(problem)
    assert (coverage(result.predict(truth.x), truth) >= 0.9).all()


def test_every_form_of_a_design_gives_the_same(result):
    tube = DESIGN | {"section": "tube", "wall": 2}
    expected = result.predict(np.array([[20, 6, 1, 1], [20, 6, 0, 2]]))
    assert expected.objectives[0] == pytest.approx([1.2, 100 / 120], rel=0.01)
    assert expected.warnings == ((), ())
    for given in ([DESIGN, tube], pandas.DataFrame([DESIGN, tube]).assign(note="mine")):
        assert result.predict(given).objectives == pytest.approx(expected.objectives)
    for given in (DESIGN, pandas.Series(DESIGN), [20, 6, 1, 1]):
        assert result.predict(given).objectives == pytest.approx(expected.objectives[:1])
    assert result.predict([]).objective_intervals.shape == (0, 2, 2)


def test_a_formula_of_the_variables_is_exact(result):
    found = result.predict([DESIGN, DESIGN | {"width": 39}])
    assert found.objective_intervals[0, 0].tolist() == [1.2, 1.2]
    assert found.objective_intervals[0, 1, 0] < found.objective_intervals[0, 1, 1]
    assert found.constraint_probabilities[:, 2].tolist() == [1, 0]
    assert found.pass_probability[1] == 0
    assert "It cannot pass, since it breaks the requirement 'mass <= 2.0'." in found.warnings[1]


def test_an_evaluated_design_gets_its_real_result(result):
    history = result.history
    found = result.predict(history.x)
    assert found.evaluated.all()
    np.testing.assert_array_equal(found.objective_intervals[:, :, 1], history.objectives)
    assert found.pass_probability.tolist() == history.feasible.tolist()
    judged = ~history.unanswered
    assert found.constraint_probabilities[judged].tolist() == (~history.violated[judged]).tolist()
    row = history.partial.argmax()
    assert found.warnings[row] == (f"It failed as design {row}: stopped early, as meshed failed.",)
    assert 0 <= found.constraint_probabilities[row, 1] < 1


def test_what_is_left_out_comes_from_the_baseline_and_that_is_said(result):
    found = result.predict({"WIDTH": 20})
    assert found.x.tolist() == [[20, BASELINE["thick"], 1, 1]]
    assert found.warnings == (("It takes thick and section from the baseline.",),)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"widht": 20}, "unknown variable 'widht'; did you mean 'width'"),
        ({"width": 41}, "width is 41, expected a number from 5 to 40"),
        ({"thick": 4.2}, "in steps of 0.5"),
        ({"section": "tube"}, "wall is missing, though section"),
        ({"section": "rod"}, "expected one of tube, bar"),
        ({"width": "wide"}, "numbers"),
        ([20, 6], "a design needs 4 values"),
    ],
)
def test_a_bad_design_is_refused(result, design, message):
    with pytest.raises(InputError, match=message):
        result.predict(design)


def test_a_short_run_gives_only_its_real_results_and_then_rough_ones():
    result = eadmm.optimise(plate(), "random", budget=5)
    assert result.predict(result.history.x[0]).evaluated.all()
    with pytest.raises(InputError, match="need results for 8 designs, and this run has 5"):
        result.predict(np.full(8, 0.5))
    with pytest.raises(InputError, match="thickness, tint, width, span and 3 more, and the"):
        result.predict({"paint": 0.5})
    (warnings,) = eadmm.optimise(plate(), "random", budget=8).predict(np.full(8, 0.5)).warnings
    assert "The run has results for only 8 designs, so this is rough." in warnings


def test_it_warns_of_a_poor_model_and_of_a_design_that_is_far_from_all():
    rng = np.random.default_rng(0)
    problem = from_function(
        lambda a, b, c: {"smooth": a + b + c, "wild": rng.normal()},
        variables=[Real(name, 0, 1) for name in "abc"],
        objectives=["smooth", "wild"],
    )
    along = np.linspace(0, 1, 30)
    tried = np.column_stack([along, along, rng.uniform(0, 0.5, 30)])
    result = eadmm.optimise(problem, "random", budget=30, population=30, initial=tried)
    near, across, beyond = result.predict([[0.5, 0.5, 0.2], [1, 0, 0.2], [0.5, 0.5, 0.7]]).warnings
    assert near == ("The models predicted wild poorly for designs that they had not seen.",)
    assert across[0].startswith("It is far from anything tried. Even the nearest design differs")
    assert beyond[0].endswith("since no design had such a value of c.")


def test_one_large_change_among_many_variables_is_far_too():
    variables = [Real(f"x{j}", 0, 1) for j in range(40)]
    problem = from_function(
        lambda **x: {"f": sum(x.values())}, variables=variables, objectives=["f"]
    )
    tried = np.random.default_rng(0).uniform(0.7, 0.8, (25, 40))
    tried[0] = 0.0
    result = eadmm.optimise(problem, "random", budget=25, initial=tried)
    (warnings,) = result.predict([0.75] * 39 + [0.0]).warnings
    assert warnings[0].endswith("since no similar design had such a value of x39.")


def test_a_likely_crash_lowers_the_overall_chance_and_is_said():
    problem = from_function(
        lambda a: {"f": a if a < 0.6 else np.nan, "fine": True},
        variables=[Real("a", 0, 1)],
        objectives=["f"],
        constraints=["fine"],
    )
    found = eadmm.optimise(problem, "random", budget=50).predict([[0.2], [0.9]])
    assert found.pass_probability == pytest.approx([1, 0], abs=0.1)
    assert found.warnings[0] == ()
    assert found.warnings[1][0].startswith("The simulation itself may fail, with a chance of 9")


def test_a_run_with_no_whole_answer_still_gives_the_chances_that_it_can():
    problem = from_function(
        lambda a: {"first": False} if a < 0.5 else {"first": True, "second": False},
        variables=[Real("a", 0, 1)],
        objectives=[Objective("f", at_most=1)],
        constraints=["first", "second"],
    )
    found = eadmm.optimise(problem, "random", budget=30).predict([[0.1], [0.9]])
    assert np.isnan(found.objectives).all()
    assert found.constraint_probabilities[:, 0] == pytest.approx([0, 1], abs=0.1)
    assert np.isnan(found.constraint_probabilities[:, 2]).all()
    assert "Too few designs gave a whole answer" in found.warnings[0][0]


def test_a_limit_that_never_failed_does_not_shift_the_others():
    problem = from_function(
        lambda a: {"f": a, "never": True, "high": a, "g": -a},
        variables=[Real("a", 0, 1)],
        objectives=["f", Objective("g", maximise=True, at_least=-0.8)],
        constraints=["never", Constraint("high", at_least=0.3)],
    )
    found = eadmm.optimise(problem, "random", budget=30).predict([[0.1], [0.5], [0.9]])
    assert found.constraint_probabilities.round(1).tolist() == [[1, 0, 1], [1, 1, 1], [1, 1, 0]]
    assert found.constraint_probabilities.max() < 1


@pytest.mark.slow
def test_a_long_run_is_sampled_but_every_result_is_still_found():
    problem = Mixed()
    result = eadmm.optimise(problem, "nsga2", budget=3000, population=100)
    assert result.predict(result.history.x[::7]).evaluated.all()
    x = result.front.x.copy()
    x[:, 0] = 0.97 * x[:, 0] + 0.01
    found, truth = result.predict(x), problem.evaluate(x)
    assert np.abs(found.objectives - truth.objectives).mean() < 0.05
    assert (coverage(found, truth) >= 0.9).all()


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_runs_of_the_released_formats_are_predicted(name):
    result = eadmm.load(ROOT / "tests/data" / name)
    space = result.spec.space
    found = result.predict(space.decode(space.sample(3, np.random.default_rng(1))))
    low, high = np.moveaxis(found.objective_intervals, 2, 0)
    assert ((low <= found.objectives) & (found.objectives <= high)).all()


@pytest.mark.slow
def test_a_stochastic_problem_gets_its_means_and_agrees_with_the_recommended_designs():
    result = eadmm.optimise(shaky(), "random", budget=60, options={"reliability": 0.5})
    recommended = result.recommended
    found = result.predict(recommended.x)
    assert not found.evaluated.any()
    assert found.objectives == pytest.approx(recommended.objectives)
    assert found.pass_probability == pytest.approx(recommended.pass_probability, abs=0.01)
    a, b = (x := random_results(shaky()).x).T
    low, high = np.moveaxis(result.predict(x).objective_intervals, 2, 0)
    means = np.column_stack([a + b, 3 * a - b])
    assert ((low <= means) & (means <= high)).mean() >= 0.85
    assert (np.median(high - low, axis=0) < [0.2, 0.4]).all()


def test_with_tolerances_the_chances_are_as_built_even_for_an_evaluated_design():
    problem = from_function(
        lambda a, b: {"f": a + b, "g": 2 - a, "high": b},
        variables=[Real("a", 0, 1, tolerance=0.1), Real("b", 0, 1, tolerance=0.1)],
        formulas={"wide": "a"},
        objectives=["f", "g"],
        constraints=[Constraint("high", at_least=0.5), Constraint("wide", at_most=0.9)],
    )
    result = eadmm.optimise(problem, "random", budget=30, initial=[[0.85, 0.5]])
    found = result.predict([0.85, 0.5])
    assert found.evaluated[0]
    assert found.objectives.tolist() == [[1.35, 1.15]]
    assert found.constraint_probabilities[0] == pytest.approx([0.5, 0.75], abs=0.03)
    assert found.pass_probability[0] == pytest.approx(0.375, abs=0.03)
    recommended = result.recommended
    assert result.predict(recommended.x).pass_probability == pytest.approx(
        recommended.pass_probability
    )
