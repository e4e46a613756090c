import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eadmm_problems import (
    Categorical,
    Evaluations,
    InputError,
    Integer,
    Objective,
    Ordered,
    Real,
    Spec,
    make,
)
from eadmm_problems.core.space import Space
from tests.support import designs
from tests.toys import Mixed, Moody, moods

variables = st.one_of(
    st.builds(lambda a, w: Real("v", a, a + w), st.floats(-1e6, 1e6), st.floats(1e-3, 1e6)),
    st.builds(lambda a, r: Real("v", a, a * r, log=True), st.floats(1e-9, 9), st.floats(2, 1e9)),
    st.builds(lambda a, w: Integer("v", a, a + w), st.integers(-99, 99), st.integers(1, 10**9)),
    st.builds(lambda w: Integer("v", 1, w, log=True), st.integers(2, 10**6)),
    st.builds(lambda s: Ordered("v", sorted(s)), st.sets(st.integers(-50, 999), min_size=2)),
    st.builds(lambda k: Categorical("v", list("abcdefg"[:k])), st.integers(2, 7)),
)


@given(st.lists(variables, min_size=1, max_size=6), st.integers(0, 99))
def test_any_point_of_the_cube_is_a_valid_design_that_survives_a_round_trip(chosen, seed):
    space = Space(chosen)
    unit = np.random.default_rng(seed).random((20, space.size))
    unit[0], unit[1] = 0, 1
    x = space.decode(unit)
    np.testing.assert_array_equal(space.check(x), x)
    again = space.decode(space.encode(x))
    np.testing.assert_array_equal(again[:, space.discrete], x[:, space.discrete])
    np.testing.assert_allclose(again, x, rtol=1e-9, atol=1e-8)


def test_a_uniform_sample_is_uniform_over_levels_and_decades():
    x = designs(Mixed(), 12_000)
    assert np.unique(x[:, 2], return_counts=True)[1] == pytest.approx([1000] * 12, rel=0.12)
    assert np.histogram(np.log10(x[:, 1]), 4)[0] == pytest.approx([3000] * 4, rel=0.06)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ([0.5, 1, 2, 7], "needs 5 values, got 4"),
        ([np.nan, 1, 2, 7, 0], "a is NaN"),
        ([1.5, 1, 2, 7, 0], "a is 1.5, expected a number from 0 to 1"),
        ([0.5, 1, 2.5, 7, 0], "c is 2.5, expected a whole number"),
        ([0.5, 1, 2, 6, 0], "d is 6, expected one of 1, 2.5, 7"),
        ([0.5, 1, 2, np.inf, 0], "d is inf"),
        ([0.5, 1, 2, 7, 3], "e is 3, expected the index of one of x, y, z"),
        ([0.5, 1, 2, 7, "x"], "rows of 5 numbers"),
    ],
)
def test_an_invalid_design_is_named(design, message):
    with pytest.raises(InputError, match=message):
        Mixed().evaluate([design])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Real("a", 2, 1), "must not be above"),
        (lambda: Real("a", 0, 1, log=True), "log scale"),
        (lambda: Integer("a", 0, 1.5), "whole numbers"),
        (lambda: Ordered("a", [2, 1]), "rising"),
        (lambda: Categorical("a", "xy"), "different names"),
        (lambda: Spec(id="p", variables=[Real("a", 0, 1)], objectives=[Objective("a")]), "twice"),
        (lambda: Spec(id="p", variables=[Real("Seed", 0, 1)], objectives=[Objective("f")]), "kept"),
        (lambda: make("pescra"), "did you mean 'pescara'"),
        (lambda: make("fossolo-v9"), "no version 9"),
        (lambda: make("fossolo", min_presure=3), "did you mean 'min_pressure'"),
        (lambda: make("fossolo", min_pressure="high"), "min_pressure is 'high'"),
        (lambda: Mixed().evaluate(designs(Mixed(), 2), seeds=[1, 2, 3]), "one seed or 2"),
        (lambda: Mixed().evaluate(designs(Mixed(), 2), seeds=-1), "seeds must be"),
        (lambda: Evaluations.of([[1]], [[1]], [[0.3]]), "only True"),
    ],
)
def test_a_bad_declaration_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_spec_survives_json():
    spec = Mixed().spec
    assert Spec.from_json(json.loads(json.dumps(spec.to_json()))) == spec


def test_options_change_the_fingerprint():
    plain, strict = make("fossolo").spec, make("fossolo-v1", min_pressure=41).spec
    assert plain.fingerprint == make("fossolo", min_pressure="40").spec.fingerprint
    assert plain.fingerprint != strict.fingerprint
    assert plain.difference(strict) == "its option min_pressure is 41.0, not 40.0"


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_failing_design_takes_no_other_with_it(tmp_path, vectorised):
    problem = Moody(tmp_path, vectorised=vectorised)
    done = problem.evaluate(moods("fine", "raise", "nan", "diverge", "io", "fine"))
    assert done.reasons.tolist() == [
        "",
        "raised ValueError: cannot mesh 0.02",
        "an objective is NaN",
        "diverged",
        "raised OSError: disk trouble",
        "",
    ]
    assert done.status.tolist() == ["feasible", *["failed"] * 4, "feasible"]
    assert np.isnan(done.objectives[1:5]).all()
    assert not done.violated.any()
