"""What holds a front back, and how near its designs are to failing, where the truth is known."""

import json
from dataclasses import asdict

import numpy as np
import pytest

import eadmm
from eadmm.analysis.binding import binding
from eadmm.analysis.insights import insights
from eadmm.analysis.nearness import nearness
from eadmm.run.result import Records
from eadmm_problems import Categorical, Constraint, Integer, Objective, Ordered, Real, from_function
from tests.bracket import bracket
from tests.toys import blend


def run_with(problem, front, others=35):
    """A run of some chosen designs and some random ones, so that no search decides a test."""
    space = problem.spec.space
    x = np.vstack([space.decode(space.sample(others, np.random.default_rng(0))), front])
    return Records.of(eadmm.optimise(problem, "random", budget=len(x), initial=x))


def pulled_apart(best_depth, **changes):
    """The front has x from 0.3 to 0.7. `idle` and `paint` do nothing."""

    def simulate(x, depth, idle, paint):
        excess = (depth - best_depth) ** 2
        return {
            "cost": (x - 0.3) ** 2 + excess,
            "life": 5000 - (x - 0.7) ** 2 - excess,
            "heat": 9 * x,
        }

    declaration = {
        "variables": [
            Real("x", 0, 1),
            Real("depth", 1, 2, unit="mm"),
            Real("idle", 0, 1),
            Categorical("paint", ["red", "green", "blue"]),
        ],
        "objectives": [Objective("cost", unit="EUR"), Objective("life", maximise=True)],
        "constraints": [Constraint("heat", at_most=8)],
    }
    front = [[x, min(best_depth, 2), 1, 2] for x in np.linspace(0.3, 0.7, 9)]
    return run_with(from_function(simulate, **(declaration | changes)), front)


def test_a_bound_that_binds_is_named_with_its_true_gain():
    records = pulled_apart(2.2)
    found = binding(records)
    (easing,) = found.easings
    assert (easing.kind, easing.name, easing.old, easing.new) == ("upper bound", "depth", 2, 2.1)
    (x,) = records.results.x[records.ids == easing.near, 0]
    saved = 0.2**2 - 0.1**2
    # What is saved in one objective may be spent on moving x, to the good of the other.
    moved = max(0.3, 0.7 - np.sqrt((0.7 - x) ** 2 + saved))
    assert easing.gains["cost"] == pytest.approx(
        saved + (x - 0.3) ** 2 - (moved - 0.3) ** 2, rel=0.1
    )
    assert easing.at_no_loss
    assert found.sentences == (easing.sentence,)
    assert "lie on the upper bound of depth. Easing it from 2 to 2.1 mm should" in easing.sentence
    assert " EUR, or raise life by about " in easing.sentence
    assert insights(records)["held_back"] == [easing.sentence]


@pytest.mark.parametrize("best_depth", [1.5, 1.95, 2.0])
def test_where_nothing_binds_nothing_is_named_though_the_front_lies_on_bounds(best_depth):
    assert binding(pulled_apart(best_depth)).sentences == ()


def test_a_limit_that_cuts_off_an_end_of_the_front_is_said_to_do_so():
    (easing,) = binding(pulled_apart(1.5, constraints=[Constraint("heat", at_most=4.5)])).easings
    assert (easing.kind, easing.name, easing.new, easing.at_no_loss) == (
        "limit",
        "heat",
        4.95,
        False,
    )
    assert easing.gains == pytest.approx({"life": 0.2**2 - 0.15**2}, rel=0.1)


@pytest.mark.parametrize("form", ["number", "lower limit", "formula", "flag"])
def test_easing_a_limit_gains_what_its_formula_says(form):
    def simulate(size, shape):
        stress = 400 / size**2
        answers = {"lower limit": -stress, "flag": bool(stress <= 100)}
        return {"mass": size + (shape - 0.5) ** 2, "stress": answers.get(form, stress)}

    limits = {"lower limit": {"at_least": -100}, "flag": {}}.get(form, {"at_most": 100})
    problem = from_function(
        simulate,
        variables=[Real("size", 1, 5), Real("shape", 0, 1)],
        objectives=["mass"],
        constraints=[Constraint("stress", **limits)],
        formulas={"stress": "400 / size**2"} if form == "formula" else {},
    )
    (easing,) = binding(run_with(problem, [[2.001, 0.5]])).easings
    if form == "flag":
        assert 0.5 < easing.gains["mass"] < 1.05
        assert easing.sentence.startswith("Not having to pass stress should lower mass by at least")
    else:
        assert abs(easing.new) == 110
        assert easing.gains["mass"] == pytest.approx(2 - np.sqrt(400 / 110), rel=0.1)


def test_a_discrete_bound_is_eased_by_whole_steps_and_never_to_nothing():
    problem = from_function(
        lambda teeth, wall, ribs, on: {"mass": teeth + wall + ribs - on},
        variables=[
            Integer("teeth", 17, 28),
            Ordered("wall", [3, 4, 6, 8]),
            Integer("ribs", 0, 8),
            Integer("on", 0, 1),
        ],
        objectives=["mass"],
    )
    easings = binding(run_with(problem, [[17, 3, 0, 1]])).easings
    assert {e.name: e.new for e in easings} == {"teeth": 16, "wall": 2}
    assert [e.gains["mass"] for e in easings] == pytest.approx([1, 1], rel=0.05)


def test_of_many_bounds_a_few_are_described_and_the_rest_counted():
    names = [f"x{j}" for j in range(100)]
    problem = from_function(
        lambda **design: {},
        variables=[Real(name, 1, 2) for name in names],
        formulas={"cost": " + ".join(f"{100 - j} * {name}" for j, name in enumerate(names[:40]))},
        objectives=["cost"],
    )
    found = binding(run_with(problem, [np.ones(100)]))
    assert [easing.name for easing in found.easings] == names[:4]
    assert [name for _, name in found.others] == names[4:40]
    assert found.sentences[4].endswith("the lower bound of x9 and 30 more.")


def edge(form, **variable):
    """It passes where b is at least 0.5, and the front lies along a."""
    return from_function(
        lambda a, b: {"f": a + b, "g": b - a, "high": bool(b >= 0.5) if form == "flag" else b},
        variables=[Real("a", 0, 1), Real("b", 0, 1, **variable)],
        objectives=["f", "g"],
        constraints=[Constraint("high", at_least=None if form == "flag" else 0.5, unit="mm")],
    )


@pytest.mark.parametrize("form", ["number", "flag"])
def test_a_design_on_a_limit_is_near_to_failing_and_one_far_from_it_is_not(form):
    chosen = [[0.3, 0.498], [0.7, 0.498], [0.5, 0.5001], [0.5, 0.8]]
    records = run_with(edge(form), chosen)
    found = nearness(records, np.array([37, 38]))
    near, far = found.designs
    assert near.pass_probability == pytest.approx(0.5, abs=0.2 if form == "flag" else 0.05)
    assert far.pass_probability > 0.9
    assert "1 of these 2 designs may pass less than 90% of the time, most often through high" in (
        found.sentence
    )
    if form == "flag":
        assert (near.margin, far.constraint) == (None, "")
        assert near.text.endswith("%; may fail high")
    else:
        assert far.margin == pytest.approx(0.3)
        assert near.text.endswith("%; high is 0.0001 mm from its limit")
    assert nearness(records, np.array([38])).sentence == ""


def test_nearness_has_only_margins_without_models_and_nothing_with_tolerances():
    (near,) = nearness(run_with(edge("number"), [[0.5, 0.6]], 2), np.array([2])).designs
    assert (near.pass_probability, near.text) == (None, "high is 0.1 mm from its limit")
    assert nearness(run_with(edge("number", tolerance=0.01), [[0.5, 0.6]]), np.array([35])) is None


def odd(function, variables=None, objectives=("f", "g"), **more):
    variables = variables or [Real("a", 0, 1), Real("b", 0, 1), Real("c", 1e-6, 1, log=True)]
    return from_function(function, variables=variables, objectives=list(objectives), **more)


ODD = {
    "penalty": odd(lambda a, b, c: {"f": a if b < 0.8 else 1e308, "g": b - a}),
    "constant": odd(
        lambda a, b, c: {"f": a, "g": 1, "n": 0}, constraints=[Constraint("n", at_most=0)]
    ),
    "equality": odd(lambda a, b, c: {"f": a - c, "g": b * b}, requires=["a + b == 1"]),
    "undefined": odd(
        lambda a, b, c: {"g": a + b}, formulas={"f": "sqrt(1 - a) + sqrt(b) + log(b + c)"}
    ),
    "clipped": odd(
        lambda a, b, c: {"f": a + b, "g": b - a, "n": max(0, 0.3 - b)},
        constraints=[Constraint("n", at_most=0)],
    ),
    "categories": odd(
        lambda a, b, c: {"f": int(a) + int(b), "g": int(c) - int(a), "ok": b != "0"},
        [Categorical(name, list("0123")) for name in "abc"],
        constraints=["ok"],
    ),
    "six objectives": odd(
        lambda a, b, c: {f"f{j}": (a - j / 5) ** 2 + b for j in range(6)},
        objectives=[f"f{j}" for j in range(6)],
    ),
    "conditional": bracket(),
    "two-sided": blend(),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ODD)
def test_odd_problems_get_finite_answers_or_none(name):
    result = eadmm.optimise(ODD[name], "nsga2", budget=60, population=10)
    records = Records.of(result)
    found = nearness(records, records.front_rows)
    json.dumps(
        [insights(records), asdict(binding(records)), found and asdict(found)], allow_nan=False
    )
    assert all(gain > 0 for e in binding(records).easings for gain in e.gains.values())
    space = result.spec.space
    chances = result.predict(
        space.decode(space.sample(9, np.random.default_rng(1)))
    ).pass_probability
    assert ((chances >= 0) & (chances <= 1)).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_idle_variables_are_not_named_for_the_slopes_that_a_flags_model_gives_them(seed):
    def simulate(a, b, w, **idle):
        excess = b + 0.3 * w
        return {"f": (a - 0.3) ** 2 + excess, "g": (a - 0.7) ** 2 + excess, "ok": bool(b > 0.4)}

    variables = [Real(name, 0, 1) for name in ("a", "b", "w", "i0", "i1", "i2", "i3")]
    problem = odd(simulate, variables, constraints=["ok"])
    found = binding(Records.of(eadmm.optimise(problem, budget=70, seed=seed)))
    assert {easing.name for easing in found.easings} == {"ok", "w"}
