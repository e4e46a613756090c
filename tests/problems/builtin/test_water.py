import os
from pathlib import Path

import numpy as np
import pytest

from eadmm_problems import make
from eadmm_problems.builtin.water.published import NETWORKS
from tests.support import assert_same, designs, make_or_skip, missing_data


@pytest.mark.parametrize("network", NETWORKS)
def test_results_match_the_benchmark_authors_program(network):
    path = Path(os.environ.get("EADMM_DATA", "."), "expected", f"{network}.csv")
    if not path.exists():
        missing_data(f"there is no expected/{network}.csv in EADMM_DATA")
    problem = make_or_skip(f"{network}-benchmark")
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    assert path.read_text().split()[0].split(",")[3:] == [v.name for v in problem.spec.variables]
    done = problem.evaluate(table[:, 3:])
    np.testing.assert_array_equal(done.feasible, table[:, 2] == 1)
    np.testing.assert_allclose(done.objectives[:, 0], table[:, 0], rtol=1e-5)
    np.testing.assert_allclose(done.objectives[:, 1], table[:, 1], rtol=0, atol=1e-4)


def test_a_result_does_not_depend_on_what_came_before_or_with_it():
    problem = make("fossolo")
    x = designs(problem, 60)
    together = problem.evaluate(x)
    assert_same(problem.evaluate(x[::-1])[::-1], together)
    for row in (0, 17, 59):
        assert_same(make("fossolo").evaluate(x[row]), together[row])


def own_design(name, **options):
    problem = make_or_skip(name, **options)
    return problem.evaluate(problem.network.diameters)


def test_pescaras_own_diameters():
    done = own_design("pescara")
    assert done.feasible[0]
    assert done.objectives[0] == pytest.approx([1.837440, 0.270792], abs=1e-6)
    assert "undefined nodes" in make("pescara").notes[1]


@pytest.mark.parametrize(
    ("option", "passes", "fails", "violated"),
    [
        ("min_pressure", 20.66, 20.68, [True, False]),
        ("max_velocity", 1.9997, 1.9995, [False, True]),
        ("max_slow_share", 0.0735, 0.0725, [False, True]),
    ],
)
def test_each_threshold_binds_at_pescaras_known_margin(option, passes, fails, violated):
    assert own_design("pescara", **{option: passes}).feasible[0]
    assert own_design("pescara", **{option: fails}).violated[0].tolist() == violated


def test_a_reservoir_that_takes_water_in_is_backflow():
    widest = np.full(99, 800)
    assert make_or_skip("pescara").evaluate(widest).violated[0, 0]
    assert not make("pescara", max_inflow=1e6).evaluate(widest).violated[0, 0]


def test_fossolos_own_diameters_are_feasible():
    assert own_design("fossolo").feasible[0]


def test_negative_pressure_is_infeasible_with_real_objectives():
    done = make("fossolo-benchmark").evaluate(np.full(58, 16))
    assert done.status[0] == "infeasible"
    assert done.objectives[0, 1] < 0


def test_solving_leaves_no_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    problem = make("fossolo")
    assert len(problem.evaluate(designs(problem, 20))) == 20
    assert list(tmp_path.iterdir()) == []
