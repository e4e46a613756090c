"""Programs as they really are: input files, untidy answers, backtraces and process trees."""

import shutil
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import eadmm
from eadmm_problems import InputError, SimulationError, make
from eadmm_problems.adapters.program import keeping, readers
from eadmm_problems.adapters.program.readers import Reader, ReaderOptions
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
    ],
)
def test_a_failures_reason_is_the_telling_line(tmp_path, errors, output, telling):
    script = f"cat >&2 <<'END'\n{errors}\nEND\ncat <<'END'\n{output}\nEND\nexit 2"
    assert study(tmp_path, script).evaluate([1]).reasons[0].endswith(telling)


def test_workers_never_share_a_file_that_the_command_names(tmp_path):
    script = 'cat "$(dirname "$1")/$(cat "$1")" >/dev/null || exit 1\n'
    script += 'sed s/x/f/ > "$2"; sleep 0.1; cat "$2"'
    command = '"sh", "solve.sh", "deck.in", "result.in"'
    problem = study(tmp_path, script, command=command, deck="mesh.in", mesh="nodes", result="old")
    history = eadmm.optimise(problem, "random", budget=6, workers=2).history
    assert history.objectives.tolist() == history.x.tolist()
    assert (tmp_path / "result.in").read_text() == "old"


def test_a_time_out_ends_other_process_groups_and_the_flag_beats_the_study(tmp_path):
    stray = f"setsid sleep 600 & echo $! >> {tmp_path}/pids"
    script = f"{stray}\n({stray})\n"
    problem = study(tmp_path, script + "sleep 600", "timeout = 0.3\n" + X)
    assert problem.evaluate([1]).reasons[0] == "timed out after 0.3 s"
    pids = list(map(int, (tmp_path / "pids").read_text().split()))
    assert len(pids) == 2
    wait_until(lambda: not any(map(running, pids)), 10)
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


def test_a_missing_or_stale_output_fails_the_design(tmp_path):
    (tmp_path / "out").write_text("f=1")
    assert "wrote no out" in study(tmp_path, "", READ, deck="{{x}}").evaluate([1]).reasons[0]
    stale = study(tmp_path, "", "copy = ['out']\n" + READ, deck="{{x}}")
    assert "left as it was" in stale.evaluate([1]).reasons[0]


def taken(path, text, *, flag=False, **options):
    path.write_text(text)
    return Reader("f", ReaderOptions(**options), flag=flag, unit="").read(path).value


TABLES = [
    "t,s_max\n0,1.5\n1,-4\n2,7\n",
    "Run 3\nt;S_MAX [MPa]\n0;1,5\n\n1;-4\n2;7,0\n",
    "title\n#  t   s_max (MPa)\n ----  -----\n 0  1.5D0\n 1  -4.\n   t   s_max\n 2  .7E1\ndone\n",
]


@pytest.mark.parametrize("text", TABLES)
def test_a_column_in_any_layout(tmp_path, text):
    for take, value in {"first": 1.5, "last": 7, "min": -4, "max": 7, "mean": 1.5}.items():
        assert taken(tmp_path / "out", text, column="s_max", take=take) == value


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t s\n0 1\n1 ***\n2 3\n", {"column": "s", "take": "max"}, "overflowed at .*line 3"),
        ("t,s\n0,1\n1,NaN\n2,3\n", {"column": "s", "take": "min"}, "line 3"),
        ("t s\n0 1\n1\n", {"column": "s"}, "line 3: 1 is not a row"),
        ("0;1,5\n1;2,5\n", {"column": 2}, "line 1.* is not a row"),
        ("t,s\n0,1\n1,(3.5)\n2,3\n", {"column": "s", "take": "min"}, "line 3"),
        ("t s\n", {"column": "s"}, "has no row"),
        ("f=1\nf=3kg\n", {"pattern": r"f=(\S+)"}, "line 2: '3kg' is not a number"),
    ],
)
def test_an_unsound_output_is_never_a_result(tmp_path, text, options, message):
    with pytest.raises(SimulationError, match=message):
        taken(tmp_path / "out", text, **options)


def test_matches_are_the_same_in_any_window(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.integers(10**6, size=300)
    text = "".join(f"{'.' * rng.integers(40)}\nMASS\n {value}\n" for value in values)
    monkeypatch.setattr(readers, "_LONGEST_MATCH", 20)
    for window in (7, 50, 333):
        monkeypatch.setattr(readers, "_WINDOW", window)
        assert taken(tmp_path / "out", text, pattern=r"^MASS\n (\d+)", take="mean") == values.mean()
        reader = Reader("f", ReaderOptions(pattern=r"^MASS\n (\d+)"), flag=False, unit="")
        assert "line 900:" in reader.read(tmp_path / "out").where
    assert taken(tmp_path / "out", text, flag=True, contains="MASS") is True
    assert taken(tmp_path / "out", text, flag=True, lacks="MASS") is False


def test_a_large_output_is_streamed(tmp_path):
    (tmp_path / "out").write_text("f=1\n" + ("residual 0.001 " * 70 + "\n") * 40_000 + "f=2\n")
    tracemalloc.start()
    reader = Reader("f", ReaderOptions(pattern=r"f=(\S+)"), flag=False, unit="")
    value, peak = reader.read(tmp_path / "out").value, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (value, peak < 10 * 2**20) == (2, True)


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


@pytest.mark.slow
def test_ngspice_gives_a_front_in_60_evaluations(tmp_path):
    need("ngspice")
    seeded = ("--schedule", "generational")  # A steady run would differ from one time to the next.
    facts = cli_json("run", AMPLIFIER, *seeded, "--workers", 2, "--out", tmp_path)
    gain, bandwidth = eadmm.load(tmp_path).front.objectives.T
    assert facts["evaluations"] == 60
    assert facts["failed"] < 6  # With its transistor cut off, a circuit has no bandwidth.
    assert len(gain) >= 8
    assert gain.max() > 30
    assert bandwidth.max() > 10 * bandwidth.min()
