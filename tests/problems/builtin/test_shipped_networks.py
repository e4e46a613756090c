"""`water` on every network that WNTR and EPyT ship, against EPANET 2.3 run directly."""

import shutil

import numpy as np
import pytest

from eadmm_problems import InputError
from tests.problems.builtin.networks import SHIPPED, directly, saved, water
from tests.support import assert_same

pytestmark = pytest.mark.usefixtures("scratch")

REFUSED = {
    "Battle of the Calibration Networks System.inp": "nothing draws water",
    "Awumah_layout1.inp": "nothing draws water",
    "Awumah_layout8.inp": "nothing draws water",
    "CCWI17-HermanMahmoud.inp": "nothing draws water",
    "conditional_controls_1.inp": "nothing draws water",
    "cv_controls.inp": "has no junctions",
    "Net1broken.inp": "line 24: duplicate ID label 2",
    "bad_syntax.inp": "line 330: .*FOO",
    "bad_times.inp": "is not a time",
    "bad_values.inp": "line 56: undefined node node1",
}
LARGE = 150_000  # Bytes.
CATALOGUE = "diameter (mm),cost\n300,100\n600,250\n1200,700\n"


@pytest.mark.parametrize(
    "path",
    [pytest.param(p, marks=[pytest.mark.slow] * (p.stat().st_size > LARGE)) for p in SHIPPED],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_it_agrees_with_epanet_at_every_step_or_is_refused_with_its_cause(path):
    options = {"catalogue": saved(CATALOGUE, "pipes.csv"), "min_pressure": 0, "max_drawdown": 99}
    options |= {"pressure_at": "demand", "actions": "leave,replace"}
    options |= {"groups": [{"pipes": "*"}]}
    if path.name in REFUSED:
        with pytest.raises(InputError, match=REFUSED[path.name]):
            water(path, **options)
        return
    problem = water(path, **options)
    first = problem.evaluate([0])

    expected, reasons = directly(shutil.copy(path, "untouched.inp")), [""]
    for _, states in problem.states(problem.designs(np.zeros((1, 1))), reasons):
        for time, heads in zip(states.time, states.heads, strict=True):
            step = next(expected)
            assert time == step.time
            ours = heads - problem.network.elevations
            np.testing.assert_allclose(ours, step.pressures, atol=1e-3, rtol=1e-5)
    assert reasons[0] == first.reasons[0]
    assert "EPANET" in reasons[0] or next(expected, None) is None

    done = first
    if path.stat().st_size <= LARGE:
        done = problem.evaluate([[300], [600], [1200], [0]])
        assert_same(done[3], first)
    resilience = done.objectives[done.feasible, 1]
    assert ((resilience >= 0) & (resilience <= 1)).all()
