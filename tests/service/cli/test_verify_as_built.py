"""`verify` simulates designs as built, and every kind of evaluator passes their values on."""

import json
import re
import shutil

import numpy as np
import pytest

import eadmm
from eadmm.store.reader import reading
from eadmm_problems import InputError, make
from tests.jobs import Docker
from tests.support import in_process, read_csv

# It notes each design. The test can move its limit, which stands for a model that is wrong.
SOLVER = """\
cd "$EADMM_STUDY_DIR"
echo "$1 $2" >> calls
echo "size = $1"
echo "spare = $(awk "BEGIN { print $1 - $(cat limit) }")"
"""
STUDY = """\
command = ["sh", "solver.sh", "{{a}}", "{{b}}"]
variables = [
    { name = "a", low = 1, high = 3, step = 0.25, tolerance = 0.1 },
    { name = "b", low = 0, high = 1, tolerance = 0.05 },
]
objectives = ["cost"]
constraints = [{ name = "spare", at_least = 0 }, { name = "room", at_most = 10 }]
formulas = { cost = "size + b", room = "a + b" }
read.size = { pattern = 'size = (\\S+)' }
read.spare = { pattern = 'spare = (\\S+)' }
"""
# The best lies on a bound of both variables. As built it passes 90% of the time.
DESIGNS = [[1 + step / 4, step % 3 / 2] for step in range(9)]


class Study:
    def __init__(self, folder, text=STUDY):
        self.folder = folder
        self.path = folder / "study.toml"
        self.run = folder / "run"
        self.path.write_text(text)
        (folder / "solver.sh").write_text(SOLVER)
        (folder / "limit").write_text("0.92")
        problem = make(self.path)
        self.result = eadmm.optimise(problem, "random", budget=9, initial=DESIGNS, out=self.run)
        (folder / "calls").write_text("")

    def verify(self, repeats, *flags):
        flags = flags or ("--workers", 1)
        return in_process("verify", self.run, "--repeats", repeats, *flags)

    def simulated(self):
        return sorted(np.loadtxt(self.folder / "calls", ndmin=2).tolist())

    def stored(self):
        with reading(self.run) as run:
            return sorted(check["x"] for check in run.checks().values())


def assert_reached_the_simulator(study, count):
    assert study.simulated() == study.stored()
    errors = (np.array(study.stored()) - [1, 0]) / [0.1, 0.05]
    assert len(np.unique(errors)) == 2 * count
    assert (np.abs(errors) <= 1).all()
    assert (errors.min(axis=0) < 0).all()  # Beyond both bounds.
    assert (errors.max(axis=0) > 0).all()  # Off the step.


@pytest.mark.slow
def test_it_agrees_with_a_true_chance_and_warns_of_a_false_one(tmp_path):
    study = Study(tmp_path)
    (row,) = read_csv(study.run / "recommended.csv")
    assert float(row["pass_probability"]) == pytest.approx(0.9, abs=0.01)
    (verdict,) = json.loads(study.verify(30, "--workers", 1, "--json"))["designs"]
    assert_reached_the_simulator(study, 30)
    passed = sum(a >= 0.92 for a, _ in study.simulated())
    assert verdict["feasible"]["passed"] == verdict["constraints"]["spare"]["passed"] == passed
    assert verdict["agreement"] == "agrees"

    (tmp_path / "limit").write_text("1.08")
    printed = study.verify(60)
    assert_reached_the_simulator(study, 60)  # The first 30 were not made again.
    assert "these passed less often than stated: 0." in printed
    assert "Failures of each constraint: spare " in printed


@pytest.mark.slow
def test_a_server_takes_the_values_as_they_are_unless_it_lacks_the_tolerances(tmp_path, serve):
    study = Study(tmp_path)
    study.verify(12, "--evaluator", serve(study.path, "--workers", 1).address)
    assert_reached_the_simulator(study, 12)

    other = tmp_path / "other" / "study.toml"
    other.parent.mkdir()
    shutil.copy(tmp_path / "solver.sh", other.parent)
    other.write_text(STUDY.replace(", tolerance = 0.05", ""))
    with pytest.raises(InputError, match="serves study without the tolerances of"):
        study.verify(13, "--evaluator", serve(other, "--workers", 1).address)


@pytest.mark.slow
def test_dask_takes_the_values_as_they_are(tmp_path, dask):
    study = Study(tmp_path)
    study.verify(12, "--dask", dask.address)
    assert_reached_the_simulator(study, 12)


@pytest.mark.slow
def test_jobs_take_the_values_as_they_are(tmp_path):
    study = Study(tmp_path)
    docker = Docker(tmp_path / "docker")
    study.path.write_text(STUDY + docker.table)
    try:
        study.verify(12, "--workers", 4)
    finally:
        docker.remove_all()
    assert docker.count("run") == 12
    assert_reached_the_simulator(study, 12)


@pytest.mark.slow
def test_a_draw_that_breaks_what_is_known_beforehand_fails_without_a_simulation(tmp_path):
    known = STUDY.replace("at_most = 10", "at_least = 0.93") + 'requires = ["b >= -0.04"]\n'
    study = Study(tmp_path, known)
    (verdict,) = json.loads(study.verify(40, "--front", "--workers", 1, "--json"))["designs"]
    a, b = np.transpose(study.stored())
    allowed = (a + b >= 0.93) & (b >= -0.04)
    assert study.simulated() == np.column_stack([a, b])[allowed].tolist()
    assert verdict["feasible"]["passed"] == (allowed & (a >= 0.92)).sum()
    assert verdict["constraints"]["room"]["passed"] == (a + b >= 0.93).sum() < 40
    assert verdict["constraints"]["room"]["of"] == 40
    assert verdict["constraints"]["spare"]["of"] == allowed.sum()
    assert verdict["partial"] == 0
    assert len(verdict["failures"]) == 2
    assert sum(verdict["failures"].values()) == (~allowed).sum()


def test_changed_tolerances_are_never_ignored_in_silence(tmp_path, caplog):
    study = Study(tmp_path)
    study.path.write_text(STUDY.replace("tolerance = 0.1", "tolerance = 0.2"))
    with pytest.raises(InputError, match=r"tolerances are not those of .*--initial"):
        study.verify(1)
    assert eadmm.resume(study.run).spec == study.result.spec
    assert "keeps the tolerances that it began with" in caplog.text


@pytest.mark.parametrize(
    ("placeholder", "cause"),
    [
        ("{{a:.2f}}", "as built, a = .* give more digits"),
        ("{{b:4.2f}}", "as built, b would be '-0.05', which is too wide"),
        ("{{room:.2f}}", "as built, room = .* give more digits"),
    ],
)
def test_a_format_that_would_lose_the_scatter_is_refused(tmp_path, placeholder, cause):
    path = tmp_path / "study.toml"
    (tmp_path / "solver.sh").write_text(SOLVER)
    text = STUDY.replace('"{{b}}"', f'"{{{{b}}}}", "{placeholder}"')
    path.write_text(re.sub(r", tolerance = [\d.]+", "", text))
    assert not make(path).spec.has_tolerances
    path.write_text(text.replace("0.1 }", "0.02 }"))
    with pytest.raises(InputError, match=cause):
        make(path)
