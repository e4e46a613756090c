"""`verify`, exported agents and the demo."""

import pickle

import gymnasium
import numpy as np
import pytest
from scipy.stats import binomtest

import eadmm
from eadmm.analysis.verification import Rate
from eadmm_problems import make
from tests.support import cli, cli_error, cli_json

MODEL = """
import pathlib, random
from eadmm_problems import Real, from_function

def lucky(x, seed):
    with pathlib.Path(__file__).with_name("seeds").open("a") as log:
        print(seed, file=log)
    rng = random.Random(seed)
    return {"f": x + rng.gauss(0, 0.1), "holds": rng.random() < 0.3}

problem = from_function(lucky, variables=[Real("x", 0, 1)], objectives=["f"], constraints=["holds"])
"""


@pytest.mark.slow
def test_verify_measures_the_luck_on_seeds_never_used_before(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    run = tmp_path / "run"
    result = eadmm.optimise(make(tmp_path / "model.py"), "random", budget=50, out=run)
    cli("verify", run, "--front", "--repeats", 100, "--workers", 1)
    (verdict,) = cli_json("verify", run, "--front", "--repeats", 300, "--workers", 1)["designs"]
    seeds = (tmp_path / "seeds").read_text().split()
    assert len(seeds) == len(set(seeds)) == 50 + 300
    rate, objective = verdict["constraints"]["holds"], verdict["objectives"]["f"]
    assert rate["low"] < 0.3 < rate["high"] < rate["low"] + 0.12
    assert objective["recorded"] == result.front.objectives.item()
    assert objective["mean"] == pytest.approx(result.front.x.item(), abs=0.02)
    assert objective["deviation"] == pytest.approx(0.1, abs=0.02)
    found = cli_json("verify", run, "--repeats", 2, "--workers", 1)["designs"]
    stated = {v["id"]: v["pass_probability"] for v in found if v["pass_probability"]}
    advised = result.recommended
    assert stated == dict(zip(advised.ids, advised.pass_probability, strict=True))
    assert len(eadmm.resume(run, budget=60).history) == 60


@pytest.mark.parametrize(("passed", "of"), [(0, 20), (7, 20), (20, 20)])
def test_intervals_agree_with_scipy(passed, of):
    rate = Rate.of_counts(passed, of)
    assert (rate.low, rate.high) == pytest.approx(tuple(binomtest(passed, of).proportion_ci()))


@pytest.mark.slow
def test_an_exported_agent_scores_what_was_recorded_in_plain_stable_baselines(tmp_path):
    from stable_baselines3 import PPO

    problem = make("lander-ppo", timesteps=1000, episodes=2, fresh_episodes=False)
    result = eadmm.optimise(problem, "random", budget=1, out=tmp_path)
    assert "no feasible design" in cli_error("verify", tmp_path)
    assert "Note" not in cli("export", tmp_path, "--design", 0, cwd=tmp_path).stderr
    saved = (tmp_path / "design-0.vecnormalize.pkl").read_bytes()
    assert b"eadmm" not in saved
    model, normaliser = PPO.load(tmp_path / "design-0.zip"), pickle.loads(saved)
    lander, returns = gymnasium.make("LunarLander-v3", max_episode_steps=500), np.zeros(2)
    for seed in range(2):
        (observation, _), ends = lander.reset(seed=seed), []
        while not any(ends):
            action, _ = model.predict(normaliser.normalize_obs(observation), deterministic=True)
            observation, reward, *ends, _ = lander.step(action)
            returns[seed] += reward
    assert returns.mean() == pytest.approx(result.history.objectives[0, 0])


@pytest.mark.slow
def test_the_demo_falls_back_to_fossolo(tmp_path):
    offline = {"EADMM_DATA": "", "EADMM_CACHE": str(tmp_path / "cache")}
    done = cli("demo", "--budget", 30, "--out", tmp_path, env=offline)
    assert "optimises fossolo instead" in done.stderr
    assert done.stderr.count("over gRPC") == 2
    for name in ("fossolo", "lander-controller", "uc2-c2-dtlz1"):
        assert str(tmp_path / name / "report.html") in done.stdout
        assert (tmp_path / name / "report.html").exists()
    assert "eadmm run lander-ppo" in done.stdout


@pytest.mark.parametrize("name", ["lander-ppo-v1", "lander-ppo"])
def test_a_run_of_an_older_version_is_not_shown_as_one_of_the_newest(name, tmp_path):
    eadmm.Study(make(name), budget=5, out=tmp_path).close()
    assert f"eadmm on {name}, seed 0" in cli("status", tmp_path).stdout
    cli("report", tmp_path)
    assert f'"eadmm on {name}"' in (tmp_path / "report.html").read_text(encoding="utf-8")
