"""Programs as they really are: input files, untidy answers, backtraces and process trees."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

import eadmm
from eadmm_problems import InputError, make
from eadmm_problems.adapters.program import keeping
from tests.support import ROOT, cli, cli_json, missing_data, running, wait_until

X = 'variables = [{ name = "x", low = 1, high = 20 }]\nobjectives = ["f"]\n'


def study(folder, script, rest=X, command='"sh", "solve.sh"', **files):
    for name, content in {"solve.sh": script, **{f"{k}.in": v for k, v in files.items()}}.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "study.toml").write_text(f"command = [{command}]\n{rest}")
    return make(folder / "study.toml")


def need(program):
    return shutil.which(program) or missing_data(f"this test needs {program} on the path")


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ('{"F": 1.0D+03, "ok": 1}', 1000),
        (' {"f": .5, "ok": T,}', 0.5),
        ('log\n {"f": 1.0-103, "ok": True}', 1e-103),
        ('{"f": +007., "ok": "Passed", "note": "1.0D+03 ***"}', 7),
        ('{"f": ******, "ok": true}', "an objective is NaN"),
        ('{"f": 1, "f": 2, "ok": true}', "given twice"),
        ('{"f": 1 2, "ok": true}', '\'{"f": 1 2, '),
        ('{"f": 0, "ok": true, "status": "error"}', "gave no reason"),
        ("ERROR: no licence\nbye", "ERROR: no licence"),
    ],
)
def test_answers_as_programs_print_them(tmp_path, printed, expected):
    done = study(tmp_path, f"cat <<'END'\n{printed}\nEND", X + 'constraints = ["ok"]').evaluate([1])
    if isinstance(expected, str):
        assert expected in done.reasons[0]
    else:
        assert (done.objectives.item(), done.feasible.item()) == (expected, True)


@pytest.mark.parametrize(
    ("errors", "output", "telling"),
    [
        (
            "Fortran runtime error: End of file\n\nError termination. Backtrace:\n#0  0x7f in ???",
            "",
            "End of file",
        ),
        ("Error: bad mesh\n    at run (a.js:1)\n\nNode.js v20.1.0", "", "Error: bad mesh"),
        ("", "step 1\n *ERROR in e_c3d: nonpositive jacobian\nclosing", "nonpositive jacobian"),
        (
            "Note: The following floating-point exceptions are signalling: IEEE_DENORMAL",
            " *ERROR reading *EXPANSION. Card image:\n        1.5E-\n\n"
            " *ERROR in calinput: at least one fatal\n        error message while reading",
            "exit status 2: *ERROR reading *EXPANSION. Card image: 1.5E-",
        ),
        ("", "the mesh failed\nusing default units\nerror = 1.5e-3\n0 errors", ": the mesh failed"),
        ("--> FOAM FATAL ERROR:\nno patch\n\nFOAM aborting", "", "ERROR: no patch"),
    ],
)
def test_a_failures_reason_is_the_telling_line(tmp_path, errors, output, telling):
    script = f"cat >&2 <<'END'\n{errors}\nEND\ncat <<'END'\n{output}\nEND\nexit 2"
    (reason,) = study(tmp_path, script).evaluate([1]).reasons
    assert reason.startswith("exit status 2: ")
    assert reason.endswith(telling)


@pytest.mark.slow
def test_one_cause_is_listed_once_whatever_its_numbers(tmp_path):
    script = 'echo "Error: element $(cat deck.in) is inverted" >&2; exit 1'
    study(tmp_path, script, READ, deck="{{x}}")
    facts = cli_json(
        "run", tmp_path / "study.toml", "--budget", 4, "--workers", 1, cwd=tmp_path, status=1
    )
    ((cause, count),) = facts["failures"].items()
    assert (count, cause.endswith("is inverted (the numbers vary)")) == (4, True)


def test_a_malformed_answer_is_explained_without_a_class_name(tmp_path):
    (reason,) = study(tmp_path, "echo '{\"g\": 1}'").evaluate([1]).reasons
    assert reason == "its answer is unusable: the answer has no 'f', only ['g']"


def test_workers_never_share_a_file_that_the_command_names(tmp_path):
    script = 'cat "$(dirname "$1")/$(cat "$1")" >/dev/null || exit 1\n'
    script += 'sed s/x/f/ > "$2"; sleep 0.1; cat "$2"'
    command = '"sh", "solve.sh", "deck.in", "result.in"'
    problem = study(tmp_path, script, command=command, deck="mesh.in", mesh="nodes", result="old")
    history = eadmm.optimise(problem, "random", budget=6, workers=2).history
    assert history.objectives.tolist() == history.x.tolist()
    assert (tmp_path / "result.in").read_text() == "old"


def test_a_time_out_ends_other_process_groups_and_the_flag_beats_the_study(
    tmp_path, time_out_after
):
    time_out_after((tmp_path / "started").exists)
    stray = f"setsid sleep 600 & echo $! >> {tmp_path}/pids"
    script = f"{stray}\n({stray})\ntouch {tmp_path}/started\n"
    problem = study(tmp_path, script + "sleep 600", "timeout = 0.3\n" + X)
    assert problem.evaluate([1]).reasons[0] == "timed out after 0.3 s"
    pids = list(map(int, (tmp_path / "pids").read_text().split()))
    assert len(pids) == 2
    wait_until(lambda: not any(map(running, pids)))
    slow = study(tmp_path, "sleep 0.5; sed s/x/f/", "timeout = 0.1\n" + X)
    assert eadmm.optimise(slow, budget=1, timeout=30).history.feasible.all()


def test_a_killed_parent_leaves_no_strays(tmp_path):
    study(
        tmp_path,
        f"setsid sleep 600 & echo $! > {tmp_path}/new; mv {tmp_path}/new {tmp_path}/pid; sleep 600",
    )
    code = f"import eadmm_problems as p; p.make({str(tmp_path / 'study.toml')!r}).evaluate([1])"
    with subprocess.Popen([sys.executable, "-c", code]) as parent:
        try:
            wait_until((tmp_path / "pid").exists)
        finally:
            parent.kill()
    wait_until(lambda: not running(int((tmp_path / "pid").read_text())), 20)


READ = "templates = ['deck.in']\n" + X + "[read]\nf = { file = 'out', pattern = 'f=(\\S+)' }"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_a_template_keeps_every_other_byte(tmp_path, encoding):
    text = "Träger {0}\r\n$(reboot) {{{{1, 2}}, {{3}}}}|{1}|{2}|\rend\n"
    deck = text.format("{{x}} \\{{x}}", "{{ X :10.4f}}", "{{x:D12.4}}").encode(encoding)
    problem = study(tmp_path, f"cp deck.in {tmp_path}/seen; echo f=1 > out", READ, deck=deck)
    assert problem.evaluate([12.5]).feasible.all()
    expected = text.format("12.5 {{x}}", "   12.5000", "  1.2500D+01")
    assert (tmp_path / "seen").read_bytes() == expected.encode(encoding)


@pytest.mark.parametrize(
    ("deck", "rest", "message"),
    [
        ("a\r\n{{xx}}", READ, r"deck.in, line 2: unknown variable 'xx'; did you mean 'x'"),
        ("\n\n{{x}", READ, r"deck.in, line 3: .* is not closed"),
        ("{{x:6.4f}}", READ, r"line 1: x would be '20.0000', which is too wide for 6 columns"),
        ("{{x:5.0f}}", READ, r"line 1: x = .* give more digits"),
        ("{{x:5d}}", READ, "does not suit x"),
        ("{{x.__class__}}", READ, "unknown variable"),
        ("{{x:999999999f}}", READ, "is not a format"),
        ("{{x}}", READ.replace("(\\S+)", "(("), r"line 6, reading f: the pattern is not valid"),
        ("{{x}}", READ.replace("(\\S+)", "\\S+"), "line 6, .* exactly one group"),
        ("{{x}}", READ.replace("'out'", "'../out'"), "line 6, .* own folder"),
        ("{{x}}", READ.replace("\nf =", "\ng ="), "line 6, reading g: unknown result"),
        ("{{x}}", READ.replace("deck.in", "lost.in"), "no file or folder 'lost.in'"),
    ],
)
def test_a_wrong_placeholder_or_pattern_is_named_with_its_line(tmp_path, deck, rest, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, "", rest, deck=deck)


@pytest.mark.parametrize("rest", ["copy = ['deck.in']\n", ""])
def test_a_deck_that_would_never_be_filled_in_is_refused(tmp_path, rest):
    rest += READ.replace("templates = ['deck.in']", "")
    with pytest.raises(InputError, match=r"deck.in has \{\{x\}\}, .* list it in `templates`"):
        study(tmp_path, "", rest, '"cat", "deck.in"', deck="f=3\n{{x}}")


def test_a_folder_is_prepared_run_and_read_by_different_processes(tmp_path):
    from eadmm_problems.adapters.program.folder import Folder
    from eadmm_problems.adapters.program.preparing import prepare

    (tmp_path / "out").write_text("f=100\n")
    rest = "copy = ['out']\n" + READ.replace("file =", "take = 'max', file =")
    problem = study(tmp_path, "echo f=$(cat deck.in) >> out", rest, deck="{{x}}")
    prepare(problem.program, Folder(tmp_path / "job"), np.array([2.5]), 0)
    job = 'cd job/work; sh ../command.txt > ../stdout.txt 2> ../stderr.txt; echo "exit status $?"'
    subprocess.run(["sh", "-c", f"{job} > ../ending.txt"], cwd=tmp_path, check=True)
    (tmp_path / "job").rename(tmp_path / "moved")
    (tmp_path / "out").write_text("edited since")
    code = """
from pathlib import Path
from eadmm_problems import make
from eadmm_problems.adapters.program import folder, reading
results, _ = reading.read(make("study.toml").program, folder.Folder(Path("moved")))
print(results.x.item(), results.objectives.item())
"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path) == b"2.5 2.5\n"


def test_a_missing_or_stale_output_fails_the_design(tmp_path):
    (tmp_path / "out").write_text("f=1")
    assert "wrote no out" in study(tmp_path, "", READ, deck="{{x}}").evaluate([1]).reasons[0]
    stale = study(tmp_path, "", "copy = ['out']\n" + READ, deck="{{x}}")
    assert "left as it was" in stale.evaluate([1]).reasons[0]


def test_failed_evaluations_are_kept_by_id(tmp_path):
    script = "x=$(cat deck.in); [ $(printf %.0f $x) -gt 12 ] && "
    script += 'echo "too big $x" >&2 && exit 1; echo f=$x > out'
    problem = study(tmp_path, script, READ, deck="{{x}}")
    result = eadmm.optimise(problem, "random", budget=12, out=tmp_path / "run")
    kept, failed = tmp_path / "run/evaluations", result.history.failed
    assert {int(p.name) for p in kept.glob("[0-9]*")} == set(result.ids[failed]) != set()
    for number, (x,) in zip(result.ids[failed], result.history.x[failed].tolist(), strict=True):
        assert (kept / f"{number}/deck.in").read_text() == repr(x)
        assert (kept / f"{number}/stderr.txt").read_text() == f"too big {x}\n"


def test_kept_folders_have_a_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(keeping, "MOST_FOR_ONE", 1000)
    problem = study(tmp_path, "seq 5000 > big; seq 5 > small; exit 1")
    problem.keep_at = tmp_path / "kept/0"
    problem.evaluate([1])
    assert {p.name for p in problem.keep_at.iterdir()} == {"small", "left-out.txt", *keeping.LOGS}
    monkeypatch.setattr(keeping, "MOST_FOR_ONE", 10**6)
    monkeypatch.setattr(keeping, "MOST_FOR_ALL", 60_000)  # There is room for two big files.
    for number in range(1, 5):
        problem.supervised(None, tmp_path / f"kept/{number}").evaluate([1])
    assert sorted(path.parent.name for path in tmp_path.glob("kept/*/big")) == ["1", "2"]


FORTRAN = """
program beam
  double precision depth, width
  integer ribs
  open (10, file='deck.in', status='old')
  read (10, *)
  read (10, '(F8.4,I3,D11.4)') depth, ribs, width
  open (11, file='beam.out')
  write (11, '(A,D16.8)') ' TOTAL MASS =', depth * width * ribs
  write (11, '(A,E16.8)') ' SAG =', 1d-110 / depth**3
  write (11, '(A,F5.1)') ' STRESS =', 1d2 / depth**2
  write (11, '(A,L2)') ' STABLE', ribs > 2
end program
"""
BEAM = """
command = ["./beam"]
templates = ["deck.in"]
variables = [
    { name = "depth", low = 0.1, high = 100 },
    { name = "ribs", kind = "integer", low = 1, high = 100 },
    { name = "width", low = 1e-3, high = 10, log = true },
]
objectives = ["mass", "sag"]
constraints = ["stable", { name = "stress", at_most = 30 }]
[read]
mass = { file = "beam.out", pattern = 'TOTAL MASS =\\s*(\\S+)' }
sag = { file = "beam.out", pattern = 'SAG =\\s*(\\S+)' }
stress = { file = "beam.out", pattern = 'STRESS =\\s*(\\S+)' }
stable = { file = "beam.out", pattern = 'STABLE (\\S+)' }
"""


def test_a_fortran_program_with_fixed_columns(tmp_path):
    (tmp_path / "beam.f90").write_text(FORTRAN)
    subprocess.run([need("gfortran"), "beam.f90", "-o", "beam"], cwd=tmp_path, check=True)
    (tmp_path / "deck.in").write_text("BEAM\n{{depth:F8.4}}{{ribs:I3}}{{width:11.4E}}\n")
    (tmp_path / "beam.toml").write_text(BEAM)
    done = make(tmp_path / "beam.toml").evaluate([[100, 100, 0.0125], [2, 2, 10], [0.1, 3, 1]])
    assert done.objectives[:2] == pytest.approx(
        np.array([[125, 1e-116], [40, 1.25e-111]]), abs=0, rel=1e-7
    )
    assert done.violated[:2].tolist() == [[False, False], [True, False]]
    assert done.constraint_values[1, 1] == 25
    assert "overflowed at beam.out, line 3" in done.reasons[2]


AMPLIFIER = ROOT / "examples/amplifier/amplifier.toml"


def test_check_shows_the_input_the_command_and_the_readings(tmp_path):
    need("ngspice")
    shown = cli("check", AMPLIFIER, "--samples", 2, "--workers", 1, "--out", tmp_path).stdout
    (line,) = [
        text
        for text in (tmp_path / "amplifier.cir").read_text().splitlines()
        if text.startswith("Rc")
    ]
    assert f"8  {line}" in shown
    assert "ngspice -b amplifier.cir" in shown
    printed = (tmp_path / "stdout.txt").read_text().splitlines()
    number = next(n for n, text in enumerate(printed, 1) if text.startswith("gain"))
    assert f"standard output, line {number}: {printed[number - 1]}" in shown


@pytest.fixture(scope="module")
def amplifier_run(tmp_path_factory):
    """The facts of a run of the example, and its front's gains and bandwidths."""
    need("ngspice")
    out = tmp_path_factory.mktemp("amplifier")
    seeded = ("--schedule", "generational")  # A steady run would differ from one time to the next.
    facts = cli_json("run", AMPLIFIER, *seeded, "--workers", 2, "--out", out)
    return facts, *eadmm.load(out).front.objectives.T


@pytest.mark.slow
@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="The default reaches this end of the front on about half of all seeds, and not on this.",
)
def test_the_amplifiers_front_reaches_a_high_gain(amplifier_run):
    _, gain, _ = amplifier_run
    assert gain.max() > 30


@pytest.mark.slow
def test_ngspice_gives_a_front_in_60_evaluations(amplifier_run):
    facts, gain, bandwidth = amplifier_run
    assert facts["evaluations"] == 60
    assert facts["failed"] < 6  # With its transistor cut off, a circuit has no bandwidth.
    assert len(gain) >= 8
    assert bandwidth.max() > 10 * bandwidth.min()
