"""A railway small enough to work out by hand, and strategies to sweep over it.

A is blocked from 08:00 to 08:30, and only arrivals at B count. The headway is 3 min.
In the planned order `light` is 30 min late and `heavy`, of weight 3, is 28: 30 + 84 = 114.
With `heavy` first they are 33 and 25 min late: 33 + 75 = 108.
"""

import json
import subprocess
import sys
import time

PLANNED_ORDER, HEAVY_FIRST = 114, 108
TIMINGS = ["solve_seconds", "run_seconds"]
COMMAND = [sys.executable, "-m", "railsim"]
LINE = """
timetable = "timetable.csv"
stations = [{ name = "A", km = 0 }, { name = "B", km = 20 }]
[objective]
events = "destination"
[[disruptions]]
kind = "station_blockage"
station = "A"
start = "08:00"
end = "08:30"
"""
TIMETABLE = """train,station,arrival,departure,weight
light,A,,08:00,1
light,B,08:10,,1
heavy,A,,08:05,3
heavy,B,08:15,,3
"""
PLUGIN = '''
import json, os, time
from dataclasses import dataclass
from pathlib import Path

import railsim
from neighbour import HEAVIEST_FIRST


@dataclass
class Heavy:
    name = "heavy"
    reverse: bool = False
    slack: float | None = None
    """It reports a bound this far below its plan."""
    note: str = ""

    def solve(self, problem, budget, rng):
        plan = problem.schedule(sorted(problem.trains, key=lambda t: t.weight, reverse=HEAVIEST_FIRST != self.reverse))
        cost = problem.cost(plan)
        bound = None if self.slack is None else cost - self.slack
        return railsim.Solution(plan, bound=bound, trace=[(1e-6, 0, cost + 50), (2e-6, 1, cost)])


@dataclass
class Dice:
    """Takes a random order, after `pause` seconds. It leaves a line in the file that $DICE_LOG names."""

    name = "dice"
    pause: float = 0

    def solve(self, problem, budget, rng):
        if log := os.environ.get("DICE_LOG"):
            with open(log, "a") as file:
                print(json.dumps([os.getppid(), budget.threads, os.environ.get("OMP_NUM_THREADS")]), file=file)
        time.sleep(self.pause)
        return problem.schedule([problem.trains[index] for index in rng.permutation(len(problem.trains))])


@dataclass
class Reader:
    """Puts the train that a file names first."""

    name = "reader"
    file: str = ""

    def solve(self, problem, budget, rng):
        return problem.schedule(sorted(problem.trains, key=lambda train: train.name != Path(self.file).read_text()))


@dataclass
class Broken:
    name = "broken"
    how: str = "raise"

    def solve(self, problem, budget, rng):
        print("noise on standard output")
        if self.how == "exit":
            os._exit(3)
        if self.how == "hang":
            time.sleep(60)
        raise railsim.StrategyError("=1+1 is no plan")


@railsim.hookimpl
def railsim_strategies():
    return [Heavy, Dice, Reader, Broken]
'''
NEIGHBOUR = "HEAVIEST_FIRST = True\n"
FILES = {"line.toml": LINE, "timetable.csv": TIMETABLE, "mine.py": PLUGIN, "neighbour.py": NEIGHBOUR}


def write_line(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


def json_of_command(*arguments):
    """In a process of its own, as a user runs it."""
    done = subprocess.run([*COMMAND, *map(str, arguments), "--json"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def stored(folder):
    """When each stored run was written."""
    return {path.name: path.stat().st_mtime_ns for path in (folder / "runs").glob("*.json")}


def wait_until(condition, patience=180):
    deadline = time.monotonic() + patience
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
