"""Choosing a design in a real browser: the table, the comparison, the sliders and the printout."""

import json
import re
import shutil

import numpy as np
import pytest

import eadmm
from eadmm.report.run import write_run_report
from eadmm_problems import Categorical, Constraint, Integer, Objective, Ordered, Real, from_function
from eadmm_service.dashboard import watched
from tests.browser import EVIL, cells, side_by_side
from tests.optimiser.report.test_reports import visit  # noqa: F401
from tests.service.dashboard.test_dashboard import dashboard, fetch, page, step  # noqa: F401
from tests.support import ROOT, in_process, wait_until

SIZE, COST, HOLDS = f"size {EVIL}", f"cost {EVIL}", f"holds {EVIL}"
TODAY = {SIZE: 60, "kind": "plain", "ribs": 4, "gauge": 10}


def hostile():
    """Its cost spans 2 to 200, so that it sorts differently as text. A plain design has no wall."""

    def simulate(kind, wall, ribs, gauge, **rest):
        size = rest[SIZE]
        return {COST: size + ribs + gauge / 10, "power": size**0.5 + wall / 4, HOLDS: size > 1.5}

    return from_function(
        simulate,
        name=EVIL,
        variables=[
            Real(SIZE, 1, 200, log=True, unit=EVIL),
            Categorical("kind", [EVIL, "plain"]),
            Real("wall", 1, 4, step=0.5, when='kind != "plain"'),
            Integer("ribs", 0, 5),
            Ordered("gauge", [1, 2.5, 10]),
        ],
        objectives=[Objective(COST, unit=EVIL), Objective("power", maximise=True)],
        constraints=[HOLDS],
        baseline=TODAY,
    )


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    return folder, eadmm.optimise(hostile(), "random", budget=50, out=folder)


def column(shown, place):
    return [row[place] for row in cells(shown, "#table tbody tr")]


def test_the_table_sorts_and_two_designs_are_compared(stored, visit):  # noqa: F811
    folder, result = stored
    front, shown = result.to_dataframe(front=True), visit(folder)
    costs = sorted([*front[COST], 65])
    assert sorted(costs, key=str) != costs
    assert list(map(float, column(shown, 1))) == pytest.approx(costs, rel=1e-3)
    shown.locator("#table thead").get_by_role("button", name=f"{COST} ({EVIL})").click()
    assert list(map(float, column(shown, 1))) == pytest.approx(costs[::-1], rel=1e-3)

    # By keyboard. A design without a wall comes last, whichever way the walls are sorted.
    walls = sorted(f"{wall:g}" for wall in front["wall"].dropna())
    place = cells(shown, "#table thead tr")[0].index("wall")
    blanks = [""] * (len(costs) - len(walls))
    shown.locator("#table thead").get_by_role("button", name="wall").focus()
    for order, expected in (("ascending", walls), ("descending", walls[::-1])):
        shown.keyboard.press("Enter")
        assert column(shown, place) == expected + blanks
        assert shown.inner_text(f"#table [aria-sort={order}]") == "wall"

    first, second = front.index[front["kind"] == EVIL][[0, -1]]
    shown.get_by_label(f"pick design {first}", exact=True).press("Enter")
    other = shown.get_by_label("Compare with")
    (label,) = (
        text
        for text in other.locator("option").all_inner_texts()
        if f" {text}".startswith(f" {second}:")
    )
    other.select_option(label=label)
    shown.get_by_label("and with").select_option("none")
    titles = [text.split("\n")[0] for text in cells(shown, "#side thead tr")[0][1:]]
    assert titles == ["design 0", f"design {first}", f"design {second}"]
    compared = side_by_side(shown)
    assert compared["kind"] == ["plain", EVIL, EVIL]
    assert compared["wall"] == ["", *(f"{wall:g}" for wall in front["wall"][[first, second]])]
    cheap = shown.locator("#side tr", has_text=COST).locator(".change").first
    assert cheap.inner_text() == f"−{100 - front[COST][first] / 0.65:.0f}%"  # noqa: RUF001
    assert cheap.get_attribute("class") == "change better"
    weak = shown.locator("#side tbody tr", has_text="power").locator(".change").first
    assert weak.get_attribute("class") == "change worse"
    names = ["kind", "wall", "ribs", "gauge", SIZE]
    differing = sum(front[n][k] != TODAY.get(n) for n in names for k in (first, second))
    assert shown.locator("#side .differs").count() == differing

    assert shown.locator("#trends figcaption b").first.inner_text() == f"{SIZE} ({EVIL})"
    dots = [path.get_attribute("d").count("M") for path in shown.locator("#trends .dots").all()]
    assert dots == [len(front), len(front), len(walls), len(front), len(front)]
    assert COST in shown.inner_text("#answer")
    assert shown.evaluate("window.hacked") is None


@pytest.mark.slow
def test_a_hundred_variables_fit_the_screen_and_the_paper(tmp_path, visit):  # noqa: F811
    def simulate(**design):
        return {"f": design["x42"], "g": 1 - design["x42"]}

    variables = [Real(f"x{j}", 0, 1) for j in range(100)]
    designs = np.full((12, 100), 0.5)
    designs[:, 42] = np.linspace(0, 1, 12)
    problem = from_function(simulate, variables=variables, objectives=["f", "g"])
    eadmm.optimise(problem, "random", budget=12, initial=designs, out=tmp_path)
    shown = visit(tmp_path)
    assert "x42" in cells(shown, "#table thead tr")[0]
    assert "x42" in side_by_side(shown)
    assert shown.locator("#trends figure").count() == 8
    for part in ("#table", "#design", "#trends"):
        shown.locator(part).get_by_role("button", name="Show all variables").click()
    assert len(cells(shown, "#table thead tr")[0]) == 103
    assert "x99" in side_by_side(shown)
    assert shown.locator("#trends figure").count() == 100
    assert shown.evaluate("document.documentElement.scrollWidth") <= 1280

    shown.evaluate("dispatchEvent(new Event('beforeprint'))")
    shown.emulate_media(media="print")
    assert shown.locator("#table thead th:visible").count() == 11
    for part in ("#table table", "#side", "#front .main-svg"):
        assert shown.locator(part).first.bounding_box()["width"] <= 1001


@pytest.mark.slow
@pytest.mark.parametrize("name", ["format-1", "format-1-default", "format-2"])
def test_a_released_run_gets_the_whole_page(tmp_path, visit, name):  # noqa: F811
    shutil.copy(ROOT / "tests/data" / name / "run.sqlite", tmp_path)
    shown = visit(write_run_report(tmp_path).parent)
    listed = {int(text.split()[0]) for text in column(shown, 0)}
    assert listed == set(eadmm.load(tmp_path).recommended.ids.tolist())
    assert not {"null", "NaN", "undefined"} & set(shown.inner_text("main").split())


def assert_predicts(shown, result, design):
    """Wait until the page has the answer for this design."""
    found = result.predict(design)

    def agrees():
        rows = cells(shown, "#prediction[aria-busy=false] tr")
        numbers = [float(row[1].split()[0]) for row in rows[1:3]]
        return numbers == pytest.approx(found.objectives[0].tolist(), rel=1e-3)

    wait_until(agrees)
    rows = cells(shown, "#prediction tr")
    assert rows[4] == [HOLDS, f"{int(100 * found.constraint_probabilities[0, 0] + 1e-9)}%"]
    assert shown.locator("#prediction .warning").all_inner_texts() == list(found.warnings[0])
    return rows, found


@pytest.mark.slow
def test_the_sliders_predict_and_a_late_answer_does_not_win(stored, dashboard, page):  # noqa: F811
    folder, result = stored
    page.goto(dashboard(folder))
    page.get_by_label("pick design 0", exact=True).click()
    page.get_by_role("button", name="Start from design 0").click()
    rows, _ = assert_predicts(page, result, TODAY)
    assert rows[1] == [f"{COST} ({EVIL})", "65", "exact"]
    sliders = page.locator("#what-if")
    assert sliders.locator("label.inactive").all_inner_texts() == ["wall"]

    sliders.get_by_label("kind").select_option(label=EVIL)
    sliders.get_by_role("slider", name="wall").press("ArrowRight")
    sliders.get_by_role("slider", name="gauge").press("ArrowLeft")
    sliders.get_by_label("value of ribs").fill("2.4")
    sliders.get_by_label("value of ribs").press("Enter")
    design = {SIZE: 60, "kind": EVIL, "wall": 1.5, "ribs": 2, "gauge": 2.5}
    rows, found = assert_predicts(page, result, design)
    ends = list(map(float, rows[2][2].split(" to ")))
    assert ends == pytest.approx(found.objective_intervals[0, 1], rel=1e-2)

    # The answer for the smallest size is held back while the slider moves on to the largest.
    held = []
    page.route(re.compile("api/predict"), lambda route: held.append(route), times=1)
    size = sliders.get_by_role("slider", name=SIZE)
    size.press("Home")
    wait_until(lambda: page.wait_for_timeout(10) or held)
    size.press("End")
    with page.expect_response(re.compile(r"api/predict.*design=%5B1%2C")):
        held[0].continue_()
    assert_predicts(page, result, design | {SIZE: 200})
    assert page.evaluate("window.hacked") is None


def test_the_route_refuses_bad_designs_and_strangers(stored, dashboard):  # noqa: F811
    address = dashboard(stored[0], env={"EADMM_TOKEN": "sesame"})
    token = {"Authorization": "Bearer sesame"}

    def ask(design="[60,1,1,4,10]", headers=token, name=".", method="GET"):
        return fetch(address, "/api/predict", method, headers, name=name, design=design)

    assert json.loads(ask()[1])["objectives"][0] == 65
    assert ask(headers={})[0] == 401
    assert ask(headers=token | {"Host": "rebound.example"})[0] == 400
    assert ask(name="..")[0] == 404
    assert ask(method="POST")[0] == 405
    for design in ("", "{}", '"front.csv"', '["a"]', "[[60,1,1,4,10]]", "[" * 5000):
        assert "JSON list" in json.loads(ask(design)[1])["error"]
    for design, said in (("[]", "5 values"), ("[NaN,1,1,4,10]", "NaN"), ("[60,7,1,4,10]", "kind")):
        assert said in json.loads(ask(design)[1])["error"]


def test_models_are_fitted_on_demand_and_rarely_while_a_run_is_live(tmp_path, monkeypatch):
    problem, fits, what_if = hostile(), [], watched.WhatIf
    monkeypatch.setattr(watched, "WhatIf", lambda result: fits.append(1) or what_if(result))
    monkeypatch.setattr(watched, "_MODEL_REST", 1e9)
    with eadmm.Study(problem, algorithm="random", budget=40, out=tmp_path) as study:
        step(study, problem, 24)
        run = watched.Watched(tmp_path)
        run.charts()
        assert fits == []
        for size in (10, 20, 30):
            assert run.predict([size, 1, 1, 4, 10])["results"] == 24
            step(study, problem, 2)
    assert [run.predict([size, 1, 1, 4, 10])["results"] for size in (10, 20)] == [30, 30]
    assert len(fits) == 2


def bounded(least):
    """A thick plate is always better, and the lightest ones only just hold."""
    return from_function(
        lambda size, thick: {"mass": size, "sag": (2 - size) / thick, "strength": 10 * size},
        variables=[Real("size", 0, 1), Real("thick", 1, 2)],
        objectives=["mass", "sag"],
        constraints=[Constraint("strength", at_least=least, unit="kN")],
    )


@pytest.mark.slow
def test_what_binds_what_nearly_fails_and_what_was_carried(tmp_path, visit, dashboard, page):  # noqa: F811
    front = [[size, 2] for size in (0.301, 0.45, 0.6, 0.8, 1)]
    eadmm.optimise(bounded(2), "random", budget=30, initial=front, out=tmp_path / "old")
    folder = tmp_path / "new"
    eadmm.optimise(bounded(3), "random", budget=3, initial=tmp_path / "old", out=folder)
    facts = json.loads(in_process("status", folder, "--json"))
    bound = next(e for e in facts["binding"]["easings"] if e["kind"] == "upper bound")
    assert bound["name"] == "thick"
    near = min(facts["nearness"]["designs"], key=lambda design: design["pass_probability"])
    assert near["margin"] == pytest.approx(0.01)
    (carried,) = (i["text"] for i in facts["incidents"] if i["kind"] == "carried")
    text = in_process("status", folder)
    assert all(said in text for said in (bound["sentence"], facts["nearness"]["sentence"], carried))

    page.goto(dashboard(folder))
    for shown in (visit(folder), page):
        assert bound["sentence"] in shown.inner_text("#binding")
        assert shown.inner_text("#table .warning") == facts["nearness"]["sentence"]
        assert shown.inner_text("#carried") == carried
        assert f"{int(100 * near['pass_probability'])}%" == shown.inner_text("#answer .worse")
        shown.get_by_role("button", name="passes with 1% scatter").click()
        first = cells(shown, "#table tbody tr")[0]
        assert (int(first[0]), f"{first[3]}; {first[-1]}") == (near["id"], near["text"])
