"""One run over several servers."""

import signal

import numpy as np
import pytest

import eadmm
from tests.support import cli_error, evaluated, launch, wait_until

MODEL = """
import os, pathlib, time
from eadmm_problems import Real, from_function

def pace(x, y):
    here = pathlib.Path(__file__).parent
    (here / f"served-by-{os.getppid()}").touch()
    time.sleep(0 if (here / "hurry").exists() else 0.1)
    return {"f": x + y, "g": 1 - x, "ok": y > 0.1}

paced = from_function(pace, variables=[Real("x", 0, 1), Real("y", 0, 1)], objectives=["f", "g"],
                      constraints=["ok"], schedule="steady", budget=900)
"""


@pytest.mark.slow
def test_a_run_survives_a_server_being_killed_restarted_and_frozen(serve, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    steady, flaky = (serve(tmp_path / "model.py", "--workers", 1) for _ in range(2))
    log = tmp_path / "run.log"

    def is_working(server):
        marker = tmp_path / f"served-by-{server.process.pid}"
        marker.unlink(missing_ok=True)
        return wait_until(marker.exists)

    with log.open("w") as stream:
        servers = ("--evaluator", steady.address, "--evaluator", flaky.address)
        options = ("--algorithm", "eadmm-nsga2", "--out", tmp_path / "run")
        run = launch("run", "pace", *servers, *options, stderr=stream)
    try:
        assert is_working(flaky)
        flaky.kill()
        before = evaluated(tmp_path / "run")
        wait_until(lambda: evaluated(tmp_path / "run") > before + 3)
        flaky = serve(tmp_path / "model.py", "--workers", 1, port=flaky.port)
        assert is_working(flaky)
        flaky.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: log.read_text().count("will be sent again") == 2)
        flaky.process.send_signal(signal.SIGCONT)
        wait_until(lambda: log.read_text().count("is back") == 2)
        assert is_working(flaky)
        (tmp_path / "hurry").touch()
        assert run.wait() == 0, log.read_text()
    finally:
        run.kill()
    result = eadmm.load(tmp_path / "run")
    assert sorted(result.ids) == list(range(900))
    assert len(np.unique(result.history.x, axis=0)) == 900
    np.testing.assert_array_equal(result.history.objectives[:, 0], result.history.x.sum(axis=1))


@pytest.mark.slow
def test_servers_whose_options_differ_are_refused(serve, tmp_path):
    plain = serve("fossolo", "--workers", 1).address
    strict = serve("fossolo", "--workers", 1, "--set", "min_pressure=45").address
    both = cli_error("run", "fossolo", "--evaluator", plain, "--evaluator", strict, cwd=tmp_path)
    assert f"{strict} serves a different fossolo: its option min_pressure is 45.0, not 40.0" in both
    asked = ("--evaluator", plain, "--set", "max_velocity=2")
    assert "max_velocity is 1.0, not 2.0" in cli_error("run", "fossolo", *asked, cwd=tmp_path)
    assert "fossolo-v2" in cli_error("run", "fossolo-v2", "--evaluator", plain, cwd=tmp_path)
