"""Starting from an earlier run, after each kind of change to its problem."""

import shutil
import sqlite3
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest

import eadmm
from eadmm.run.carrying.auxiliary import auxiliary_observations
from eadmm.run.carrying.points import relaxed_points
from eadmm.run.export import write_evaluations
from eadmm.run.result import Records
from eadmm.store.reader import reading
from eadmm.surrogates.features import natural_values
from eadmm.surrogates.memory import Memory
from eadmm_problems import (
    Categorical,
    Constraint,
    InputError,
    Integer,
    Objective,
    Ordered,
    Real,
    SimulationError,
    from_function,
    make,
)
from eadmm_problems.core.space import Space
from tests.bracket import write_studies
from tests.support import ROOT, assert_same, cli, cli_error, cli_json, read_csv

COUNT = 60
WIDTH, THICK = Real("width", 5, 40, unit="mm"), Real("thick", 2, 10, step=0.5)
SECTION = Categorical("section", ["tube", "bar", "box"])
WALL = Real("wall", 1, 4, when='section != "bar"')
RIBS = Integer("ribs", 0, 3)  # The simulator ignores it for a bar.
VARIABLES = [WIDTH, THICK, SECTION, WALL, RIBS]
FORMULAS = {"mass": "0.01 * width * thick", "sag": "abs(uy)"}
STRESS = Constraint("stress", at_most=120, unit="MPa")
BASELINE = {"width": 20, "thick": 8, "section": "tube", "wall": 2, "ribs": 1}
CHECKS = {"meshed": "meshed", "stress": STRESS, "quiet": "quiet"}


def physics(width, thick, section, wall=1, ribs=1, length=100):
    if width > 37:
        raise SimulationError("diverged")
    if width > 8 * thick:
        return {"meshed": False}
    factor = 1 if section == "bar" else (1 - 0.3 / wall) * (1 + ribs / 10)
    stiffness = width * thick * factor * 100 / length
    results = {"uy": -100 / stiffness, "stress": 9000 / stiffness, "heat": width / thick}
    return results | {"meshed": True, "quiet": thick < 9, "twist": 50 / width, "fits": width < 30}


def beam(function=physics, **changes):
    declaration = {
        "name": "beam",
        "variables": VARIABLES,
        "formulas": FORMULAS,
        "objectives": ["mass", Objective("sag", unit="mm")],
        "constraints": list(CHECKS.values()),
        "outputs": ["heat"],
    }
    return from_function(function, **(declaration | changes))


def swapped(**variables):
    return [variables.get(variable.name, variable) for variable in VARIABLES]


def checks(**changed):
    return [check for check in (CHECKS | changed).values() if check is not None]


def run(problem, algorithm="random", **settings):
    """A finished run, without the time that a report takes."""
    with eadmm.Study(problem, algorithm=algorithm, **settings) as study:
        return finish(study, problem)


def finish(study, problem):
    while not study.finished:
        batch = study.ask()
        study.tell(batch.ids, problem.evaluate(batch.x, batch.seeds))
    return study.result()


def table_of(folder):
    with reading(folder) as stored:
        return stored.table()


def started(problem, initial, out, budget=10):
    """The table of a new run, before its first evaluation."""
    eadmm.Study(
        problem, algorithm="random", budget=budget, seed=1, initial=initial, out=out
    ).close()
    return table_of(out)


def note_of(table):
    (text,) = [incident.text for incident in table.incidents if incident.kind == "carried"]
    return text


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("carrying") / "old"
    history = run(beam(), budget=COUNT, out=folder).history
    assert all(kind.any() for kind in (history.partial, history.crashed, history.feasible))
    return folder


def assert_true(problem, known):
    """All that a known result says is what the new problem's simulator would say."""
    truth = problem.evaluate(known.x)
    assert known.feasible.tolist() == truth.feasible.tolist()
    assert known.crashed.tolist() == truth.crashed.tolist()
    assert (known.violated == truth.violated)[~known.unanswered].all()
    for name in ("objectives", "constraint_values", "outputs"):
        # A partial answer may have gained the value of a formula that the simulator left out.
        left_out = known.failed[:, None] & np.isnan(getattr(truth, name))
        given = ~(np.isnan(getattr(known, name)) | left_out)
        np.testing.assert_allclose(getattr(known, name)[given], getattr(truth, name)[given])


ALL, SOME, NO_FRONT = "all", "some", "no front"
CHANGES = {
    "wider": (ALL, {"variables": swapped(width=replace(WIDTH, low=1, high=60))}),
    "narrower": (SOME, {"variables": swapped(width=replace(WIDTH, low=12, high=30))}),
    "finer": (ALL, {"variables": swapped(thick=replace(THICK, step=None))}),
    "coarser": (SOME, {"variables": swapped(thick=replace(THICK, step=1))}),
    "levels": (SOME, {"variables": swapped(thick=Ordered("thick", [3, 4, 6, 8]))}),
    "constant": (SOME, {"variables": swapped(ribs=Integer("ribs", 1, 1))}),
    "tolerance": (ALL, {"variables": swapped(width=replace(WIDTH, tolerance=0.1))}),
    "reordered": (ALL, {"variables": VARIABLES[::-1], "constraints": checks()[::-1]}),
    "more choices": (
        ALL,
        {"variables": swapped(section=Categorical("section", ["box", "pipe", "bar", "tube"]))},
    ),
    "fewer choices": (SOME, {"variables": swapped(section=Categorical("section", ["bar", "box"]))}),
    "no condition": (ALL, {"variables": swapped(wall=replace(WALL, when=None))}),
    "condition": (ALL, {"variables": swapped(ribs=replace(RIBS, when='section != "bar"'))}),
    "requirement": (SOME, {"requires": ["width <= 4 * thick"]}),
    "new variable": (
        ALL,
        {
            "variables": [Real("length", 50, 200), *VARIABLES],
            "baseline": BASELINE | {"length": 100},
        },
    ),
    "tighter": (ALL, {"constraints": checks(stress=replace(STRESS, at_most=70))}),
    "looser": (ALL, {"constraints": checks(stress=replace(STRESS, at_most=400))}),
    "limited objective": (ALL, {"objectives": ["mass", Objective("sag", at_most=0.8)]}),
    "known limit": (SOME, {"objectives": [Objective("mass", at_most=1.5), "sag"]}),
    "formula": (ALL, {"formulas": {"mass": "width * thick + ribs", "sag": "uy^2 * heat"}}),
    "undefined formula": (ALL, {"formulas": FORMULAS | {"sag": "sqrt(uy + 1)"}}),
    "formula of a new result": (NO_FRONT, {"formulas": FORMULAS | {"sag": "twist - uy"}}),
    "direction": (ALL, {"objectives": [Objective("sag", maximise=True), "mass"]}),
    "unit": (NO_FRONT, {"constraints": checks(stress=replace(STRESS, unit="ksi"))}),
    "new flag": (NO_FRONT, {"constraints": checks(fits="fits")}),
    "new number": (NO_FRONT, {"constraints": checks(twist=Constraint("twist", at_most=4))}),
    "removed constraint": (ALL, {"constraints": checks(quiet=None)}),
    "new objective": (NO_FRONT, {"objectives": ["mass", "sag", "twist"]}),
    "removed objective": (ALL, {"objectives": ["mass"]}),
    "output to objective": (ALL, {"objectives": ["mass", "heat"], "outputs": []}),
    "output to constraint": (
        ALL,
        {"constraints": checks(heat=Constraint("heat", at_least=3)), "outputs": []},
    ),
    "constraint to objective": (
        ALL,
        {"objectives": ["mass", "stress"], "constraints": checks(stress=None)},
    ),
    "constraint to output": (ALL, {"constraints": checks(stress=None), "outputs": ["stress"]}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_what_is_known_after_a_change_is_what_the_simulator_would_say(old, tmp_path, change):
    expected, changes = CHANGES[change]
    problem = beam(**changes)
    table = started(problem, old, tmp_path)
    known = table.known[0]
    assert_true(problem, known)
    problem.spec.space.check(table.x[: table.proposed])
    if expected == ALL:  # All but one, if that is evaluated again as a check.
        assert len(known) == COUNT - ("As a check" in note_of(table))
        assert len(table.auxiliary) == COUNT - len(known)
    elif expected == SOME:
        assert 0 < len(known) < COUNT
        assert "Outside today's design space" in note_of(table)
    else:
        assert not known.feasible.any()
        assert len(known) + len(table.auxiliary) == COUNT
        assert 1 <= table.proposed <= 2


def changed_at_random(rng):
    # Undoing this one would remove a variable, which another test covers.
    names = [name for name in CHANGES if name != "new variable"]
    while True:
        first, second, third = (CHANGES[name][1] for name in rng.choice(names, 3))
        with suppress(InputError):  # Some changes do not go together.
            return beam(**(first | second | third))


@pytest.mark.parametrize("seed", range(5))
def test_it_stays_true_through_a_chain_of_runs_with_several_changes_each(old, tmp_path, seed):
    rng = np.random.default_rng(seed)
    for link in range(3):
        problem = changed_at_random(rng)
        run(problem, budget=3, seed=seed, initial=old, out=tmp_path / str(link))
        old = tmp_path / str(link)
        table = table_of(old)
        assert_true(problem, table.known[0])
        assert all(incident.kind != "caution" for incident in table.incidents)


def test_an_unchanged_problem_keeps_every_result_and_the_old_run_is_only_read(old, tmp_path):
    before = {path.name: path.read_bytes() for path in old.iterdir()}
    table = started(beam(), old, tmp_path)
    assert_same(table.known[0], eadmm.load(old).history)
    assert table.known[1].tolist() == eadmm.load(old).seeds.tolist()
    assert table.proposed == 0
    assert {path.name: path.read_bytes() for path in old.iterdir()} == before


@pytest.mark.parametrize("change", ["narrower", "coarser", "requirement", "constant", "new flag"])
def test_results_that_only_taught_the_models_count_again_once_the_change_is_undone(
    old, tmp_path, change
):
    between = started(beam(**CHANGES[change][1]), old, tmp_path / "between")
    known = started(beam(), tmp_path / "between", tmp_path / "last").known[0]
    assert len(between.auxiliary) > 10
    assert len(known) == len(between.known[0]) + len(between.auxiliary)
    assert_true(beam(), known)


def flagged(**design):
    results = physics(**design)
    return results | {"stress": results["stress"] <= 90} if results["meshed"] else results


def test_a_flag_and_a_number_never_stand_in_for_each_other_even_two_runs_later(old, tmp_path):
    with_flag = beam(flagged, constraints=checks(stress="stress"))
    run(with_flag, budget=20, out=tmp_path / "flags")
    for problem, source in ((with_flag, old), (beam(), tmp_path / "flags")):
        next_run, last_run = tmp_path / f"{source.name}-1", tmp_path / f"{source.name}-2"
        assert "whose limit may be another" in note_of(started(problem, source, next_run))
        table = started(problem, next_run, last_run)
        assert table.known[0].failed.all()
        assert table.auxiliary.approximate.all()
        assert not table.auxiliary.results.unanswered[:, 1].any()


def test_a_partial_answer_that_is_no_longer_excused_is_neither_known_nor_a_crash(old, tmp_path):
    table = started(beam(constraints=checks(meshed=None)), old, tmp_path)
    history = eadmm.load(old).history
    assert np.array_equal(table.auxiliary.results.x, history.x[history.partial])
    assert not table.auxiliary.crashed.any()
    assert table.known[0].crashed.sum() == history.crashed.sum()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"variables": [*VARIABLES, Real("length", 50, 200)]}, "no variable length; give this "),
        (
            {
                "variables": [*VARIABLES, Real("length", 50, 200, when="ribs > 1")],
                "baseline": BASELINE,
            },
            "a baseline in which it is active",
        ),
        ({"variables": swapped(width=Real("width", 0.5, 4, unit="cm"))}, "its width is in mm"),
        ({"variables": swapped(width=Real("width", 100, 110))}, "no row that can be used"),
        ({"variables": swapped(ribs=Categorical("ribs", [False, True]))}, "ribs is a category"),
    ],
)
def test_what_cannot_be_matched_is_refused_before_a_run_exists(old, tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        started(beam(**changes), old, tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_a_new_variable_that_was_never_active_needs_no_baseline(old, tmp_path):
    section = Categorical("section", [*SECTION.choices, "truss"])
    length = Real("length", 100, 200, when='section == "truss"')
    problem = beam(variables=[*swapped(section=section), length])
    known = started(problem, old, tmp_path).known[0]
    assert len(known) == COUNT
    assert_true(problem, known)


def test_a_removed_variable_voids_the_results_unless_it_had_one_value(old, tmp_path):
    without = beam(variables=VARIABLES[:-1])
    table = started(without, old, tmp_path / "varied")
    assert (len(table.known[0]), len(table.auxiliary), table.proposed) == (0, 0, 2)
    assert "ribs is no longer a variable, and it had different values" in note_of(table)
    run(beam(**CHANGES["constant"][1]), budget=9, out=tmp_path / "held")
    known = started(without, tmp_path / "held", tmp_path / "new").known[0]
    assert len(known) == 8
    assert_true(without, known)


def test_a_formula_does_not_keep_its_value_when_the_unit_of_its_input_changes(tmp_path):
    declaration = {"formulas": FORMULAS | {"sag": "stress / 100"}, "outputs": []}
    run(beam(**declaration), budget=9, out=tmp_path / "old")
    problem = beam(**declaration, constraints=checks(stress=replace(STRESS, unit="ksi")))
    auxiliary = started(problem, tmp_path / "old", tmp_path / "new").auxiliary
    assert len(auxiliary) > 0
    assert np.isnan(auxiliary.results.objectives[:, 1]).all()


def test_an_infeasible_baseline_is_evaluated_again_for_a_new_objective(tmp_path):
    baseline = BASELINE | {"thick": 9.5}
    first = run(beam(baseline=baseline), budget=3, out=tmp_path / "old")
    assert first.baseline.status.tolist() == ["infeasible"]
    problem = beam(baseline=baseline, objectives=["mass", "twist"])
    assert run(problem, budget=1, initial=tmp_path / "old").baseline.objectives[0, 1] == 2.5


def test_a_new_objective_is_first_measured_on_designs_that_are_not_best_in_the_old_ones(
    old, tmp_path
):
    table = started(beam(objectives=["mass", "twist"]), old, tmp_path, budget=20)
    assert table.proposed == 4
    assert beam().evaluate(table.x[:4]).feasible.all()


def stiffer(**design):
    return physics(**design, length=90)


def renamed(**design):
    return physics(**design)


LONGER = {
    "variables": [*VARIABLES, Real("length", 50, 200)],
    "baseline": BASELINE | {"length": 150},
}


@pytest.mark.parametrize(
    ("function", "changes", "holds"),
    [
        (renamed, {}, True),
        (stiffer, {}, False),
        (stiffer, CHANGES["new flag"][1], False),
        (physics, LONGER, False),
    ],
)
def test_a_design_is_evaluated_again_and_shows_whether_results_hold(
    old, tmp_path, caplog, function, changes, holds
):
    problem = beam(function, **changes)
    run(problem, budget=3, seed=1, initial=old, out=tmp_path / "new")
    assert ("may not hold for this problem" in caplog.text) != holds
    assert ("its sag was" in caplog.text) != holds
    later = started(problem, tmp_path / "new", tmp_path / "later")
    assert any(incident.kind == "caution" for incident in later.incidents) != holds


def test_no_result_of_another_version_is_used_but_its_best_designs_come_first(old, tmp_path):
    table = started(beam(stiffer, version=2), old, tmp_path, budget=20)
    assert (len(table.known[0]), len(table.auxiliary), table.proposed) == (0, 0, 4)
    assert all(x in eadmm.load(old).front.x.tolist() for x in table.x[:4].tolist())
    assert "from version 1 of the problem" in note_of(table)


@pytest.mark.parametrize(
    ("name", "options", "kept"),
    [
        ("uc1-c3-dtlz2", {}, True),
        ("uc1-c2-dtlz1", {}, False),
        ("uc1-c3-dtlz2", {"noise": 1}, False),
    ],
)
def test_a_built_in_problem_takes_no_results_of_another(tmp_path, name, options, kept):
    run(make("uc1-c3-dtlz2", noise=False), budget=5, out=tmp_path / "old")
    problem = make(name, **({"noise": False} | options))
    assert len(started(problem, tmp_path / "old", tmp_path / "new").known[0]) == 5 * kept


PROGRAM = """
command = ["sh", "-c", 'echo "{{half}} {{height}}"']
variables = [{ name = "height", low = 1, high = 9 }]
objectives = ["y"]
formulas = { half = "height / 2" }
read.y = { pattern = '^(\\S+)' }
"""


def test_a_formula_that_reaches_the_program_voids_the_results_that_it_changes(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(PROGRAM)
    run(make(study), budget=4, initial=[[2], [4], [6], [8]], out=tmp_path / "old")
    study.write_text(PROGRAM.replace("height / 2", "min(height / 2, 2.5)"))
    table = started(make(study), tmp_path / "old", tmp_path / "new")
    assert (table.known[0].x.ravel().tolist(), len(table.auxiliary)) == ([2, 4], 0)
    assert "The formula for half now gives the simulator another value for 2" in note_of(table)

    # A formula and a variable may change places.
    turned = PROGRAM.replace('"height", low = 1', '"half", low = 0.5')
    study.write_text(turned.replace('half = "height / 2"', 'height = "2 * half"'))
    known = started(make(study), tmp_path / "old", tmp_path / "turned").known[0]
    assert len(known) == 3
    assert np.array_equal(known.x, known.objectives)


def test_a_live_run_gives_the_results_that_it_has(tmp_path):
    with eadmm.Study(beam(), algorithm="random", budget=9, out=tmp_path / "live") as study:
        batch = study.ask(9)
        study.tell(batch.ids[:5], beam().evaluate(batch.x[:5]))
        table = started(beam(), tmp_path / "live", tmp_path / "new")
    assert len(table.known[0]) == 5
    assert "4 more had no result yet" in note_of(table)


@pytest.mark.parametrize("name", ["format-1", "format-2", "stated-format-3"])
def test_a_run_of_each_format_can_be_started_from(tmp_path, name):
    folder = shutil.copytree(ROOT / "tests/data" / name, tmp_path / "old")
    earlier = Records.of(eadmm.load(folder))
    turned = replace(earlier.spec, variables=earlier.spec.variables[::-1])
    table = started(turned, folder, tmp_path / "new")
    found = np.vstack([table.known[0].x, table.auxiliary.results.x])[:, ::-1]
    assert sorted(found.tolist()) == sorted(earlier.results.x.tolist())
    assert len(table.auxiliary) <= 1
    assert (folder / "run.sqlite").read_bytes() == (
        ROOT / "tests/data" / name / "run.sqlite"
    ).read_bytes()


@pytest.mark.parametrize("change", ["narrower", "coarser", "tighter", "known limit", "new flag"])
def test_files_and_arrays_follow_the_same_rules(old, tmp_path, change):
    problem = beam(**CHANGES[change][1])
    write_evaluations(Records.of(eadmm.load(old)), tmp_path / "old.csv")
    expected = started(problem, old, tmp_path / "run")
    sources = [tmp_path / "old.csv", eadmm.load(old).history][: 1 + (change != "new flag")]
    for number, source in enumerate(sources):
        table = started(problem, source, tmp_path / str(number))
        assert_same(table.known[0], expected.known[0])
        assert_same(table.auxiliary.results, expected.auxiliary.results)
        assert np.array_equal(table.x, expected.x)


def test_the_models_see_a_design_where_it_was():
    variables = [WIDTH, THICK, Ordered("d", [1, 2, 5]), Real("r", 1, 100, log=True), RIBS, SECTION]
    x = np.array([[50, 4.2, 0.5, 0.2, 5, 2], [2, 11, 7, 300, -1, 0], [9, 2, 3, 5, 1.5, 1]])
    space = Space(variables)
    np.testing.assert_allclose(natural_values(space, relaxed_points(space, x)), x)


def test_the_models_take_a_missing_result_for_neither_a_crash_nor_a_whole_answer(old, tmp_path):
    changes = CHANGES["new objective"][1] | CHANGES["narrower"][1]
    spec = beam(**changes).spec
    auxiliary = started(beam(**changes), old, tmp_path).auxiliary
    memory = Memory(spec, 100)
    memory.add(auxiliary_observations(spec, auxiliary), auxiliary=True)
    assert len(memory.whole) == 0
    assert memory.crashed.tolist() == (auxiliary.results.x[:, 0] > 37).tolist()
    assert len(memory.latest_partial_answers) == np.count_nonzero(~memory.crashed)


@pytest.mark.slow
def test_the_default_learns_from_auxiliary_results_and_resumes_exactly(old, tmp_path):
    problem = beam(**CHANGES["new flag"][1], **CHANGES["narrower"][1])
    settings = {"budget": 8, "seed": 1, "initial": old}
    whole = run(problem, "eadmm", **settings, out=tmp_path / "whole")
    problem.spec.space.check(whole.history.x)
    assert (whole.recommended.ids >= 0).all()
    assert all(int(row["id"]) >= 0 for row in read_csv(tmp_path / "whole/front.csv"))
    with reading(tmp_path / "whole") as stored:
        taught = stored.state()[1]["surrogate.memory.auxiliary_rows"]
    assert len(taught) == len(table_of(tmp_path / "whole").auxiliary) > 20
    with eadmm.Study(problem, **settings, out=tmp_path / "saved") as study:
        while len(study.result().history) < 4:
            batch = study.ask()
            study.tell(batch.ids, problem.evaluate(batch.x))
    shutil.copytree(tmp_path / "saved", tmp_path / "replayed")
    with closing(sqlite3.connect(tmp_path / "replayed/run.sqlite")) as database, database:
        database.execute("DELETE FROM state")
    for name in ("saved", "replayed"):
        with eadmm.Study.open(tmp_path / name) as study:
            assert_same(finish(study, problem).history, whole.history)


@pytest.mark.slow
def test_the_command_line_starts_a_run_and_a_lab_study_from_a_folder(tmp_path):
    study, by_hand = write_studies(tmp_path)
    run(make(study), budget=12, out=tmp_path / "old")
    for path in (study, by_hand):
        path.write_text(path.read_text().replace("low = 5, high = 40", "low = 15, high = 40"))
    flags = ("--initial", "old", "--budget", 2, "--workers", 1, "--algorithm", "random")
    done = cli("run", study, *flags, "--out", "new", cwd=tmp_path)
    assert done.stderr.count("The earlier results of old were judged anew") == 1
    (incident,) = cli_json("status", tmp_path / "new")["incidents"]
    assert "Outside today's design space" in incident["text"]
    cli("ask", "lab", "--problem", by_hand, "--initial", "old", "-o", "sheet.csv", cwd=tmp_path)
    assert_same(eadmm.load(tmp_path / "lab").known, eadmm.load(tmp_path / "new").known)
    assert "is not a run" in cli_error("run", study, "--initial", tmp_path, cwd=tmp_path)
