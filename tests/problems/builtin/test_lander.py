import random
import sys
from functools import partial

import gymnasium
import numpy as np
import pytest

from eadmm_problems import EadmmError, SimulationError, make
from eadmm_problems.builtin.lander.flight import MAX_STEPS, Flight, fly

STOCK = [0.5, 1, 0.4, 0.55, 0.5, 1, 0.5, 0.5, 0, 0.5, 0.05, 0.05]
SETTINGS = [3e-4, 32, 128, 2, 0.01, 0.05, 0.2, 0.01, 0.5, 0.5, 0.1, 32]


def test_the_stock_gains_land():
    done = make("lander-controller").evaluate(STOCK)
    assert done.feasible[0]
    assert done.objectives[0] == pytest.approx([264.66, 3.824], abs=0.005)


def test_free_fall_is_a_crash_and_not_an_awake_failure():
    assert make("lander-controller").evaluate(np.zeros(12)).violated[0].tolist() == [True, False]


def test_hovering_fails_awake_at_the_step_limit():
    steer = make("lander-controller").policy(np.array(STOCK), 0)

    def hover(observation):  # Pretend that the ground is at the starting height.
        return steer(observation - np.array([0, 1.4, 0, 0, 0, 0, 0, 0]))

    (flight,) = fly(hover, [0])
    assert (len(flight.path), flight.crashed, flight.restless) == (MAX_STEPS, False, True)


@pytest.mark.parametrize(("x", "restless"), [(0.19, False), (-0.21, True)])
def test_sleep_counts_only_on_the_pad(x, restless):
    assert Flight(0, crashed=False, asleep=True, path=[(x, 0)]).restless == restless


def test_the_fleet_steps_exactly_like_stable_baselines_own_environment():
    from stable_baselines3.common.vec_env import DummyVecEnv

    from eadmm_problems.builtin.lander.fleet import Fleet

    ours = Fleet(2)
    theirs = DummyVecEnv([partial(gymnasium.make, "LunarLander-v3", max_episode_steps=500)] * 2)
    ours.seed(0)
    theirs.seed(0)
    observations = ours.reset()
    np.testing.assert_array_equal(observations, theirs.reset())
    steer, endings = make("lander-controller").policy(np.array(STOCK), 0), set()
    for _ in range(510):  # One hovers until it is cut off, and the other falls.
        actions = np.array([steer(observations[0] - np.array([0, 1.4, 0, 0, 0, 0, 0, 0])), 0])
        mine, expected = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(mine[:3], expected[:3])
        for index in np.flatnonzero(mine[2]):
            np.testing.assert_equal(mine[3][index], expected[3][index])
            endings.add(mine[3][index]["TimeLimit.truncated"])
        observations = mine[0]
    assert endings == {True, False}


def test_training_follows_its_seed_and_leaves_the_global_generators_alone():
    import torch

    problem = make("lander-ppo-v1", timesteps=1000, episodes=1)
    before = random.getstate(), torch.get_rng_state().tolist()
    rewards = problem.evaluate([SETTINGS] * 3, seeds=[1, 2, 1]).objectives[:, 0]
    assert rewards[0] == rewards[2] != rewards[1]
    assert (random.getstate(), torch.get_rng_state().tolist()) == before


def test_the_quick_paths_agree_with_stable_baselines():
    import torch

    from eadmm_problems.builtin.lander.rollouts import quick_rollouts

    agent = make("lander-ppo-v1", timesteps=1000).train(np.array(SETTINGS), 0)
    policy = agent.model.policy
    observations = np.random.default_rng(0).normal(size=(50, 8)).astype(np.float32)
    expected = agent.model.predict(agent.normaliser.normalize_obs(observations), deterministic=True)
    assert [agent.act(row) for row in observations] == expected[0].tolist()

    batch = torch.from_numpy(np.repeat(observations[:1], 8000, axis=0))
    with quick_rollouts(policy, 0), torch.no_grad():
        policy.action_net.bias += torch.tensor([1.0, 0, -1, 0.5])  # As training changes weights.
        actions, values, log_chances = policy(batch)
        torch.testing.assert_close(
            (values, log_chances), policy.evaluate_actions(batch, actions)[:2]
        )
        chances = policy.get_distribution(batch[:1]).distribution.probs[0].numpy()
    assert np.bincount(actions) / 8000 == pytest.approx(chances, abs=0.02)


def test_divergence_is_a_failure_with_its_reason():
    from eadmm_problems.builtin.lander.training import train

    settings = make("lander-ppo-v1").spec.named(np.array(SETTINGS))
    with pytest.raises(SimulationError, match="training diverged"):
        train(settings | {"learning_rate": 1e38, "target_kl": None}, 0, 2000)


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(EadmmError, match=r"pip install .*\[ppo\]"):
        make("lander-ppo")


def test_shaping_changes_the_training_reward_and_nothing_else():
    from eadmm_problems.builtin.lander.fleet import Fleet, Shaping

    plain, shaped = Fleet(1), Fleet(1, Shaping(0.25, 2.0, 1.5))
    plain.seed(0)
    shaped.seed(0)
    observation, _ = plain.reset(), shaped.reset()
    steer, grounded = make("lander-controller").policy(np.array(STOCK), 0), 0
    while grounded < 3:
        down = observation[0, 6:].all()
        action = np.array([1 if down else steer(observation[0])])
        (observation, reward, _, _), other = plain.step(action), shaped.step(action)
        np.testing.assert_array_equal(other[0], observation)
        firing = bool(action[0] and observation[0, 6:].all())
        grounded += firing
        penalty = 0.25 + 2 * np.abs(observation[0, :2]).sum() + 1.5 * firing
        assert reward - other[1] == pytest.approx(penalty, abs=1e-4)


def test_a_held_action_is_several_plain_steps_and_ends_with_its_episode():
    from eadmm_problems.builtin.lander.fleet import Fleet, Shaping

    shaping = Shaping(0.25, 2.0, 1.5)
    plain, skipping = Fleet(1, shaping), Fleet(1, shaping, frame_skip=4)
    for fleet in (plain, skipping):
        fleet.seed(0)
        fleet.reset()
    cut_short = 0
    for action in np.random.default_rng(0).integers(4, size=(200, 1)):
        steps = [plain.step(action)]
        while len(steps) < 4 and not steps[-1][2][0]:
            steps.append(plain.step(action))
        observation, reward, done, info = skipping.step(action)
        np.testing.assert_equal((observation, done, info), (steps[-1][0], *steps[-1][2:]))
        assert reward == pytest.approx(sum(step[1] for step in steps), abs=1e-3)
        cut_short += len(steps) < 4
    assert cut_short > 0


def test_version_2_counts_its_settings_in_single_steps():
    settings = [3e-4, 32, 512, *SETTINGS[3:], 0, 0, 0]
    model = make("lander-ppo", timesteps=2048).train(np.array(settings), 0).model
    assert (model.num_timesteps, model.n_steps, model.batch_size) == (512, 8, 128)
    assert (model.gamma, model.gae_lambda) == pytest.approx((0.99**4, 0.95**4))


@pytest.mark.parametrize("seed", range(20))
def test_the_race_is_won_by_the_latest_of_the_checkpoints_that_fail_least(seed, monkeypatch):
    from eadmm_problems.builtin.lander import checkpoints

    rng = np.random.default_rng(seed)
    lands = rng.random((6, checkpoints.VALIDATION_EPISODES)) < rng.uniform(0.8, 1, (6, 1))
    monkeypatch.setattr(checkpoints, "MOST_FLIGHTS", lands.size + 1)
    assert checkpoints.race(6, lands.item) == 5 - lands.sum(axis=1)[::-1].argmax()


def test_a_race_of_poor_checkpoints_is_cut_short():
    from eadmm_problems.builtin.lander.checkpoints import MOST_FLIGHTS, race

    flown = []

    def lands(checkpoint, episode):
        flown.append((checkpoint, episode))
        return checkpoint == 2 and episode % 5 == 0

    assert race(6, lands) == 2
    assert len(flown) == len(set(flown)) == MOST_FLIGHTS


def test_version_2_keeps_the_winning_checkpoint_and_tests_it_on_other_episodes(monkeypatch):
    from eadmm_problems.builtin.lander import base, checkpoints

    flown = []

    def recording(policy, seeds):
        flown.append((seeds, flights := fly(policy, seeds[:1])))
        return flights

    def second_wins(count, lands):
        for checkpoint in range(count):
            lands(checkpoint, 0)
        return 1

    monkeypatch.setattr(checkpoints, "fly", recording)
    monkeypatch.setattr(checkpoints, "race", second_wins)
    monkeypatch.setattr(base, "fly", recording)
    problem = make("lander-ppo", timesteps=10_000)
    agent = problem.train(np.array([1e-2, *SETTINGS[1:], 0.1, 0.5, 1]), 3)
    rewards = [flights[0].reward for _, flights in flown]
    assert len(set(rewards)) == 6
    [first_episode] = flown[0][0]
    assert fly(agent.act, [first_episode])[0].reward == pytest.approx(rewards[1])
    problem.test(agent.act, 3)
    problem.test(agent.act, 4)
    first, second = (set(seeds) for seeds, _ in flown[-2:])
    assert len(first | second) == 10
    assert max(first | second) < first_episode


@pytest.mark.slow
def test_a_good_recipe_of_version_2_lands():
    recipe = [0.003, 128, 128, 8, 0.0075, 0.02, 0.25, 0.01, 0.5, 1, 0.1, 64, 0.1, 0.5, 1]
    agent = make("lander-ppo").train(np.array(recipe), 0)
    flights = fly(agent.act, range(20))
    assert sum(not (flight.crashed or flight.restless) for flight in flights) >= 14
    assert np.mean([flight.reward for flight in flights]) > 200
