"""Trains MaskablePPO to dispatch a single-track line, and runs it against `fcfs` on disruptions that it has not seen.

pip install ".[rl]"
python examples/maskable_ppo.py [--steps 80000] [--cases 60] [--seed 0]
"""

import argparse
from dataclasses import replace

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from scipy.stats import ttest_1samp
from stable_baselines3.common.env_util import make_vec_env

import railsim
from railsim.gym import DispatchEnv

LINE = replace(railsim.load("single-track"), disruptions=())
RECIPES = [{"length": ["20min", "60min"]}, {"kind": "delay", "count": 2, "length": ["5min", "20min"]}]


def environment(scenario, **more):
    """The same view for training and for use. Logarithms bring minutes and counts to one scale."""
    env = DispatchEnv(scenario, wait="rival", nearby=3, **more)
    space = gymnasium.spaces.Box(env.observation_space.low, np.log1p(env.observation_space.high))
    return gymnasium.wrappers.TransformObservation(env, np.log1p, space)


class AgainstFcfs(gymnasium.Wrapper):
    """Pays only for the minutes saved on `fcfs`. Most of the delay is the disruption's own, and would be noise."""

    def step(self, action):
        observation, _, done, truncated, info = self.env.step(action)
        problem = self.unwrapped.problem
        saved = problem.cost(problem.dispatch()) - info["objective"] if done else 0.0
        return observation, saved / 200, done, truncated, info


def train(steps, seed):
    envs = make_vec_env(lambda: AgainstFcfs(environment(LINE, random_disruptions=RECIPES)), 32, seed)
    settings = {"n_steps": 64, "batch_size": 256, "n_epochs": 5, "gamma": 1.0, "gae_lambda": 1.0}
    return MaskablePPO("MlpPolicy", envs, learning_rate=1e-3, seed=seed, device="cpu", **settings).learn(steps)


class Trained:
    """A strategy that follows the trained policy through one episode."""

    name = "maskable-ppo"

    def __init__(self, model):
        self.model = model

    def prepare(self, problem):
        """Training has compiled all that it needs."""

    def solve(self, problem, budget, rng):
        env = environment(problem)
        (observation, info), done = env.reset(), False
        while not done:
            action, _ = self.model.predict(observation, action_masks=info["action_mask"], deterministic=True)
            observation, _, done, _, info = env.step(action)
        return env.unwrapped.plan()


def objectives(strategy, cases):
    """Of the closed loop, on the draws of the first seeds. Training draws only seeds from a million up."""
    days = (LINE.with_disruptions(*railsim.random_disruptions(LINE, seed, *RECIPES)) for seed in range(cases))
    return np.array([railsim.run(day, strategy, in_process=True, strict=True).objective for day in days])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--steps", type=int, default=80_000, help="of training")
    parser.add_argument("--cases", type=int, default=60, help="unseen days to compare on")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.steps < 1 or arguments.cases < 2 or arguments.seed < 0:
        parser.error("it takes at least 1 step and 2 cases, and a seed from 0 up")
    torch.set_num_threads(1)
    print(f"Training for {arguments.steps:,} steps.", flush=True)
    policy = Trained(train(arguments.steps, arguments.seed))
    learnt, fcfs = objectives(policy, arguments.cases), objectives("fcfs", arguments.cases)
    change = (learnt - fcfs).round(6)
    low, high = ttest_1samp(change, 0).confidence_interval()
    print(
        f"Mean delay on {arguments.cases} unseen days: MaskablePPO {learnt.mean():.1f} min, fcfs {fcfs.mean():.1f} min."
    )
    print(f"The difference is {change.mean():+.1f} min, with a 95% interval from {low:+.1f} to {high:+.1f}.")
    print(f"It is better on {sum(change < 0)} days, equal on {sum(change == 0)} and worse on {sum(change > 0)}.")


if __name__ == "__main__":
    main()
