"""How the summary compares a run's best designs with its baseline."""

import json

import numpy as np
import pytest

import eadmm
from eadmm.analysis.answer import answer_of
from eadmm.analysis.answer_text import answer_table
from eadmm.analysis.summary import summarise
from eadmm.run.result import Records
from eadmm_problems import Constraint, Integer, Objective, Real, SimulationError, from_function
from tests.support import in_process

GOALS = [Objective("cost", unit="EUR"), Objective("power", maximise=True, unit="W")]
FRONT = [(2, 10), (4, 40), (5, 50), (9, 60)]


def run_of(rows, *, baseline=True, objectives=GOALS, out=None):
    """Row k is design k: its objectives and then False if it fails, or a whole answer, or None."""

    def answer(n):
        if rows[n] is None:
            raise SimulationError("it broke")
        if isinstance(rows[n], dict):
            return rows[n]
        names = [objective.name for objective in objectives]
        return dict(zip(names, rows[n], strict=False)) | {"holds": rows[n][-1] is not False}

    problem = from_function(
        answer,
        variables=[Integer("n", 0, len(rows) - 1)],
        objectives=objectives,
        constraints=["holds"],
        baseline={"n": 0} if baseline else None,
    )
    designs = [[n] for n in range(baseline, len(rows))]
    return eadmm.optimise(problem, "random", budget=len(rows), initial=designs, out=out)


def answer_to(result):
    return json.loads(json.dumps(summarise(result, Records.of(result))["answer"], allow_nan=False))


def roles(answer):
    return [(design["id"], *design["roles"]) for design in answer["designs"]]


def test_the_summary_opens_with_the_gains_on_the_baseline(tmp_path):
    run_of([(8, 32), *FRONT], out=tmp_path)
    lines = [" ".join(line.split()) for line in in_process("status", tmp_path).splitlines()]
    assert lines[2:5] == [
        "2 designs of the front beat the baseline in every objective.",
        "At no loss in any other objective, cost can be 50% lower (design 2), "
        "or power can be 56% higher (design 3).",
        "The baseline, design 0, passed.",
    ]
    assert "2 the lowest cost at no loss 4 (-50%) 40 (+25%)" in lines
    facts = json.loads(in_process("status", tmp_path, "--json"))
    assert list(facts)[:3] == ["folder", "state", "answer"]
    assert (facts["answer"]["better"], facts["baseline"]["beaten_by"]) == ([2, 3], 2)
    assert facts["answer"]["gains"] == [
        {"objective": "cost", "id": 2, "amount": 4, "share": 0.5, "certain": True},
        {"objective": "power", "id": 3, "amount": 18, "share": 0.5625, "certain": True},
    ]
    assert roles(facts["answer"])[0] == (3, "the most even gain", "the highest power at no loss")


KNEE = "Design 3 is the best compromise, with cost 5 EUR and power 50 W."


@pytest.mark.parametrize(
    ("today", "first", "said"),
    [
        ((6, 50), 3, "No design of the front beats the baseline in every objective. At no loss "),
        ((6, 50), 3, "objective, cost can be 17% lower (design 3). The baseline"),
        ((6, 55), 3, "No design of the front improves on the baseline without a loss in some"),
        ((3, 0), 1, "power can be 10 W higher (design 1)"),
        ((3, -20), 1, "power can be 30 W higher (design 1)"),
        ((1000, 55), 4, "cost can be 99.1% lower"),
        ((8, 32, False), 3, "(design 3). The baseline, design 0, failed holds."),
        ((3, 45, False), 2, "The baseline fails, and each design of the front is worse in some"),
        ({"holds": False}, 3, f"{KNEE} The baseline, design 0, failed holds with a partial answer"),
        (None, 3, f"{KNEE} The baseline, design 0, could not be simulated (it broke)."),
    ],
)
def test_each_kind_of_baseline(today, first, said):
    answer = answer_to(run_of([today, *FRONT]))
    assert said in " ".join(answer["sentences"])
    assert answer["designs"][0]["id"] == first


def test_a_baseline_on_the_front_has_one_row():
    result = run_of([(1, 5), *FRONT])
    _, rows = answer_table(answer_of(result, Records.of(result)))
    assert rows == [
        ["0", "the baseline; the lowest cost", "1", "5"],
        ["3", "the knee", "5 (+400%)", "50 (+900%)"],
        ["4", "the highest power", "9 (+800%)", "60 (+1100%)"],
    ]


def test_without_a_baseline_it_leads_with_the_knee_and_the_ends():
    answer = answer_to(run_of([(8, 32), *FRONT], baseline=False))
    assert answer["sentences"] == [KNEE]
    assert roles(answer) == [(3, "the knee"), (1, "the lowest cost"), (4, "the highest power")]


@pytest.mark.parametrize(
    ("values", "baseline", "said"),
    [
        ([40, 50, 10], True, "Design 1 beats the baseline: power is 25% higher."),
        ([-40, -50, -10], True, "Design 2 beats the baseline: power is 30 W higher."),
        ([40, 40, 10], True, "No design of the front improves on the baseline."),
        ([40, 50, 10], False, "Design 1 is the best, with power 50 W."),
    ],
)
def test_one_objective(values, baseline, said):
    result = run_of([(value,) for value in values], baseline=baseline, objectives=GOALS[1:])
    assert answer_to(result)["sentences"][0] == said


def test_with_nothing_feasible_it_names_what_is_in_the_way():
    answer = answer_to(run_of([(1, 2, False), None, (3, 4, False)]))
    assert answer["sentences"] == [
        "No feasible design was found, so the front is empty.",
        "The commonest cause: 2 of the 3 designs failed holds.",
        "The baseline, design 0, scored cost 1 EUR and power 2 W, and failed holds.",
    ]
    assert answer["designs"] == answer["gains"] == answer["better"] == []


def test_a_gain_too_large_for_a_number_is_still_json():
    answer = answer_to(run_of([(1.7e308, 1e-310), (-1.7e308, 1e10), (0, 1e11)]))
    assert [(gain["id"], gain["share"]) for gain in answer["gains"]] == [(1, None), (2, None)]


@pytest.mark.parametrize("seed", range(8))
def test_gains_agree_with_a_search_through_every_evaluation(seed):
    rng = np.random.default_rng(seed)
    signs = rng.choice([1, -1], 3)
    goals = [Objective(f"f{j}", maximise=bool(sign < 0)) for j, sign in enumerate(signs)]
    losses = np.vstack([[1, 1, 2], rng.integers(-3, 4, (24, 3))])  # With many ties.
    passes = rng.random(25) < 0.7
    rows = [(*row, ok) for row, ok in zip((losses * signs).tolist(), passes.tolist(), strict=True)]
    answer = answer_to(run_of(rows, objectives=goals))
    changes = losses[0] - losses
    no_loss = passes & (changes >= 0).all(axis=1)
    best = changes[no_loss].max(axis=0)
    gains = {gain["objective"]: gain["amount"] for gain in answer["gains"]}
    assert gains == {f"f{j}": amount for j, amount in enumerate(best) if amount > 0}
    assert all(no_loss[gain["id"]] for gain in answer["gains"])
    assert (changes[answer["better"]] > 0).all()
    assert bool(answer["better"]) == (passes & (changes > 0).all(axis=1)).any()


def test_noise_is_not_taken_for_a_gain():
    """The baseline is truly the best design, but its one evaluation is unlucky."""

    def simulate(a, seed):
        return {"cost": 1 + a + (0.25 if a == 0 else np.random.default_rng(seed).normal(0, 0.1))}

    problem = from_function(
        simulate, variables=[Real("a", 0, 1)], objectives=["cost"], baseline={"a": 0}
    )
    result = eadmm.optimise(problem, "random", budget=40)
    facts = summarise(result, Records.of(result))
    assert facts["baseline"]["beaten_by"] == 1  # By luck.
    assert facts["answer"]["baseline"]["objectives"][0] < 1.15
    assert not any(gain["certain"] for gain in facts["answer"]["gains"])


def test_noisy_designs_are_compared_by_their_expectations():
    def simulate(a, seed):
        return {"cost": 1 + a + np.random.default_rng(seed).normal(0, 0.05)}

    problem = from_function(
        simulate, variables=[Real("a", 0, 1)], objectives=["cost"], baseline={"a": 0.8}
    )
    result = eadmm.optimise(problem, "random", budget=30)
    answer = answer_to(result)
    (gain,) = answer["gains"]
    assert (gain["id"], gain["certain"]) == (result.recommended.ids[0], True)
    assert gain["amount"] == pytest.approx(0.8 - result.recommended.x[0, 0], abs=0.08)
    assert answer["sentences"][0].endswith("lower, on average.")


def test_with_tolerances_only_designs_that_pass_as_built_are_said_to_win(tmp_path):
    problem = from_function(
        lambda a: {"cost": a, "spare": a - 0.3},
        variables=[Real("a", 0, 1, tolerance=0.1)],
        objectives=["cost"],
        constraints=[Constraint("spare", at_least=0)],
        baseline={"a": 0.9},
    )
    designs = [[a / 100] for a in (31, *range(5, 90, 10), 42, 100)]
    result = eadmm.optimise(problem, "random", budget=13, initial=designs, out=tmp_path)
    assert result.front.x.tolist() == [[0.31]]  # As built, it passes 55% of the time.
    text = in_process("status", tmp_path)
    assert "beats the baseline: cost is 53% lower.\n" in text  # That is 0.42.
    assert "The baseline, design 0, has a chance of passing as built of" in text
    assert "may fail as built" in text
