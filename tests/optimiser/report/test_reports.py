"""Reports in a real browser."""

import shlex
import sys

import numpy as np
import pytest

import eadmm
from eadmm.report.campaign import write_campaign_report
from eadmm.report.run import write_run_report
from eadmm_problems import Categorical, Objective, Real, SimulationError, from_function, make
from tests.browser import EVIL, cells, click_point, new_page, side_by_side, unfold
from tests.support import ROOT, assert_same, cli
from tests.toys import blend, plate, shaky

VILLAGE = ROOT / "examples/network/village.toml"


@pytest.fixture
def visit(browser):
    """Opens a folder's report, and afterwards requires no errors and no requests."""
    page, trouble = new_page(browser), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))

    def opened(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield opened
    assert trouble == []
    page.close()


def test_clicking_a_water_design_shows_its_map(tmp_path, visit):
    result = eadmm.optimise(make(VILLAGE), "eadmm-nsga2", budget=300, out=tmp_path)
    page = visit(tmp_path)
    assert "the knee" in page.inner_text("#design h2")
    number = click_point(page, "#front", "front", 1)
    page.wait_for_function(
        f"() => document.querySelector('#design h2').innerText.split(',')[0] == 'Design {number}'"
    )
    assert [title.split(":")[0] for title in page.locator("#design h3").all_inner_texts()] == [
        "This design",
        "The file's own design",
        "Lowest pressure",
        "Tank levels",
    ]
    drawn = page.evaluate("document.querySelector('#design .plot').data.flatMap(t => t.text ?? [])")
    assert f"pipe P1, diameter (mm): {result.history.x[number, 0]:g}" in drawn
    assert "fails pressure" in page.inner_text("#front")

    # The command on the page makes the same run.
    unfold(page)
    cli(*shlex.split(page.inner_text("pre"))[1:], cwd=tmp_path)
    assert_same(eadmm.load(tmp_path / "again").history, result.history)


@pytest.mark.slow
def test_a_verified_lander_shows_its_flights_and_repeats(tmp_path, visit):
    stock = [[0.5, 1, 0.4, 0.55, 0.5, 1, 0.5, 0.5, 0, 0.5, 0.05, 0.05]]
    eadmm.optimise(make("lander-controller"), budget=1, initial=stock, out=tmp_path)
    printed = cli("verify", tmp_path, "--repeats", 4, "--workers", 1).stdout
    text = visit(tmp_path).inner_text("main")
    assert "5: landed" in text
    assert "(was 264.658)" in text
    assert "(was 264.658)" in printed
    assert "± 0 " not in printed  # The episodes were new ones.


@pytest.mark.slow
def test_many_objectives_get_parallel_coordinates(tmp_path, visit):
    eadmm.optimise(make("uc2-c3-dtlz2", n_obj=10, noise=False), "nsga2", budget=600, out=tmp_path)
    page = visit(tmp_path)
    assert "f10" in page.inner_text("#parallel")
    page.get_by_label("Across").select_option("f7")
    assert "f7, lower is better" in page.inner_text("#front")


@pytest.mark.slow
def test_nothing_feasible_and_hostile_names_in_a_live_run(tmp_path, visit):
    def simulate(**design):
        if design["x"] > 0.8:
            raise SimulationError(EVIL)
        return {f"f {EVIL}": design["x"], "g": -design["x"], f"c {EVIL}": False}

    problem = from_function(
        simulate,
        name=EVIL,
        variables=[Real("x", 0, 1), Categorical(EVIL, [EVIL, "b"])],
        objectives=[Objective(f"f {EVIL}", unit=EVIL), "g"],
        constraints=[f"c {EVIL}"],
    )
    with eadmm.Study(problem, out=tmp_path) as study:
        assert "0 of 1,000 evaluations" in visit(write_run_report(tmp_path).parent).inner_text(
            "main"
        )
        batch = study.ask()
        study.tell(batch.ids, problem.evaluate(batch.x))
        cli("report", tmp_path)
    page = visit(tmp_path)
    assert "No feasible design was found" in page.inner_text("main")
    assert page.inner_text("h1") == page.title() == f"eadmm on {EVIL}"
    assert f"f {EVIL} ({EVIL})" in page.text_content("#front .xtitle")
    assert page.locator("#diagnostics").get_by_role("cell", name=EVIL, exact=True).count() == 1
    assert page.locator("#table").get_by_role("cell", name=EVIL, exact=True).count() > 0
    assert page.evaluate("window.hacked") is None


def test_a_report_runs_none_of_a_users_code(tmp_path):
    model = tmp_path / "model.py"
    model.write_text((ROOT / "examples/beam.py").read_text().replace("timeout=10,", ""))
    eadmm.optimise(make(model), budget=10, out=tmp_path / "run")
    model.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    assert write_run_report(tmp_path / "run").exists()
    assert not (tmp_path / "ran").exists()
    sys.path.remove(str(tmp_path))


@pytest.mark.slow
def test_a_campaign(tmp_path, visit):
    cli("compare", ROOT / "examples/campaign.toml", "--out", tmp_path, "--workers", 1)
    page = visit(write_campaign_report(tmp_path).parent)
    assert "36 finished runs" in page.inner_text("main")
    page.get_by_label("Problems and metric").select_option("UC n_obj=3: IGD+")
    assert "uc2-c3-dtlz2 n_obj=3" in page.locator(".plot").first.inner_text()
    page.locator("select").last.select_option(index=2)
    assert "f3" in page.locator(".plot").last.inner_text()


def test_a_design_shows_its_numbers_and_outputs(tmp_path, visit):
    result = eadmm.optimise(blend(), "random", budget=60, out=tmp_path)
    page = visit(tmp_path)
    number = int(page.inner_text("#design h2").split()[1].rstrip(","))
    shown = side_by_side(page)
    recorded = result.history.constraint_values[number, 1]
    assert float(shown["stress"][0]) == pytest.approx(recorded, rel=1e-4)
    assert shown["meshed"][0] == "passes"
    assert float(shown["nodes"][0]) == result.history.outputs[number, 0]
    assert "stress at most 150 MPa" in page.inner_text("#side")
    unfold(page)
    assert "a + b <= 1" in page.inner_text("main")


def test_a_noisy_report_leads_with_the_recommended_designs(tmp_path, visit):
    found = eadmm.optimise(shaky(), "random", budget=80, out=tmp_path).recommended
    page = visit(tmp_path)
    assert f"{len(found)} designs are recommended" in page.inner_text("#answer")
    rows = cells(page, "#table tbody tr")
    assert [int(row[0]) for row in rows] == found.ids.tolist()
    assert [float(row[2]) for row in rows] == pytest.approx(found.objectives[:, 1], rel=1e-3)
    page.locator("#table tr.choice").first.click()
    assert page.inner_text("#design h2").startswith(f"Design {found.ids[0]}")
    chance = int(100 * found.pass_probability[0])
    assert f"chance of passing is {chance}%" in page.inner_text("#design")
    assert click_point(page, "#front", "recommended", 1) == found.ids[1]


def test_limits_on_the_objectives_filter_the_designs(tmp_path, visit):
    front = eadmm.optimise(blend(), "nsga2", budget=300, out=tmp_path).front.objectives
    page, limit = visit(tmp_path), float(np.sort(front[:, 0])[2:4].mean())
    page.locator(".limits input").first.fill(str(limit))
    assert page.inner_text(".limits .note").startswith(f"3 of the {len(front)} designs")
    assert page.locator("#design select").first.locator("option:not([hidden])").count() == 3
    assert page.locator("#table tbody tr:visible").count() == 3
    number = int(page.inner_text("#design h2").split()[1].rstrip(","))
    assert eadmm.load(tmp_path).history.objectives[number, 0] <= limit


def test_the_page_names_what_matters_and_where_it_fails(tmp_path, visit):
    eadmm.optimise(plate(), "random", budget=100, out=tmp_path)
    page = visit(tmp_path)
    text = page.inner_text("#insights")
    assert "mass depends most on thickness" in text
    assert "holds tends to fail where" in text
    crosses = page.evaluate(
        "document.querySelector('#front').data.find(t => /^fails/.test(t.name))"
    )
    assert (crosses["marker"]["symbol"], crosses["marker"]["color"]) == ("x", "#d55e00")
