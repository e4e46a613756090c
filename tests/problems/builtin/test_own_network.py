import re
from pathlib import Path

import numpy as np
import pytest
import wntr

import eadmm
from eadmm_problems import InputError, make
from eadmm_problems.builtin.water.catalogue import read_catalogue
from eadmm_problems.builtin.water.inp import read_inp
from eadmm_problems.builtin.water.network import Network
from tests.problems.builtin.networks import EXAMPLE, INP, PIPES, saved, water
from tests.support import assert_same, cli, designs

pytestmark = pytest.mark.usefixtures("scratch")


def prices_in(path):
    return read_catalogue(path, Network(read_inp(EXAMPLE / "village.inp"))).prices["cost"]


def test_tanks_pumps_and_valves_at_peak_demand_match_wntr_on_the_exported_file():
    result = eadmm.optimise(make(EXAMPLE / "village.toml"), "random", budget=100, out="run")
    row = np.flatnonzero(result.history.feasible)[0]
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
    prices = prices_in(EXAMPLE / "pipes.csv")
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
        other.evaluate(x).objectives, metric.evaluate(x).objectives, atol=5e-3, rtol=1e-3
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
    assert prices_in(saved(text, "pipes.csv")) == {80: 21.5, 1016: 1204.75}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("diameter (in),cost ($/LF)\n6,3.048\n8,6.096\n", {152.4: 10, 203.2: 20}),
        ("diameter,cost\n(in),($/ft)\n6,3.048\n8,6.096\n", {152.4: 10, 203.2: 20}),
        ("diameter,cost\nin,$/ft\n6,3.048\n8,6.096\n", {152.4: 10, 203.2: 20}),
        ("diameter (m),cost (EUR/km)\n0.1,10000\n0.2,20000\n", {100: 10, 200: 20}),
        ("diameter,cost (USD per mile)\n100,1609.344\n200,3218.688\n", {100: 1, 200: 2}),
        ("diameter,cost [$ per 100 lin. ft]\n100,30.48\n200,60.96\n", {100: 1, 200: 2}),
        ("item,diameter,cost (GBP)\na,100,1\nb,200,2\nTotal,300,3\n", {100: 1, 200: 2}),
    ],
)
def test_a_catalogues_units_are_converted(text, expected):
    assert prices_in(saved(text, "pipes.csv")) == pytest.approx(expected)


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
        ("diameter (DN),cost\n80,21\n", "diameter is in 'dn'; use mm or in"),
        ("diameter,cost (EUR/t)\n80,21\n", "give it per m, km, ft"),
        ("diameter,cost (k€/km)\n80,21\n", "whole units of its currency"),
        ("diameter,cost\n6,21\n8,25\n12,40\n", "must be in mm, but the widest is 12"),
        ("diameter,cost\n12,21\n24,25\n36,40\n", "must be in mm, but the widest is 36"),
        ("diameter,cost\n80,1\n100,2\n150,3\n330,6\n", "line 5: this row is the sum"),
        ("diameter,cost,roughness\n80,1,0.1\n", "line 2: a roughness of 0.1 does not suit"),
        ("diameter,cost,Hazen-Williams C\n80,1,130\n", "name the column 'Hazen-Williams C' rough"),
        ("diameter,Cost,COST\n8,21,2\n", "line 1: columns 2 and 3 are both 'cost'"),
        ("diameter,price\n80,21\n", "line 1: there is no column named cost"),
        ("diameter,cost\n0.1,21\n0.2,30\n", "must be in mm"),
        ("", "empty"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_catalogue_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=f"pipes.csv.*{message}"):
        prices_in(saved(text, "pipes.csv"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("P3  Church", "P3  Chapel", "line 25: undefined node Chapel"),
        ("School  410", "School  4,10", "line 27: illegal numeric value 4,10"),
        (" P5 ", " P4 ", "line 27: duplicate ID label P4"),
        (" Bridge  8 ", " Hut 3 0\n Bridge  8 ", "line 11: unconnected node Hut"),
        ("[PIPES]", "[TUBES]", "has no pipes"),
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
        ({"time": 19}, "runs from 0 to 18 h"),
        ({"actions": "mend"}, "option actions is 'mend'"),
        ({"actions": "leave"}, "nothing to decide"),
        ({"actions": "leave,reline"}, "needs reline_roughness"),
        ({"actions": "leave,reline", "reline_roughness": 130}, "needs reline_cost"),
        ({"groups": [{"pipes": "P1"}, {"pipes": "P1 P2"}]}, "group_2: pipe P1 is also in group_1"),
        ({"groups": [{"pipe": "P1"}]}, r"no option groups\[1\].pipe"),
        ({"groups": [{"tag": "iron"}]}, "unknown pipe tag 'iron'"),
        ({"groups": [{"pipes": "P1", "price_column": "road"}]}, "no column named road"),
        ({"nodes": [{"ids": "Tower", "exempt": True}]}, "a reservoir or tank, not a junction"),
        ({"nodes": [{"ids": "Quay"}]}, "needs either min_pressure"),
        ({"max_pressure": 15}, "at least 20 m, and at most 15 m"),
        ({"cases": [{"fire": {"node": "Qay", "flow": 9}}]}, "'case 1'.*did you mean 'Quay'"),
        ({"cases": [{"fire": {"node": "Quay", "flow": -9}}]}, r"cases\[1\].fire\[1\].flow is -9"),
        ({"cases": [{"fire": {"node": "Quay", "flow": 9, "start": 30}}]}, "start is 30 h"),
        ({"cases": "[{"}, "option cases"),
        ({"min_velocity": 0.2}, "needs constraints=case-study"),
        ({"catalogue": "absent.csv"}, "absent.csv: No such file"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        water(**options)


def test_a_run_notices_that_its_network_has_changed():
    eadmm.optimise(water(saved(INP)), "random", budget=20, out="run")
    saved(INP.replace("900 ", "901 "))
    with pytest.raises(InputError, match="its option network"):
        eadmm.resume("run", budget=40)
