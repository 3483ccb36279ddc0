"""Side-by-side ratios of the core, in CPU time, on generated lines with a one-hour blockage.

python benchmarks/core.py
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import simpy

import railsim
from railsim.io.scenarios import scenario_texts
from railsim.sim.replay import replay

TRAINS = 243


def write_line(folder: Path, trains: int) -> Path:
    line = railsim.generate("line", stations=29, trains=trains, both_ways=False, per_hour=10)
    blockage = railsim.SegmentBlockage(source="S10", target="S11", start="10:00", end="11:00")
    stem = f"line-{trains}"
    for name, text in scenario_texts(line.with_disruptions(blockage), stem=stem, timetable=f"{stem}.csv").items():
        (folder / name).write_text(text)
    return folder / f"{stem}.toml"


def write_line_with_choices(folder: Path, trains: int) -> Path:
    """Both directions run, and may use each other's track."""
    line = railsim.generate("line", stations=15, trains=trains, per_hour=4)
    blockage = railsim.SegmentBlockage(source="S10", target="S11", start="10:00", end="11:00")
    scenario, stem = railsim.allow(line, other_track=True).with_disruptions(blockage), f"choices-{trains}"
    for name, text in scenario_texts(scenario, stem=stem, timetable=f"{stem}.csv").items():
        (folder / name).write_text(text)
    return folder / f"{stem}.toml"


def cpu_seconds(*tasks, rounds: int = 5) -> list[float]:
    """The least that each takes, in turns, so that all meet the same machine."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            started = time.process_time()
            task()
            best[index] = min(best[index], time.process_time() - started)
    return best


def bare_simpy(problem: railsim.Problem, plan: railsim.Plan) -> None:
    """The plan's events still to come, as requests and releases with no rule but capacity."""
    model, env = problem.model, simpy.Environment(problem.now)
    places = [simpy.Resource(env, capacity) for capacity in model.resources.capacity.tolist()]
    times, used = plan.times.tolist(), model.events.resource.tolist()

    def train(first: int, last: int):
        for step in range(first, last):
            if times[step] > env.now:
                yield env.timeout(times[step] - env.now)
            with places[used[step]].request() as request:
                yield request
                if times[step + 1] > env.now:
                    yield env.timeout(times[step + 1] - env.now)

    for first, last in zip(problem.instance.upcoming.tolist(), model.trains.last.tolist(), strict=True):
        env.process(train(first, last))
    env.run()


def measure_run(path: str) -> dict[str, float]:
    """From the files to the checked result."""

    def run(source: str) -> None:
        assert railsim.run(source, strategy, iterations=2000, threads=1, in_process=True).feasible

    strategy = "lns" if Path(path).name.startswith("choices") else "fcfs"
    run("tutorial")
    (seconds,) = cpu_seconds(lambda: run(path), rounds=1)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return {"seconds": seconds, "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit}


def in_own_process(measure, path: Path) -> dict[str, float]:
    command = [sys.executable, __file__, measure.__name__, str(path)]
    return json.loads(subprocess.check_output(command))


def main(folder: Path) -> None:
    small = write_line(folder, TRAINS)
    problem = railsim.first_problem(small)
    plan = problem.dispatch()
    assert replay(problem.model, problem.state, plan).plan is not None
    ours, bare = cpu_seconds(lambda: replay(problem.model, problem.state, plan), lambda: bare_simpy(problem, plan))
    print(f"Replay: {ours * 1e3:.0f} ms against {bare * 1e3:.0f} ms for bare SimPy: {ours / bare:.1f} times as long")

    for title, write in (("fcfs on fixed routes", write_line), ("lns with the other track", write_line_with_choices)):
        one, ten = (in_own_process(measure_run, write(folder, trains)) for trains in (TRAINS, 10 * TRAINS))
        print(
            f"{title}: {one['seconds']:.2f} s and {one['megabytes']:.0f} MB for {TRAINS} trains, {ten['seconds']:.2f} s"
            f" and {ten['megabytes']:.0f} MB for {10 * TRAINS:,}: {ten['seconds'] / one['seconds']:.1f} times as long"
        )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps(globals()[sys.argv[1]](sys.argv[2])))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            main(Path(temporary))
