import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from eadmm.analysis.statistics import a12, holm, scott_knott, wilcoxon, with_worst

samples = st.lists(st.integers(0, 5), min_size=2, max_size=9).map(np.array)


def test_wilcoxon_by_hand():
    zeros = np.zeros(6)
    assert wilcoxon(np.arange(1.0, 7), zeros) == pytest.approx(2 / 64)
    # Only rank 2 is negative. The sign patterns with a sum of 2 or less are {}, {1} and {2}.
    assert wilcoxon(np.array([1.0, -2, 3, 4, 5, 6]), zeros) == pytest.approx(6 / 64)
    # One pair is equal. Ranks 1.5, 1.5, 3, 4, 5, with 1.5 negative: {}, {1.5} and {1.5}.
    assert wilcoxon(np.array([0.0, -1, 1, 3, 4, 5]), zeros) == pytest.approx(6 / 32)
    assert wilcoxon(zeros, zeros) == 1


@pytest.mark.parametrize("count", [7, 31])
def test_wilcoxon_agrees_with_scipy(count):
    first, second = np.random.default_rng(count).normal(size=(2, count))
    assert wilcoxon(first, second) == stats.wilcoxon(first, second).pvalue


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.02, 0.02, 0.7, 0.8]) == pytest.approx([0.08, 0.08, 1, 1])


def test_a12_by_hand():
    assert a12(np.array([1, 2]), np.array([2, 3])) == 0.125


@given(samples, samples)
def test_a12_is_scipys_u_statistic(first, second):
    u = stats.mannwhitneyu(first, second, method="asymptotic").statistic
    assert a12(first, second) == pytest.approx(u / (len(first) * len(second)))


def test_scott_knott_by_hand():
    base = np.arange(7.0)
    assert scott_knott([base, base + 20, base + 0.1, base + 40]).tolist() == [3, 2, 3, 1]
    assert scott_knott([base[:3], base[:3] + 20]).tolist() == [1, 1]  # Too few runs to cut.
    assert scott_knott([np.full(7, 0.1), np.full(7, 0.3), np.full(7, 0.1)]).tolist() == [2, 1, 2]
    many = np.tile(np.arange(100.0), 40)  # Significant, but A12 is only 0.54.
    assert scott_knott([many, many + 4]).tolist() == [1, 1]


def test_runs_with_nothing_feasible_stay_in_and_rank_last():
    scores = with_worst(np.array([[np.nan] * 7, [0.0] * 7, [np.nan] * 7]))
    assert scott_knott(list(scores)).tolist() == [2, 1, 2]
    assert (a12(scores[1], scores[0]), wilcoxon(scores[0], scores[2])) == (1, 1)
    assert wilcoxon(scores[1], scores[0]) == pytest.approx(2 / 128)
    assert scott_knott(list(with_worst(np.full((2, 7), np.nan)))).tolist() == [1, 1]
