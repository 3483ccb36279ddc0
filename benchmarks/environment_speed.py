"""Steps a second of the Gymnasium environment, side by side with another installation of railsim.

python benchmarks/environment_speed.py OTHER/.venv/bin/python [--rounds 3] [--seconds 1]

Both play random allowed actions on bundled scenarios, resets included, and take turns. Times are CPU times.
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path
from random import Random
from statistics import median
from time import process_time

SCENARIOS = "tutorial", "zhengzhou-wuhan", "single-track", "junction", "beijing-shanghai"
VIEWS = {"plain": {}, "nearby=4": {"nearby": 4}, "new disruptions": {"random_disruptions": {}}}
"""The other installation plays only the first."""


def steps_a_second(scenario: str, view: str, seconds: float) -> float:
    from railsim.gym import GO, WAIT, DispatchEnv

    env, draw, steps = DispatchEnv(scenario, **VIEWS[view]), Random(0), 0
    for action in (GO, WAIT):  # to load the kernels of both
        env.reset(seed=0)
        while not env.step(action)[2]:
            pass
    started = process_time()
    while process_time() - started < seconds:
        info, done = env.reset()[1], False
        while not done:
            _, _, done, _, info = env.step(draw.getrandbits(1) & int(info["action_mask"][1]))
            steps += 1
    return steps / (process_time() - started)


def measured(python: str, views: list[str], seconds: float) -> dict[str, dict[str, float]]:
    command = [python, __file__, python, "--seconds", str(seconds), "--measure", *views]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if done.returncode:
        sys.exit(f"{python} could not play the environment")
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", type=Path, help="the Python of the other installation")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=1.0, help="for each scenario in a round")
    parser.add_argument("--measure", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    other, seconds = str(arguments.other), arguments.seconds
    if arguments.measure:
        rates = {name: {view: steps_a_second(name, view, seconds) for view in arguments.measure} for name in SCENARIOS}
        return print(json.dumps(rates))
    if shutil.which(other) is None:
        parser.error(f"{other} is not a program")
    rounds = [
        (measured(other, ["plain"], seconds), measured(sys.executable, list(VIEWS), seconds))
        for _ in range(arguments.rounds)
    ]
    print(f"| Scenario | Other | {' | '.join(VIEWS)} |\n|---|--:|{'--:|' * len(VIEWS)}")
    for name in SCENARIOS:
        base = median(theirs[name]["plain"] for theirs, _ in rounds)
        own = [median(ours[name][view] for _, ours in rounds) for view in VIEWS]
        print(f"| {name} | {base:,.0f} | {' | '.join(f'{rate:,.0f} ({rate / base:.1f}x)' for rate in own)} |")


if __name__ == "__main__":
    main()
