"""A seed's run changes only with its algorithm's revision, and released runs go on."""

import json
import shutil

import pytest

import eadmm
from eadmm.algorithms.registry import ALGORITHMS
from tests import golden
from tests.support import ROOT, assert_same

RECORDED = json.loads(golden.FILE.read_text())
SAMPLES = ROOT / "tests/data/format-1-unfinished"
RELEASED = json.loads((SAMPLES / "endings.json").read_text())


@pytest.mark.parametrize("name", golden.CASES)
def test_a_run_is_the_recorded_one(name):
    case = golden.CASES[name]
    assert RECORDED[name]["revision"] == case.revision, "run python -m tests.golden"
    assert case.signature() == pytest.approx(RECORDED[name]["signature"], abs=1e-5)


def test_every_algorithm_has_a_sample():
    assert set(ALGORITHMS) <= set(RELEASED) == {path.stem for path in SAMPLES.glob("*.sqlite")}


@pytest.mark.parametrize("name", RELEASED)
def test_a_run_that_a_release_left_unfinished_resumes(name, tmp_path):
    """Each was killed with designs in flight, and with results newer than its saved state."""
    released = RELEASED[name]
    problem = golden.PROBLEMS[released["problem"]]()
    shutil.copy(SAMPLES / f"{name}.sqlite", tmp_path / "run.sqlite")
    before = eadmm.load(tmp_path).history
    assert len(before) == released["evaluated"]
    with eadmm.Study.open(tmp_path, problem=problem) as study:
        golden.advance(study, problem, study.settings.budget)
    after = eadmm.load(tmp_path)
    assert len(after.history) == after.settings.budget
    assert_same(after.history[: len(before)], before)
    if released["revision"] == golden.Case(after.settings.algorithm).revision:
        ending = golden.signature(study, after.settings.budget)
        assert ending == pytest.approx(released["signature"], abs=1e-5)
