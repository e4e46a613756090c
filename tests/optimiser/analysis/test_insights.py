import re

import numpy as np
import pytest

import eadmm
from eadmm.analysis.insights import insights
from eadmm.run.result import Records
from eadmm_problems import Categorical, Real, SimulationError, from_function
from tests.toys import plate


def learned(problem, algorithm="random", budget=100, seed=0):
    return insights(Records.of(eadmm.optimise(problem, algorithm, budget=budget, seed=seed)))


@pytest.mark.parametrize(
    ("algorithm", "numbers"), [("random", False), ("random", True), ("eadmm", False)]
)
def test_the_variables_that_matter_and_the_failing_region_are_named(algorithm, numbers):
    found = learned(plate(numbers), algorithm, 80)
    (mass, sag), (holds,) = found["objectives"], found["constraints"]
    assert mass["variables"] == ["thickness", "width"]
    assert set(sag["variables"]) == set(holds["variables"]) == {"thickness", "span"}
    assert re.search(r"thickness \(\d+%, which raises it\)", mass["sentence"])
    assert re.search(r"thickness \(\d+%, which lowers it\)", sag["sentence"])
    cuts = re.findall(r"(?:thickness is below|span is above) ([\d.]*\d)", holds["sentence"])
    assert sorted(map(float, cuts)) == pytest.approx([0.4, 0.5], abs=0.07)
    assert any("holds" in sentence for sentence in found["held_back"])


@pytest.mark.parametrize(
    ("seed", "budget", "variables"), [(0, 25, 2), (1, 40, 12), (2, 60, 5), (3, 150, 3)]
)
def test_on_pure_noise_nothing_is_claimed(seed, budget, variables):
    rng = np.random.default_rng(seed)
    noise = from_function(
        lambda **x: {"f": rng.normal(), "g": rng.exponential(), "c": bool(rng.random() < 0.6)},
        variables=[Real(f"x{k}", 0, 1) for k in range(variables)],
        objectives=["f", "g"],
        constraints=["c"],
    )
    found = learned(noise, "nsga2", budget, seed)
    for model in found["objectives"] + found["constraints"]:
        assert "too poor" in model["sentence"]
        assert model["variables"] == []
    assert len(found["objectives"]) == 2
    assert (found["held_back"], found["outlook"]) == ([], "")


def test_crashes_are_located_also_by_a_category():
    def simulate(size, metal):
        if metal == "tin":
            raise SimulationError("it melted")
        return {"cost": size}

    variables = [Real("size", 0, 1), Categorical("metal", ["iron", "tin", "zinc"])]
    (crash,) = learned(from_function(simulate, variables=variables, objectives=["cost"]))[
        "constraints"
    ]
    assert crash["sentence"].startswith("the simulation tends to fail where metal is tin. ")


def test_more_evaluations_help_a_short_run_and_not_a_converged_one():
    assert learned(plate(), budget=40)["outlook"].startswith("Probably. ")
    assert learned(plate(), "nsga2", budget=6000)["outlook"].startswith("Probably only a little")


def test_a_few_results_get_no_models():
    found = learned(plate(), budget=10)
    assert (found["objectives"], found["method"]) == ([], "Models need results for 20 designs.")
