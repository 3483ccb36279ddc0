"""This version of railsim beside another, on bundled scenarios with fixed routes. It needs idle cores.

python benchmarks/versions.py OTHER_PYTHON

OTHER_PYTHON is the interpreter of an environment that has the other version installed.
"""

import json
import subprocess
import sys
import time
from statistics import geometric_mean

import railsim

SCENARIOS = ("beijing-tianjin", "chengdu-xian", "beijing-shanghai", "single-track")
MOVES, TURNS = 20_000, 3


def measure() -> dict[str, float]:
    seconds = {}
    for name in SCENARIOS:
        scenario = railsim.load(name)
        railsim.solve(scenario, "lns", iterations=1, threads=1, in_process=True)
        search = railsim.solve(
            scenario, "lns", parameters={"patience": 0}, iterations=MOVES, threads=1, in_process=True
        )
        started = time.process_time()
        railsim.run(name, "fcfs", replan_every="2h", in_process=True)
        seconds |= {f"{MOVES} moves of lns, {name}": search.solve_seconds}
        seconds |= {f"a run of fcfs, {name}": time.process_time() - started}
    return seconds


def main(other: str) -> None:
    turns = [
        [json.loads(subprocess.check_output([python, __file__, "--measure"])) for python in (sys.executable, other)]
        for _ in range(TURNS)
    ]
    ratios = {}
    for task in sorted(turns[0][0]):
        ours, theirs = (min(turn[side][task] for turn in turns) for side in (0, 1))
        ratios.setdefault(task.partition(",")[0], []).append(ours / theirs)
        print(f"{task}: {ours:.3f} s against {theirs:.3f} s, {ours / theirs:.2f} times as long")
    for task, own in ratios.items():
        print(f"{task}: {geometric_mean(own):.2f} times as long on average")


if __name__ == "__main__":
    if sys.argv[1:] == ["--measure"]:
        print(json.dumps(measure()))
    elif len(sys.argv) == 2:
        main(sys.argv[1])
    else:
        sys.exit(__doc__)
