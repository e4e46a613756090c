"""The real server, on real runs."""

import base64
import http.client
import json
import sys
from urllib.parse import urlencode, urlsplit

import pytest

import eadmm
from eadmm.store.codec import Codec
from eadmm_problems import Objective, Real, SimulationError, from_function, make
from eadmm_service.dashboard.watched import Watched
from tests.browser import EVIL, click_point, new_page
from tests.support import cli_error, launch, wait_until
from tests.toys import plate


@pytest.fixture
def dashboard(tmp_path):
    """Starts the server on a folder, and gives its address."""
    started = []

    def start(folder, *arguments, env=None):
        started.append(process := launch("dashboard", folder, "--port", 0, *arguments, env=env))
        line = process.stdout.readline()
        assert line.startswith("Serving"), process.stderr.read()
        return line.split()[-1]

    yield start
    for process in started:
        process.terminate()
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == 0


@pytest.fixture
def page(browser):
    """Afterwards requires no errors, and no request to anywhere but loopback."""
    opened, trouble = new_page(browser), []
    opened.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    opened.on("pageerror", lambda error: trouble.append(error))
    local = ("http://127.0.0.1:", "data:")
    opened.on("request", lambda r: r.url.startswith(local) or trouble.append(r.url))
    yield opened
    found = list(trouble)
    opened.close()
    assert found == []


def fetch(address, path, method="GET", headers=None, **query):
    connection = http.client.HTTPConnection("127.0.0.1", urlsplit(address).port, timeout=60)
    connection.request(method, f"{path}?{urlencode(query)}", headers=headers or {})
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def step(study, problem, count):
    while count > 0:
        batch = study.ask(count)
        study.tell(batch.ids, problem.evaluate(batch.x))
        count -= len(batch)


def test_a_live_page_gains_evaluations_and_shows_names_as_text(tmp_path, dashboard, page):
    def simulate(**design):
        if design[EVIL] > 0.9:
            raise SimulationError(EVIL)
        return {
            f"f {EVIL}": design[EVIL],
            "g": 1 - design[EVIL] ** 0.5,
            f"c {EVIL}": design[EVIL] > 0.2,
        }

    problem = from_function(
        simulate,
        name=EVIL,
        variables=[Real(EVIL, 0, 1)],
        objectives=[Objective(f"f {EVIL}", unit=EVIL), "g"],
        constraints=[f"c {EVIL}"],
    )
    name = "<img src=x onerror=window.hacked=1>&#"
    with eadmm.Study(problem, algorithm="random", budget=90, out=tmp_path / name) as study:
        step(study, problem, 15)
        page.goto(dashboard(tmp_path))
        page.get_by_role("link", name=name).click()
        page.get_by_text("15 of 90").wait_for()
        page.wait_for_selector("#front .point")
        page.evaluate("window.stayed = true")
        number = click_point(page, "#front", "front", 1)
        page.locator("#design h2", has_text=f"Design {number}").wait_for()

        step(study, problem, 60)
        page.get_by_text("75 of 90").wait_for()
        size = len(study.result().front)
        page.get_by_text(f"The {size} designs of the front").wait_for()
        assert page.inner_text("#progress h2") == "This run is running"
        assert page.inner_text("#design h2").startswith(f"Design {number}")
    page.get_by_text("This run is stopped").wait_for()
    page.get_by_text(f"f {EVIL} depends most on {EVIL}").wait_for()
    assert page.inner_text("h1") == f"random on {EVIL}: {name}"
    assert f"f {EVIL} ({EVIL})" in page.text_content("#front .xtitle")
    assert page.locator("#failures").get_by_role("cell", name=EVIL, exact=True).count() > 0
    assert page.evaluate("[window.stayed, window.hacked]") == [True, None]


@pytest.mark.slow
def test_workers_failures_and_logs_of_a_real_program(tmp_path, dashboard, page):
    (tmp_path / "model.py").write_text(
        "import json, os, sys, time\n"
        "x = float(sys.argv[1])\n"
        f"while x < 0.1 and os.path.exists({str(tmp_path / 'hold')!r}): time.sleep(0.05)\n"
        "if x > 0.5: print('<b>mesh</b> is tangled'); sys.exit(3)\n"
        "print('cost', x)\n"
    )
    (tmp_path / "hold").touch()
    (tmp_path / "first.csv").write_text("x\n0.3\n0.4\n0.9\n0.2\n0.35\n0.05\n")
    (tmp_path / "study.toml").write_text(
        f"command = [{json.dumps(sys.executable)}, 'model.py', '{{{{x}}}}']\ncopy = ['model.py']\n"
        "variables = [{name = 'x', low = 0, high = 1}]\nobjectives = ['cost']\n"
        "[read]\ncost = {pattern = 'cost (\\S+)'}\n"
    )
    options = ("--initial", "first.csv", "--budget", 6, "--workers", 2, "--out", "run")
    run = launch("run", "study.toml", *options, cwd=tmp_path)
    try:
        wait_until((tmp_path / "run/activity.json").exists)
        page.goto(dashboard(tmp_path / "run"))
        page.get_by_role("cell", name="design 5", exact=True).wait_for()
        page.get_by_role("cell", name="idle").wait_for()
        page.get_by_text("left, at this pace").wait_for()
        (tmp_path / "hold").unlink()
        page.get_by_text("This run is finished").wait_for()
        assert run.wait(60) == 0
    finally:
        run.kill()
        run.communicate()
    page.locator("#failures tr.choice").click()
    page.locator("#logs pre", has_text="<b>mesh</b> is tangled").wait_for()
    assert not (tmp_path / "run/activity.json").exists()


@pytest.mark.slow
def test_runs_side_by_side(tmp_path, dashboard, page):
    for name in ("nsga2", "random"):
        eadmm.optimise(plate(), name, budget=19, out=tmp_path / "deep" / name)
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken/run.sqlite").write_text("not a database")
    page.goto(dashboard(tmp_path))
    for name in ("nsga2", "random"):
        page.get_by_label(f"compare deep/{name}").check()
    page.locator("#comparison .legendtext", has_text="deep/random").first.wait_for()
    drawn = page.evaluate("document.querySelector('#comparison .plot').data.map(t => t.x.length)")
    assert drawn == [
        len(eadmm.load(tmp_path / "deep" / name).front) for name in ("nsga2", "random")
    ]
    assert "is damaged" in page.inner_text("#runs")


def test_it_serves_nothing_else_and_runs_no_code(tmp_path, dashboard):
    model = tmp_path / "model.py"
    model.write_text("from tests.toys import plate\nproblem = plate()\n")
    for name in ("served/run", "secret"):
        eadmm.optimise(make(model), "random", budget=5, out=tmp_path / name)
    sys.path.remove(str(tmp_path))
    model.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    served = tmp_path / "served"
    (served / "link").symlink_to(tmp_path / "secret")
    (served / "half").mkdir()
    (served / "half/run.sqlite").symlink_to(tmp_path / "secret/run.sqlite")
    (served / "run/evaluations/1").mkdir(parents=True)
    (served / "run/evaluations/1/stderr.txt").symlink_to(model)
    (served / "run/evaluations/1/stdout.txt").write_text("mine")
    before = {path: path.read_bytes() for path in (served / "run").iterdir() if path.is_file()}

    address = dashboard(served)
    assert [run["name"] for run in json.loads(fetch(address, "/api/runs")[1])["runs"]] == ["run"]
    for name in ("../secret", str(tmp_path / "secret"), "link", "half", "run/../../secret", "\0"):
        assert fetch(address, "/api/status", name=name)[0] == 404
    assert fetch(address, "/api/logs/1", name="run") == (200, '{"stdout.txt":"mine"}')
    assert fetch(address, "/../model.py")[0] == fetch(address, "/run/run.sqlite")[0] == 404
    assert fetch(address, "/api/status", "POST", name="run")[0] == 405
    assert json.loads(fetch(address, "/api/charts", name="run")[1])["facts"]["evaluations"] == 5
    assert not (tmp_path / "ran").exists()
    assert before == {p: p.read_bytes() for p in (served / "run").iterdir() if p.is_file()}

    for host, status in (
        ("localhost:1", 200),
        ("[::1]", 200),
        ("rebound.example", 400),
        ("[", 400),
    ):
        assert fetch(address, "/api/runs", headers={"Host": host})[0] == status


def test_a_token_is_needed_beyond_loopback_and_checked_wherever_it_is_set(tmp_path, dashboard):
    assert "set a token" in cli_error("dashboard", tmp_path, "--host", "0.0.0.0")
    address = dashboard(tmp_path, "--allow-host", "lab.example", env={"EADMM_TOKEN": "sesame"})
    basic = "Basic " + base64.b64encode(b"anyone:sesame").decode()
    for offered, status in (
        ("", 401),
        ("Bearer é", 401),
        ("Basic !", 401),
        ("Bearer sesame", 200),
        (basic, 200),
    ):
        for path in ("/", "/api/runs"):
            headers = {"Authorization": offered, "Host": "lab.example"}
            assert fetch(address, path, headers=headers)[0] == status


def test_an_update_reads_only_what_is_new(tmp_path, monkeypatch):
    problem, unpacked, unpack = plate(), [], Codec.unpack
    monkeypatch.setattr(Codec, "unpack", lambda *given: unpacked.append(given[1]) or unpack(*given))
    with eadmm.Study(problem, algorithm="random", budget=1000, out=tmp_path) as study:
        step(study, problem, 500)
        watched = Watched(tmp_path)
        assert watched.status()["evaluations"] == 500
        unpacked.clear()
        step(study, problem, 50)
        assert watched.status()["evaluations"] == watched.charts()["facts"]["evaluations"] == 550
        assert watched.status()["feasible"] == study.result().history.feasible.sum()
        assert unpacked in (["answered"], ["proposed", "answered"])
