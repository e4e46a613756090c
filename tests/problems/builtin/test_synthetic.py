import moocore
import numpy as np
import pytest

import eadmm
from eadmm_problems import available, make
from tests.support import designs

IDS = [name for name in available() if name.startswith("uc")]


def design_for(problem, f):
    """The designs whose objectives are `f`, by inverting DTLZ."""
    raw, m = f / problem.twist.shrink, f.shape[1]
    x = np.full((len(f), len(problem.spec.variables)), 0.5)
    for j in range(m - 1):
        rest, last = raw[:, : m - 1 - j], raw[:, m - 1 - j]
        if problem.base.dtlz == 1:
            x[:, j] = rest.sum(1) / np.maximum(rest.sum(1) + last, 1e-300)
        else:
            x[:, j] = np.arctan2(last, np.linalg.norm(rest, axis=1)) * 2 / np.pi
    distance = problem.base.level(raw) - 1
    if problem.base.dtlz == 2:
        x[:, m - 1 :] += np.sqrt(distance / 10)[:, None]
        return x
    low, high = np.zeros(len(f)), np.full(len(f), 0.05)  # g rises from 0 to 200 over this range.
    for _ in range(60):
        middle = (low + high) / 2
        short = 100 * (middle**2 + 2 * np.sin(10 * np.pi * middle) ** 2) < distance
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    x[:, -1] += high
    return x


@pytest.mark.parametrize("m", [2, 3, 5, 10])
@pytest.mark.parametrize("name", IDS)
def test_the_reference_front_is_reachable_feasible_and_nondominated(name, m):
    problem = make(name, n_obj=m)
    assert len(problem.spec.variables) == m + (4 if name.endswith("1") else 9)
    front = problem.reference_front()
    done = problem.evaluate(design_for(problem, front * (1 + 1e-10)))
    np.testing.assert_allclose(done.objectives, front, atol=1e-8)
    assert done.feasible.all()
    np.testing.assert_allclose(problem.base.level(front), problem.twist.front)
    if name.startswith("uc1"):  # The other types only scale it.
        assert moocore.is_nondominated(front).all()
        assert len(front) > 990


@pytest.mark.parametrize("m", [2, 3, 5, 10])
@pytest.mark.parametrize("name", [name for name in IDS if "c3" in name[4:]])
def test_the_reference_front_covers_every_patch(name, m):
    problem = make(name, n_obj=m)
    front = problem.reference_front() / problem.twist.front
    if name.endswith("dtlz1"):
        assert np.bincount(np.round(3 * (1 - 2 * front[:, -1])).astype(int), minlength=4).min() >= 8
        return
    radius = 0.05 if m == 2 else 0.1
    for centre in [*np.eye(m), np.full(m, m**-0.5)]:
        distances = np.linalg.norm(front - centre, axis=1)
        assert np.count_nonzero(distances < radius) > 300
        assert distances[distances < radius].max() > 0.99 * radius


@pytest.mark.parametrize(
    ("name", "feasible", "infeasible"),
    [
        ("uc1-c1-dtlz1", [1.01, 1.09], [1.1, 150]),
        ("uc1-c2-dtlz1", [1.19], [1.21, 150]),
        ("uc1-c2-dtlz3", [1.09], [1.11]),
        ("uc1-c3-dtlz2", [1.049], [1.051]),
        ("uc2-c2-dtlz1", [1.1, 120.1], [119.9]),
        ("uc2-c3-dtlz1", [120.1], [1.1]),  # x1 = 1/2 is between two stripes.
        ("uc2-c3-dtlz2", [1.01, 1.51], [1.49]),
        ("uc3-c2-dtlz3", [1.05, 40.1, 80.1], [39.9, 40.3, 80.3]),
        ("uc3-c3-dtlz2", [1.305, 1.605], [1.29, 1.32, 1.62]),
        ("uc4-c2-dtlz1", [2.01, 2.39], [1.01, 1.99, 2.41]),
        ("uc4-c3-dtlz2", [1.26, 1.31], [1.01, 1.24, 1.32]),
        ("uc5-c2-dtlz3", [1.01, 1.09], [0.11, 0.99, 1.11]),
        ("uc5-c3-dtlz2", [1.01], [0.51, 0.99, 1.06]),
    ],
)
def test_which_levels_are_feasible_on_the_diagonal(name, feasible, infeasible):
    problem = make(name, n_obj=2)
    f = np.outer(feasible + infeasible, [1, 1]) * (0.25 if name.endswith("1") else 0.5**0.5)
    expected = [True] * len(feasible) + [False] * len(infeasible)
    assert problem.evaluate(design_for(problem, f)).feasible.tolist() == expected


def test_noise_changes_the_count_of_failures_and_nothing_else():
    noisy, plain = make("uc2-c3-dtlz1"), make("uc2-c3-dtlz1", noise=False)
    x = designs(noisy, 4000)
    flags = noisy.evaluate(x, np.arange(4000)).violated.reshape(-1, 6, 2)
    base = plain.evaluate(x).violated
    np.testing.assert_array_equal(flags[:, 0], base)
    assert ((flags == base[:, None]).all(axis=2) | ~flags.any(axis=2)).all()
    kept = noisy.evaluate(np.tile([0.5] * 6 + [0.6], (4000, 1)), np.arange(4000))
    counts = np.bincount(kept.violated.sum(axis=1) // 2 - 1) / 4000
    assert counts == pytest.approx(np.array([1, 5, 10, 10, 5, 1]) / 32, abs=0.025)


def test_budgets_follow_the_table():
    cases = [("uc1-c1-dtlz1", 2), ("uc2-c1-dtlz1", 2), ("uc2-c3-dtlz1", 10), ("uc4-c3-dtlz2", 4)]
    budgets = [make(name, n_obj=m).spec.budget for name, m in cases]
    assert budgets == [40_000, 45_000, 225_000, 150_000]


@pytest.mark.parametrize("name", ["uc1-c2-dtlz1", "uc2-c2-dtlz1"])
def test_two_populations_reach_the_front_where_one_does_not(name):
    problem = make(name)
    both = eadmm.optimise(problem, "eadmm-nsga2", seed=1).best(100).objectives
    assert moocore.igd(both, problem.reference_front()) < 0.03
    alone = eadmm.optimise(problem, "nsga2", seed=1).front.objectives
    assert (problem.base.level(alone) > 100).all()
