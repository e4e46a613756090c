"""A solver study's design, exported as a folder that runs without eadmm."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import eadmm
from eadmm.evaluation.base import CHANGED, Incident
from eadmm.run.engine import Engine
from eadmm.run.export_design import export_design
from eadmm_problems import InputError, make
from tests.problems.adapters.test_real_solvers import need
from tests.support import ROOT, cli, cli_error

STUDY = """
templates = ["deck/job.txt"]
copy = ["tables"]
env = { KIND = "{{kind}}" }
variables = [{ name = "size", low = 1, high = 9 }, { name = "kind", choices = ["it's $(x)"] }]
objectives = ["y"]
formulas = { half = "size / 2" }

[[steps]]
name = "prepare"
command = ["./prepare.sh", "../shared.txt", "{{kind}}"]
ok_exit = [0, 3]

[[steps]]
name = "solve"
command = ["sh", "-c", "cat >> out.txt"]
stdin = "deck/job.txt"

[read]
y = { file = "out.txt", pattern = 'half (\\S+)' }
"""
PREPARE = '#!/bin/sh\necho "$2 $KIND" | cat - "$1" tables/steel > out.txt\nexit 3\n'


def evaluated(study, out, designs):
    problem = make(study)
    with eadmm.Study(
        problem, algorithm="random", budget=len(designs), initial=designs, out=out
    ) as run:
        batch = run.ask(len(designs))
        run.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))
        return run.result().history


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A study's folder, with a run of two designs beside it."""
    monkeypatch.chdir(tmp_path)
    files = {"study.toml": STUDY, "deck/job.txt": "half {{half}}\n", "tables/steel": "210\n"}
    for name, text in (files | {"prepare.sh": PREPARE, "../shared.txt": "shared\n"}).items():
        (path := tmp_path / "study" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    (tmp_path / "study/prepare.sh").chmod(0o755)
    history = evaluated(tmp_path / "study/study.toml", tmp_path / "run", [[5, 0], [7, 0]])
    assert history.objectives.ravel().tolist() == [2.5, 3.5]
    return tmp_path / "study"


def test_the_folder_runs_by_itself_and_nothing_is_run_to_make_it(home, tmp_path):
    folder = tmp_path / export_design(tmp_path / "run", 0, None)
    assert not (folder / "out.txt").exists()
    assert json.loads((tmp_path / "design-0.json").read_text())["y"] == 2.5
    shutil.rmtree(home)
    (tmp_path / "shared.txt").unlink()
    subprocess.run([folder / "eadmm-steps.sh"], check=True)
    assert (folder / "out.txt").read_text() == "it's $(x) it's $(x)\nshared\n210\nhalf 2.5\n"


def test_no_file_is_replaced_unasked_and_the_study_never_is(home, tmp_path):
    run, folder = tmp_path / "run", tmp_path / "chosen"
    for _ in range(2):
        export_design(run, 0, folder)
    (folder / "prepare.sh").unlink()
    with pytest.raises(InputError, match="already exists and differs"):
        export_design(run, 1, folder)
    assert not (folder / "prepare.sh").exists()
    (folder / "deck/job.txt").unlink()
    (folder / "deck/job.txt").symlink_to(home / "deck/job.txt")
    export_design(run, 1, folder, overwrite=True)
    assert (folder / "deck/job.txt").read_text() == "half 3.5\n"
    for target in (home, home / "tables/chosen"):
        with pytest.raises(InputError, match="would change the study"):
            export_design(run, 1, target, overwrite=True)
    with pytest.raises(InputError, match=r"a folder or a \.json file"):
        export_design(run, 1, tmp_path / "chosen.csv")
    assert (home / "deck/job.txt").read_text() == "half {{half}}\n"


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("deck/job.txt", "half {", "half 1{"),
        ("tables/steel", "210", "70"),
        ("prepare.sh", "exit 3", "exit"),
        ("study.toml", "size / 2", "size / 3"),
        ("study.toml", "cat >>", "tac >>"),
    ],
)
def test_a_changed_study_is_refused(home, tmp_path, name, before, after):
    (home / name).write_text((home / name).read_text().replace(before, after))
    with pytest.raises(InputError, match="changed since"):
        export_design(tmp_path / "run", 0, None)
    assert not (tmp_path / "design-0").exists()
    assert export_design(tmp_path / "run", 0, tmp_path / "values.json").exists()


def test_a_design_from_before_a_change_in_the_run_is_refused(home, tmp_path):
    with Engine.open(tmp_path / "run", budget=3) as engine:
        engine.note(Incident(CHANGED, "the files changed"))
        batch = engine.ask(1)
        engine.tell(batch.ids, make(home / "study.toml").evaluate(batch.x))
    with pytest.raises(InputError, match="changed during the run"):
        export_design(tmp_path / "run", 1, None)
    assert export_design(tmp_path / "run", 2, None).is_dir()


@pytest.mark.slow
def test_the_exported_bracket_gives_its_stored_results_in_calculix(tmp_path):
    need("ccx")
    home = shutil.copytree(ROOT / "examples/bracket", tmp_path / "bracket")
    designs = [[40, 8, 10], [41.23456789012, 4.5, 20.98765432109]]
    stored = evaluated(home / "bracket.toml", tmp_path / "run", designs)[1]
    done = cli("export", "run", "--design", 1, "-o", "chosen", cwd=tmp_path)
    assert "chosen/eadmm-steps.sh" in done.stderr
    (home / "job.inp").write_text((home / "job.inp").read_text().replace("-100.", "-200."))
    assert "have changed since" in cli_error("export", "run", "--design", 1, cwd=tmp_path)
    shutil.rmtree(home)

    subprocess.run(["sh", tmp_path / "chosen/eadmm-steps.sh"], check=True, capture_output=True)
    blocks = (tmp_path / "chosen/job.dat").read_text().strip().split("\n\n")
    moved, stresses = (np.loadtxt(block.splitlines()) for block in blocks[1::2])
    principal = np.linalg.eigvalsh(stresses[:, [[2, 5, 6], [5, 3, 7], [6, 7, 4]]])
    mises = np.sqrt(((principal - np.roll(principal, 1, axis=1)) ** 2).sum(axis=1) / 2)
    assert -moved[:, 2].min() == stored.objectives[0, 1]
    assert mises.max() == pytest.approx(stored.constraint_values[0, 1], rel=1e-9)
