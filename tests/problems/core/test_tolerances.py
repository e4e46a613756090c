"""A tolerance as part of the spec."""

from dataclasses import replace

import numpy as np
import pytest

from eadmm_problems import Categorical, InputError, Integer, Objective, Ordered, Real, Spec, make
from eadmm_problems.core.tolerances import scattered
from eadmm_service import wire

VARIABLES = [
    Real("width", 5, 40, tolerance=0.2),
    Real("thick", 2, 10, step=0.5, tolerance=0.1),
    Real("gap", 0.1, 10, log=True, tolerance=0.05),
    Categorical("section", ["tube", "bar"]),
    Real("wall", 1, 4, when='section == "tube"', tolerance=0.3),
    Integer("ribs", 0, 6),
    Ordered("bolt", [4, 5, 8]),
]
SPEC = Spec(id="part", variables=VARIABLES, objectives=[Objective("mass")])
STUDY = 'objectives = ["mass"]\nvariables = [{{ name = "width", {} }}]\n'


def test_a_tolerance_is_stored_and_sent_but_is_no_part_of_the_identity():
    plain = [replace(v, tolerance=None) if isinstance(v, Real) else v for v in VARIABLES]
    without = replace(SPEC, variables=plain)
    assert SPEC.has_tolerances
    assert not without.has_tolerances
    assert "tolerance" not in str(without.to_json())
    assert SPEC.fingerprint == without.fingerprint
    assert SPEC.difference(without) is None
    for spec in (SPEC, without):
        assert Spec.from_json(spec.to_json()) == spec
        assert wire.spec_from_wire(wire.spec_to_wire(spec)) == spec
    assert Real("width", 5, 40, tolerance=0) == plain[0]


@pytest.mark.parametrize(
    ("low", "high", "keywords", "cause"),
    [
        (1, 2, {"tolerance": -0.1}, "must not be negative"),
        (1, 2, {"tolerance": float("nan")}, "finite number"),
        (1, 2, {"tolerance": "2%"}, "finite number"),
        (1, 2, {"tolerance": True}, "finite number"),
        (1, 2, {"tolerance": 1.5}, "wider than its range"),
        (2, 2, {"tolerance": 0.1}, "wider than its range"),
        (0.1, 2, {"tolerance": 0.1, "log": True}, "only positive values"),
    ],
)
def test_a_bad_tolerance_is_refused(low, high, keywords, cause):
    with pytest.raises(InputError, match=f"variable 'a'.*{cause}"):
        Real("a", low, high, **keywords)


def test_a_study_file_and_a_message_give_only_a_real_variable_a_tolerance(tmp_path):
    path = tmp_path / "part.toml"
    path.write_text(STUDY.format("low = 5, high = 40, tolerance = 0.2"))
    assert make(path).spec.variables[0] == VARIABLES[0]
    for domain in ('kind = "integer", low = 5, high = 40', "levels = [1, 2]"):
        path.write_text(STUDY.format(f"{domain}, tolerance = 0.2"))
        with pytest.raises(InputError, match="'width': only a real variable"):
            make(path)
    message = wire.spec_to_wire(SPEC)
    message.variables[5].integer.tolerance = 0.5
    with pytest.raises(InputError, match="'ribs': only a real variable"):
        wire.spec_from_wire(message)


def test_an_equality_cannot_hold_as_built():
    with pytest.raises(InputError, match=r"'width' has a tolerance.*width \+ ribs == 20"):
        replace(SPEC, requires=["width + ribs == 20"])
    assert replace(SPEC, requires=["bolt + ribs == 8"]).has_tolerances


def test_designs_as_built_leave_the_steps_and_the_bounds_and_can_be_located():
    space = SPEC.space
    rng = np.random.default_rng(0)
    x = space.decode(np.vstack([space.ends, space.sample(20, rng)]))
    built = scattered(space, x, rng.uniform(-1, 1, (200, space.size)))
    widest = np.abs(built - x[:, None]).max(axis=1)
    expected = np.tile([0.2, 0.1, 0.05, 0, 0.3, 0, 0], (len(x), 1))
    expected[x[:, 3] == 1, 4] = 0  # A bar has no wall.
    np.testing.assert_allclose(widest, expected, rtol=0.05)

    built = built.reshape(-1, space.size)
    np.testing.assert_array_equal(SPEC.as_built_space.check(built), built)
    np.testing.assert_allclose(space.relax(space.locate(built)), built, atol=1e-12)
    np.testing.assert_allclose(space.locate(x), space.encode(x), atol=1e-12)
