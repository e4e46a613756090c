"""What summaries, reports and the dashboard say of baselines, partial answers and steps."""

import json
import random
import re
from dataclasses import replace

import numpy as np
import pytest

import eadmm
from eadmm.analysis.effects import effects
from eadmm.analysis.explanation import explanation
from eadmm.analysis.insights import insights
from eadmm.analysis.regions import best_rule
from eadmm.analysis.step_times import step_times
from eadmm.report.content import run_content
from eadmm.report.run import write_run_report
from eadmm.run.result import Records
from eadmm_problems import Categorical, Integer, Objective, Real, SimulationError, from_function
from tests.bracket import FORMULAS, bracket, simulate
from tests.browser import EVIL, click_point, side_by_side, unfold
from tests.optimiser.report.test_reports import visit  # noqa: F401
from tests.service.dashboard.test_dashboard import dashboard, page  # noqa: F401
from tests.support import in_process

META = {"versions": {}}


def crashing(width, thick, section, wall):
    if width < 8:
        raise SimulationError("the solver diverged")
    return simulate(width, thick, section, wall)


def timed_run(problem, folder, budget, names=("mesh", "solve")):
    """The first step takes 2 s. The second takes 30 s, and only a whole answer reaches it."""
    with eadmm.Study(problem, algorithm="random", budget=budget, out=folder) as study:
        while batch := study.ask():
            results = problem.evaluate(batch.x)
            for row, failed in enumerate(results.failed):
                results.step_seconds[row] = {names[0]: 2.0} | ({} if failed else {names[1]: 30.0})
            study.tell(batch.ids, results)
    return study.result()


def test_the_summary_tells_partial_answers_from_crashes_and_times_the_steps(tmp_path):
    history = timed_run(bracket(crashing), tmp_path, 60).history
    width, thick = history.x[:, :2].T
    crashes = (width < 8).sum()
    partial = (width > 5 * thick).sum()
    whole = 60 - crashes - partial
    assert crashes > 1
    facts = json.loads(in_process("status", tmp_path, "--json"))
    assert facts["failures"] == {"the solver diverged": crashes}
    assert facts["partial_reasons"] == {"stopped early, as meshed failed": partial}
    assert facts["pass_rates"]["meshed"] == pytest.approx(whole / (whole + partial))
    share = 30 * whole / (30 * whole + 120)
    assert facts["steps"][1] == {
        "name": "solve",
        "runs": whole,
        "median_seconds": 30,
        "share": pytest.approx(share),
    }
    text = in_process("status", tmp_path)
    assert f"{partial} with a partial answer, {crashes} failed" in text
    assert f"(median 2.0 s, ran 60), solve {share:.0%} (median 30 s, ran {whole})" in text
    assert "The baseline, design 0, failed the limit on mass." in text
    assert re.search(r"the baseline +2.4 +0.416667", text)


def test_a_repeated_design_adds_no_time():
    problem = from_function(lambda n: {"f": n}, variables=[Integer("n", 1, 9)], objectives=["f"])
    results = problem.evaluate([[1], [2], [2], [3]])
    results.step_seconds[:] = [{"solve": seconds} for seconds in (100.0, 1.0, 1.0, 4.0)]
    ids = np.array([-1, 0, 1, 2])
    (step,) = step_times(Records(problem.spec, results, ids, ids, np.zeros(4), 0 * ids))
    assert (step["runs"], step["median_seconds"]) == (2, 2.5)


def test_a_constraint_that_was_not_reached_neither_passes_nor_fails():
    result = eadmm.optimise(bracket(), "random", budget=9, seed=1)
    history = result.history
    assert history.partial.any()
    (rates,) = run_content(result, META, {})["course"]["rates"]
    stress = history.constraint_values[~history.partial, 1]
    assert rates[1:3] == pytest.approx([len(stress) / 9, (stress <= 250).mean()], rel=1e-5)


def test_partial_answers_show_where_a_constraint_fails():
    result = eadmm.optimise(bracket(), "random", budget=100)
    found = {c["name"]: c for c in insights(Records.of(result))["constraints"]}
    assert set(found) == {"meshed", "stress", "the limit on sag"}
    assert set(found["meshed"]["variables"]) == {"width", "thick"}
    assert sum(found["meshed"]["chart"]["failed"]) == result.history.partial.sum()
    assert len(found["stress"]["chart"]["failed"]) == (~result.history.partial).sum()


def conditional(function, **more):
    variables = [
        Categorical("section", ["tube", "bar"]),
        Real("wall", 1, 4, when='section == "tube"'),
        Real("span", 0, 1),
    ]
    return from_function(function, variables=variables, objectives=["f"], **more)


def test_no_claim_rests_on_the_fixed_value_of_an_inactive_variable():
    def answer(section, wall, span):
        return {"f": span, "holds": section == "bar" or wall > 2.5}

    result = eadmm.optimise(conditional(answer, constraints=["holds"]), "random", budget=80)
    x, fails = result.history.x, result.history.violated[:, 0]
    rule = best_rule(result.spec, x, fails, [1])
    assert rule.conditions[0].startswith("wall is below 2.")
    assert rule.inside.tolist() == fails.tolist()
    (region,) = insights(Records.of(result))["constraints"]
    assert len(region["chart"]["x"]) == (x[:, 0] == 0).sum()

    # This model lets the wall matter only for a bar, which has none.
    space = result.spec.space
    shares = effects(space, space.encode(x), lambda u: (u[:, :1] > 0.5) * u[:, 1:2] + u[:, 2:])[0]
    assert shares[0] == pytest.approx([0, 0, 1])


def test_a_recommended_design_leaves_an_inactive_variable_blank(tmp_path):
    def answer(section, wall, span, seed):
        return {"f": (section == "tube") + random.Random(seed).gauss(0, 0.01)}

    eadmm.optimise(conditional(answer), "random", budget=12, out=tmp_path)
    (best,) = json.loads(in_process("status", tmp_path, "--json"))["recommended"]
    assert (best["design"]["section"], best["design"]["wall"]) == ("bar", None)


def test_the_report_and_the_summary_share_one_explanation():
    calls = []
    problem = bracket()
    problem.explain = lambda x: calls.append(x) or ["it bends"]
    records = Records.of(eadmm.optimise(problem, "random", budget=30))
    assert explanation(problem, records) == explanation(problem, replace(records))
    assert [len(x) for x in calls] == [(records.results.status == "infeasible").sum()]
    explanation(problem, replace(records, results=records.results[:1]))
    assert len(calls) == 2


MODEL = """
from eadmm_problems import Real, from_function

def answer(x, seed):
    return {"meshed": False} if seed % 3 == 0 else {"f": x, "meshed": True, "holds": True}

problem = from_function(
    answer, variables=[Real("x", 0, 1)], objectives=["f"], constraints=["meshed", "holds"]
)
"""


@pytest.mark.slow
def test_verify_counts_the_verdicts_of_partial_answers(tmp_path):
    (tmp_path / "early.py").write_text(MODEL)
    run = tmp_path / "run"
    flags = "--workers", 1, "--json"
    in_process(
        "run", tmp_path / "early.py", "--algorithm", "random", "--budget", 9, "--out", run, *flags
    )
    (verdict,) = json.loads(in_process("verify", run, "--front", "--repeats", 30, *flags))[
        "designs"
    ]
    whole = 30 - verdict["partial"]
    assert 0 < whole < 30
    rates = {name: (rate["passed"], rate["of"]) for name, rate in verdict["constraints"].items()}
    assert rates == {"meshed": (whole, 30), "holds": (whole, whole)}
    assert verdict["feasible"]["passed"] == whole


def assert_shows_the_bracket(shown, result):
    shown.wait_for_selector("#front .point")
    assert "The baseline, design 0, failed the limit on mass." in shown.inner_text("#answer")
    lines = shown.evaluate("document.querySelector('#front').layout.shapes")
    assert (lines[0]["x0"], lines[1]["y0"]) == (2, 3)
    assert click_point(shown, "#front", "baseline", 0) == 0
    shown.locator("#design h2", has_text="Design 0, the baseline").wait_for()
    assert "It fails the limit on mass." in shown.inner_text("#design")
    values = [side_by_side(shown)[name][0] for name in ("mass", "width", "section", "wall")]
    assert values == ["2.4 fails", "30", "bar", ""]
    unfold(shown)
    assert shown.inner_text("#formulas").splitlines() == [f"{k} = {v}" for k, v in FORMULAS.items()]
    assert f"solve\t{(~result.history.failed).sum()}\t30 s" in shown.inner_text("#steps")
    shown.locator("#partial tr.choice").first.click()
    said = "It passes the limit on mass. It has no verdict on stress, the limit on sag."
    assert said in shown.inner_text("#design")
    assert not {"null", "NaN", "undefined"} & set(shown.inner_text("main").split())


@pytest.mark.slow
def test_the_report_of_the_bracket(tmp_path, visit):  # noqa: F811
    result = timed_run(bracket(crashing), tmp_path, 40)
    assert_shows_the_bracket(visit(write_run_report(tmp_path).parent), result)


@pytest.mark.slow
def test_the_dashboard_of_the_bracket(tmp_path, dashboard, page):  # noqa: F811
    result = timed_run(bracket(crashing), tmp_path, 40)
    page.goto(dashboard(tmp_path))
    assert_shows_the_bracket(page, result)
    assert f"{result.history.partial.sum()}\nwith a partial answer" in page.inner_text("#progress")
    assert page.locator("#failures tr.choice").count() == result.history.crashed.sum()
    assert page.locator("#latest-partial tr.choice").count() == result.history.partial.sum()


@pytest.mark.slow
def test_a_run_in_which_every_design_stopped_early(tmp_path, visit):  # noqa: F811
    def answer(width, thick, section, wall):
        return {"meshed": width < 15, "stress": 300 if width < 15 else None}

    eadmm.optimise(bracket(answer), "random", budget=40, out=tmp_path)
    assert "40 with a partial answer, 0 failed" in in_process("status", tmp_path)
    shown = visit(tmp_path)
    assert "where width is" in shown.inner_text("#insights")
    assert shown.locator("#front").count() == 0
    assert "It has a partial answer" in shown.inner_text("#design")
    assert "stress 300" in shown.inner_text("#partial")


@pytest.mark.slow
def test_hostile_formulas_choices_and_steps_stay_text(tmp_path, visit):  # noqa: F811
    def answer(x, kind):
        return {f"c {EVIL}": False} if x > 0.8 else {"g": 1 - x, "h": x, f"c {EVIL}": True}

    formula = f'x + (kind == "{EVIL}")'
    problem = from_function(
        answer,
        variables=[Real("x", 0, 1), Categorical("kind", [EVIL, "b"])],
        formulas={EVIL: formula},
        objectives=[Objective(EVIL, at_most=1.4, unit=EVIL), "g", "h"],
        constraints=[f"c {EVIL}"],
        baseline={"x": 0.5, "kind": EVIL},
    )
    timed_run(problem, tmp_path, 19, names=(EVIL, "__proto__"))
    shown = visit(write_run_report(tmp_path).parent)
    unfold(shown)
    assert shown.inner_text("#formulas") == f"{EVIL} = {formula}"
    assert shown.locator("#steps td:first-child").all_inner_texts() == [EVIL, "__proto__"]
    assert shown.text_content("#front .shape-label-text") == f"{EVIL} at most 1.4 {EVIL}"
    click_point(shown, "#front", "baseline", 0)
    shown.locator("#design h2", has_text="the baseline").wait_for()
    assert side_by_side(shown)["kind"][0] == EVIL
    shown.locator("#partial tr.choice").first.click()
    assert f"It fails c {EVIL}" in shown.inner_text("#design")
    assert shown.evaluate("window.hacked") is None
