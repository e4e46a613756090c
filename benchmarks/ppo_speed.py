"""One `lander-ppo` evaluation, against the same training on `make_vec_env`'s defaults."""

import time

import numpy as np
import torch
from stable_baselines3.common.env_util import make_vec_env

import eadmm_problems
from eadmm_problems.builtin.lander.flight import MAX_STEPS, fly
from eadmm_problems.builtin.lander.training import ENVIRONMENTS, new_agent

torch.set_num_threads(1)
problem = eadmm_problems.make("lander-ppo-v1")
problem.prepare()
space = problem.spec.space
designs = space.decode(np.random.default_rng(0).random((3, space.size)))
totals = np.zeros(2)
for seed, design in enumerate(designs):
    started = time.process_time()
    landers = make_vec_env(
        "LunarLander-v3", ENVIRONMENTS, env_kwargs={"max_episode_steps": MAX_STEPS}
    )
    agent = new_agent(problem.spec.named(design), seed, landers)
    agent.model.learn(problem.spec.options["timesteps"])
    fly(agent.act, range(5))
    middle = time.process_time()
    assert not problem.evaluate(design, seed).failed[0]
    peer, ours = middle - started, time.process_time() - middle
    totals += peer, ours
    print(f"design {seed}: defaults {peer:.1f} s, eadmm {ours:.1f} s, {peer / ours:.1f} times")
print(f"together: {totals[0] / totals[1]:.1f} times as fast")
