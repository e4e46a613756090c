"""EADMM's five steps, on cases small enough to work out on paper."""

import numpy as np
import pytest

from eadmm.algorithms.base import Outcomes, Task
from eadmm.algorithms.published.constraint_model import predict_violations
from eadmm.algorithms.registry import recipe
from eadmm_problems import Constraint, Objective, Real, Spec
from tests.support import population

SPEC = Spec(
    id="paper",
    variables=[Real("x", 0, 10)],
    objectives=[Objective("f"), Objective("g")],
    constraints=[Constraint("a"), Constraint("b")],
)


def wall(points):
    return (points[:, 0] < 0.5) * 1.0


def framework(local_search="off", oracle=wall, p_violations=(0, 1), steady=False):
    """N = 2. P holds (4, 6) at x = 0.9 and (6, 4) at x = 0.1; P-bar holds (2, 5) and (5, 2)."""
    task = Task(SPEC, 1000, 2, 0, steady, oracle)
    eadmm = recipe("eadmm-nsga2").build(task, {"local_search": local_search})
    eadmm.p.update(population([[4, 6], [6, 4]], p_violations, points=[[0.9], [0.1]]))
    eadmm.p_bar.update(population([[2, 5], [5, 2]], [2, 2], tags=[2, 3]))
    eadmm.started = True
    return eadmm


def held(backbone):
    return sorted(backbone.members.objectives.tolist())


def tell(eadmm, told):
    eadmm.tell(Outcomes.split(told, np.zeros(len(told), dtype=bool)))


def test_step_1_offers_p_bars_offspring_to_p_under_the_constraints():
    eadmm = framework()
    eadmm.step_1(population([[0, 0], [9, 9]], [2, 0]))
    assert held(eadmm.p) == [[4, 6], [9, 9]]
    assert held(eadmm.p_bar) == [[2, 5], [5, 2]]


def test_step_2_offers_ps_offspring_to_p_bar_without_them():
    eadmm = framework()
    eadmm.step_2(population([[1, 4], [9, 9]], [2, 0]))
    assert held(eadmm.p_bar) == [[1, 4], [5, 2]]
    assert held(eadmm.p) == [[4, 6], [6, 4]]


def test_step_3_needs_a_centre_to_dominate_in_both_populations():
    eadmm = framework()
    eadmm.p_bar.members = population([[2, 9], [5, 2]])
    # Both; P only; P-bar only; neither; equal to a member of P-bar; both, though infeasible.
    q = population([[2, 6], [3, 3], [1, 8], [7, 7], [5, 2], [4, 1]], [0, 0, 0, 0, 0, 2])
    assert eadmm.step_3(q).tags.tolist() == [0, 5]


CENTRE = population([[1, 1]], [1], points=[[0.2]])


def test_step_4_finds_the_nearest_feasible_point_and_counts_its_queries():
    eadmm = framework("oracle")  # rho = 2 * 1/2, and 0 + 1 * 0.3^2 beats the centre's 1.
    eadmm.step_4(CENTRE)
    assert 0.5 <= eadmm.ask(9).points.item() < 0.51
    assert eadmm.oracle_queries == 220


@pytest.mark.parametrize(("p_violations", "moves"), [((0, 1), True), ((0, 0), False)])
def test_step_4_weighs_distance_by_the_feasible_share(p_violations, moves):
    # Feasibility is 0.75 away in scaled units: it costs 0.56 with rho = 1, and 1.13 with rho = 2.
    eadmm = framework("oracle", lambda points: (points[:, 0] < 0.75) * 1.0, p_violations)
    eadmm.step_4(population([[1, 1]], [1], points=[[0.0]]))
    assert eadmm.search.waiting == moves


def test_step_4_breaks_ties_towards_the_centre():
    eadmm = framework("oracle", p_violations=(1, 2))  # rho = 0: every feasible point scores 0.
    eadmm.step_4(CENTRE)
    assert 0.5 <= eadmm.ask(9).points.item() < 0.51


def test_step_4_spends_nothing_on_a_feasible_centre_or_a_known_minimiser():
    eadmm = framework("oracle")
    eadmm.step_4(population([[1, 1]], [0], points=[[0.7]]))
    assert (eadmm.search.waiting, eadmm.oracle_queries) == (False, 0)
    eadmm.step_4(CENTRE)
    twin = framework("oracle")
    twin.novelty.claim(eadmm.ask(9).points)
    twin.step_4(CENTRE)
    assert not twin.search.waiting


def test_the_model_puts_the_boundary_between_a_pass_and_a_fail():
    known = population([[0, 0]] * 3, [2, 1, 0], points=[[0.0], [0.4], [1.0]])
    points = np.array([[0.0], [0.15], [0.25], [0.65], [0.75], [1.0]])
    assert predict_violations(known, points).tolist() == [2, 2, 1, 1, 0, 0]


def test_step_4_on_the_model_proposes_one_point_past_the_boundary():
    eadmm = framework("model")
    eadmm.step_4(CENTRE)
    assert 0.5 < eadmm.ask(9).points.item() < 0.9


def test_charged_step_4_asks_for_every_query_and_hands_on_only_the_minimiser():
    eadmm = framework("charged")
    eadmm.step_4(CENTRE)
    queries = 0
    while eadmm.search.waiting:
        assert held(eadmm.p) == [[4, 6], [6, 4]]
        points, tags = eadmm.ask(99)
        queries += len(tags)
        tell(eadmm, population(np.tile(points, 2), wall(points), tags, points))
    assert queries == 220
    assert held(eadmm.p)[0] == pytest.approx([0.505, 0.505], abs=0.005)
    assert held(eadmm.p)[1] == [4, 6]


def test_step_5_offers_a_minimiser_to_both_populations():
    eadmm = framework("oracle")
    eadmm.step_4(CENTRE)
    points, tags = eadmm.ask(9)
    tell(eadmm, population([[1, 4]], [0], tags, points))
    assert held(eadmm.p) == [[1, 4], [4, 6]]
    assert held(eadmm.p_bar) == [[1, 4], [5, 2]]


def test_the_first_samples_stay_apart():
    eadmm = recipe("eadmm-nsga2").build(Task(SPEC, 1000, 2, 0), {})
    points, tags = eadmm.ask(99)
    tell(eadmm, population([[5, 6], [6, 5], [1, 2], [2, 1]], None, tags, points))
    assert (held(eadmm.p), held(eadmm.p_bar)) == ([[5, 6], [6, 5]], [[1, 2], [2, 1]])


def test_steady_proposals_alternate_after_any_waiting_minimiser():
    eadmm = framework("oracle", steady=True)
    eadmm.step_4(CENTRE)
    assert [eadmm.ask(1).tags.item() // 2 for _ in range(5)] == [2, 0, 1, 0, 1]
