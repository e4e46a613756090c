import ctypes
import importlib.util
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import wntr
from wntr.epanet.toolkit import ENepanet

import eadmm
from eadmm.run.result import Records
from eadmm_problems import InputError, make
from eadmm_problems.builtin.water.catalogue import read_catalogue
from eadmm_problems.builtin.water.inp import read_inp
from eadmm_problems.builtin.water.network import Network
from tests.support import ROOT, assert_same, cli, designs

EXAMPLE = ROOT / "examples/network"
INP, PIPES = (EXAMPLE / "village.inp").read_text(), (EXAMPLE / "pipes.csv").read_text()
SHIPPED = sorted(
    path
    for package in ("wntr", "epyt")
    for path in Path(importlib.util.find_spec(package).origin).parent.rglob("*.inp")
)
REFUSED = {
    "Battle of the Calibration Networks System.inp": "nothing draws water",
    "Awumah_layout1.inp": "nothing draws water",
    "Awumah_layout8.inp": "nothing draws water",
    "CCWI17-HermanMahmoud.inp": "nothing draws water",
    "conditional_controls_1.inp": "nothing draws water",
    "cv_controls.inp": "has no junctions",
    "Net1broken.inp": "line 24: duplicate ID label 2",
    "bad_syntax.inp": "line 330: unknown section .FOO.",
    "bad_times.inp": "is not a time",
    "bad_values.inp": "line 56: undefined node node1",
}


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # WNTR's simulator writes here.


def water(network=EXAMPLE / "village.inp", **options):
    options = {"catalogue": EXAMPLE / "pipes.csv", "min_pressure": 20} | options
    return make("water", network=network, **options)


def saved(text, name="mine.inp", encoding="utf-8", newline="\n"):
    Path(name).write_bytes(text.replace("\n", newline).encode(encoding))
    return Path(name)


def toolkit_pressure_heads(path):
    """From WNTR's own wrapper on the untouched file, in metres."""
    epanet = ENepanet()
    epanet.ENopen(str(path), "report.txt", "")
    try:
        epanet.ENopenH()
        epanet.ENinitH(0)
        epanet.ENrunH()
        scale = 0.3048 if epanet.ENgetflowunits() < 5 else 1
        nodes = range(1, epanet.ENgetcount(0) + 1)
        return [(epanet.ENgetnodevalue(i, 10) - epanet.ENgetnodevalue(i, 0)) * scale for i in nodes]
    finally:
        epanet.ENlib.EN_close(ctypes.c_void_p(epanet._project.value))


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_shipped_network_agrees_with_epanet_or_is_refused_with_its_cause(path):
    shutil.copy(path, "untouched.inp")
    if path.name in REFUSED:
        with pytest.raises(InputError, match=REFUSED[path.name]):
            water(path)
        return
    problem = water(path)
    network = problem.network
    state = network.solve(network.pipes, network.diameters[None, network.pipes])
    expected = toolkit_pressure_heads("untouched.inp")
    np.testing.assert_allclose(state.heads[0] - network.elevations, expected, atol=1e-3, rtol=1e-5)
    done = problem.evaluate(np.full(len(network.pipes), 300))
    assert not done.failed[0] or "EPANET" in done.reasons[0]


def test_tanks_pumps_and_valves_at_a_later_time_match_wntr_on_the_exported_file():
    result = eadmm.optimise(make(EXAMPLE / "village.toml"), budget=40, out="run")
    row = Records.of(result).front_rows[len(result.front) // 2]
    cli("export", "run", "--design", result.ids[row], "-o", "chosen.inp")
    model = wntr.network.WaterNetworkModel("chosen.inp")
    solved = wntr.sim.EpanetSimulator(model).run_sim()
    head, demand = (solved.node[key].loc[12 * 3600] for key in ("head", "demand"))
    surplus = needed = 0
    for name, junction in model.junctions():
        links = [model.get_link(link) for link in model.get_links_for_node(name)]
        sizes = [link.diameter for link in links if link.link_type == "Pipe"]
        surplus += (
            np.mean(sizes) / max(sizes) * demand[name] * (head[name] - junction.elevation - 20)
        )
        needed += demand[name] * (junction.elevation + 20)
    supply = -sum(demand[name] * head[name] for name in ("Well", "Tower"))
    supply += solved.link["flowrate"].loc[12 * 3600, "Pump"] * (head["Works"] - head["Well"])
    prices = read_catalogue(EXAMPLE / "pipes.csv")
    cost = sum(prices[round(pipe.diameter * 1000)] * pipe.length for _, pipe in model.pipes())
    expected = [cost / 1e6, surplus / (supply - needed)]
    assert result.history.objectives[row] == pytest.approx(expected, rel=1e-4)
    assert solved.node["pressure"].loc[12 * 3600, model.junction_name_list].min() >= 20


@pytest.mark.parametrize("units", ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPM", "MLD", "CMH", "CMD"])
def test_every_unit_system_gives_one_answer_and_exports_in_its_own(units):
    model = wntr.network.WaterNetworkModel(str(EXAMPLE / "village.inp"))
    wntr.network.write_inpfile(model, "converted.inp", units=units)
    metric, other = water(max_velocity=1), water("converted.inp", max_velocity=1)
    x = designs(metric, 20)
    np.testing.assert_allclose(
        other.evaluate(x).objectives, metric.evaluate(x).objectives, atol=5e-3
    )
    np.testing.assert_array_equal(other.evaluate(x).violated, metric.evaluate(x).violated)
    other.export_design(x[0], 0, Path("design.inp"))
    exported = Network(read_inp(Path("design.inp")))
    np.testing.assert_allclose(exported.diameters[exported.pipes], x[0])


def test_minor_losses_and_tank_levels_do_not_carry_over_between_designs():
    problem = water(time=12)
    x = designs(problem, 40)
    assert_same(problem.evaluate(x)[39], water(time=12).evaluate(x[39]))


def test_only_the_chosen_pipes_are_sized_and_priced():
    subset = water(pipes="P5, P2")
    assert [variable.name for variable in subset.spec.variables] == ["pipe_P2", "pipe_P5"]
    cost, resilience = subset.evaluate([300, 80]).objectives[0]
    assert cost == pytest.approx((450 * 104.75 + 410 * 21.5) / 1e6)
    assert resilience == water().evaluate([250, 300, 150, 150, 80, 200, 150]).objectives[0, 1]


def test_pressure_can_be_required_only_where_water_is_drawn():
    design = [250, 200, 150, 150, 100, 200, 150]  # The valve holds the idle Bridge at 30 m.
    assert not water(min_pressure=31).evaluate(design).feasible[0]
    assert water(min_pressure=31, pressure_at="demand").evaluate(design).feasible[0]


def test_a_solve_that_does_not_converge_is_failed():
    problem = water(saved(INP.replace("[OPTIONS]", "[OPTIONS]\n Trials 1")))
    assert problem.evaluate(designs(problem, 1)).reasons[0] == "EPANET did not converge"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_all_three_files_read_the_same_however_they_were_saved(encoding, newline):
    saved(INP.replace("Square", "Écluse").lower(), "é.inp", encoding, newline)
    saved("Tubes é\n\n" + PIPES.upper(), "pipes.csv", encoding, newline)
    study = (EXAMPLE / "village.toml").read_text().replace("village.inp", "é.inp")
    study = re.sub(r"(?m)^\w+ =", lambda key: key[0].upper(), study)
    other, clean = make(saved(study, "s.TOML", encoding, newline)), make(EXAMPLE / "village.toml")
    assert_same(other.evaluate(designs(clean, 5)), clean.evaluate(designs(clean, 5)))


@pytest.mark.parametrize(
    "text",
    [
        "diameter;cost\n80;21,5\n1016;1.204,75\n",
        "Pipes, 2026;;\n;;\nCode;Cost (EUR/m);Diameter [mm]\na;21,5 €;80\n;;\nb;1204,75 €;1.016\n",
        'sep=,\n" Diameter ", COST\n80,"21,5"\n\n"1 016","1204,75"\n',
        'diameter\tcost\t\n"1,016"\t$1,204.75\t\n80\t21.5\t\n80\t21.50\t\n',
    ],
)
def test_a_catalogue_reads_the_same_from_any_spreadsheet(text):
    assert read_catalogue(saved(text, "pipes.csv")) == {80: 21.5, 1016: 1204.75}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("diameter;cost\n80;21\n1.016;30\n", "line 3: diameter: '1.016' is ambiguous"),
        ("diameter,cost\n80,21,5\n100,30\n", "line 2: the row has 3 cells under 2"),
        ("diameter,cost\n80,21\n\n100,\n", "line 4: cost: the value is missing"),
        ("diameter,cost\n80,21\n100,n/a\n", "line 3: cost: 'n/a' is not a number"),
        ("diameter,cost\n80,21\n80,22\n", "line 3: 80 mm already costs 21"),
        ("diameter,cost\n80,-1\n", "line 2: a diameter must be positive"),
        ('diameter,cost\n80,"21\n100,30\n', "line 2: a quote is never closed"),
        ("diameter (in),cost\n8,21\n", "line 1: diameter must be in mm"),
        ("diameter,Cost,COST\n8,21,2\n", "line 1: columns 2 and 3 are both 'cost'"),
        ("diameter,price\n80,21\n", "line 1: there is no column named cost"),
        ("diameter,cost\n0.1,21\n0.2,30\n", "must be in mm"),
        ("", "empty"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_catalogue_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=f"pipes.csv.*{message}"):
        read_catalogue(saved(text, "pipes.csv"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("P3  Church", "P3  Chapel", "line 25: undefined node Chapel"),
        ("School  410", "School  4,10", "line 27: illegal numeric value 4,10"),
        (" P5 ", " P4 ", "line 27: duplicate ID label P4"),
        (" Bridge  8 ", " Hut 3 0\n Bridge  8 ", "line 11: unconnected node Hut"),
        ("[PIPES]", "[TUBES]", "has no pipes"),
        ("[CURVES]", "[LEAKAGE]\nP1 1 1\n[CURVES]", "line 38: pipe leakage"),
    ],
)
def test_a_bad_network_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=f"mine.inp.*{message}"):
        water(saved(INP.replace(old, new)))


def test_harmless_faults_are_repaired_and_reported():
    text = INP.replace("LPS", "SI\n Pattern Missing\n Hydraulics Save kept.hyd")
    repaired = water(saved(text.replace("[END]", " Ghost 1 2\n[LEAKAGE]\n[END]") + "\0" * 99))
    assert len(repaired.notes) == 5
    assert_same(repaired.evaluate(designs(repaired, 3)), water().evaluate(designs(repaired, 3)))
    assert not Path("kept.hyd").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pipes": "P9"}, "unknown pipe 'P9'"),
        ({"pipes": ["Pump"]}, "a pump or valve"),
        ({"time": 19}, "every 1 h from 0 to 18 h"),
        ({"time": 1.5}, "no results at 1.5 h"),
        ({"min_velocity": 0.2}, "needs constraints=case-study"),
        ({"catalogue": "absent.csv"}, "absent.csv: No such file"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        water(**options)


def test_a_run_notices_that_its_network_has_changed():
    eadmm.optimise(water(saved(INP)), budget=20, out="run")
    saved(INP.replace("900 ", "901 "))
    with pytest.raises(InputError, match="its option network"):
        eadmm.resume("run", budget=40)
